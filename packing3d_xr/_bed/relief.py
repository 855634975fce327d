"""The top of a bed as a map of heights, and its slope, in numpy."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._types import Floats, Indices, Mask
from .bricks import SIDE, positions_of
from .field import Field

_PATCH = 2
"""A local slope is fitted to the columns this many steps or fewer away."""
_TIP = 1.1
"""The radius, in diameters, to which particles and smoothing round the tip of a cone."""
_SMALL_BED, _LOW_FLANK, _SHORT_FLANK = 5, 1.5, 8
"""In diameters. Smoothing flattens a bed or a flank that is lower or shorter than this."""
_LEVEL = 3
"""In degrees. A surface with less slope is taken to be level, however low."""


class Slope(NamedTuple):
    degrees: float
    is_too_small: bool = False
    """Whether the heap is too few particles high or wide for its angle to be trusted."""


class Relief:
    """The height of the bed in each of a field's columns that holds some, along the axis `up`.

    The height is the highest place where the smoothed solid fraction falls through half the bed's.
    """

    def __init__(self, field: Field, up: int) -> None:
        bricks, smooth = field.bricks, field.smooth
        across = [axis for axis in bricks.axes if axis != up]
        self._cell = field.cell[np.ix_(across, across)]
        self._periods = [SIDE * bricks.periods[axis] for axis in across]
        self._diameter = field.grains.diameter

        # Even the densest cell of a column may be thinner than the bed, beside a wall.
        cells = np.flatnonzero(smooth > field.typical / 4)
        index, value = bricks.indices(cells), smooth.take(cells).astype(np.float64)
        self._low = index[across].min(axis=1)
        self._extent = index[across].max(axis=1) - self._low + 1
        key = np.ravel_multi_index(tuple(index[across] - self._low[:, None]), tuple(self._extent))
        keys, column = np.unique(key, return_inverse=True)
        densest = _greatest(column, value)
        half = np.minimum(densest, field.typical)[column] / 2

        above = bricks.shifted(smooth, up, 1).take(cells)
        crossing = np.flatnonzero((value > half) & (above <= half))
        rise = (value - half)[crossing] / (value - above)[crossing]
        tops = np.full(len(cells), -np.inf)
        tops[crossing] = (index[up, crossing] + 0.5 + rise) * field.cell[up, up]
        heights = _greatest(column, tops)

        held = (densest > field.typical / 2) & np.isfinite(heights)
        self._keys, self.heights = keys[held], heights[held]
        floor = index[up, value > field.typical / 2].min() * field.cell[up, up]
        self._depth = (self.heights.max(initial=floor) - floor) / self._diameter
        self._deep = densest[held] > 0.9 * field.typical
        self._index = np.array(np.unravel_index(self._keys, self._extent)) + self._low[:, None]

    def _find(self, index: Indices) -> Indices:
        """The place of each column in `heights`, or one past the end if it holds no bed."""
        wrapped = np.array([i % n if n else i for i, n in zip(index, self._periods, strict=True)])
        return positions_of(wrapped - self._low[:, None], self._keys, self._extent)

    def _heights_of(self, index: Indices) -> Floats:
        return np.append(self.heights, np.nan)[self._find(index)]

    def footprint(self) -> Floats:
        """The lowest and highest coordinate of the bed on each axis; endless if it repeats."""
        if not len(self.heights):
            return np.zeros((len(self._cell), 2))
        places = self._cell @ (self._index + 0.5)
        reach = np.abs(self._cell).sum(axis=1) / 2
        reach[self._cell[:, np.flatnonzero(self._periods)].any(axis=1)] = np.inf
        return np.column_stack([places.min(axis=1) - reach, places.max(axis=1) + reach])

    def at(self, points: Floats) -> Floats:
        """Heights at these places, a row for each axis, interpolated; NaN off the bed."""
        place = (np.linalg.inv(self._cell) @ points - 0.5).clip(-(2.0**60), 2.0**60)
        low = np.floor(place).astype(np.intp)
        total, weights = np.zeros((2, place.shape[1]))
        for corner in itertools.product((0, 1), repeat=len(place)):
            index = low + np.array(corner)[:, None]
            heights = self._heights_of(index)
            weight = (1 - np.abs(place - index)).prod(axis=0) * ~np.isnan(heights)
            total += weight * np.nan_to_num(heights)
            weights += weight
        return total / np.where(weights >= 0.5, weights, np.nan)

    def slope(self, outline: Floats) -> Slope:
        """The slope between the lowest and highest coordinates in `outline`'s rows.

        It is that of a plane or a cone, if the surface departs from one little more than it is
        rough. Otherwise it is the median of local slopes over the middle 60% of the heights.
        """
        # The copy of each periodic column that is nearest the middle of the outline
        middle = np.linalg.solve(self._cell, outline.mean(axis=1))
        index = self._index.copy()
        for axis, period in enumerate(self._periods):
            if period:
                index[axis] += np.rint((middle[axis] - index[axis]) / period).astype(int) * period
        places = self._cell @ (index + 0.5)
        inside = ((outline[:, :1] <= places) & (places <= outline[:, 1:])).all(axis=0)
        chosen = self._inland(inside)
        if np.count_nonzero(chosen) < 3:
            return Slope(math.nan)
        places, heights = places[:, chosen], self.heights[chosen]
        local, slopes = self._local_planes(chosen)

        tolerance = 2 * (heights - local).std() + 0.05 * self._diameter
        slope, misfit = _plane(places, heights)
        if misfit > 0.02 * self._diameter and len(heights) > 8:
            cone_slope, cone_misfit = _cone(places, heights, self._diameter)
            if cone_misfit < 0.7 * misfit:
                slope, misfit = cone_slope, cone_misfit
        small = min(self._depth, np.ptp(places, axis=1).max() / self._diameter) < _SMALL_BED
        if misfit > tolerance:
            low, high = np.quantile(local, [0.01, 0.99])
            flank = np.abs(local - (low + high) / 2) <= 0.3 * (high - low)
            slope = float(np.median(slopes[flank] if flank.any() else slopes))
            small |= (high - low) / self._diameter < max(_LOW_FLANK, _SHORT_FLANK * slope)
        degrees = math.degrees(math.atan(slope))
        return Slope(degrees, bool(small) and degrees > _LEVEL)

    def _inland(self, chosen: Mask) -> Mask:
        """Less the rim and the thin toe, which smoothing distorts, if enough is then left."""
        tests = [self._deep]
        for step in np.eye(len(self._index), dtype=int)[:, :, None]:
            beside = self._heights_of(self._index + step) + self._heights_of(self._index - step)
            tests.append(~np.isnan(beside))
        for test in tests:
            if np.count_nonzero(chosen & test) > 0.2 * np.count_nonzero(chosen):
                chosen = chosen & test
        return chosen

    def _local_planes(self, chosen: Mask) -> tuple[Floats, Floats]:
        """The height and steepness of a plane fitted to the chosen columns round each."""
        index = self._index[:, chosen]
        steps = np.array([*itertools.product(range(-_PATCH, _PATCH + 1), repeat=len(index))])
        usable = np.append(chosen, False)
        found = np.array([self._find(index + step[:, None]) for step in steps]).T
        weight = usable[found].astype(np.float64)
        terms = np.column_stack([np.ones(len(steps)), steps @ self._cell.T / self._diameter])
        size = terms.shape[1]
        products = (terms[:, :, None] * terms[:, None]).reshape(len(steps), -1)
        # The small ridge levels the plane across a single row of columns.
        normal = (weight @ products).reshape(-1, size, size) + 1e-9 * np.eye(size)
        rises = np.append(self.heights, 0)[found] - self.heights[chosen, None]
        fitted = np.linalg.solve(normal, ((weight * rises) @ terms)[..., None])[..., 0]
        steepness = np.linalg.norm(fitted[:, 1:], axis=1) / self._diameter
        return self.heights[chosen] + fitted[:, 0], steepness


def _plane(places: Floats, heights: Floats) -> tuple[float, float]:
    """The steepness of the best plane, and the standard deviation of the heights from it.

    The ends of the slope count for less, as a flowing bed curls over at its head and toe.
    """
    terms = np.column_stack(
        [(places - places.mean(axis=1, keepdims=True)).T, np.ones(len(heights))]
    )
    terms[:, -1] *= np.abs(terms[:, :-1]).max()
    fitted = terms @ np.linalg.lstsq(terms, heights, rcond=1e-9)[0]
    downhill = (fitted - fitted.min()) / (np.ptp(fitted) or 1)
    weight = np.sqrt(downhill * (1 - downhill) + 0.01)
    gradient = np.linalg.lstsq(terms * weight[:, None], heights * weight, rcond=1e-9)[0][:-1]
    return float(np.linalg.norm(gradient)), float((heights - fitted).std())


def _cone(places: Floats, heights: Floats, diameter: float) -> tuple[float, float]:
    """The same for the best upright cone, a heap or a crater, with its tip rounded by smoothing."""
    from scipy.optimize import least_squares

    places = (places - places.mean(axis=1, keepdims=True)) / diameter
    heights = (heights - heights.mean()) / diameter

    def fit(tip: Floats) -> tuple[float, Floats]:
        distance = np.sqrt(np.square(places - tip[:, None]).sum(axis=0) + _TIP**2)
        distance -= distance.mean()
        slope = float(distance @ heights / (distance @ distance + 1e-300))
        return slope, heights - slope * distance

    starts = places[:, heights.argmax()], places[:, heights.argmin()], 0 * places[:, 0]
    start = min(starts, key=lambda tip: fit(tip)[1].std())
    slope, misfit = fit(least_squares(lambda tip: fit(tip)[1], start, max_nfev=20, ftol=1e-4).x)
    return abs(slope), float(misfit.std()) * diameter


def _greatest(group: Indices, values: Floats) -> Floats:
    greatest = np.full(group.max() + 1, -np.inf)
    np.maximum.at(greatest, group, values)
    return greatest
