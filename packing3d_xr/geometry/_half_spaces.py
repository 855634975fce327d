"""A unit ball within any number of half-spaces, at any angles."""

import numpy as np

from .._types import Floats, Mask
from ._clipping import Edges
from ._overlapping_caps import ball_less_caps, common_line, double_cap_on_line
from ._planes import UNIT_VOLUME, cap
from ._polyhedron import volume_before_edge
from ._vectors import cross, dot, normalise

_BALLS_AT_ONCE, _PLANES_AT_ONCE = 2**10, 2**15
_MOST_CAPS = 16
"""For more planes, clipping is quicker than looking at every pair."""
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
    normals = np.broadcast_to(normals, (3, planes, count))
    volume, doubtful = np.empty(count), np.ones(count, bool)
    if planes <= _MOST_CAPS:
        for batch in _batches(count, _PLANES_AT_ONCE // planes):
            volume[batch], doubtful[batch] = ball_less_caps(normals[..., batch], offsets[:, batch])
    rest = np.flatnonzero(doubtful)
    for batch in _batches(len(rest), _BALLS_AT_ONCE):
        chosen = rest[batch]
        volume[chosen] = _in_clipped_tetrahedron(
            normals[..., chosen], np.clip(offsets[:, chosen], -4, 4)
        )
    return np.clip(volume, 0, UNIT_VOLUME, out=volume)


def oblique_double_cap(a: Floats, b: Floats, cosine: Floats, sine: Floats) -> Floats:
    """The volume beyond planes at signed distances a and b, given the angle between them."""
    a, b = np.clip(a, -_NEARLY_ONE, _NEARLY_ONE), np.clip(b, -_NEARLY_ONE, _NEARLY_ONE)
    # The line is best placed in the smaller disc.
    swap = np.abs(a) < np.abs(b)
    a, b = np.where(swap, b, a), np.where(swap, a, b)
    return np.maximum(double_cap_on_line(a, b, cosine, sine, *common_line(a, b, cosine, sine)), 0)


def needed_planes(normals: Floats, offsets: Floats) -> Mask:
    """False for planes that the others make redundant. Shapes are (3, k, n) and (k, n)."""
    needed = np.zeros(offsets.shape, bool)
    for batch in _batches(offsets.shape[1], _BALLS_AT_ONCE):
        edges = _clipped_tetrahedron(normals[..., batch], np.clip(offsets[:, batch], -4, 4))
        faces = np.zeros((4 + len(offsets), edges.bodies), bool)
        faces.ravel()[edges.left] = faces.ravel()[edges.right] = True
        # If nothing is left, it may take all the planes to show that.
        needed[:, batch] = faces[4:] | ~faces.any(axis=0)
    return needed


def _batches(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]


def _clipped_tetrahedron(normals: Floats, offsets: Floats) -> Edges:
    edges = Edges.copies(_CORNERS[:, _START], _CORNERS[:, _END], _LEFT, _RIGHT, offsets.shape[1])
    for plane, offset in enumerate(offsets):
        edges = edges.clipped(normals[:, plane], offset, face=4 + plane)
    return edges


def _in_clipped_tetrahedron(normals: Floats, offsets: Floats) -> Floats:
    edges, count = _clipped_tetrahedron(normals, offsets), offsets.shape[1]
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
    return np.bincount(edges.body, left - right, count).astype(np.float64, copy=False)
