"""What the rules in `doubts` are shown of one chunk."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._types import Floats, Mask
from ..shapes._shape import Shape

SEVERAL = 20
"""Fewer particles, or sampled cells with solid, show no pattern."""


class Space(NamedTuple):
    """What is known of the mesh, and of the run's own periods."""

    outline: Floats
    size: int
    vessel: bool
    periodic: tuple[int, ...]
    run_periodic: tuple[int, ...] | None
    run_lengths: Floats | None

    @property
    def widths(self) -> Floats:
        return self.outline[:, 1] - self.outline[:, 0]


@dataclass
class Case:
    """Samples of one chunk: particles from all its frames, and cells from one."""

    figure: str
    shape: Shape
    space: Space | None
    last: bool
    centres: Floats
    radius: Floats
    particles: float
    """In an average frame."""
    empty: bool
    """Whether no cell of any frame has solid."""
    selective: bool
    """Whether particles that lack a value are left out."""
    solid: Floats
    cell_volume: Floats
    weights: Floats
    """By species and cell."""
    count: float | None
    moments: Floats | float

    @cached_property
    def extent(self) -> Floats:
        """Like an outline, of the centres."""
        return np.array([self.centres.min(axis=1), self.centres.max(axis=1)]).T

    @cached_property
    def within(self) -> Mask:
        """For each axis and particle, whether the centre is within the mesh's outline."""
        assert self.space is not None
        low, high = self.space.outline.T[..., None]
        return (self.centres >= low) & (self.centres <= high)

    @cached_property
    def share_within(self) -> Floats:
        return np.add.reduce(self.within, axis=1) / len(self.radius)

    @cached_property
    def occupied(self) -> Mask:
        return self.solid > 1e-12 * self.cell_volume

    @cached_property
    def fraction(self) -> float:
        return float(self.solid.sum() / (self.cell_volume.sum() + 1e-300))

    @property
    def within_bed(self) -> bool:
        """Whether the mesh is as full as a bed is, and so cannot be far off."""
        return 0.45 < self.fraction < 0.99

    @property
    def cells_sampled(self) -> float:
        return 1 if self.space is None else len(self.solid) / self.space.size

    @property
    def cells_are_telling(self) -> bool:
        return int(np.count_nonzero(self.occupied)) >= (1 if self.cells_sampled == 1 else SEVERAL)

    @property
    def places(self) -> str:
        assert self.space is not None
        particles, mesh = (
            ", ".join(f"{n} {a:.3g} to {b:.3g}" for n, (a, b) in zip("xyz", box, strict=True))
            for box in (self.extent, self.space.outline)
        )
        return f"The particles lie at about {particles}, and the mesh at {mesh}."
