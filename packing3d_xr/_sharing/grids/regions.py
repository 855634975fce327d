"""Grids of one cell, for which most spheres need only a quick test of inside or outside."""

from collections.abc import Callable, Iterator

import numpy as np

from ..backlog import Backlog, blocks
from ..spheres import Pieces, Spheres, gather, renumbered, sphere_volume, windows
from .box import BoxGrid
from .grid import Grid
from .ring import RingGrid
from .rough import Rough, quietly

_BOX_BATCH, _TANGENT_BATCH = 2**16, 2**12


class BoxRegion(BoxGrid):
    def share_spheres(self, spheres: Spheres) -> Iterator[Pieces]:
        return _region_pieces(self, self._share_crossing, spheres)

    def _share_crossing(self, spheres: Spheres) -> Iterator[Pieces]:
        for batch in windows(len(spheres.radius), _BOX_BATCH):
            volume = self.volume_in_outline(spheres.window(batch))
            yield Pieces(batch.start, slice(len(volume)), None, volume)


class RingRegion(RingGrid):
    methods = (*RingGrid.methods, "tangent")

    def share(self, spheres: Spheres, method: str) -> Iterator[Pieces]:
        if method == "tangent":
            return _region_pieces(self, self._share_by_tangents, spheres)
        return super().share(spheres, method)

    def share_spheres(self, spheres: Spheres) -> Iterator[Pieces]:
        return _region_pieces(self, super().share_spheres, spheres)

    def _share_by_tangents(self, spheres: Spheres) -> Iterator[Pieces]:
        for batch in windows(len(spheres.radius), _TANGENT_BATCH):
            volume = self.tangent_volume(spheres.window(batch))
            yield Pieces(batch.start, slice(len(volume)), None, volume)


def _region_pieces(
    grid: Grid, share_crossing: Callable[[Spheres], Iterator[Pieces]], spheres: Spheres
) -> Iterator[Pieces]:
    backlog = Backlog(len(spheres.radius), patience=4)
    for block in blocks(len(spheres.radius)):
        part = spheres.window(block)
        with quietly():
            rough = Rough(part, grid.precision)
            clearance = grid.clearance(rough)
        if rough.absent is not None:
            clearance[np.isnan(part.radius)] = 0
        if not clearance.max() < grid.precision.limit:
            part.check()
            np.minimum(clearance, grid.precision.limit, out=clearance)
        if rough.absent is not None:
            clearance[rough.absent] = np.inf

        touches = clearance < rough.reach
        clearance += rough.reach
        inside = clearance < 0
        touches ^= inside
        backlog.add(block, touches.nonzero()[0], part)
        whole = inside.nonzero()[0]
        yield Pieces(block.start, whole, None, sphere_volume(gather(part.radius, whole)))
        for chosen, *columns in backlog.due(block):
            crossing = Spheres(*columns).in_float64()
            yield from renumbered(share_crossing(crossing), chosen)
