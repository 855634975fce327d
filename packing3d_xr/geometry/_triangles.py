"""A closed surface of triangles, convex or not, within any number of half-spaces."""

import numpy as np

from .._types import Floats, Indices, Mask
from ._clipping import Edges
from ._vectors import cross, dot

_TRIANGLES_AT_ONCE = 2**18
_WELL_CONDITIONED = 1e-2
"""The least area or volume of the normals of planes whose common point is used."""
_ROUNDING = 1e-13


class Polyhedron:
    """`points` of shape (3, v), about 1 from the origin, and `triangles` (3, t) that face out.

    Many copies are cut at once, each by its own planes, while the corners stay where they are.
    """

    def __init__(self, points: Floats, triangles: Indices) -> None:
        self.points, self.triangles = points, triangles
        a, b, c = (points.take(corner, axis=1) for corner in triangles)
        # The pyramid from a point p to each triangle has the volume (1, p) · these.
        self._pyramids = np.vstack([dot(a, cross(b, c)), -cross(b - a, c - a)]) / 6
        self.volume = float(self._pyramids[0].sum())
        areas = 3 * np.sqrt(dot(self._pyramids[1:], self._pyramids[1:]))
        self.thickness = 2 * self.volume / (float(areas.sum()) + 1e-300)
        """Between a third and the whole of the least width, if it is convex."""
        self._start, self._end, self._left, self._right = _edges(triangles)
        moments = cross(points[:, self._start], points[:, self._end])
        self._edge_terms = dot(a[:, self._left] - a[:, self._right], moments) / 6

    def within(self, normals: Floats, offsets: Floats) -> Floats:
        """The volume at normal · x <= offset, for unit normals (3, k, n) and offsets (k, n)."""
        volume = np.empty(offsets.shape[1])
        apex, is_easy = _common_point(normals, offsets)
        easy, hard = np.flatnonzero(is_easy), np.flatnonzero(~is_easy)
        step = max(_TRIANGLES_AT_ONCE // self.triangles.shape[1], 1)
        for start in range(0, len(easy), step):
            at = easy[start : start + step]
            volume[at] = self._by_pyramids(*(x.take(at, axis=-1) for x in (normals, offsets, apex)))
        for start in range(0, len(hard), step):
            at = hard[start : start + step]
            volume[at] = self._by_edges(normals.take(at, axis=-1), offsets.take(at, axis=-1))
        return np.clip(volume, 0, self.volume, out=volume)

    def deformed_within(self, points: Floats, normals: Floats, offsets: Floats) -> Floats:
        """As `within`, for copies that each have their own `points`, of shape (3, v, n)."""
        count = offsets.shape[1]
        start, end = (points[:, ends].reshape(3, -1) for ends in (self._start, self._end))
        left, right = (
            (face[:, None] * count + np.arange(count)).ravel() for face in (self._left, self._right)
        )
        on_faces = points[:, self.triangles[0]]
        return _clipped_volume(Edges(start, end, left, right, count), on_faces, normals, offsets)

    def _heights(self, normals: Floats, offsets: Floats) -> Floats:
        """Of each point above each plane: shape (k, v, n)."""
        points = np.vstack([self.points, np.full(self.points.shape[1], -1)])
        return points.T @ np.concatenate([normals, offsets[None]]).transpose(1, 0, 2)

    def _by_pyramids(self, normals: Floats, offsets: Floats, apex: Floats) -> Floats:
        """From an apex on all the planes, the faces that close the cut add no volume."""
        planes, count = offsets.shape
        heights = self._heights(normals, offsets)
        beyond = (heights[0] > 0).view(np.uint8)  # a bit for each plane
        for plane in range(1, planes):
            beyond += (heights[plane] > 0).view(np.uint8) * np.uint8(1 << plane)
        a, b, c = (beyond.take(corner, axis=0) for corner in self.triangles)
        some = a | b | c
        whole = some == 0
        sums = self._pyramids @ whole.astype(np.float64)

        cut = np.flatnonzero(((a & b & c) == 0) ^ whole)
        triangle = cut // count
        body = cut - triangle * count
        corners = (self.triangles * count).take(triangle, axis=1)
        corners += body
        if planes == 1:
            share = _share_below(*heights.take(corners))
        else:
            bits, heights = some.take(cut), heights.reshape(planes, -1)
            only = (bits >> 1).clip(max=planes - 1).astype(np.intp)
            share = _share_below(*heights.take(corners + only * heights.shape[1]))
            several = np.flatnonzero(bits & (bits - 1))
            share[several] = _share_below_all(heights.take(corners[:, several], axis=1))
        pyramids = self._pyramids.take(triangle, axis=1)
        share *= pyramids[0] + dot(pyramids[1:], apex.take(body, axis=1))
        return sums[0] + dot(sums[1:], apex) + np.bincount(body, share, count)

    def _by_edges(self, normals: Floats, offsets: Floats) -> Floats:
        """Any planes. Only the edges that a plane may cross need to be clipped."""
        count = offsets.shape[1]
        whole = np.ones((len(self._start), count), bool)
        crossed = ~whole
        for plane in range(len(offsets)):
            (height,) = self._heights(normals[:, [plane]], offsets[[plane]])
            inside, outside = (
                side.take(self._start, axis=0) & side.take(self._end, axis=0)
                for side in (height < -_ROUNDING, height > _ROUNDING)
            )
            crossed |= whole > (inside | outside)
            whole &= inside
        edge, body = np.divmod(np.flatnonzero(crossed), count)
        start, end = (self.points.take(at.take(edge), axis=1) for at in (self._start, self._end))
        left, right = (face.take(edge) * count + body for face in (self._left, self._right))
        on_faces = self.points[:, self.triangles[0], None]
        cut = _clipped_volume(Edges(start, end, left, right, count), on_faces, normals, offsets)
        return cut + self._edge_terms @ whole.astype(np.float64)


def _edges(triangles: Indices) -> tuple[Indices, Indices, Indices, Indices]:
    """The start, end, left face and right face of each edge."""
    start, end = triangles.ravel(), np.roll(triangles, -1, axis=0).ravel()
    key = np.minimum(start, end) * len(start) + np.maximum(start, end)
    rising, falling = (
        at[key[at].argsort()] for at in (np.flatnonzero(start < end), np.flatnonzero(start > end))
    )
    if not np.array_equal(key[rising], key[falling]):
        raise ValueError("its triangles do not make a closed surface that faces one way")
    return start[rising], end[rising], rising % triangles.shape[1], falling % triangles.shape[1]


def _clipped_volume(edges: Edges, on_faces: Floats, normals: Floats, offsets: Floats) -> Floats:
    """`on_faces` has a point on each face, of shape (3, faces, n) or (3, faces, 1)."""
    faces, count = on_faces.shape[1], edges.bodies
    for plane, offset in enumerate(offsets):
        edges = edges.clipped(normals[:, plane], offset, face=faces + plane)
    old, new = on_faces.reshape(3, -1), (normals * offsets).reshape(3, -1)
    points = np.hstack([old, new])

    def point_on(face: Indices) -> Floats:
        if on_faces.shape[2] < count:
            face = np.maximum(face // count * (face < faces * count), face - faces * (count - 1))
        return points.take(face, axis=1)

    terms = dot(point_on(edges.left) - point_on(edges.right), cross(edges.start, edges.end))
    return np.bincount(edges.body, terms, count) / 6


def _common_point(normals: Floats, offsets: Floats) -> tuple[Floats, Mask]:
    """A point on all the planes, and whether there is one that rounding hardly moves."""
    planes, count = offsets.shape
    if planes == 1:
        return normals[:, 0] * offsets[0], np.ones(count, bool)
    if planes > 3:
        return normals[:, 0], np.zeros(count, bool)
    u, v = normals[:, 0], normals[:, 1]
    line = cross(u, v)
    w = normals[:, 2] if planes == 3 else line
    point = cross(v, w) * offsets[0] + cross(w, u) * offsets[1]
    if planes == 3:
        point += line * offsets[2]
    determinant = dot(line, w)
    sound = np.abs(determinant) > _WELL_CONDITIONED ** (4 - planes)
    return point / np.where(sound, determinant, 1), sound


def _share_below(a: Floats, b: Floats, c: Floats) -> Floats:
    """The share of each triangle's area at height <= 0, from the heights of its corners."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    middle = np.maximum(low, np.minimum(high, c))
    low, high = np.minimum(low, c), np.maximum(high, c)
    two_below = middle <= 0
    # The corner that is alone on its side of the plane is the tip of a smaller triangle.
    tip = np.maximum(high, 0) * two_below + np.minimum(low, 0) * ~two_below
    share = tip * tip / (np.abs(tip - middle) * (high - low) + 1e-300)
    return np.abs(two_below - share)


def _share_below_all(heights: Floats) -> Floats:
    """The same for several planes, from heights of shape (k, 3, n)."""
    if len(heights) == 1:
        return _share_below(*heights[0])
    count = heights.shape[-1]
    below = heights[0] <= 0
    corners_below = below.sum(axis=0)
    most = corners_below >= 2
    whole, cut = np.flatnonzero(most), np.flatnonzero(corners_below % 3)
    tip = (below[1, cut] != most[cut]) + 2 * (below[2, cut] != most[cut])
    rolled = np.array([[0, 1, 2], [1, 2, 0], [2, 0, 1]]).take(tip, axis=1) * count + cut
    small = heights.reshape(len(heights), -1).take(rolled, axis=1)
    sides = small[0, 0] / (small[0, 0] - small[0, 1:])
    small[1:, 1:] = small[1:, :1] + sides * (small[1:, 1:] - small[1:, :1])
    shares = _share_below_all(np.concatenate([heights[1:].take(whole, axis=2), small[1:]], axis=2))
    share = np.zeros(count)
    share[whole] = shares[: len(whole)]
    share[cut] += shares[len(whole) :] * sides[0] * sides[1] * (1 - 2 * most[cut])
    return share
