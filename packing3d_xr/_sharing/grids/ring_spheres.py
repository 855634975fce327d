"""Spheres that span many cylindrical cells, each cut only by the kinds of wall that it crosses."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._types import Indices
from ...geometry._planes import cut_by_grid
from ...geometry._wedge import cut_by_sectors
from ..spheres import Pieces, Spheres, cube
from .tiles import crossed_tiles, expand

if TYPE_CHECKING:
    from .ring import RingGrid

_RINGS_AT_ONCE = 2**16
_LAYER, _SECTOR, _RING = range(3)
_BOTH_SIDES = np.arange(2)[:, None]


def spheres_in_rings(grid: RingGrid, spheres: Spheres) -> Iterator[Pieces]:
    (u, v, height), radius = grid.local(spheres), spheres.radius
    distance, angle, opening = grid.polar(u, v, radius)
    layers, rings = grid.layers.span(height, radius), grid.rings.span(distance, radius)
    across_layers = grid.layers.crosses(height, radius, layers[1])
    across_rings = grid.rings.crosses(distance, radius, rings[1])

    for owners, own_rings in _with_like_sectors(grid, rings):
        sectors = grid.sector_span(own_rings[0], angle[owners], opening[owners])
        spans = [part[owners] for part in layers], sectors, own_rings
        crosses = across_layers[owners], sectors[1] > 1, across_rings[owners]
        for item, walls, periods in crossed_tiles(spans, crosses):
            at = item if isinstance(owners, slice) else owners.take(item)
            layer, sector, ring = (
                walls[i] if i in walls else spans[i][0].take(item) + _BOTH_SIDES for i in range(3)
            )
            size, heights = radius.take(at), None
            if _LAYER in walls:
                heights = grid.layers.distances(layer, periods[_LAYER], height.take(at), size)
            if heights and len(walls) == 1:
                volumes = [cut_by_grid(c)[:, None, None] for c in heights]
            else:
                d, rho, psi = distance.take(at) / size, grid.rings.edges.take(ring) / size, None
                if _SECTOR in walls:
                    psi = grid.sectors.wall(ring[0], sector) - angle.take(at)
                volumes = [cut_by_sectors(d, rho, psi, c) for c in heights or (None,)]
            volume = functools.reduce(np.add, volumes)
            volume *= cube(size)
            slot = grid.sectors.offset(ring[:-1], sector[:-1, None])
            slot = grid.layer_offset(layer[:-1, None, None]) + slot
            yield Pieces(0, at, np.minimum(slot, grid.size, out=slot), volume)


def _with_like_sectors(
    grid: RingGrid, rings: Sequence[Indices]
) -> Iterator[tuple[Indices | slice, Sequence[Indices]]]:
    """Spheres and their spans of rings, taken one ring at a time if rings differ in sectors."""
    if not (grid.sectors.differ_by_ring and grid.sectors.divided):
        yield slice(None), rings
        return
    for owners, nth in expand(np.maximum(rings[1], 0), _RINGS_AT_ONCE):
        one = np.ones_like(nth)
        yield owners, (rings[0].take(owners) + nth, one, one)
