"""From a vessel and its obstacles to the solids that the engine cuts cells with."""

from collections.abc import Sequence

import numpy as np

from .._sharing.cut import CutCells
from .._sharing.faces import FaceCells
from .._sharing.grids.axis import Axis
from .._warnings import warn
from .cylindrical import Cylinder
from .mesh import Mesh
from .surface import Surface
from .surfaces import solids
from .surfaces.triangles import Triangles

OBSTACLE_FACETS = 720
"""A round obstacle keeps its volume, and its wall is within 7e-6 of its radius."""
_TRIMMING_FACETS = 4096
"""An obstacle that pierces a round vessel ends within 3e-7 of the radius from its wall."""
_SUSPECT_RATIO = 300


def cut(
    axes: Sequence[Axis], vessel: Cylinder | Surface | None, obstacles: Sequence[Mesh]
) -> CutCells:
    if vessel is not None:
        _check_placing(axes, vessel, obstacles)
    if not obstacles:
        return CutCells(axes, None if vessel is None else vessel._cells, None)
    parts = [obstacle._as_triangles(OBSTACLE_FACETS) for obstacle in obstacles]
    if isinstance(vessel, Surface):
        space = _enclosed(solids.difference(vessel._wall, parts))
        if space is None:
            raise ValueError(f"the obstacles fill vessel {vessel!r}; are all in the same units?")
        return CutCells(axes, space, None)
    if vessel is None:
        return CutCells(axes, None, _enclosed(solids.union(parts)))
    wall = vessel._as_triangles(_TRIMMING_FACETS, inscribed=True)
    return CutCells(axes, vessel._cells, _enclosed(solids.union(parts, within=wall)))


def _enclosed(wall: Triangles) -> FaceCells | None:
    return FaceCells.enclosed_by(*wall) if len(wall.nodes) else None


def _check_placing(axes: Sequence[Axis], vessel: Mesh, obstacles: Sequence[Mesh]) -> None:
    """A part in other units cuts nothing, which would leave figures that look right."""
    low, high = vessel._cells.outline.T
    for obstacle in obstacles:
        start, end = obstacle._cells.outline.T
        if np.any((start > high) | (end < low)):
            raise ValueError(
                f"obstacle {obstacle!r} lies wholly outside vessel {vessel!r}; "
                "are both in the same units?"
            )
    ratio = float(np.min((high - low) / [axis.length for axis in axes]))
    if isinstance(vessel, Surface) and ratio > _SUSPECT_RATIO:
        warn(
            f"vessel {vessel!r} is {ratio:,.0f} times as wide as the mesh. If its file is in "
            "millimetres, read it with Surface(path, scale=0.001)."
        )
