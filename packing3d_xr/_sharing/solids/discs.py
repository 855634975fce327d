"""Discs in the x-y plane, as prisms through the whole depth of the cells."""

from collections.abc import Iterator

import numpy as np

from ..._types import Floats, Indices
from ...geometry._flat import disc_in_sector, disc_within
from ..cells import Cells
from ..grids.box import BoxGrid
from ..grids.ring import RingGrid
from ..grids.tiles import expand
from ..spheres import Pieces, Spheres
from .base import Solids
from .mapped import Mapped
from .models import prism

_AT_ONCE = 2**14


class Discs(Solids):
    """Round prisms between two heights. They can be cut only by upright or level planes."""

    def __init__(self, discs: Spheres, bottom: float, top: float) -> None:
        self._radius, self._half = discs.radius, (top - bottom) / 2
        middle, half = (np.full_like(self._radius, x) for x in ((top + bottom) / 2, self._half))
        self.bounds = Spheres(discs.x, discs.y, middle, np.hypot(self._radius, half))
        self.volume = 2 * np.pi * self._half * np.square(self._radius)
        self.reach = np.broadcast_to([self._radius, self._radius, half], (2, 3, len(half)))

    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        normals, radius = np.broadcast_to(normals, (3, *offsets.shape)), self._radius.take(which)
        up, down = normals[2] > 0.5, normals[2] < -0.5
        above, below = (offsets.min(axis=0, where=side, initial=self._half) for side in (up, down))
        area = disc_within(normals[:2], np.where(up | down, 4, offsets / radius))
        return area * np.square(radius) * np.maximum(above + below, 0)


def prisms(discs: Spheres, cells: Cells | None) -> Solids:
    """Solids that the cells can cut: polygons, unless they are boxes. With none, of unit depth."""
    if cells is None:
        return Discs(discs, 0, 1)
    round_ = Discs(discs, *cells.outline[2])
    if isinstance(cells, BoxGrid):
        return round_
    return Mapped(
        prism(), round_.bounds.centres, np.eye(3)[..., None], round_.reach[0] * prism().size
    )


def share_discs(discs: Spheres, cells: Cells) -> Iterator[Pieces]:
    if isinstance(cells, RingGrid) and cells.order[2] == 2:
        return _in_rings(cells, discs)
    return cells.share_solids(prisms(discs, cells))


def _in_rings(grid: RingGrid, discs: Spheres) -> Iterator[Pieces]:
    (u, v, _), radius = grid.local(discs), discs.radius
    distance, angle, opening = grid.polar(u, v, radius)
    first_ring, rings, _ = grid.rings.span(distance, radius)
    layers = grid.layer_offset(np.arange(grid.layers.size))[:, None]
    depths = np.diff(grid.layers.edges)[:, None]
    for owners, nth in expand(rings, _AT_ONCE):
        ring_of = first_ring[owners] + nth
        first, sectors, _ = grid.sector_span(ring_of, angle[owners], opening[owners])
        for item, onward in expand(sectors, _AT_ONCE // len(layers) + 1):
            at, ring, sector = owners[item], ring_of[item], first[item] + onward
            sides = np.arange(2)[:, None]
            psi = np.where(
                grid.sectors.count(ring) == 1,
                (2 * sides - 1) * np.pi,
                grid.sectors.wall(ring, sector + sides) - angle[at],
            )
            rho = grid.rings.edges[ring + sides] / radius[at]
            corners = disc_in_sector(distance[at] / radius[at], rho[:, None], psi)
            area = np.diff(np.diff(corners, axis=0), axis=1)[0, 0]
            area *= (area > 1e-14) * np.square(radius[at])
            slot = np.minimum(layers + grid.sectors.offset(ring, sector), grid.size)
            yield Pieces(0, at, slot, depths * area)
