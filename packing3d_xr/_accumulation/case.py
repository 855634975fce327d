"""What the rules in `doubts` are shown of one chunk.

Figures for each axis are plain floats. On three numbers, a numpy call costs far more than its work.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._types import Array, Floats, Mask, Span
from ..shapes._shape import Shape

SEVERAL = 20
"""Fewer particles, or sampled cells with solid, show no pattern."""


class Space(NamedTuple):
    """What is known of the mesh, and of the run's own periods."""

    outline: list[Span]
    size: int
    vessel: bool
    periodic: tuple[int, ...]
    run_periodic: tuple[int, ...] | None
    run_lengths: dict[int, Span | None]
    """Of its box, on the mesh's periodic axes."""

    @property
    def widths(self) -> list[float]:
        return [high - low for low, high in self.outline]


@dataclass
class Case:
    """Samples of one chunk: particles from all its frames, and cells from one."""

    figure: str
    shape: Shape
    space: Space | None
    last: bool
    columns: Sequence[Array]
    """The particles' x, y and z."""
    radius: Floats
    particles: float
    """In an average frame."""
    fraction: float
    """The solid fraction of all the sampled cells."""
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
    def centres(self) -> Floats:
        return np.array(self.columns, np.float64)

    @cached_property
    def extent(self) -> list[Span]:
        """Like an outline, of the centres."""
        return [(along.item(along.argmin()), along.item(along.argmax())) for along in self.columns]

    @cached_property
    def within(self) -> Mask:
        """For each axis and particle, whether the centre is within the mesh's outline."""
        assert self.space is not None
        low, high = np.transpose(self.space.outline)[..., None]
        return (self.centres >= low) & (self.centres <= high)

    @cached_property
    def share_within(self) -> list[float]:
        assert self.space is not None
        return [
            1.0
            if low <= least and greatest <= high
            else np.count_nonzero((along >= low) & (along <= high)) / len(along)
            for along, (least, greatest), (low, high) in zip(
                self.columns, self.extent, self.space.outline, strict=True
            )
        ]

    @cached_property
    def occupied(self) -> Mask:
        return self.solid > 1e-12 * self.cell_volume

    @cached_property
    def cells_occupied(self) -> int:
        return int(np.count_nonzero(self.occupied))

    @cached_property
    def amounts(self) -> list[float]:
        """The weight of each species."""
        return np.add.reduce(self.weights, 1).tolist()

    @property
    def within_bed(self) -> bool:
        """Whether the mesh is as full as a bed is, and so cannot be far off."""
        return 0.45 < self.fraction < 0.99

    @property
    def cells_sampled(self) -> float:
        return 1 if self.space is None else len(self.solid) / self.space.size

    @property
    def cells_are_telling(self) -> bool:
        return self.cells_occupied >= (1 if self.cells_sampled == 1 else SEVERAL)

    @property
    def places(self) -> str:
        assert self.space is not None
        particles, mesh = (
            ", ".join(f"{n} {a:.3g} to {b:.3g}" for n, (a, b) in zip("xyz", box, strict=True))
            for box in (self.extent, self.space.outline)
        )
        return f"The particles lie at about {particles}, and the mesh at {mesh}."
