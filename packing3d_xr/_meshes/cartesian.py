"""`CartesianMesh` and `Box`."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._sharing.cut import CutCells
from .._sharing.cut.volumes import whole_volumes
from .._sharing.grids.axis import Axis
from .._sharing.grids.box import BoxGrid
from .._sharing.grids.regions import BoxRegion
from .._types import Floats
from . import arguments, cutting
from .arguments import Cells, CellSize
from .cylindrical import Cylinder
from .layout import Labels
from .mesh import Mesh, given, interval_labels
from .surface import Surface
from .surfaces.primitives import box
from .surfaces.triangles import Triangles

Vessel = Cylinder | Surface | None
Obstacles = Mesh | Iterable[Mesh] | None


class _Rectangular(Mesh):
    _edges: dict[str, Floats]

    def _build(
        self,
        outline: Mapping[str, Floats],
        counts: Mapping[str, int] | None,
        periodic: tuple[str, ...],
        vessel: Vessel,
        obstacles: Obstacles,
    ) -> None:
        if vessel is not None and not isinstance(vessel, Cylinder | Surface):
            raise TypeError(f"vessel must be a Cylinder or a Surface, not {_unusable(vessel)}")
        obstacles = _checked_obstacles(obstacles)
        described: dict[str, Any] = {name: given(along) for name, along in outline.items()}
        edges = dict(outline)
        if counts:
            arguments.limited(math.prod(counts.values()))
            edges = {name: arguments.subdivided(name, edges[name], counts[name]) for name in edges}
        optional = {"cells": counts, "periodic": periodic, "vessel": vessel, "obstacles": obstacles}
        axes = [Axis(edges[name], name in periodic) for name in "xyz"]
        plain = BoxGrid if counts else BoxRegion
        self._define(
            _edges=edges,
            _vessel=vessel,
            _obstacles=tuple(obstacles),
            _cells=cutting.cut(axes, vessel, obstacles) if vessel or obstacles else plain(axes),
            _sizes={name: counts[name] for name in "zyx"} if counts else {},
            _arguments=described | {name: value for name, value in optional.items() if value},
        )
        if (vessel or obstacles) and not self._layout.volumes.any():
            cause = f"vessel {vessel!r} lies wholly outside"
            if obstacles:
                cause = f"{cause}, or the obstacles fill," if vessel else "the obstacles fill"
            raise ValueError(f"{cause} the {type(self).__name__}; are all in the same units?")

    def _measure_cells(self) -> Floats:
        if isinstance(self._cells, CutCells):
            return self._cells.volumes
        return whole_volumes([self._edges[name] for name in "xyz"])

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
    vessel : Cylinder or Surface, optional
        Cut the cells and the solid to what lies inside this, so that cells at the wall do not look
        empty. Fractions are NaN in cells wholly outside it.
    obstacles : list of Surface, Box or Cylinder, optional
        Cut these out of the cells and the solid. They may pierce the vessel and one another.
    cell_size : float or mapping, optional
        In place of `cells`: the side of a cell, rounded on each axis so that a whole number fits.
        With a mapping, such as ``{"z": 0.002}``, an axis left out has one cell.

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
        vessel: Vessel = None,
        obstacles: Obstacles = None,
        *,
        cell_size: CellSize = None,
    ) -> None:
        outline = {n: arguments.checked_edges(n, v) for n, v in zip("xyz", (x, y, z), strict=True)}
        counts = arguments.stated_counts(cells, outline)
        counts |= arguments.sized_counts(cell_size, cells, outline)
        lengths = {name: float(np.ptp(edges)) for name, edges in outline.items() if len(edges) == 2}
        if (target := arguments.target_count(cells)) and lengths:
            share = target / math.prod(counts.values())
            side = (math.prod(lengths.values()) / share) ** (1 / len(lengths))
            counts |= {name: arguments.nearest_count(size / side) for name, size in lengths.items()}
        self._build(outline, counts, arguments.periodic_axes(periodic, "xyz"), vessel, obstacles)


class Box(_Rectangular):
    """A box-shaped region: one cell, which gives results no dimension.

    Parameters
    ----------
    x, y, z : pair of float
        ``(low, high)``. They are also attributes, so that a mesh can be built on `bounds`.
    vessel, obstacles : optional
        Cut the box and the solid to a vessel and round obstacles, as for `CartesianMesh`.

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
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        vessel: Vessel = None,
        obstacles: Obstacles = None,
    ) -> None:
        outline = {
            name: arguments.checked_edges(name, value, pair=True)
            for name, value in zip("xyz", (x, y, z), strict=True)
        }
        self._build(outline, None, (), vessel, obstacles)
        self._define(**{name: given(edges) for name, edges in outline.items()})

    def _as_triangles(self, facets: int) -> Triangles:
        return box(self._cells.outline)


def _checked_obstacles(obstacles: Obstacles) -> list[Mesh]:
    if obstacles is None:
        return []
    several = isinstance(obstacles, Iterable) and not isinstance(obstacles, str)
    listed: list[Any] = list(obstacles) if several else [obstacles]  # type: ignore[arg-type]
    for each in listed:
        if not isinstance(each, Surface | Box | Cylinder):
            raise TypeError(
                f"obstacles must be Surfaces, Boxes or Cylinders, not {_unusable(each)}"
            )
        if isinstance(each, Box) and (each._vessel or each._obstacles):
            raise ValueError("a Box that is an obstacle cannot have its own vessel or obstacles")
    return listed


def _unusable(value: object) -> str:
    hint = "; Surface(path) reads a file" if isinstance(value, str | os.PathLike) else ""
    return f"{value!r}{hint}"
