"""Putting flat cells and walls on matplotlib's axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._types import Array, Floats, Mask
from ._flat import Cut, Polygons, Rectangles, Sectors
from ._loops import Loops
from ._panels import matplotlib
from ._view import Walls

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

_INK = "0.15"


def normalised(style: dict[str, Any]) -> dict[str, Any]:
    """With one spelling of each of matplotlib's options, so that ours can be overridden."""
    return matplotlib("cbook").normalize_kwargs(style, matplotlib("collections").Collection)


def draw_cells(ax: Axes, cut: Cut, values: Array, **style: Any) -> Any:
    if isinstance(cut, Rectangles):
        return ax.pcolormesh(*cut.edges.values(), values, **style)
    # Without smoothing, neighbours leave no seam and do not overlap.
    style = normalised(style)
    outlined = "edgecolor" in style
    style = {"linewidth": 0.4 * outlined, "antialiased": outlined} | style
    shapes = paths(cut.loops) if isinstance(cut, Polygons) else _wedges(cut)
    cells = matplotlib("collections").PathCollection(shapes, **style)
    cells.set_array(np.ma.masked_invalid(values))
    ax.add_collection(cells, autolim=False)
    return cells


def _wedges(cut: Sectors) -> list[Any]:
    first, second = cut.placement.centre
    centre = [cut.placement.centre[name] for name in cut.names]
    inner, outer, *angles = cut.sides()
    start, end = np.degrees(angles)
    if first > second:  # angles start from the vertical of the picture, and run clockwise
        start, end = 90 - end, 90 - start
    wedge = matplotlib("patches").Wedge
    return [
        wedge(centre, far, low, high, width=far - near if near else None).get_path()
        for near, far, low, high in zip(inner, outer, start, end, strict=True)
    ]


def paths(loops: Loops) -> list[Any]:
    """A matplotlib path for each owner."""
    if not len(loops.points):
        return []
    path = matplotlib("path").Path
    ends = np.flatnonzero(np.roll(loops.first, -1)) + 1
    points = np.insert(loops.points, ends, loops.points[loops.first], axis=0)
    codes = np.insert(np.where(loops.first, path.MOVETO, path.LINETO), ends, path.CLOSEPOLY)
    owner = np.insert(loops.owner, ends, loops.owner[loops.first])
    breaks = np.flatnonzero(np.diff(owner)) + 1
    return list(map(path, np.split(points, breaks), np.split(codes, breaks)))


def draw_outline(ax: Axes, loops: Loops, **style: Any) -> None:
    style = {"facecolor": "none", "edgecolor": _INK, "linewidth": 0.9, "zorder": 1.5} | style
    for path in paths(loops):
        ax.add_artist(matplotlib("patches").PathPatch(path, joinstyle="round", **style))


def draw_walls(ax: Axes, walls: Walls, cells: Collection | None = None) -> None:
    """Outline the vessel and clip `cells` to it. Obstacles that are cut open are filled in."""
    if walls.vessel is not None:
        draw_outline(ax, walls.vessel)
        if cells is not None and (inside := paths(walls.vessel)):
            cells.set_clip_path(inside[0], ax.transData)
    for obstacle in walls.obstacles:
        look = {"facecolor": "0.75"} if walls.cut_open else {"linestyle": "--"}
        draw_outline(ax, obstacle, **look)


def within(walls: Walls, points: Floats) -> Mask:
    """Which points are inside the vessel's outline. A cell at the wall may have its centre out."""
    outlines = paths(walls.vessel) if walls.vessel else []
    inside = outlines[0].contains_points(points) if outlines else np.zeros(len(points), bool)
    return inside if inside.any() else ~inside


def draw_mesh(ax: Axes, cut: Cut, walls: Walls) -> None:
    """Faint lines that stay behind whatever else is drawn."""
    width = min(0.6, 15 / np.sqrt(cut.values.size))
    blank = np.zeros(cut.values.shape)
    lines = draw_cells(ax, cut, blank, edgecolor="0.72", linewidth=width, zorder=0.5)
    lines.set(array=None, facecolor="none", antialiased=True)
    if walls.vessel is None:
        draw_outline(ax, cut.outline(), zorder=0.6)
    draw_walls(ax, walls, lines)
