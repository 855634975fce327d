"""Arctangents from whole-array arithmetic.

Without AVX-512, `np.arctan2` calls the C library once per element. That would be most of the
cost of every kernel; these are several times faster and as accurate in absolute terms.
"""

import numpy as np

from .._types import Floats

_STEPS = 2**10
_ANGLES = np.arctan2(np.arange(2 * _STEPS + 1), np.arange(2 * _STEPS, -1, -1))
"""π/4 + arctan(t) at each step of t from -1 to 1."""
_ROUNDER = 1.5 * 2**52 / _STEPS
"""Adding this rounds a float64 to a whole step, and leaves the count of steps in its last bits."""
_FIRST_STEP = np.float64(_ROUNDER - 1).view(np.int64)


def quadrant_angle(y: Floats, x: Floats) -> Floats:
    """`arctan2(y, x)` for y, x >= 0, in the precision of the input."""
    single = x.dtype == np.float32
    # Measured from the diagonal, the angle's tangent lies in [-1, 1].
    total = x + (1e-35 if single else 1e-300)
    t = y - total
    total = np.add(total, y, out=total if total.shape == t.shape else None)
    t /= total
    return _fitted(t) if single else _tabulated(t, scratch=total)


def _tabulated(t: Floats, scratch: Floats) -> Floats:
    """π/4 + arctan(t): the angle at the nearest step, and a short series for what is left."""
    nearest = np.add(t, _ROUNDER, out=scratch)
    angle = _ANGLES.take(nearest.view(np.int64) - _FIRST_STEP, mode="clip")  # for NaN
    nearest -= _ROUNDER
    rest = t - nearest
    t *= nearest
    t += 1
    rest /= t
    series = np.square(rest, out=t)
    series *= -1 / 3
    series += 1
    rest *= series
    angle += rest
    return angle


def _fitted(t: Floats) -> Floats:
    """The same to 3e-7, from a least-squares rational function. In float32 that is quicker."""
    square = t * t
    series = square * 0.2390508975876303
    series += 3.813707656126255
    series *= square
    series += 5.769281659018146
    t *= series
    np.add(square, 5.736516742146563, out=series)
    series *= square
    series += 5.769289136691988
    t /= series
    t += np.pi / 4
    return t


def half_plane_angle(y: Floats, x: Floats) -> Floats:
    """`arctan2(y, x)` for y >= 0."""
    return np.pi / 2 - np.copysign(quadrant_angle(np.abs(x), y), x)


def azimuth(y: Floats, x: Floats) -> Floats:
    """`arctan2(y, x)`."""
    return np.copysign(half_plane_angle(np.abs(y), x), y)
