"""Spreading amounts at points over the cells round them.

The weights are the quadratic B-spline's. Coarser ones beat against a lattice. They are in single
precision, and the sums in double.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._types import Array, Floats, Indices


def spread(
    cell: Indices, offsets: Sequence[Floats], amount: Floats, shape: tuple[int, ...]
) -> Floats:
    """A field that has one more cell than `shape` at both ends of every axis but the last.

    `cell` is each point's flat index in `shape`, and `offsets` its place in that cell on each axis.
    """
    return _spread(cell, [_weights(offset) for offset in offsets], amount, shape)


def _spread(
    cell: Indices, weights: Sequence[Sequence[Floats]], amount: Floats, shape: tuple[int, ...]
) -> Array:
    """Along the last axes, one for each of `weights`."""
    if not weights:
        return np.bincount(cell, amount, math.prod(shape)).reshape(shape)
    axis = len(shape) - 1 - len(weights)
    total = np.zeros((*shape[:axis], *(side + 2 for side in shape[axis:-1]), shape[-1]))
    share = np.empty(len(cell), np.float32 if len(weights) > 1 else np.float64)
    for start, weight in enumerate(weights[0]):
        part = _spread(cell, weights[1:], np.multiply(amount, weight, out=share), shape)
        total[(*[slice(None)] * axis, slice(start, start + shape[axis]))] += part
    return total


def _weights(offset: Floats) -> tuple[Floats, Floats, Floats]:
    """Of the cell below, the point's own, and the one above."""
    above = offset * offset
    above *= 0.5
    below = above - offset
    below += 0.5
    own = 1 - above
    own -= below
    return below, own, above
