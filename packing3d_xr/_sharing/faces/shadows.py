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

_NEAR_EDGE = 0.03
"""In radii. Closer to an edge, the closed form would magnify rounding too much."""


class View(NamedTuple):
    """Facets as a unit ball at the origin sees them, in the terms of `geometry._polyhedron`."""

    normal: Floats
    h: Floats
    along: Floats
    p: Floats
    start: Floats
    end: Floats

    @classmethod
    def of(cls, corners: Floats) -> "View":
        normal, along = area_vectors(corners), np.roll(corners, -1, axis=1)
        along -= corners
        area, length = normalise(normal), normalise(along)
        h = dot(normal, corners[:, 0])
        h[area == 0] = 2
        start = dot(along, corners)
        return cls(normal, h, along, dot(normal, cross(corners, along)), start, start + length)

    def contacts(self) -> tuple[Floats, Mask, Mask]:
        """The squared distance to the outline, whether the ball meets that, and if not the face."""
        gap = np.maximum(np.maximum(self.start, -self.end), 0)
        gap *= gap
        gap += self.p * self.p
        squared = gap.min(axis=0) + self.h * self.h
        cuts_edge = squared < 1
        return squared, cuts_edge, (self.p.min(axis=0) > 0) & (np.abs(self.h) < 1) & ~cuts_edge


def ball_shadows(corners: Floats, on_face: Floats) -> tuple[Indices, Floats, Indices]:
    """The facets that a unit ball touches, and the volume that each moves out of its owner.

    Last come those for which that is unsure: the centre is near an edge, or within `on_face`.
    """
    view = View.of(corners)
    squared, cuts_edge, cuts_cap = view.contacts()
    height = np.abs(view.h)
    doubtful = (squared < _NEAR_EDGE**2) | ((height < on_face) & (view.p.min(axis=0) > 0))
    caps, others = np.flatnonzero(cuts_cap), np.flatnonzero(cuts_edge)
    edges = (each.take(others, axis=1) for each in (view.p, view.start, view.end))
    hidden = volume_behind_edge(height.take(others), *edges).sum(axis=0)
    touched = np.concatenate([caps, others])
    volume = np.copysign(np.concatenate([cap(height.take(caps)), hidden]), view.h.take(touched))
    return touched, volume, np.flatnonzero(doubtful)


def shadow_planes(corners: Floats, light: Floats) -> tuple[Indices, Mask, Floats, Floats]:
    """The facets that a unit ball touches, whether `light` is on the owner's side of each, and the
    normals and offsets of the half-spaces that make its shadow."""
    touched = np.flatnonzero(np.logical_or(*View.of(corners).contacts()[1:]))
    corners, light = corners.take(touched, axis=2), light.take(touched, axis=1)
    view = View.of(corners)
    lit = dot(view.normal, light) < view.h
    side = np.where(lit, 1.0, -1.0)
    walls = cross(view.along, corners - light[:, None]) * side
    normalise(walls)
    # Light reaches the far part of the ball only through its section, which most edges miss.
    matters = (view.p < 0) | (view.p * view.p + view.h * view.h < 1)
    offsets = np.vstack([-side * view.h, np.where(matters, dot(walls, light), np.inf)])
    return touched, lit, np.hstack([(-side * view.normal)[:, None], walls]), offsets
