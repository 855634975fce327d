"""Spheres in low precision, for sorting them by which walls they may cross."""

import numpy as np

from ..._types import Floats, Mask
from ..spheres import Spheres


class Precision:
    """The cheapest type that resolves a grid's cells, and the most that its rounding can lose."""

    def __init__(self, size: int, extent: float, typical_width: float) -> None:
        single = size < 2**24 and extent < 4000 * typical_width and 1e-12 < extent < 1e12
        self.dtype: type[np.floating] = np.float32 if single else np.float64
        self.rounding = 16 * float(np.finfo(self.dtype).eps)
        self.margin = self.rounding * extent
        self.limit = float(np.finfo(self.dtype).max) ** 0.45  # so that squares cannot overflow


class Rough:
    """Checked, low-precision copies of a block of spheres, made one axis at a time for the cache.

    Radii are enlarged by more than rounding can lose. Sorting by them errs only toward crossing a
    wall, and volumes come from the original values, so the low precision costs no accuracy.
    Far-off spheres may overflow, so use it with `quietly`.
    """

    def __init__(self, spheres: Spheres, precision: Precision) -> None:
        self._spheres, self._precision = spheres, precision
        self._rooms: dict[float, Floats] = {}
        self.absent: Mask | None = None
        """Which spheres have no volume, unless all have."""
        self.reach: Floats = spheres.radius.astype(precision.dtype)
        largest = float(self.reach.max())
        if not (self.reach.min() > 0 and largest < precision.limit):
            self.absent = ~(spheres.radius > 0)
            if np.fmin.reduce(spheres.radius) < 0 or np.fmax.reduce(spheres.radius) == np.inf:
                spheres.check()
            self.reach = np.fmin(np.fmax(self.reach, 0), precision.limit)
            largest = float(self.reach.max())
        self.reach *= 1 + precision.rounding
        self.reach += precision.margin
        self.longest_reach = largest * (1 + precision.rounding) + precision.margin

    def room(self, scale: float) -> Floats:
        """The share of a cell that each sphere leaves free. Axes with equal cells share it."""
        if scale not in self._rooms:
            self._rooms[scale] = room = self.reach * (-2 * scale)
            room += 1
        return self._rooms[scale]

    def centres(self, axis: int) -> Floats:
        """A new copy of one coordinate, not yet checked."""
        return self._spheres[axis].astype(self._precision.dtype)

    def checked_centres(self, axis: int) -> tuple[Floats, float, float]:
        """A new, finite copy of one coordinate, with its lowest and highest values."""
        x, limit = self.centres(axis), self._precision.limit
        if self.absent is not None:
            # Empty slots borrow the place of a sphere, which leaves the range as tight as it is.
            x[np.isnan(self._spheres.radius)] = np.nan_to_num(x[self.absent.argmin()])
        low, high = float(x.min()), float(x.max())
        if -limit < low and high < limit:
            return x, low, high
        self._spheres.check()
        return np.clip(x, -limit, limit, out=x), -limit, limit


def quietly() -> np.errstate:
    return np.errstate(over="ignore", invalid="ignore")
