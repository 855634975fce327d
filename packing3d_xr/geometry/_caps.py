"""The public, ufunc-like face of the plane kernels."""

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats
from ._planes import cut_once_per_axis


def cap_volume(radius: ArrayLike, a: ArrayLike) -> Floats:
    """Volume of a sphere at x > a.

    Parameters
    ----------
    radius : array_like
        Finite and not negative. NaN in any argument gives NaN.
    a : array_like
        Signed distance of the plane from the centre, of any size. Arguments broadcast.

    Examples
    --------
    >>> cap_volume(1.0, [-2.0, 0.0, 0.5, 2.0]).round(4)
    array([4.1888, 2.0944, 0.6545, 0.    ])
    """
    return _volume_beyond(radius, a)


def double_cap_volume(radius: ArrayLike, a: ArrayLike, b: ArrayLike) -> Floats:
    """Volume of a sphere at x > a and y > b, with arguments as for `cap_volume`.

    Examples
    --------
    >>> print(round(double_cap_volume(1.0, 0.0, 0.0), 4))  # a quarter
    1.0472
    """
    return _volume_beyond(radius, a, b)


def triple_cap_volume(radius: ArrayLike, a: ArrayLike, b: ArrayLike, c: ArrayLike) -> Floats:
    """Volume of a sphere at x > a, y > b and z > c, with arguments as for `cap_volume`.

    Examples
    --------
    >>> print(round(triple_cap_volume(1.0, 0.0, 0.0, 0.0), 4))  # an eighth
    0.5236
    """
    return _volume_beyond(radius, a, b, c)


def _volume_beyond(radius: ArrayLike, *distances: ArrayLike) -> Floats:
    arguments = np.array(np.broadcast_arrays(radius, *distances), dtype=np.float64)
    rows = arguments.reshape(len(arguments), -1)
    size, signed = rows[0], rows[1:]
    if np.any((size < 0) | np.isinf(size)):
        raise ValueError("radius must be finite and not negative")
    if not size.size:
        return arguments[0]

    scaled = np.minimum(np.abs(signed), size) / np.where(size > 0, size, 1)
    # A negative distance asks for the side of the plane that holds the centre.
    side = (signed >= 0).astype(np.intp)
    volume = cut_once_per_axis(scaled)[(*side, np.arange(size.size))] * size**3
    volume[np.isnan(rows).any(axis=0)] = np.nan
    return volume.reshape(arguments.shape[1:])[()]
