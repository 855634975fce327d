"""Cutting many polyhedra by one plane each.

Only edges are kept, each with the faces on its two sides. That needs no convexity and no order,
and any rounding still leaves a closed surface, so planes may coincide or pass through corners.
"""

from typing import NamedTuple

import numpy as np

from .._types import Floats, Indices
from ._vectors import dot


class Edges(NamedTuple):
    """Edges of some `bodies`. Face f of body i has the number ``f * bodies + i``.

    Seen from outside, an edge runs anticlockwise round its `left` face, and clockwise round its
    `right` one. A corner must have the very same coordinates in all its edges.
    """

    start: Floats
    """Of shape (3, edges), like `end`."""
    end: Floats
    left: Indices
    right: Indices
    bodies: int

    @classmethod
    def copies(cls, start: Floats, end: Floats, left: Indices, right: Indices, n: int) -> "Edges":
        """`n` bodies alike, from the edges of one."""
        faces = ((side[:, None] * n + np.arange(n)).ravel() for side in (left, right))
        return cls(start.repeat(n, axis=1), end.repeat(n, axis=1), next(faces), next(faces), n)

    @property
    def body(self) -> Indices:
        return self.left - self.left // self.bodies * self.bodies

    def clipped(self, normals: Floats, offsets: Floats, face: int) -> "Edges":
        """What lies at normal · x <= offset, closed by a new face of this number in each body."""
        body = self.body
        normal, offset = normals.take(body, axis=1), offsets.take(body)
        above_start, above_end = dot(normal, self.start) - offset, dot(normal, self.end) - offset
        keeps_start, keeps_end = above_start <= 0, above_end <= 0
        whole = np.flatnonzero(keeps_start & keeps_end)
        leaves = np.flatnonzero(keeps_start > keeps_end)
        cut = np.concatenate([leaves, np.flatnonzero(keeps_start < keeps_end)])

        start, end = self.start.take(cut, axis=1), self.end.take(cut, axis=1)
        above = above_start.take(cut)
        crossing = end - start
        crossing *= above / (above - above_end.take(cut))
        crossing += start
        n = len(leaves)
        end[:, :n], start[:, n:] = crossing[:, :n], crossing[:, n:]

        # A face's outline comes back as often as it leaves, and any pairing of those closes it.
        left, right = self.left.take(cut), self.right.take(cut)
        left_by = np.concatenate([left[:n], right[n:]])
        exits, entries = left_by.argsort(), np.concatenate([right[:n], left[n:]]).argsort()
        return Edges(
            np.hstack([self.start.take(whole, axis=1), start, crossing.take(exits, axis=1)]),
            np.hstack([self.end.take(whole, axis=1), end, crossing.take(entries, axis=1)]),
            np.hstack([self.left.take(whole), left, left_by.take(exits)]),
            np.hstack(
                [self.right.take(whole), right, body.take(cut.take(exits)) + face * self.bodies]
            ),
            self.bodies,
        )
