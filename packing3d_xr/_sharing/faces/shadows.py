"""The part of a particle that a facet hides from a point inside it.

A particle starts whole in the cell of that point, and each shadow moves from the near side of its
face to the far side. So only faces that it touches matter, and no volume is lost.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Floats, Indices, Mask
from ...geometry._planes import cap
from ...geometry._polyhedron import volume_behind_edge
from ...geometry._vectors import cross, dot, normalise
from .faces import area_vectors

_NEAR_EDGE = 0.01
"""In radii. Closer to an edge, the closed form would magnify rounding too much."""


class Frames:
    """Each facet in axes of its own. Many particles meet one, and they all share these."""

    def __init__(self, corners: Floats) -> None:
        self.corners, self.origin = corners, corners[:, 0].copy()
        self.along, normal = np.roll(corners, -1, axis=1) - corners, area_vectors(corners)
        self.has_area, self.length = normalise(normal) > 0, normalise(self.along)
        longest = np.take_along_axis(self.along, self.length.argmax(axis=0)[None, None], axis=1)
        second = cross(normal, longest[:, 0])
        normalise(second)
        # A sliver's normal is uncertain, and this makes the axes square all the same.
        self.axes = np.stack([longest[:, 0], second, cross(longest[:, 0], second)], axis=1)
        offset = corners - self.origin[:, None]
        x, y, cos, sin = (
            dot(self.axes[:, i, None], v) for v in (offset, self.along) for i in (0, 1)
        )
        self.edges = np.array([cos, sin, x * sin - y * cos])
        self.start = x * cos + y * sin


class Contacts(NamedTuple):
    """Facets that balls touch, in radii and in the terms of `geometry._polyhedron`."""

    pair: Indices
    """Which of the given pairs of a ball and a facet these are."""
    h: Floats
    p: Floats
    start: Floats
    end: Floats
    to_outline: Floats
    """The squared distance from the centre to the nearest edge."""

    @classmethod
    def of(cls, frames: Frames, facet: Indices, centres: Floats, radius: Floats) -> "Contacts":
        """`centres` is overwritten."""
        centres -= frames.origin.take(facet, axis=1)
        x, y, height = dot(frames.axes.take(facet, axis=2), centres[:, None])
        cos, sin, p = frames.edges.take(facet, axis=2)
        p -= sin * x
        p += cos * y
        outside = np.minimum(p.min(axis=0), 0)
        pair = np.flatnonzero(outside * outside + height * height < radius * radius)

        facet, scale = facet.take(pair), 1 / radius.take(pair)
        start = frames.start.take(facet, axis=1)
        start -= cos.take(pair, axis=1) * x.take(pair)
        start -= sin.take(pair, axis=1) * y.take(pair)
        h, p, end = (
            -height.take(pair),
            p.take(pair, axis=1),
            start + frames.length.take(facet, axis=1),
        )
        for length in h, p, start, end:
            length *= scale
        gap = np.maximum(np.maximum(start, -end), 0)
        gap *= gap
        gap += p * p
        return cls(pair, h, p, start, end, gap.min(axis=0) + h * h)

    def shadows(self, on_face: Floats) -> tuple[Floats, Mask]:
        """The volume that each moves out of the face's owner, with light from the centre.

        Then where that is unsure, as the centre is near an edge or within `on_face`.
        """
        height, over_face = np.abs(self.h), self.p.min(axis=0) > 0
        volume = cap(height) * over_face
        cut = np.flatnonzero(self.to_outline < 1)
        edges = (each.take(cut, axis=1) for each in (self.p, self.start, self.end))
        volume[cut] = volume_behind_edge(height.take(cut), *edges).sum(axis=0)
        unsure = (self.to_outline < _NEAR_EDGE**2) | ((height < on_face) & over_face)
        return volume * np.sign(self.h), unsure

    def planes(
        self, frames: Frames, facet: Indices, centres: Floats, radius: Floats, light: Floats
    ) -> tuple[Mask, Floats, Floats]:
        """Whether `light` is on the owner's side, and the half-spaces that make its shadow.

        The arguments are for these pairs, in true lengths. `light` is measured from the centre.
        """
        normal, h = frames.axes[:, 2].take(facet, axis=1), self.h * radius
        lit = dot(normal, light) < h
        side = np.where(lit, 1.0, -1.0)
        corners = frames.corners.take(facet, axis=2) - centres[:, None] - light[:, None]
        walls = cross(frames.along.take(facet, axis=2), corners) * side
        normalise(walls)
        # Light reaches the far part of the ball only through its section, which most edges miss.
        matters = (self.p < 0) | (self.p * self.p + self.h * self.h < 1)
        offsets = np.vstack([-side * h, np.where(matters, dot(walls, light), np.inf)])
        offsets[0, (self.to_outline >= 1) & (self.p.min(axis=0) <= 0)] = -np.inf
        return lit, np.hstack([(-side * normal)[:, None], walls]), offsets
