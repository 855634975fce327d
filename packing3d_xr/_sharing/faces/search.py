"""Finding the faces near particles, in float32 with margins, so that it errs only toward near."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Array, Floats, Indices, Mask
from ...geometry._vectors import cross, dot, normalise
from ..spheres import Spheres, windows
from .faces import Faces
from .tree import BoxTree, enclosing, hilbert_order, rows_and_columns

MARGIN = np.float32(2e-6)
"""More than rounding can lose, in units in which the mesh lies between -1 and 1."""
_GROUP = 8
"""Particles that share one list of faces."""
_PAIRS_AT_ONCE = 2**13


class Nearby(NamedTuple):
    particle: Indices
    face: Indices
    """With `particle`, every pair that may touch."""
    parted: Mask
    """Whether a face may lie between each centre and the one before it."""


class FaceSearch:
    """Arrays here are in the tree's order. `order` has the number of each leaf's face."""

    def __init__(self, faces: Faces) -> None:
        self._origin = faces.outline.mean(axis=1, keepdims=True)
        self.scale = 2 / float(np.ptp(faces.outline, axis=1).max())
        table = np.empty((15, faces.count), np.float32)
        for batch in faces.batches():
            for alike, corners in faces.polygons(batch):
                table[:, batch[alike]] = _summary((corners - self._origin[..., None]) * self.scale)
        self.order = hilbert_order(table[5:8], 16).astype(np.int32)
        for row in table:
            row[:] = row.take(self.order)
        self.planes = table[:5]
        """The normal, offset and half-thickness of a slab round each face."""
        self._balls, self._boxes = table[5:9], table[9:]
        self.tree = BoxTree(self._boxes)

    def scaled(self, points: Floats) -> Array:
        return ((points - self._origin) * self.scale).astype(np.float32)

    def nearby(self, bounds: Spheres, reach: Floats | None = None) -> Nearby:
        """For particles in Hilbert order, within `bounds` and, if it is given, within `reach`."""
        count = len(bounds.radius)
        centres, radius = self.scaled(bounds.centres), (bounds.radius * self.scale).astype("f4")
        slack = MARGIN * (1 + radius)
        radius += slack
        extent = (
            radius if reach is None else (reach * self.scale).astype("f4").reshape(6, -1) + slack
        )
        boxes = np.concatenate([centres, -centres]) - extent

        # A group also covers the centre before its first, so that `parted` is known throughout.
        members = np.arange(-1, _GROUP)[:, None] + np.arange(0, count, _GROUP)
        grouped = centres.take(members, axis=1, mode="clip")
        radii = radius.take(members[1:], mode="clip")
        radii[members[1:] >= count] = -np.inf
        groups = enclosing(boxes, _GROUP)
        np.minimum(groups, np.concatenate([grouped[:, 0], -grouped[:, 0]]) - MARGIN, out=groups)

        parted = np.zeros(radii.size, bool)
        found = [(np.empty(0, np.intp),) * 2]
        for group, leaf in self._candidates(groups):
            *normal, offset, thickness = self.planes.take(leaf, axis=1)
            height = dot(grouped.take(group, axis=2), np.array(normal))
            height -= offset
            distance = np.abs(height)
            distance -= thickness

            side = height > 0
            doubt = distance < MARGIN
            member, pair = rows_and_columns((side[1:] != side[:-1]) | doubt[1:] | doubt[:-1])
            parted[group.take(pair) * _GROUP + member] = True

            member, pair = rows_and_columns(distance[1:] < radii.take(group, axis=1))
            particle, leaf = group.take(pair) * _GROUP + member, leaf.take(pair)
            meets = (
                boxes.take(particle, axis=1) + self._boxes.take(leaf, axis=1)[[3, 4, 5, 0, 1, 2]]
            )
            kept = np.flatnonzero(meets.max(axis=0) <= 0)
            particle, leaf = particle.take(kept), leaf.take(kept)
            ball = self._balls.take(leaf, axis=1)
            apart = centres.take(particle, axis=1) - ball[:3]
            kept = np.flatnonzero(dot(apart, apart) < np.square(ball[3] + radius.take(particle)))
            found.append((particle.take(kept), leaf.take(kept)))
        parted[0] = True
        particle, leaf = map(np.concatenate, zip(*found, strict=True))
        return Nearby(particle, self.order.take(leaf).astype(np.intp), parted[:count])

    def _candidates(self, groups: Array) -> Iterator[tuple[Indices, Indices]]:
        for group, leaf in BoxTree(groups).overlaps(self.tree):
            for batch in windows(len(group), _PAIRS_AT_ONCE):
                yield group[batch], leaf[batch]


def _summary(corners: Floats) -> Floats:
    """A slab, a ball and a box round each polygon."""
    centre = corners.mean(axis=1)
    spokes = corners - centre[:, None]
    normal = cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1)
    normalise(normal)
    thickness = np.abs(dot(spokes, normal[:, None])).max(axis=0)
    radius = np.sqrt(dot(spokes, spokes).max(axis=0))
    slab = *normal, dot(normal, centre), thickness
    return np.array([*slab, *centre, radius, *corners.min(axis=1), *-corners.max(axis=1)])
