"""`CartesianMesh` and `Box`."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._sharing.grids.axis import Axis
from .._sharing.grids.box import BoxGrid
from .._sharing.grids.regions import BoxRegion
from .._types import Floats
from . import arguments
from .arguments import Cells
from .cylindrical import Cylinder
from .layout import Labels
from .mesh import Mesh, given, interval_labels


class _Rectangular(Mesh):
    _edges: dict[str, Floats]
    _vessel: Cylinder | None

    def _build(
        self,
        outline: Mapping[str, Floats],
        counts: Mapping[str, int] | None,
        periodic: tuple[str, ...],
        vessel: Cylinder | None,
    ) -> None:
        if vessel is not None and not isinstance(vessel, Cylinder):
            raise TypeError(f"vessel must be a Cylinder, not {vessel!r}")
        described: dict[str, Any] = {name: given(along) for name, along in outline.items()}
        edges = dict(outline)
        if counts:
            arguments.limited(math.prod(counts.values()))
            edges = {name: arguments.subdivided(name, edges[name], counts[name]) for name in edges}
        optional = {"cells": counts, "periodic": periodic, "vessel": vessel}
        self._define(
            _edges=edges,
            _vessel=vessel,
            _cells=(BoxGrid if counts else BoxRegion)(
                [Axis(edges[name], name in periodic) for name in "xyz"]
            ),
            _sizes={name: counts[name] for name in "zyx"} if counts else {},
            _arguments=described | {name: value for name, value in optional.items() if value},
        )
        if vessel is not None and not self._layout.volumes.any():
            raise ValueError(f"vessel {vessel!r} lies wholly outside the {type(self).__name__}")

    def _measure_cells(self) -> Floats:
        if self._vessel is not None:
            return self._vessel._volumes_within(self._edges)
        x, y, z = (np.diff(self._edges[name]) for name in "xyz")
        return z[:, None, None] * (y[:, None] * x)

    def _positions(self) -> Labels:
        labels: Labels = {}
        for name, edges in self._edges.items():
            labels |= interval_labels(name, (name,) if self._sizes else (), edges[:-1], edges[1:])
        return labels


class CartesianMesh(_Rectangular):
    """A grid of box-shaped cells. Results have the dimensions ``z, y, x``.

    Parameters
    ----------
    x, y, z : array_like
        A pair ``(low, high)``, or a longer increasing array of edges for uneven cells.
    cells : int or mapping, optional
        How to subdivide the axes that are pairs. An integer is a target count of near-cubic
        cells. A mapping gives counts per axis, and an axis left out has one cell.
    periodic : iterable of str, optional
        Axes on which volume that leaves one face comes in through the opposite one.
    vessel : Cylinder, optional
        Count only the part of each cell inside this vessel as its volume, so that cells at the
        wall do not look empty. Fractions are NaN in cells wholly outside it.

    Examples
    --------
    >>> mesh = CartesianMesh(x=(0, 2), y=(0, 1), z=(0, 1), cells=16)
    >>> mesh
    CartesianMesh(x=(0, 2), y=(0, 1), z=(0, 1), cells={'x': 4, 'y': 2, 'z': 2})
    >>> mesh.size, float(mesh.cell_volume.max())
    (16, 0.125)
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        cells: Cells = None,
        periodic: Iterable[str] = (),
        vessel: Cylinder | None = None,
    ) -> None:
        outline = {n: arguments.checked_edges(n, v) for n, v in zip("xyz", (x, y, z), strict=True)}
        counts = arguments.stated_counts(cells, outline)
        lengths = {name: float(np.ptp(edges)) for name, edges in outline.items() if len(edges) == 2}
        if (target := arguments.target_count(cells)) and lengths:
            share = target / math.prod(counts.values())
            side = (math.prod(lengths.values()) / share) ** (1 / len(lengths))
            counts |= {name: arguments.nearest_count(size / side) for name, size in lengths.items()}
        self._build(outline, counts, arguments.periodic_axes(periodic, "xyz"), vessel)


class Box(_Rectangular):
    """A box-shaped region: one cell, which gives results no dimension.

    Parameters
    ----------
    x, y, z : pair of float
        ``(low, high)``. They are also attributes, so that a mesh can be built on `bounds`.
    vessel : Cylinder, optional
        Count only the part of the box inside this vessel as its volume.

    Examples
    --------
    >>> box = Box(x=(0, 2), y=(0, 1), z=(0, 0.5))
    >>> box.x, float(box.cell_volume)
    ((0.0, 2.0), 1.0)
    """

    x: tuple[float, float]
    y: tuple[float, float]
    z: tuple[float, float]

    def __init__(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike, vessel: Cylinder | None = None
    ) -> None:
        outline = {
            name: arguments.checked_edges(name, value, pair=True)
            for name, value in zip("xyz", (x, y, z), strict=True)
        }
        self._build(outline, None, (), vessel)
        self._define(**{name: given(edges) for name, edges in outline.items()})
