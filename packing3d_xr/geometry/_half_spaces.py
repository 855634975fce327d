"""A unit ball within any number of half-spaces, at any angles."""

import numpy as np

from .._types import Floats
from ._angles import half_plane_angle
from ._clipping import Edges
from ._planes import UNIT_VOLUME, cap
from ._polyhedron import volume_before_edge
from ._vectors import cross, dot, normalise

_BALLS_AT_ONCE = 2**10
_NEARLY_ONE = 1 - 1e-12

# A tetrahedron round the ball. Face i lies opposite corner i.
_CORNERS = 2.0 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]).T
_NORMALS, _OFFSET = -_CORNERS / 12**0.5, 2 / 3**0.5
_START, _END, _LEFT, _RIGHT = np.array(
    [[0, 1, 3, 2], [0, 2, 1, 3], [0, 3, 2, 1], [1, 2, 3, 0], [1, 3, 0, 2], [2, 3, 1, 0]]
).T


def ball_within(normals: Floats, offsets: Floats) -> Floats:
    """The volume at normal · x <= offset for all of k >= 1 planes.

    Unit `normals` have the shape (3, k, n) or (3, k, 1), and `offsets` (k, n).
    """
    planes, count = offsets.shape
    if planes == 1:
        return cap(-np.clip(offsets[0], -1, 1))
    if planes == 2:
        first, second = normals[:, 0], normals[:, 1]
        sine = normalise(cross(first, second))
        return oblique_double_cap(-offsets[0], -offsets[1], dot(first, second), sine)
    normals, offsets = np.broadcast_to(normals, (3, planes, count)), np.clip(offsets, -4, 4)
    volume = np.empty(count)
    for start in range(0, count, _BALLS_AT_ONCE):
        batch = slice(start, start + _BALLS_AT_ONCE)
        volume[batch] = _in_clipped_tetrahedron(normals[..., batch], offsets[:, batch])
    return np.clip(volume, 0, UNIT_VOLUME, out=volume)


def oblique_double_cap(a: Floats, b: Floats, cosine: Floats, sine: Floats) -> Floats:
    """The volume beyond planes at signed distances a and b, given the angle between them."""
    a, b = np.clip(a, -_NEARLY_ONE, _NEARLY_ONE), np.clip(b, -_NEARLY_ONE, _NEARLY_ONE)
    swap = np.abs(a) < np.abs(b)
    a, b = np.where(swap, b, a), np.where(swap, a, b)
    # All follows from where the common line lies in the smaller disc. So twin planes, whose line
    # is lost in rounding, still give terms that agree with one another.
    rise = b - a * cosine
    in_a = rise / (sine + 1e-100)
    in_b = a * sine - in_a * cosine
    disc = (1 - a) * (1 + a)
    chord = np.sqrt(np.maximum(disc - in_a * in_a, 0))
    volume = 2 * half_plane_angle(chord * sine, a * rise - cosine * disc)
    volume += chord * (a * in_a + b * in_b)
    volume -= a * (3 - a * a) * half_plane_angle(chord, in_a)
    volume -= b * (3 - b * b) * half_plane_angle(chord, in_b)
    return np.maximum(volume / 3, 0)


def _in_clipped_tetrahedron(normals: Floats, offsets: Floats) -> Floats:
    planes, count = offsets.shape
    edges = Edges.copies(_CORNERS[:, _START], _CORNERS[:, _END], _LEFT, _RIGHT, count)
    for plane in range(planes):
        edges = edges.clipped(normals[:, plane], offsets[plane], face=4 + plane)
    normals = np.hstack([_NORMALS.repeat(count, axis=1), normals.reshape(3, -1)])
    offsets = np.concatenate([np.full(4 * count, _OFFSET), offsets.ravel()])

    along = edges.end - edges.start
    length = normalise(along)
    start, moment = dot(along, edges.start), cross(edges.start, along)
    end = start + length
    # Reversing an edge changes only the sign of p.
    left, right = (
        volume_before_edge(offsets.take(face), dot(normals.take(face, axis=1), moment), start, end)
        for face in (edges.left, edges.right)
    )
    return np.bincount(edges.body, left - right, count)
