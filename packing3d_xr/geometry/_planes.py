"""A unit sphere cut by perpendicular planes. The last axis of every array runs over spheres."""

from collections.abc import Callable

import numpy as np

from .._types import Floats
from ._angles import quadrant_angle

UNIT_VOLUME = 4 * np.pi / 3


def cap(a: Floats, out: Floats | None = None) -> Floats:
    """Volume at x > a, for -1 <= a <= 1."""
    volume = np.subtract(1, a, out=out)
    volume *= volume
    volume *= a + 2
    volume *= np.pi / 3
    return volume


def double_cap(a: Floats, b: Floats) -> Floats:
    """Volume at x > a and y > b, for 0 <= a, b <= 1, which broadcast."""
    room = 1 - np.square(a) - np.square(b)
    pierces = (room > 0).ravel().nonzero()[0]  # else the edge misses the sphere
    chord = np.sqrt(room.take(pierces))
    if a.shape != b.shape:
        a, b = np.broadcast_arrays(a, b)
    a, b = a.take(pierces), b.take(pierces)
    volumes = np.zeros(room.shape)
    volumes.ravel()[pierces] = _beyond_edge(a, b, chord)
    return volumes


def _beyond_edge(a: Floats, b: Floats, chord: Floats) -> Floats:
    """`double_cap`, given half the length of the edge inside the sphere."""
    ab = a * b
    volume = quadrant_angle(chord, ab)
    ab *= chord
    volume += ab
    volume *= 2 / 3
    for own, other in (a, b), (b, a):
        factor = np.square(own)
        factor *= 1 / 3
        factor -= 1
        factor *= own
        angle = quadrant_angle(chord, other)
        angle *= factor
        volume += angle
    return volume


def cut_once_per_axis(distances: Floats) -> Floats:
    """The 2, 4 or 8 pieces that k = 1, 2 or 3 planes make.

    `distances` has shape (k, n), in [0, 1]. The result has shape (2, ..., 2, n), where index 0
    is the side of a plane that holds the centre and 1 is the far side.
    """
    planes, count = distances.shape
    # Until the last step, index 0 means "either side", so each entry is a cap of some order.
    pieces = np.empty((2,) * planes + (count,))
    flat = pieces.reshape(2**planes, count)
    flat[0] = UNIT_VOLUME
    for plane, distance in enumerate(distances[::-1]):
        cap(distance, out=flat[1 << plane])
    if planes == 2:
        flat[3] = double_cap(*distances)
    if planes == 3:
        a, b, c = distances
        flat[[3, 5, 6]] = doubles = double_cap(distances[[1, 0, 0]], distances[[2, 2, 1]])
        # The paper's integral separates into the lower caps, so it needs no new arctangent.
        triple = doubles.sum(axis=0) / 2 - (flat[1] + flat[2] + flat[4]) / 4
        triple += np.pi / 6 - a * b * c
        np.multiply(triple, a * a + b * b + c * c < 1, out=flat[7])
    for plane in range(planes):
        sides = pieces.reshape(2**plane, 2, -1)
        sides[:, 0] -= sides[:, 1]
    return pieces if planes == 1 else np.maximum(pieces, 0, out=pieces)


def cut_by_grid(*walls: Floats) -> Floats:
    """The volume in each box of a grid on one, two or three axes, of shape (*cells, n).

    Each argument holds the rising, signed distances of one axis's walls, of shape (walls, n).
    """
    kernel: Callable[..., Floats] = (_slices, _columns, _boxes)[len(walls) - 1]
    volume = kernel(*(each.clip(-1, 1) for each in walls))
    return np.maximum(volume, 0, out=volume)


def _slices(a: Floats) -> Floats:
    below = _from_centre(a)
    return below[1:] - below[:-1]


def _from_centre(a: Floats) -> Floats:
    """The signed volume between the centre's plane and another."""
    volume = np.square(a)
    volume *= -np.pi / 3
    volume += np.pi
    volume *= a
    return volume


def _columns(a: Floats, b: Floats) -> Floats:
    far_a, far_b = np.abs(a), np.abs(b)
    corner = (_from_centre(far_a) / 2 - np.pi / 3)[:, None] + _from_centre(far_b) / 2
    # The outermost walls mostly just bound the sphere, and then meet no others inside it.
    i, j = (
        slice(int(far[0].min() == 1), len(far) - int(far[-1].min() == 1)) for far in (far_a, far_b)
    )
    # Most of the others do, so picking them out would cost more than it saves.
    own, other = far_a[i, None], far_b[None, j]
    chord = (1 - own * own) - other * other
    np.sqrt(np.maximum(chord, 0, out=chord), out=chord)
    corner[i, j] += _beyond_edge(own, other, chord)
    corner *= np.sign(a)[:, None]
    corner *= np.sign(b)
    volume = np.diff(np.diff(corner, axis=0), axis=1)
    volume *= gap(b) ** 2 < (1 - gap(a) ** 2)[:, None]
    return volume


def _boxes(a: Floats, b: Floats, c: Floats) -> Floats:
    i, j, k = np.s_[:, None, None], np.s_[None, :, None], np.s_[None, None, :]
    far_a, far_b, far_c = np.abs(a)[i], np.abs(b)[j], np.abs(c)[k]

    # The volume between the centre and each corner: an octant less what lies beyond the walls.
    # That overstates it just when the corner is inside the sphere, where it is the box itself.
    corner = (double_cap(far_a, far_b) / 2 + (np.pi / 6 - cap(far_a) / 4)) + (
        double_cap(far_b, far_c) / 2 - cap(far_b) / 4
    )
    corner += double_cap(far_a, far_c) / 2 - cap(far_c) / 4
    np.minimum(corner, far_a * far_b * far_c, out=corner)
    corner *= np.sign(a)[i] * np.sign(b)[j]
    corner *= np.sign(c)[k]

    volume = np.diff(np.diff(np.diff(corner, axis=0), axis=1), axis=2)
    volume *= gap(a)[i] ** 2 + gap(b)[j] ** 2 < 1 - gap(c)[k] ** 2
    return volume


def gap(walls: Floats) -> Floats:
    """Distance from 0 to each interval between rising `walls`."""
    return np.maximum(np.maximum(walls[:-1], -walls[1:]), 0)
