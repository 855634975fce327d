"""A unit ball within half-spaces, by inclusion and exclusion of the caps that they cut off.

Only the faces, edges and corners of the polyhedron that meet the ball need a term (Edelsbrunner's
short formula). That is quick, but it rests on deciding which those are, so each ball for which a
decision is close is reported as doubtful. docs/shapes.md has the formulas.
"""

import numpy as np

from .._types import Floats, Indices, Mask
from ._angles import half_plane_angle
from ._planes import UNIT_VOLUME, cap
from ._vectors import cross, dot, normalise

_LIMITS_AT_ONCE = 2**14
_CLOSE = 1e-9
_ILL_CONDITIONED = 3e-3
"""Planes whose normals span less area or volume than this meet at a poorly known place."""


def common_line(a: Floats, b: Floats, cosine: Floats, sine: Floats) -> tuple[Floats, Floats]:
    """How far the line of two planes, at distances a and b, lies from the centre of each disc.

    The second follows from the first. So twin planes, whose line is lost in rounding, still give
    terms that agree with one another.
    """
    in_a = (b - a * cosine) / (sine + 1e-100)
    return in_a, a * sine - in_a * cosine


def double_cap_on_line(
    a: Floats, b: Floats, cosine: Floats, sine: Floats, in_a: Floats, in_b: Floats
) -> Floats:
    """The volume beyond both planes, given their `common_line`."""
    disc = (1 - a) * (1 + a)
    chord = np.sqrt(np.maximum(disc - in_a * in_a, 0))
    volume = 2 * half_plane_angle(chord * sine, a * in_a * (sine + 1e-100) - cosine * disc)
    volume += chord * (a * in_a + b * in_b)
    volume -= a * (3 - a * a) * half_plane_angle(chord, in_a)
    volume -= b * (3 - b * b) * half_plane_angle(chord, in_b)
    volume *= 1 / 3
    return volume


def ball_less_caps(normals: Floats, offsets: Floats) -> tuple[Floats, Mask]:
    """The volume at normal · x <= offset for all planes, and which balls are doubtful.

    `normals` have the shape (3, k, n), and `offsets` (k, n).
    """
    count = offsets.shape[1]
    offsets = np.clip(offsets, -1, 2)
    cuts = offsets < 1
    normals = np.multiply(normals, cuts, order="C")
    is_face, firsts, seconds = _discs(normals, offsets)
    doubtful, volume = np.zeros(count, bool), np.zeros(count)
    step = _LIMITS_AT_ONCE // len(offsets)
    for start in range(0, len(firsts), step):
        first, second = firsts[start : start + step], seconds[start : start + step]
        ball = first - first // count * count
        added, is_edge, close = _edge_terms(normals, offsets, first, second, ball)
        volume += np.bincount(ball, added, count)
        is_face.ravel()[first[is_edge]] = is_face.ravel()[second[is_edge]] = True
        doubtful[ball[close]] = True
    is_face &= cuts
    volume -= (cap(offsets) * is_face).sum(axis=0)
    volume += UNIT_VOLUME * (is_face.any(axis=0) | ~cuts.any(axis=0))
    return volume, doubtful


def _discs(normals: Floats, offsets: Floats) -> tuple[Mask, Indices, Indices]:
    """Which planes' discs no other plane trims, and flat indices of the pairs that may cross."""
    planes, count = offsets.shape
    whole, room = np.ones((planes, count), bool), 1 + _CLOSE - offsets * offsets
    first, second = [], []
    for i in range(planes - 1):
        later = slice(i + 1, None)
        a, b, cosine = offsets[i], offsets[later], dot(normals[:, later], normals[:, i])
        rise = b - a * cosine
        apart = rise * rise >= room[i] * (1 + _CLOSE - cosine * cosine)
        whole[i] &= (apart & (rise > 0)).all(axis=0)
        whole[later] &= apart & (a > b * cosine)
        crossing = np.flatnonzero(~apart)
        first.append(crossing - (crossing // count - i) * count)
        second.append(crossing + (i + 1) * count)
    return whole, np.concatenate(first), np.concatenate(second)


def _edge_terms(
    normals: Floats, offsets: Floats, first: Indices, second: Indices, ball: Indices
) -> tuple[Floats, Mask, Mask]:
    """For the line of each pair: what it and its corners add, if it is an edge, and any doubt."""
    planes, count = offsets.shape
    normals = normals.reshape(3, -1)
    u, v = normals.take(first, axis=1), normals.take(second, axis=1)
    a, b = offsets.take(first), offsets.take(second)
    along, cosine = cross(u, v), dot(u, v)
    sine = normalise(along)
    in_a, in_b = common_line(a, b, cosine, sine)
    room = 1 - a * a - in_a * in_a
    close = (sine < _ILL_CONDITIONED) | (room < _CLOSE)
    middle = a * u + in_a * cross(along, u)

    # Every other plane limits the line on one side.
    others = _others(planes).take(first // count * planes + second // count, axis=1) * count + ball
    third = normals.take(others, axis=1)
    slope, slack = dot(third, along), offsets.take(others) - dot(third, middle)
    steepness = np.abs(slope)
    flat = steepness * sine < _ILL_CONDITIONED
    close |= (flat & ((np.abs(slack) - steepness) * sine < _CLOSE)).any(axis=0)
    limit = np.clip(slack / (steepness + 1e-100), -2, 2)
    rising = slope > 0
    limits = np.array([np.maximum(limit, 4.0 * rising - 2), np.maximum(limit, 2 - 4.0 * rising)])
    ends = limits.min(axis=1)
    chord = np.sqrt(np.maximum(room, 0))
    is_edge = np.minimum(ends, chord).sum(axis=0) > 0
    depth = room - ends * ends
    close |= (np.abs(depth) < _CLOSE).any(axis=0)
    close |= (np.abs(ends.sum(axis=0)) < _CLOSE) & (depth[0] > 0)

    added, at = np.zeros(len(ball)), np.flatnonzero(is_edge)
    added[at] = double_cap_on_line(*(x.take(at) for x in (a, b, cosine, sine, in_a, in_b)))
    # A corner's triple cap is shared out among the ends of its three edges.
    corner = np.flatnonzero(is_edge & (depth > 0))
    side = corner // len(ball)
    at, end = corner - side * len(ball), ends.take(corner)
    which = limits[side, :, at].argmin(axis=1) * len(ball) + at
    w, h = third.reshape(3, -1).take(which, axis=1), offsets.take(others.take(which))
    turn = half_plane_angle(
        steepness.take(which) * sine.take(at),
        cosine.take(at) - dot(w, u.take(at, axis=1)) * dot(w, v.take(at, axis=1)),
    )
    share = h * (3 - h * h) * turn - (a * in_a + b * in_b).take(at) * end
    share = share / 6 - np.pi / 9 + added.take(at) / 2
    return added - np.bincount(at, share, len(ball)), is_edge, close


def _others(planes: int) -> Indices:
    """Column ``i * planes + j`` lists the planes but i and j."""
    rest = np.arange(planes - 2)[:, None]
    i, j = np.divmod(np.arange(planes**2), planes)
    return rest + (rest >= i) + (rest + 1 >= j)
