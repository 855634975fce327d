"""What a block notes for the warnings while it is summed: a fixed amount, however large it is."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from .._sharing.spheres import pick
from .._types import Array, Floats, Indices
from .._warnings import Doubt

_SAMPLE, _LEAST_SAMPLE, _PIECE_SAMPLE = 512, 64, 256
_SPREAD = np.arange(1, 4097) * (np.sqrt(5) - 1) / 2 % 1
"""Multiples of the golden ratio. Each start of them is spread evenly, and meets no lattice."""


def spread(length: int, most: int) -> Indices:
    """All of `range(length)`, or `most` places spread through it, in no order."""
    if length <= most:
        return _SPREAD[:length].argsort()
    return (_SPREAD[:most] * length).astype(np.intp)


@dataclass
class Evidence:
    sample: Sequence[Array] = (np.empty(0),) * 5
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
            list(both.take(both[4].argsort()[:_SAMPLE], axis=1)),
            self.particles + other.particles,
            self.moments + other.moments,
            self.doubts | other.doubts,
        )

    def note(self, doubt: Doubt) -> None:
        self.doubts[doubt.kind] = doubt

    def draw_sample(self, spheres: Sequence[Array]) -> None:
        """From x, y, z and radius, each by frame and particle."""
        population = spheres[3].size
        chosen, rank = _draw(population)
        sample = [*(pick(column, chosen) for column in spheres), rank]
        if empty := np.count_nonzero(padding := np.isnan(sample[3])):
            if len(chosen) - empty < _LEAST_SAMPLE and population > _SAMPLE:
                real = np.flatnonzero(~np.isnan(spheres[3]))
                chosen, rank = _draw(population := len(real))
                sample = [*(pick(column, real[chosen]) for column in spheres), rank]
            else:
                sample = [column[~padding] for column in sample]
        self.sample, self.particles = sample, population * len(sample[3]) / max(len(chosen), 1)


@lru_cache(maxsize=16)
def _draw(population: int) -> tuple[Indices, Floats]:
    """The places of a sample, and their ranks."""
    chosen = spread(population, _SAMPLE)
    return chosen, np.arange(1, len(chosen) + 1) / max(population, 1)


class PieceSample:
    """The pieces of every so-manyth particle of a stream, for `Evidence.moments`."""

    def __init__(self, particles: int) -> None:
        self._step, self._skip = particles // _PIECE_SAMPLE | 1, 0
        self._weights: list[Floats] = []
        self._rows: list[Array] = []

    def add(self, weight: Floats, row: Array) -> None:
        some = slice(self._skip, None, self._step)
        self._skip = (self._skip - len(row)) % self._step
        if len(row := row[some].copy()):
            self._weights.append(weight := weight[..., some].flatten())
            self._rows += [row] * (len(weight) // len(row))

    def moments(self, slots: int, species: int, frames: int) -> Floats | float:
        """The rows that were given are places in a table of so many slots a species and frame."""
        if not self._rows:
            return 0
        weight = np.concatenate(self._weights)
        own = np.concatenate(self._rows, dtype=np.intp) // slots
        if frames > 1:
            own %= species
        return np.array([np.bincount(own, part, species) for part in (weight, weight * weight)])
