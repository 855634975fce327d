"""The faces of a mesh, and the flat, convex facets that they are made of."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Array, Floats, Indices
from ...geometry._vectors import cross, dot, normalise
from ..spheres import windows

FACES_AT_ONCE = 2**14


class Facets(NamedTuple):
    """Triangles, or flat and convex quadrilaterals."""

    source: Indices
    """For each, the position of its face among those that were asked for."""
    corners: Floats
    """Of shape (3, corners, facets), anticlockwise seen from outside the face's owner."""

    def take(self, chosen: Indices) -> "Facets":
        return Facets(self.source.take(chosen), self.corners.take(chosen, axis=2))


def area_vectors(corners: Floats) -> Floats:
    """Twice the area of each facet, along its normal."""
    return cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])


class Faces:
    """Face f has the nodes ``nodes[starts[f]:starts[f + 1]]``, and parts two slots.

    A face that is not one facet is a fan of triangles from its centre. Both its cells
    see the same fan, so they leave no gap however it is warped.
    """

    def __init__(
        self, points: Floats, starts: Array, nodes: Array, owner: Array, neighbour: Array
    ) -> None:
        self.points = np.ascontiguousarray(points.T, np.float64)
        self.starts, self.nodes = np.asarray(starts), np.asarray(nodes)
        self.owner, self.neighbour = owner, neighbour
        self.count = len(owner)
        self.outline = np.stack([self.points.min(axis=1), self.points.max(axis=1)], axis=1)
        self.rounding = 2 * np.finfo(float).eps * float(np.abs(self.outline).max())

    def _corners(self, faces: Indices, count: int) -> Floats:
        nodes = self.nodes.take(self.starts.take(faces) + np.arange(count)[:, None])
        return self.points.take(nodes, axis=1)

    def _sizes(self, faces: Indices) -> Indices:
        return self.starts.take(faces + 1) - self.starts.take(faces)

    def polygons(self, faces: Indices) -> Iterator[tuple[Indices, Floats]]:
        """Positions in `faces` and corners, for each number of corners."""
        sizes = self._sizes(faces)
        for size in np.flatnonzero(np.bincount(sizes)).tolist():
            alike = np.flatnonzero(sizes == size)
            yield alike, self._corners(faces.take(alike), size)

    def batches(self) -> Iterator[Indices]:
        return (np.arange(w.start, w.stop) for w in windows(self.count, FACES_AT_ONCE))

    @functools.cached_property
    def _facet_sizes(self) -> Array:
        """3 or 4 for a face that is one facet, and 0 for a fan."""
        sizes = np.where(np.diff(self.starts) == 3, 3, 0).astype(np.int8)
        for faces in self.batches():
            quads = faces[self._sizes(faces) == 4]
            corners = self._corners(quads, 4)
            normal, sides = area_vectors(corners), np.roll(corners, -1, axis=1) - corners
            normalise(normal)
            flat = np.abs(dot(normal, sides[:, 0])) <= self.rounding
            turns = dot(normal[:, None], cross(sides, np.roll(sides, -1, axis=1)))
            sizes[quads[flat & (turns > 0).all(axis=0)]] = 4
        return sizes

    def facets(self, faces: Indices) -> Iterator[Facets]:
        sizes = self._facet_sizes.take(faces)
        for size in 3, 4:
            if len(alike := np.flatnonzero(sizes == size)):
                yield Facets(alike, self._corners(faces.take(alike), size))
        fanned = np.flatnonzero(sizes == 0)
        fans = [(fanned[alike], fan(rim)) for alike, rim in self.polygons(faces.take(fanned))]
        if fans:
            yield Facets(
                np.concatenate([np.tile(source, each.shape[2]) for source, each in fans]),
                np.concatenate([each.reshape(3, 3, -1) for _, each in fans], axis=2),
            )

    def triangles(self, faces: Indices) -> Iterator[Facets]:
        for source, corners in self.facets(faces):
            yield Facets(source, corners[:, :3])
            if corners.shape[1] == 4:
                yield Facets(source, corners[:, [0, 2, 3]])


def fan(rim: Floats) -> Floats:
    """Triangles of shape (3, 3, sides, faces), from polygons of shape (3, sides, faces)."""
    after, mean = np.roll(rim, -1, axis=1), (_over_sides(rim) / rim.shape[1])[:, None]
    # The centre is OpenFOAM's, so that each cell has the very volume that the solver gives it.
    area = normalise(cross(rim - mean, after - mean))[None]
    shift = _over_sides(area * (rim + after - 2 * mean)) / (3 * _over_sides(area) + 1e-300)
    return np.stack([np.broadcast_to(mean + shift[:, None], rim.shape), rim, after], axis=1)


def _over_sides(values: Floats) -> Floats:
    """Summed in a fixed order, so that a face has the very same centre in every batch."""
    return functools.reduce(np.add, values.swapaxes(0, 1))
