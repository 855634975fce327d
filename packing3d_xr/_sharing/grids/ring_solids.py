"""Cylindrical cells as convex regions, for solids that only planes can cut.

Near each solid a curved wall becomes facets that enclose the same area. The cells on its two sides
see the same facets, so totals stay exact.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..._types import Floats, Indices
from ..convex import Convex
from ..solids.base import Solids
from ..spheres import windows
from .sectors import TURN
from .tiles import expand

if TYPE_CHECKING:
    from .ring import RingGrid

DEVIATION = 1e-3
"""The most that a facet strays from its wall, over the solid's least half-width."""
_SOLIDS_AT_ONCE, _CELLS_AT_ONCE = 2**12, 2**12
_WIDEST_FACET = TURN / 16


def faceted_regions(grid: RingGrid, solids: Solids) -> Iterator[Iterator[Convex]]:
    for batch in windows(len(solids.volume), _SOLIDS_AT_ONCE):
        yield _Batch(grid, solids, batch).regions()


class _Batch:
    """Some solids in the grid's own frame: u and v across the axis, and w along it."""

    def __init__(self, grid: RingGrid, solids: Solids, batch: slice) -> None:
        self.grid, self.start = grid, batch.start
        bounds = grid.wrap(solids.bounds.window(batch))
        self.u, self.v, self.w = grid.local(bounds)
        reach = solids.reach[:, grid.order, batch]
        self.below, self.above = reach[:, 2]
        self.radius = (
            np.minimum(bounds.radius, np.hypot(*np.abs(reach[:, :2]).max(axis=0))) + 1e-300
        )
        self.distance, self.angle, self.opening = grid.polar(self.u, self.v, self.radius)
        self.bearing = np.arctan2(self.v, self.u)
        self.deviation = DEVIATION * solids.thinnest[batch]

    def regions(self) -> Iterator[Convex]:
        grid = self.grid
        first_ring, rings, _ = grid.rings.span(self.distance, self.radius)
        for solids, nth in expand(rings, _CELLS_AT_ONCE):
            ring_of = first_ring[solids] + nth
            first_sector, sectors, _ = grid.sector_span(
                ring_of, self.angle[solids], self.opening[solids]
            )
            first_layer, layers = self._layer_span(solids)
            for item, nth_cell in expand(sectors * layers, _CELLS_AT_ONCE):
                up, round_ = np.divmod(nth_cell, sectors[item])
                yield from self._cells(
                    solids[item], ring_of[item], first_sector[item] + round_, first_layer[item] + up
                )

    def _layer_span(self, at: Indices) -> tuple[Indices, Indices]:
        """On a periodic axis, a layer is counted again in each period."""
        axis, below, above = self.grid.layers, self.below[at], self.above[at]
        first, count, _ = axis.span(self.w[at] + (above - below) / 2, (above + below) / 2)
        return first, axis.index(self.w[at] + above) - first + 1 if axis.periodic else count

    def _cells(
        self, at: Indices, ring: Indices, sector: Indices, layer: Indices
    ) -> Iterator[Convex]:
        grid = self.grid
        slot = grid.layer_offset(layer) + grid.sectors.offset(ring, sector)
        start, end = grid.sectors.wall(ring, sector), grid.sectors.wall(ring, sector + 1)
        whole_turn = grid.sectors.count(ring) == 1
        start, end = np.where(whole_turn, 0, start), np.where(whole_turn, 0, end)
        # Two planes make a sector of at most half a turn, so a wider one is taken in halves.
        real = np.flatnonzero(slot < grid.size)
        wide = real[(end - start)[real] > np.pi]
        middle = (start + end) / 2
        item = np.concatenate([real, wide])
        angles = np.hstack(
            [
                [start[real], np.where(end - start > np.pi, middle, end)[real]],
                [middle[wide], end[wide]],
            ]
        )
        at, ring, layer, slot = at[item], ring[item], layer[item], slot[item]

        normals = np.zeros((3, 4, len(at)))
        normals[:2, :2] = np.array([np.sin(angles), -np.cos(angles)]) * [[1], [-1]]
        normals[2, 2:] = [[-1], [1]]
        sides = -(normals[0, :2] * self.u[at] + normals[1, :2] * self.v[at])
        floor, ceiling = (grid.layers.wall(layer + k) - self.w[at] for k in (0, 1))
        offsets = np.vstack([sides, -floor, ceiling])
        reach = np.array([self.radius[at], self.radius[at], self.below[at], self.above[at]])
        offsets[offsets >= reach] = np.inf
        offsets[:2, whole_turn[item]] = np.inf

        outside, to_xyz = np.full_like(slot, grid.size), np.argsort(grid.order)
        for wall, gains, loses in (ring + 1, slot, outside), (ring, outside, slot):
            for alike, *facets in self._facets(at, grid.rings.edges[wall]):
                yield Convex(
                    at[alike] + self.start,
                    np.hstack([normals[..., alike], facets[0]])[to_xyz],
                    np.vstack([offsets[:, alike], facets[1]]),
                    gains[alike],
                    loses[alike],
                )

    def _facets(self, at: Indices, wall: Floats) -> Iterator[tuple[Indices, Floats, Floats]]:
        """The planes that stand for the inside of each wall, in groups of one count."""
        distance, radius = self.distance[at], self.radius[at]
        free = np.flatnonzero(wall >= distance + radius)
        yield free, np.empty((3, 0, len(free))), np.empty((0, len(free)))

        cut = np.flatnonzero((np.abs(wall - distance) < radius) & (wall > 0))
        at, wall, distance, radius = at[cut], wall[cut], distance[cut], radius[cut]
        haversine = (radius**2 - (wall - distance) ** 2) / (4 * wall * distance + 1e-300)
        arc = 4 * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
        widest = np.minimum(np.sqrt(12 * self.deviation[at] / wall), _WIDEST_FACET)
        # Rounding the counts up to a few values keeps the groups large.
        counts = np.ceil(1.25 ** np.ceil(np.log(np.maximum(arc / widest, 1)) / np.log(1.25)))
        for count in np.unique(counts):
            alike = np.flatnonzero(counts == count)
            step = arc[alike] / count
            turn = (np.arange(count)[:, None] - (count - 1) / 2) * step
            apothem = wall[alike] * np.sqrt(np.cos(step / 2) / np.sinc(step / TURN))
            angle = self.bearing[at[alike]] + turn
            normals = np.array([np.cos(angle), np.sin(angle), np.zeros_like(angle)])
            yield cut[alike], normals, apothem - distance[alike] * np.cos(turn)
