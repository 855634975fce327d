"""Fitting an exponential approach to one curve. docs/tracking.md has the method."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .._types import Floats

FOLDS_TO_95 = math.log(20)
FEWEST_POINTS = 6
_SLOWEST = 0.01
"""In e-folds over the whole curve: a straight line, in effect."""
_FASTEST = 20
"""In e-folds over the first step."""
_MEMORIES = np.linspace(-0.9, 0.98, 48)
"""The correlations between successive residuals that the errors allow for."""
_LONGEST_LAG = 1000
_NOTICEABLE = 0.05
"""Of the curve's whole change."""


class Verdict(IntEnum):
    GOOD = 0
    TOO_SHORT = 1
    FLAT = 2
    UNFINISHED = 3
    DRIFTING = 4
    TOO_QUICK = 5
    OTHER_SHAPE = 6


class Fit(NamedTuple):
    rate: float = math.nan
    rate_error: float = math.nan
    plateau: float = math.nan
    plateau_error: float = math.nan
    start: float = math.nan
    start_error: float = math.nan
    levelled: bool = False
    verdict: Verdict = Verdict.GOOD


def fit_decay(time: Floats, values: Floats, plateau: float) -> Fit:
    """`time` must rise. `plateau` is NaN, unless it is known."""
    kept = np.isfinite(values)
    time, values, known = time[kept], values[kept], math.isfinite(plateau)
    if len(time) < FEWEST_POINTS:
        return Fit(verdict=Verdict.TOO_SHORT)
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return Fit(verdict=Verdict.FLAT)
    duration, unit = float(time[-1] - time[0]), float(np.ptp(values))
    time = (time - time[0]) / duration
    base = plateau if known else values[-1]
    values = (values - base) / unit

    folds = _best_folds(time, values, known)
    level, change, residual = _amplitudes(folds, time, values, known)
    decay = np.exp(-folds * time)
    columns = np.array([-change * time * decay, decay, 1 - decay][: 2 if known else 3]).T
    (folds_error, start_error, *rest), noise = _errors(columns, residual)
    fit = Fit(
        *(folds / duration, folds_error / duration),
        *(base + level * unit, rest[0] * unit if rest else 0.0),
        *(base + (level + change) * unit, start_error * unit),
        levelled=folds - folds_error >= FOLDS_TO_95,
    )

    if not _changes(values, decay):
        return Fit(verdict=Verdict.FLAT)
    if decay[1] < _NOTICEABLE or (folds_error > folds / 2 and decay[2] < _NOTICEABLE):
        # All of the change lies between the first frames, so the rest are the plateau.
        fit = fit._replace(rate=math.nan, rate_error=math.nan, start_error=noise * unit)
        if not known:
            mean = values[2:].mean()
            (error,), _ = _errors(np.ones((len(time) - 2, 1)), values[2:] - mean)
            fit = fit._replace(plateau=base + mean * unit, plateau_error=error * unit)
        fit = fit._replace(levelled=True, verdict=Verdict.TOO_QUICK)
    if not fit.levelled and not known:
        return Fit(verdict=Verdict.UNFINISHED)
    if fit.levelled and _drifts(time, residual, decay, change):
        return (fit if known else Fit())._replace(levelled=False, verdict=Verdict.DRIFTING)
    misfit = math.sqrt(np.mean(residual**2))
    # A given plateau may lie far beyond the curve, whose own range is 1.
    if misfit > _NOTICEABLE * min(abs(change), 1) and misfit > 2 * _scatter(residual):
        return fit._replace(verdict=Verdict.OTHER_SHAPE)
    return fit


def _amplitudes(
    folds: float, time: Floats, values: Floats, known: bool
) -> tuple[float, float, Floats]:
    """The best plateau and start - plateau, which are linear given the rate, and the residuals."""
    decay = np.exp(-folds * time)
    centred = decay if known else decay - decay.mean()
    change = centred @ values / (centred @ centred)
    level = 0.0 if known else values.mean() - change * decay.mean()
    return level, change, values - level - change * decay


def _best_folds(time: Floats, values: Floats, known: bool) -> float:
    from scipy.optimize import minimize_scalar

    def misfit(logarithm: float) -> float:
        residual = _amplitudes(math.exp(logarithm), time, values, known)[2]
        return float(residual @ residual)

    # A scan first, so that no starting guess can lead to the wrong valley.
    grid = np.arange(math.log(_SLOWEST / (100 if known else 1)), math.log(_FASTEST / time[1]), 0.4)
    best = min(grid, key=misfit)
    found = minimize_scalar(misfit, bounds=(best - 0.4, best + 0.4), options={"xatol": 1e-8})
    return math.exp(found.x)


def _errors(columns: Floats, residual: Floats) -> tuple[Floats, float]:
    """Of least-squares coefficients, and the size of the noise, if that is autoregressive.

    How much each residual remembers of the last is itself uncertain, so the errors are
    averaged over that, by its restricted likelihood.
    """
    count, free = columns.shape
    basis, triangle = np.linalg.qr(columns)
    table = np.column_stack([basis, residual])
    memory = _MEMORIES[:, None, None]
    whole, lagged = table.T @ table, table[1:].T @ table[:-1]
    whitened = whole - memory * (lagged + lagged.T) + memory**2 * (table[1:-1].T @ table[1:-1])
    gram, overlap = whitened[:, :-1, :-1], whitened[:, :-1, -1:]
    left = whitened[:, -1, -1] - (overlap * np.linalg.solve(gram, overlap)).sum(axis=(1, 2))
    left = np.maximum(left, 1e-300)
    stationary = 1 - _MEMORIES**2
    likelihood = np.log(stationary) - np.linalg.slogdet(gram)[1] - (count - free) * np.log(left)
    weight = np.exp((likelihood - likelihood.max()) / 2)
    weight /= weight.sum()
    variance = left / (count - free) / stationary
    solver = np.linalg.pinv(triangle, rcond=0) @ basis.T
    spectrum = np.abs(np.fft.rfft(solver, 2 * count)) ** 2
    products = np.fft.irfft(spectrum)[:, : min(count, _LONGEST_LAG)].T  # at each lag
    lags = np.arange(len(products))
    products[1:] *= 2
    spread = variance[:, None] * (_MEMORIES[:, None] ** lags @ products)
    # The mean is of logarithms, or the huge variances of unlikely long memories would rule it.
    return np.exp(weight @ np.log(np.maximum(spread, 1e-300)) / 2), math.exp(
        weight @ np.log(variance) / 2
    )


def _scatter(residual: Floats) -> float:
    """The noise from frame to frame, which a smooth misfit hardly adds to."""
    return math.sqrt(np.mean(np.diff(residual) ** 2) / 2)


def _changes(values: Floats, decay: Floats) -> bool:
    """Whether the curve's change stands out from its noise, at a glance or over many frames."""
    columns = np.column_stack([(1 - decay) / (1 - decay[-1]), np.ones(len(decay))])
    line = np.linalg.lstsq(columns, values)[0]
    residual = values - columns @ line
    return abs(line[0]) > 6 * min(_scatter(residual), _errors(columns, residual)[0][0])


def _drifts(time: Floats, residual: Floats, decay: Floats, change: float) -> bool:
    """Whether the curve still moves, after the fit says that it has arrived."""
    late = decay < _NOTICEABLE
    if np.count_nonzero(late) < FEWEST_POINTS:
        return False
    columns = np.column_stack([time[late] - time[late].mean(), np.ones(np.count_nonzero(late))])
    line = np.linalg.lstsq(columns, residual[late])[0]
    error = _errors(columns, residual[late] - columns @ line)[0][0]
    # What is left of the exponential adds to the drift, as when a curve creeps on for ever.
    drift = line[0] * np.ptp(time[late])
    moved = max(abs(drift), abs(drift - change * np.ptp(decay[late])))
    return moved > _NOTICEABLE * abs(change) and abs(line[0]) > 4 * error
