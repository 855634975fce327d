"""A grid that exists only where there are particles, so that empty space costs nothing."""

import math
from collections.abc import Sequence

import numpy as np

from .._types import Array, Floats, Indices
from .spline import spread

_BITS = 2
SIDE = 1 << _BITS
"""Cells along each edge of a brick."""
_REACH = 2**19
"""Bricks on either side of the middle particle, so that three indices make one 64-bit key."""
_GROUP = 256
"""Bricks that are filled together. They stay in the cache, however large the bed."""
_TRACE = 0.02
"""A brick with a smaller fraction of solid holds only strays, and is left out."""


class Bricks:
    """Cells of unit size, in bricks of `SIDE` cells an edge, in two or three dimensions.

    A field has the shape (SIDE, ..., SIDE, bricks + 1). With the bricks last, numpy's loops are
    long. The extra brick stands for all empty space, and is its own neighbour.

    Parameters
    ----------
    place : a row for each axis
        Positions, in cells. Cell i runs from i to i + 1. The arrays are overwritten.
    amount
        The solid at each position, in cell volumes.
    periods
        The number of bricks along each periodic axis, and 0 for the others.
    fringe
        Whether to add a layer of bricks all round, so that the thinning of the solid at a surface
        is kept whole. The interior has no need of it.
    """

    def __init__(
        self, place: Sequence[Floats], amount: Floats, periods: Sequence[int], fringe: bool
    ) -> None:
        self.axes, self.periods = range(len(periods)), periods
        place, amount = self._within_reach(place, amount)
        within, floor = np.zeros(len(amount), np.int32), np.empty(len(amount))
        self._offsets, self._origin, index = [], [], []
        for along, period in zip(place, periods, strict=True):
            np.floor(along, out=floor)
            self._offsets.append(np.subtract(along, floor, out=along).astype(np.float32))
            # Counted from the lowest brick, so that 32 bits are enough.
            self._origin.append(0 if period else int(floor.min()) >> _BITS)
            floor -= SIDE * self._origin[-1]
            cell = floor.astype(np.int32)
            within <<= _BITS
            within += cell & (SIDE - 1)
            cell >>= _BITS
            index.append(cell)
        self._brick = self._find_bricks(index, amount, fringe)
        self.shape = (*(SIDE for _ in self.axes), len(self._keys) + 1)
        self._within, self._amount = within, amount.astype(np.float32)
        self._corners = np.array(np.unravel_index(self._keys, self._extent)) + self._low[:, None]
        self._beside = {
            (axis, step): self._neighbours(axis, step) for axis in self.axes for step in (-1, 1)
        }

    def _within_reach(
        self, place: Sequence[Floats], amount: Floats
    ) -> tuple[Sequence[Floats], Floats]:
        """Wrap periodic axes. A particle that has blown up to 1e30 stays, but with no solid."""
        near = []
        for along, period in zip(place, self.periods, strict=True):
            low, high = along.min(), along.max()
            if period and (low < 0 or high >= SIDE * period):
                along = along % (SIDE * period)
                along[along >= SIDE * period] = 0  # -1e-20 wraps to the far end itself
            elif not high - low < 2 * SIDE * _REACH:
                middle = np.quantile(along, 0.5, method="lower")
                inside = np.abs(along - middle) < SIDE * _REACH
                along, amount = np.where(inside, along, middle), amount * inside
            near.append(along)
        return near, amount

    def _find_bricks(self, index: list[Array], amount: Floats, fringe: bool) -> Indices:
        """Choose the bricks, and return that of each particle."""
        self._low = np.array([along.min() for along in index], np.intp) - fringe
        self._extent = np.array([along.max() for along in index]) + fringe - self._low + 1
        for axis in np.flatnonzero(self.periods).tolist():
            self._low[axis], self._extent[axis] = 0, self.periods[axis]
        key = index[0].astype(np.intp) - self._low[0]
        for axis in self.axes[1:]:
            key *= self._extent[axis]
            key += index[axis] - self._low[axis]
        if (size := math.prod(self._extent.tolist())) <= len(key):
            keys = np.arange(size)
        else:
            keys, key = np.unique(key, return_inverse=True)
        kept = np.bincount(key, amount, len(keys)) > _TRACE * SIDE ** len(index)
        self._keys = keys[kept]
        for axis in self.axes if fringe else ():
            corners = np.array(np.unravel_index(self._keys, self._extent))
            step = np.eye(len(index), dtype=int)[:, axis, None]
            spread = np.hstack([corners - step, corners, corners + step])
            self._keys = np.unique(np.ravel_multi_index(tuple(spread), self._extent, mode="wrap"))
        return _found(keys, self._keys).take(key)

    def _neighbours(self, axis: int, step: int) -> Indices:
        index = self._corners.copy()
        index[axis] += step
        if self.periods[axis]:
            index[axis] %= self.periods[axis]
        found = positions_of(index - self._low[:, None], self._keys, self._extent)
        return np.append(found, len(self._keys))

    def shifted(self, field: Array, axis: int, step: int, out: Array | None = None) -> Array:
        """For each cell, the value of its neighbour one `step`, 1 or -1, along the axis."""
        result = np.empty_like(field) if out is None else out
        source, target = field.swapaxes(0, axis), result.swapaxes(0, axis)
        beside = self._beside[axis, step]
        if step > 0:
            target[:-1], target[-1] = source[1:], source[0].take(beside, axis=-1)
        else:
            target[1:], target[0] = source[:-1], source[-1].take(beside, axis=-1)
        return result

    def solid(self) -> Floats:
        """The solid fraction, with each amount spread over three cells an axis."""
        bricks = self.shape[-1]
        field = np.empty((*(SIDE + 2 for _ in self.axes), bricks))
        for first, rows in zip(range(0, bricks, _GROUP), self._rows_by_group(), strict=True):
            count = min(_GROUP, bricks - first)
            cell = self._within[rows] * np.intp(count)
            cell += self._brick[rows] - first
            offsets = [offset[rows] for offset in self._offsets]
            shape = (*self.shape[:-1], count)
            field[..., first : first + count] = spread(cell, offsets, self._amount[rows], shape)
        field[..., -1] = 0
        for axis in reversed(self.axes):
            # What fell just outside each brick goes to its neighbour.
            layers = field.swapaxes(0, axis)
            layers[1] += layers[-1].take(self._beside[axis, -1], axis=-1)
            layers[-2] += layers[0].take(self._beside[axis, 1], axis=-1)
            field = layers[1:-1].swapaxes(0, axis)
        return np.ascontiguousarray(field)

    def _rows_by_group(self) -> Sequence[Indices | slice]:
        groups = -(-self.shape[-1] // _GROUP)
        if groups == 1:
            return [slice(None)]
        # Short integers are sorted by radix, in linear time.
        group = (self._brick // _GROUP).astype(np.min_scalar_type(groups))
        ends = np.bincount(group, minlength=groups).cumsum()
        return np.split(group.argsort(kind="stable"), ends[:-1])

    def at_particles(self, field: Array) -> Array:
        """The value in the cell that holds each position."""
        return field.take(self._within * np.intp(self.shape[-1]) + self._brick)

    def indices(self, flat: Indices) -> Indices:
        """The whole-number position of each of these cells of a field, a row for each axis."""
        *within, brick = np.unravel_index(flat, self.shape)
        return (self._corners[:, brick] + np.array(self._origin)[:, None]) * SIDE + np.array(within)


def positions_of(index: Indices, keys: Indices, extent: Indices) -> Indices:
    """Where each column of `index` is among sorted, raveled `keys`; their count if it is absent."""
    inside = ((index >= 0) & (index < extent[:, None])).all(axis=0)
    key = np.ravel_multi_index(tuple(index), tuple(extent), mode="clip")
    return np.where(inside, _found(key, keys), len(keys))


def _found(wanted: Indices, keys: Indices) -> Indices:
    place = keys.searchsorted(wanted)
    return np.where(np.append(keys, -1)[place] == wanted, place, len(keys))
