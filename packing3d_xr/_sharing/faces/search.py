"""Finding the faces near particles, in float32 with margins, so that it errs only toward near."""

from typing import NamedTuple

import numpy as np

from ..._types import Array, Floats, Indices, Mask
from ...geometry._vectors import cross, dot, normalise
from ..spheres import Spheres
from .faces import Faces
from .tree import BoxTree, box_rows, boxes_meet, enclosing, hilbert_order, reversed_boxes

MARGIN = np.float32(2e-6)
"""More than rounding can lose, in units in which the mesh lies between -1 and 1."""
_GROUP = 8
"""Particles that share one list of faces."""
_DIFFERENCE = np.array([1, 1, 1, -1], np.float32)
"""Signs that turn the squares of x, y, z and a radius into a test of whether balls meet."""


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
        self.order: Array = hilbert_order(table[5:8], 16).astype(np.int32)
        for row in table:
            row[:] = row.take(self.order)
        self.planes = table[:5].copy()
        """The normal, offset and half-thickness of a slab round each face."""
        self._balls = np.multiply(table[5:9].T, _DIFFERENCE, order="C")
        self.tree = BoxTree(box_rows(table[9:]))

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
        boxes = box_rows(np.concatenate([centres, -centres]) - extent)
        reversed_, balls = reversed_boxes(boxes), np.vstack([centres, radius]).T.copy()

        # A group also covers the centre before its first, so that `parted` is known throughout.
        members = np.arange(-1, _GROUP)[:, None] + np.arange(0, count, _GROUP)
        grouped = centres.take(members, axis=1, mode="clip")
        radii = radius.take(members[1:], mode="clip")
        radii[members[1:] >= count] = -np.inf
        before = box_rows(np.concatenate([grouped[:, 0], -grouped[:, 0]]) - MARGIN)
        groups = BoxTree(np.minimum(enclosing(boxes, _GROUP), before))

        parted = np.zeros(radii.size, bool)
        found = [(np.empty(0, np.intp),) * 2]
        for group, leaf in groups.overlaps(self.tree):
            planes = self.planes.take(leaf, axis=1)
            height = dot(grouped.take(group, axis=2), planes)
            height -= planes[3]
            distance = np.abs(height)
            distance -= planes[4]

            side, doubt = height > 0, distance < MARGIN
            parted[_members(group, (side[1:] != side[:-1]) | doubt[1:] | doubt[:-1])[0]] = True

            particle, pair = _members(group, distance[1:] < radii.take(group, axis=1))
            leaf = leaf.take(pair)
            kept = boxes_meet(self.tree.levels[0], leaf, reversed_, particle)
            particle, leaf = particle.take(kept), leaf.take(kept)
            apart = balls.take(particle, axis=0) - self._balls.take(leaf, axis=0)
            kept = np.flatnonzero(np.square(apart, out=apart) @ _DIFFERENCE < 0)
            found.append((particle.take(kept), leaf.take(kept)))
        parted[0] = True
        particle, leaf = map(np.concatenate, zip(*found, strict=True))
        return Nearby(particle, self.order.take(leaf).astype(np.intp), parted[:count])


def _members(group: Indices, chosen: Mask) -> tuple[Indices, Indices]:
    """The particles that a mask of shape (members, pairs) picks, and their pairs."""
    at = np.flatnonzero(chosen)
    member = at // len(group)
    at -= member * len(group)
    member += (group * _GROUP).take(at)
    return member, at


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
