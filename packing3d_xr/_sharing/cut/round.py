"""Spheres in the parts of Cartesian cells that lie in a cylinder, exactly."""

from collections.abc import Iterator

import numpy as np

from ..._types import Indices
from ...geometry._round_box import cut_by_prism
from ..grids.box import BoxGrid
from ..grids.ring import RingGrid
from ..grids.rough import Rough, quietly
from ..grids.sectors import TURN
from ..grids.tiles import expand
from ..spheres import Pieces, Spheres, cube, renumbered

_COLUMNS_AT_ONCE = 2**11


def spheres_in_cylinder(grid: BoxGrid, cylinder: RingGrid, spheres: Spheres) -> Iterator[Pieces]:
    """For checked float64 spheres that all have some volume, and a grid that is not periodic."""
    if not len(spheres.radius):
        return
    with quietly():
        rough = Rough(spheres, cylinder.precision)
        clearance = cylinder.clearance(rough)
    inside = np.flatnonzero(clearance <= -rough.reach)
    yield from renumbered(grid.share_spheres(spheres.take(inside)), inside)
    crossing = np.flatnonzero(np.abs(clearance) < rough.reach)
    if len(crossing):
        yield from renumbered(_crossing(grid, cylinder, spheres.take(crossing)), crossing)


def _crossing(grid: BoxGrid, cylinder: RingGrid, spheres: Spheres) -> Iterator[Pieces]:
    """The unit of work is one sphere in one column of cells along the cylinder's axis."""
    spans = [grid.axes[i].span(spheres[i], spheres.radius) for i in cylinder.order]
    first, count, _ = np.maximum(np.stack(spans, axis=1), 0)
    for layers in np.unique(count[2][count[2] > 0]).tolist():
        alike = np.flatnonzero(count[2] == layers)
        for item, nth in expand(count[0, alike] * count[1, alike], 1 + _COLUMNS_AT_ONCE // layers):
            at = alike[item]
            column = first[:2, at] + np.divmod(nth, count[1, at])
            walls = first[2, at] + np.arange(layers + 1)[:, None]
            yield from renumbered([_columns(grid, cylinder, spheres.take(at), column, walls)], at)


def _columns(
    grid: BoxGrid, cylinder: RingGrid, spheres: Spheres, column: Indices, walls: Indices
) -> Pieces:
    i, j, k = cylinder.order
    (u, v, w), radius = cylinder.local(spheres), spheres.radius
    # Each rectangle is trimmed to the sphere, so that a wide cell costs no digits.
    x, y = (
        np.clip((grid.axes[n].edges[[cell, cell + 1]] - spheres[n]) / radius, -1.5, 1.5)
        for n, cell in zip((i, j), column, strict=True)
    )
    centre = (u + 1j * v) / radius
    rectangle = centre + (x[[0, 1, 1, 0]] + 1j * y[[0, 0, 1, 1]])
    heights = np.clip(grid.axes[k].edges[walls], cylinder.layers.start, cylinder.layers.end)
    start, end = cylinder.sectors.edges
    angles = (start, end) if cylinder.sectors.width < TURN else None
    rho = cylinder.rings.edges[:, None] / radius
    volume = cut_by_prism(centre, rectangle, rho, angles, (heights - w) / radius)
    volume *= volume > 1e-14  # what the terms leave in a cell that the sphere misses
    slot = grid.offset(i, column[0]) + grid.offset(j, column[1]) + grid.offset(k, walls[:-1])
    return Pieces(0, slice(len(radius)), slot, volume * cube(radius))
