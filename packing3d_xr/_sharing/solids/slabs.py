"""Taking a large bed a slab at a time, so that the pairs of only one are ever in memory."""

from collections.abc import Iterator

import numpy as np

from ..._types import Floats, Indices, Mask
from ...geometry._vectors import dot
from ..spheres import Spheres, windows
from .pairs import Periods

_SPHERES_AT_ONCE = 2**16
_LEAST_DIAMETERS = 10
"""In a slab's thickness. A thinner one would spend too long on its neighbours' spheres."""


def slabs(spheres: Spheres, periods: Periods | None) -> Iterator[tuple[Indices, Mask]]:
    """For each slab: its spheres and all that may overlap them, in order; and which are its own."""
    count = len(spheres.radius)
    if count <= 2 * _SPHERES_AT_ONCE or not spheres.radius.any():
        yield np.arange(count), np.ones(count, bool)
        return
    reach = 2 * float(spheres.radius.max()) * (1 + 1e-9)
    height, margin, wraps = max(_heights(spheres, reach, periods), key=_diameters)
    order = height.argsort()
    most_slabs = max(int(_diameters((height, margin, wraps)) / _LEAST_DIAMETERS), 1)
    height = height.take(order)
    for slab in windows(count, max(_SPHERES_AT_ONCE, -(-count // most_slabs))):
        ends = np.array([height[slab.start] - margin, height[slab.stop - 1] + margin])
        spans = (height.searchsorted(ends + turn) for turn in ((-1, 0, 1) if wraps else (0,)))
        near = np.unique(np.concatenate([order[slab], *(order[a:b] for a, b in spans)]))
        yield near, np.isin(near, order[slab], kind="table")


def _heights(
    spheres: Spheres, reach: float, periods: Periods | None
) -> Iterator[tuple[Floats, float, bool]]:
    """Coordinates to cut along, each with `reach` in its terms, and whether its period is 1."""
    for axis in range(3):
        if periods is None or not periods.edges[:, axis].any():
            yield spheres[axis], reach, False
    for _, dual in periods.each_axis() if periods is not None else ():
        yield dot(spheres.centres, dual) % 1, reach * float(np.sqrt(dot(dual, dual)).max()), True


def _diameters(coordinate: tuple[Floats, float, bool]) -> float:
    """How many of them the bed spans, strays aside."""
    height, margin, _ = coordinate
    return float(np.ptp(np.quantile(height[::64], [0.01, 0.99]))) / margin
