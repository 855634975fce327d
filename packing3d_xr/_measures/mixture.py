"""The statistics of a mixture, in numpy. docs/indices.md defines them."""

from functools import cached_property

import numpy as np

from .._types import Floats
from .results import EMPTY


class Mixture:
    """Per-cell sums of shape (..., species, cell). Undefined indices come out as NaN.

    The baseline is by the `count` of particles, which is in the first cell, or by the `squares` of
    the pieces, or else 0. If `volume` holds numbers or masses, `solid` has the true volumes.
    """

    def __init__(
        self,
        cell_volume: Floats,
        volume: Floats,
        count: Floats | None = None,
        squares: Floats | None = None,
        solid: Floats | None = None,
    ) -> None:
        self._volume, self._count, self._squares = volume, count, squares
        true_solid, solid = solid, volume.sum(axis=-2)
        if true_solid is None:
            occupied = solid > cell_volume * EMPTY
        else:
            occupied = (true_solid.sum(axis=-2) > cell_volume * EMPTY) & (solid > 0)
        self._cells = np.count_nonzero(occupied, axis=-1)
        # Weights of 0 for the empty cells keep NaN out of the sums.
        taking_part = occupied.astype(np.float64)
        amounts = _over_cells(volume, taking_part)
        self._solid = solid * taking_part
        solid += 1e-300
        self._per_solid = np.divide(taking_part, solid, out=solid)
        self._total = amounts.sum(axis=-1, keepdims=True)
        self._share = amounts / self._total
        self._defined = (self._cells > 1) & (np.count_nonzero(amounts, axis=-1) > 1)

    @cached_property
    def _variances(self) -> Floats:
        deviation = self._volume * self._per_solid[..., None, :]
        deviation -= self._share[..., None]
        deviation *= deviation
        return _over_cells(deviation, self._solid) / self._total

    @cached_property
    def _variance(self) -> Floats:
        return self._variances.sum(axis=-1)

    @cached_property
    def _segregated(self) -> Floats:
        return (self._share * (1 - self._share)).sum(axis=-1)

    @cached_property
    def _random(self) -> Floats:
        if self._count is not None:
            return self._segregated * self._cells / self._count[..., 0].sum(axis=-1)
        if self._squares is None:
            return np.zeros_like(self._segregated)
        own = _over_cells(self._squares, self._per_solid)
        others = own.sum(axis=-1, keepdims=True) - own
        spread = (1 - self._share) ** 2 * own + self._share**2 * others
        return (spread / self._total).sum(axis=-1)

    def lacey(self) -> Floats:
        return self._progress(self._segregated, self._variance, self._random)

    def kramer(self) -> Floats:
        return self._progress(*np.sqrt([self._segregated, self._variance, self._random]))

    def _progress(self, segregated: Floats, actual: Floats, random: Floats) -> Floats:
        # With one particle to a cell the two limits coincide, and only rounding would be left.
        distinct = np.abs(segregated - random) > 1e-12 * segregated
        progress = (segregated - actual) / (segregated - random)
        return np.where(self._defined & distinct, progress, np.nan)

    def segregation_intensity(self) -> Floats:
        return np.where(self._defined, np.sqrt(self._variance / self._segregated), np.nan)

    def rsd(self) -> Floats:
        return np.where(self._defined[..., None], np.sqrt(self._variances) / self._share, np.nan)

    def entropy(self) -> Floats:
        local = _information(self._volume * self._per_solid[..., None, :])
        mean = (_over_cells(local, self._solid) / self._total).sum(axis=-1)
        return np.where(self._defined, mean / _information(self._share).sum(axis=-1), np.nan)


def _over_cells(values: Floats, weight: Floats) -> Floats:
    return np.einsum("...sc,...c->...s", values, weight)


def _information(share: Floats) -> Floats:
    return -share * np.log(np.where(share > 0, share, 1))
