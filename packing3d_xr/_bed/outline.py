"""What the particles reveal of their vessel: its extent, and any round wall."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Floats
from .field import Field, Grains

_DIRECTIONS = 72
_LEAST_ARC = 20
"""Of those directions, in which particles must touch a circle: 100°."""
_LEAST_TOUCHING = 40
"""Particles on the wall. The outermost few of any cloud lie near some circle."""
_MOST_POINTS = 60_000


class Circle(NamedTuple):
    """A cylinder's wall, seen along its axis."""

    axis: str
    centre: dict[str, float]
    radius: float

    def distances(self, grains: Grains) -> Floats:
        """From the axis to each centre."""
        u, v = (grains.centres["xyz".index(name)] - at for name, at in self.centre.items())
        return np.hypot(u, v)


def without_strays(grains: Grains) -> Grains:
    """Less the particles far beyond the rest: at most 1% on each side, or one of a few."""
    count = len(grains.volume)
    if count < 20:
        return grains
    spare = max(1, count // 100)
    ends = np.array(
        [np.partition(c, (spare, -1 - spare))[[spare, -1 - spare]] for c in grains.centres]
    )
    reach = max(3 * grains.diameter, np.ptp(ends, axis=1).max() / 4) + grains.radius
    near = np.ones(count, bool)
    for along, (low, high) in zip(grains.centres, ends, strict=True):
        near &= (low - reach <= along) & (along <= high + reach)
    return grains if near.all() else grains.take(near)


def extent(frames: Sequence[Grains]) -> Floats:
    """The lowest and highest solid on each axis."""
    low = np.min([[(c - f.radius).min() for c in f.centres] for f in frames], axis=0)
    high = np.max([[(c + f.radius).max() for c in f.centres] for f in frames], axis=0)
    return np.column_stack([low, high])


def round_wall(frames: Sequence[Grains], axes: str) -> Circle | None:
    """The cylinder along one of `axes` that the particles press against, if there is one."""
    diameter = frames[-1].diameter
    # A few particles may have leaked through the wall, so the second try is with the bed alone.
    for chosen in (frames, map(_packed, frames[-1:])):
        columns = np.hstack([np.array([*frame.centres, frame.radius]) for frame in chosen])
        *centres, radius = columns[:, :: 1 + columns.shape[1] // _MOST_POINTS]
        found = []
        for axis in axes if len(radius) >= _LEAST_TOUCHING else "":
            names = "xyz".replace(axis, "")
            points = np.array([centres["xyz".index(name)] for name in names])
            if fit := _circle(points / diameter, radius / diameter):
                arc, (*centre, size) = fit[0], (fit[1] * diameter).tolist()
                # To the nearest 1% of a diameter or so; most axes pass through the origin.
                digits = 2 - math.ceil(math.log10(diameter))
                centre = [round(c, digits) if abs(c) > diameter / 5 else 0.0 for c in centre]
                found.append((arc, Circle(axis, dict(zip(names, centre, strict=True)), size)))
        if found:
            return max(found, key=lambda pair: pair[0])[1]
    return None


def _packed(grains: Grains) -> Grains:
    return grains.take(Field(grains).in_bed)


def _circle(points: Floats, radius: Floats) -> tuple[int, Floats] | None:
    """In how many directions a circle touches the solid that it holds, and its centre and radius.

    Lengths are in diameters. A circle reaches centre·n + radius in the direction n, which is linear
    in the unknowns, so any three directions give a candidate.
    """
    middle = points.mean(axis=1)
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    terms = np.column_stack([np.cos(angles), np.sin(angles), np.ones(_DIRECTIONS)])
    u, v, own = np.array([*(points - middle[:, None]), radius], np.float32)
    reach = np.array([(c * u + s * v + own).max() for c, s, _ in terms.tolist()], np.float64)

    steps = np.array([[0, 1, 2]]) * np.array([[_LEAST_ARC // 2], [_DIRECTIONS // 3]])
    triples = (np.arange(_DIRECTIONS)[:, None, None] + steps).reshape(-1, 3) % _DIRECTIONS
    circles = np.linalg.solve(terms[triples], reach[triples, None])[..., 0]
    tolerance = 0.1 + 0.001 * np.abs(circles[:, 2:])
    gaps = circles @ terms.T - reach
    touching = np.abs(gaps) < tolerance
    holding = (gaps > -3 * tolerance).all(axis=1) & (circles[:, 2] > 2.5)
    # The corners of a box touch a circle too, but not along one stretch of it.
    stretch = sum(np.roll(touching, step, axis=1).astype(int) for step in range(_LEAST_ARC))
    arcs = touching.sum(axis=1) * (holding & (np.max(stretch, axis=1) >= 0.85 * _LEAST_ARC))
    if not arcs.any():
        return None
    on_wall = touching[arcs.argmax()]
    circle = np.linalg.lstsq(terms[on_wall], reach[on_wall])[0]
    gap = circle[2] - np.hypot(u - circle[0], v - circle[1]) - own
    if np.count_nonzero(gap < tolerance[arcs.argmax()]) < _LEAST_TOUCHING:
        return None
    return int(arcs.max()), circle + np.append(middle, 0)
