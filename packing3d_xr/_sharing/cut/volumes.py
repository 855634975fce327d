"""How much of each Cartesian cell lies in a cylinder or within a surface. Shapes are (z, y, x)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Floats, Indices
from ...geometry._disc import areas_in_sector
from ..faces import FaceCells
from ..grids.ring import RingGrid
from ..grids.tiles import expand

_POLYGONS_AT_ONCE = 2**14


def whole_volumes(edges: Sequence[Floats]) -> Floats:
    x, y, z = map(np.diff, edges)
    return z[:, None, None] * (y[:, None] * x)


def volumes_in_cylinder(edges: Sequence[Floats], cylinder: RingGrid) -> Floats:
    u, v, w = cylinder.order
    start, end = cylinder.sectors.edges
    area = areas_in_sector(
        edges[u] - cylinder.centre[0],
        edges[v] - cylinder.centre[1],
        (cylinder.rings.start, cylinder.rings.end),
        (start, end),
    )
    length = np.diff(np.clip(edges[w], cylinder.layers.start, cylinder.layers.end))
    return np.einsum(f"{'xyz'[u]}{'xyz'[v]},{'xyz'[w]}->zyx", area, length, order="C")


def volumes_in_surface(edges: Sequence[Floats], surface: FaceCells) -> Floats:
    """The surface is cut at every wall. Each part adds the prism below it, to each cell there."""
    x, y, z = edges
    walls = x, y, np.append(z, max(z[-1], surface.outline[2, 1]) + z[-1] - z[0])
    shape = len(z), len(y) - 1, len(x) - 1
    area, volume = np.zeros((2, *shape))
    for batch in surface.faces.batches():
        for _, corners in surface.faces.facets(batch):
            sides, count = corners.shape[1:]
            flat = corners.transpose(0, 2, 1).reshape(3, -1)
            whole = _Polygons(flat, np.full(count, sides), np.zeros(count, np.intp))
            for layers in whole.sliced(2, walls[2]):
                for rows in layers.sliced(1, y):
                    for parts in rows.sliced(0, x):
                        own_area, own_volume = parts.prisms(z[parts.cell // (shape[1] * shape[2])])
                        np.add.at(area.ravel(), parts.cell, own_area)
                        np.add.at(volume.ravel(), parts.cell, own_volume)
    return volume[:-1] + np.diff(z)[:, None, None] * area[:0:-1].cumsum(axis=0)[::-1]


class _Polygons(NamedTuple):
    corners: Floats
    """Of shape (3, corners), one polygon after another."""
    sizes: Indices
    cell: Indices
    """A flat index over the axes along which they have been sliced."""

    @property
    def starts(self) -> Indices:
        return self.sizes.cumsum() - self.sizes

    def sliced(self, axis: int, walls: Floats) -> Iterator["_Polygons"]:
        """The parts between each pair of walls. One that lies in a wall goes above it."""
        if not len(self.sizes):
            return
        starts = self.starts
        low, high = (f.reduceat(self.corners[axis], starts) for f in (np.minimum, np.maximum))
        first = walls.searchsorted(low, side="right") - 1
        last = np.minimum(np.maximum(walls.searchsorted(high) - 1, first), len(walls) - 2)
        first = np.maximum(first, 0)
        for source, nth in expand(np.maximum(last - first + 1, 0), _POLYGONS_AT_ONCE):
            slab, sizes = first[source] + nth, self.sizes[source]
            corner = np.arange(sizes.sum()) + (starts[source] - (sizes.cumsum() - sizes)).repeat(
                sizes
            )
            cell = self.cell[source] * (len(walls) - 1) + slab
            copies = _Polygons(self.corners.take(corner, axis=1), sizes, cell)
            parts = copies.clipped(axis, -1, walls[slab]).clipped(axis, 1, walls[slab + 1])
            yield parts._replace(sizes=parts.sizes[parts.sizes > 0], cell=cell[parts.sizes > 0])

    def clipped(self, axis: int, side: int, wall: Floats) -> "_Polygons":
        """Sutherland and Hodgman's method: keep the corners inside, and add the crossings."""
        polygon, after = np.arange(len(self.sizes)).repeat(self.sizes), self._next()
        beyond = side * (self.corners[axis] - wall.take(polygon))
        kept = beyond <= 0
        crosses = kept != kept.take(after)
        given = kept.astype(np.intp) + crosses
        corners, at = self.corners.repeat(given, axis=1), np.flatnonzero(crosses)
        start, end = self.corners.take(at, axis=1), self.corners.take(after[at], axis=1)
        crossing = start + (end - start) * (beyond[at] / (beyond[at] - beyond[after[at]]))
        crossing[axis] = wall[polygon[at]]
        corners[:, given.cumsum()[at] - 1] = crossing
        sizes = np.bincount(polygon, given, len(self.sizes)).astype(np.intp)
        return _Polygons(corners, sizes, self.cell)

    def prisms(self, floor: Floats) -> tuple[Floats, Floats]:
        """The signed area of each seen from above, and the volume between it and its floor."""
        hub = self.corners.take(self.starts, axis=1)
        a = self.corners - hub.repeat(self.sizes, axis=1)
        b = a.take(self._next(), axis=1)
        fan = (a[0] * b[1] - a[1] * b[0]) / 2
        area, tilt = (np.add.reduceat(each, self.starts) for each in (fan, fan * (a[2] + b[2]) / 3))
        return area, area * (hub[2] - floor) + tilt

    def _next(self) -> Indices:
        after, real = np.arange(1, self.corners.shape[1] + 1), self.sizes > 0
        starts = self.starts[real]
        after[starts + self.sizes[real] - 1] = starts
        return after
