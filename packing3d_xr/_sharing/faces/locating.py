"""The cell that holds a point: by a short walk where that settles it, else by a ray."""

import numpy as np

from ..._types import Array, Floats, Indices, Mask
from ...geometry._vectors import dot
from .faces import Faces, area_vectors
from .search import MARGIN, FaceSearch

_RAY = np.array([0.0317290541, 0.0571938627, 1.0])[:, None]
"""No lattice or mesh lines up with this. A point on a face belongs to the side that it leads to."""
_MOST_STEPS = 12
_MOST_SIDES = 24
"""Only rays find a cell with more faces."""


class Locator:
    def __init__(self, faces: Faces, search: FaceSearch, size: int) -> None:
        self._faces, self._search, self._outside = faces, search, size
        self.tolerance = 64 * faces.rounding
        """A point this close to a face is on it."""
        # For each cell and side: twice the leaf, plus one if the cell is its neighbour.
        self._beyond = np.stack([faces.neighbour, faces.owner], axis=1)[search.order].ravel()
        cell = self._beyond.reshape(-1, 2)[:, ::-1].ravel()
        counts = np.bincount(cell, minlength=size + 1)
        self._walkable = (counts <= _MOST_SIDES) & (counts > 0) & (np.arange(size + 1) < size)
        order, first = cell.argsort(kind="stable").astype(np.int32), counts.cumsum() - counts
        self._sides = np.empty((counts[self._walkable].max(initial=0), size), np.int32)
        for side, row in enumerate(self._sides):
            row[:] = order.take(first[:-1] + np.minimum(side, counts[:-1] - 1), mode="clip")

    def locate(self, points: Floats, parted: Mask, guess: Indices) -> Indices:
        """The slot of each point. Those not `parted` from the one before share its cell.

        `guess` has a nearby cell for some of them, and -1 for the rest.
        """
        firsts = np.flatnonzero(parted)
        guess = np.maximum.reduceat(guess, firsts)
        points, slot = points.take(firsts, axis=1), np.full(len(firsts), -1)
        if len(self._sides):
            self._walk(points, slot, guess)
            # A few rays give a start to the points that were near no face.
            scouts = np.flatnonzero(slot < 0)[::16]
            slot[scouts] = self._cast(points.take(scouts, axis=1))
            self._walk(points, slot, slot.copy())
        lost = np.flatnonzero(slot < 0)
        slot[lost] = self._cast(points.take(lost, axis=1))
        return slot.repeat(np.diff(firsts, append=len(parted)))

    def _walk(self, points: Floats, slot: Indices, guess: Indices) -> None:
        """Fill in unknown slots, stepping from the latest guess over the most violated face."""
        at = np.flatnonzero(slot < 0)
        latest = np.maximum.accumulate(np.where(guess >= 0, np.arange(len(guess)), 0))
        cell, x = guess.take(latest.take(at)), self._search.scaled(points.take(at, axis=1))
        going = np.flatnonzero(self._walkable.take(cell))
        for _ in range(_MOST_STEPS):
            if not len(going):
                break
            at, cell, x = at.take(going), cell.take(going), x.take(going, axis=1)
            sides = self._sides.take(cell, axis=1)
            planes = self._search.planes.take(sides >> 1, axis=1)
            height = dot(planes, x) - planes[3]
            height *= 1 - 2 * (sides & 1).astype(np.float32)
            # Behind all of its slabs, a point is in the cell even if that is warped or concave.
            arrived = (height + planes[4]).max(axis=0) < -MARGIN
            slot[at[arrived]] = cell[arrived]
            worst = height.max(axis=0)
            cell = self._beyond.take((sides * (height == worst)).max(axis=0))
            going = np.flatnonzero((worst > 0) & self._walkable.take(cell))

    def _cast(self, points: Floats) -> Indices:
        """Each face that a ray passes changes its slot by a known step, and it ends outside."""
        count, faces = points.shape[1], self._faces
        x = self._search.scaled(points) / _RAY.astype(np.float32)
        per_length = np.tile(1 / _RAY, (2, 1)).astype(np.float32)

        def meets(ray: Indices, boxes: Array) -> Mask:
            lengths = np.subtract(boxes.T[:6], MARGIN, order="C") * per_length
            start = x.take(ray, axis=1)
            enters, leaves = (lengths[:3] - start).max(axis=0), -(lengths[3:] + start).max(axis=0)
            return np.maximum(enters, 0) <= leaves

        steps, touched = np.zeros(count), np.full(count, self._outside)
        for rays, leaves in self._search.tree.search(count, meets):
            chosen = self._search.order.take(leaves)
            for source, corners in faces.facets(chosen):
                ray, face = rays.take(source), chosen.take(source)
                corners -= points.take(ray, axis=1)[:, None]
                turns = _winding(*(corners[:2] - _RAY[:2, None] * corners[2]))
                hit = np.flatnonzero(turns)
                ray, face, corners = ray[hit], face[hit], corners.take(hit, axis=2)
                normal = area_vectors(corners)
                with np.errstate(divide="ignore", invalid="ignore"):
                    ahead = dot(normal, corners[:, 0]) / dot(normal, _RAY)
                step = turns[hit] * (faces.owner[face] - faces.neighbour[face])
                steps += np.bincount(ray, step * (ahead > self.tolerance), count)
                on_face = np.abs(ahead) <= self.tolerance
                touched[ray[on_face]] = faces.owner[face[on_face]]
        slot = self._outside + steps.astype(np.intp)
        # As in a grid, a point on the last wall belongs to the last cell.
        return np.where((slot >= 0) & (slot < self._outside), slot, touched)


def _winding(u: Floats, v: Floats) -> Array:
    """How often polygons go round the origin. Two that share an edge agree exactly about it."""
    next_u, next_v = np.roll(u, -1, axis=0), np.roll(v, -1, axis=0)
    turn = u * next_v - next_u * v
    rising, falling = (v <= 0) & (next_v > 0) & (turn > 0), (v > 0) & (next_v <= 0) & (turn < 0)
    return rising.sum(axis=0) - falling.sum(axis=0)
