"""Spheres that span many cylindrical cells, each cut only by the kinds of wall that it crosses."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..._types import Floats, Indices
from ...geometry._planes import cut_by_grid
from ...geometry._wedge import cut_by_sectors
from ..spheres import Pieces, Spheres, cube
from .tiles import expand, groups, tiles

if TYPE_CHECKING:
    from .ring import RingGrid

_RINGS_AT_ONCE = 2**16
_LAYER, _SECTOR, _RING = 1, 2, 4


def spheres_in_rings(grid: RingGrid, spheres: Spheres) -> Iterator[Pieces]:
    (u, v, height), radius = grid.local(spheres), spheres.radius
    distance, angle, opening = grid.polar(u, v, radius)
    layers, rings = (
        np.array(grid.layers.span(height, radius)),
        np.array(grid.rings.span(distance, radius)),
    )
    kinds = grid.layers.crosses(height, radius, layers[1]) * _LAYER
    kinds += grid.rings.crosses(distance, radius, rings[1]) * _RING

    def cut(kind: int, at: Indices, walls: list[Indices], periods: int) -> Pieces:
        layer, sector, ring = walls
        size = radius.take(at)
        heights: list[Floats | None] = [None]
        if kind & _LAYER or not kind:  # rough arithmetic lets whole spheres through
            ends = (grid.layers.wall(layer + n * grid.layers.size) for n in range(periods))
            heights = [(end - height.take(at)) / size for end in ends]
        if kind <= _LAYER:
            volumes = (cut_by_grid(c)[:, None, None] for c in heights if c is not None)
        else:
            psi = grid.sectors.wall(ring[0], sector) - angle.take(at) if kind & _SECTOR else None
            d, rho = distance.take(at) / size, grid.rings.edges.take(ring) / size
            volumes = (cut_by_sectors(d, rho, psi, c) for c in heights)
        volume = functools.reduce(np.add, volumes)
        volume *= cube(size)
        slot = grid.sectors.offset(ring[:-1], sector[:-1, None])
        slot = grid.layer_offset(layer[:-1, None, None]) + slot
        return Pieces(0, at, np.minimum(slot, grid.size, out=slot), volume)

    for owners, own_rings in _with_like_sectors(grid, rings):
        sectors = grid.sector_span(own_rings[0], angle.take(owners), opening.take(owners))
        spans = np.stack([layers.take(owners, axis=1), sectors, own_rings], axis=1)
        own_kinds = kinds.take(owners) + (sectors[1] > 1) * _SECTOR
        for alike in groups(own_kinds):
            kind, at = own_kinds[alike[0]], owners.take(alike)
            for item, walls, (periods, _, _) in tiles(*spans.take(alike, axis=2)):
                yield cut(kind, at.take(item), walls, periods)


def _with_like_sectors(grid: RingGrid, rings: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Spheres and their spans of rings, taken one ring at a time if rings differ in sectors."""
    if not grid.sectors.differ_by_ring:
        yield np.arange(rings.shape[1]), rings
        return
    for owners, nth in expand(rings[1], _RINGS_AT_ONCE):
        one = np.ones_like(nth)
        yield owners, np.array([rings[0].take(owners) + nth, one, one])
