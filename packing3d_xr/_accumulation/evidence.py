"""What a block notes for the warnings while it is summed: a fixed amount, however large it is."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._types import Array, Floats, Indices
from .._warnings import Doubt

_SAMPLE, _LEAST_SAMPLE, _PIECE_SAMPLE = 512, 64, 1024
_SPREAD = np.arange(1, 4097) * (np.sqrt(5) - 1) / 2 % 1
"""Multiples of the golden ratio. Each start of them is spread evenly, and meets no lattice."""


def spread(length: int, most: int) -> Indices:
    """All of `range(length)`, or `most` places spread through it, in no order."""
    if length <= most:
        return _SPREAD[:length].argsort()
    return (_SPREAD[:most] * length).astype(np.intp)


@dataclass
class Evidence:
    sample: Floats = field(default_factory=lambda: np.empty((5, 0)))
    """The x, y, z and radius of some real particles, then a rank: the lowest make a fair sample."""
    particles: float = 0
    """About how many there are, in all the frames."""
    moments: Floats | float = 0
    """For each species, the weights of some pieces, then their squares, summed."""
    doubts: dict[str, Doubt] = field(default_factory=dict)
    """Those that are certain already."""

    def __add__(self, other: "Evidence") -> "Evidence":
        both = np.concatenate([self.sample, other.sample], axis=1)
        return Evidence(
            both.take(both[4].argsort()[:_SAMPLE], axis=1),
            self.particles + other.particles,
            self.moments + other.moments,
            self.doubts | other.doubts,
        )

    def note(self, doubt: Doubt) -> None:
        self.doubts[doubt.kind] = doubt

    def draw_sample(self, spheres: Sequence[Array]) -> None:
        """From x, y, z and radius, each by frame and particle."""
        radius = spheres[3]
        population = radius.size
        chosen = np.divmod(spread(population, _SAMPLE), max(radius.shape[1], 1))
        real = ~np.isnan(radius[chosen])
        if np.count_nonzero(real) < _LEAST_SAMPLE and population > _SAMPLE:  # mostly padding
            frame, slot = np.nonzero(~np.isnan(radius))
            some = spread(population := len(slot), _SAMPLE)
            chosen, real = (frame[some], slot[some]), np.ones(len(some), bool)
        rank = np.arange(1, len(real) + 1) / max(population, 1)
        self.sample = np.array([*(column[chosen] for column in spheres), rank]).compress(real, 1)
        self.particles = population * self.sample.shape[1] / max(len(real), 1)


class PieceSample:
    """The pieces of every so-manyth particle of a stream, for `Evidence.moments`."""

    def __init__(self, particles: int) -> None:
        self._step, self._skip = particles // _PIECE_SAMPLE | 1, 0
        self._weights: list[Floats] = []
        self._rows: list[Array] = []

    def add(self, weight: Floats, row: Array) -> None:
        some = slice(self._skip, None, self._step)
        self._skip = (self._skip - len(row)) % self._step
        if len(row := row[some]):
            self._weights.append(weight := weight[..., some].flatten())
            self._rows.append(row[None].repeat(len(weight) // len(row), 0).ravel())

    def moments(self, slots: int, species: int) -> Floats | float:
        """The rows that were given are places in a table of so many slots a species."""
        if not self._rows:
            return 0
        weight, own = np.concatenate(self._weights), np.concatenate(self._rows) // slots
        rows = (int(own.max()) // species + 1) * species
        by_row = [np.bincount(own, amount, rows) for amount in (weight, weight * weight)]
        return np.reshape(by_row, (2, -1, species)).sum(axis=1)
