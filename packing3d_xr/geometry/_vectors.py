"""Arrays of vectors, with the three components on the first axis so that each is contiguous."""

import numpy as np

from .._types import Floats


def dot(a: Floats, b: Floats) -> Floats:
    total = a[0] * b[0]
    total += a[1] * b[1]
    total += a[2] * b[2]
    return total


def cross(a: Floats, b: Floats) -> Floats:
    product = np.empty(np.broadcast_shapes(a.shape, b.shape), np.result_type(a, b))
    for i, j, k in (0, 1, 2), (1, 2, 0), (2, 0, 1):
        np.multiply(a[j], b[k], out=product[i])
        product[i] -= a[k] * b[j]
    return product


def normalise(vectors: Floats) -> Floats:
    """Scale the vectors in place to unit length, and return their lengths. Zeros stay zero."""
    length = np.sqrt(dot(vectors, vectors))
    vectors *= 1 / (length + 1e-300)
    return length
