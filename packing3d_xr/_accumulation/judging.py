"""Whether a chunk of sums can be what the user meant. docs/warnings.md gives each rule.

The judge sees a sample of the particles and of the cells, so its cost does not grow with either.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from .._meshes import Surface
from .._meshes.layout import Layout
from .._particles.simulation_box import box_lengths, periodic_axes
from .._types import Floats
from .._warnings import ABSTAIN, Doubt
from . import doubts
from .case import Case, Space
from .evidence import spread
from .terms import Job, Sums

Figure = Literal["amount", "fraction", "index"]
"""What sums are for: a figure of the solid alone, one over a cell's volume, or a mixing index."""

_CELLS, _FRAMES = 2048, 5
_RULES = (
    doubts.flat_run,
    doubts.wrong_period,
    doubts.outside_vessel,
    doubts.missed,
    doubts.wrong_units,
    doubts.overfull,
    doubts.swapped_axes,
    doubts.misplaced,
    doubts.nothing_to_compare,
    doubts.poor_baseline,
)
"""Causes come before their effects, as only the first doubt is raised."""


class Judge:
    """Small and picklable. With no layout, the sums are fractions of the simulation box."""

    def __init__(
        self,
        job: Job,
        figure: Figure | None,
        particles: xr.Dataset,
        layout: Layout | None,
        frames: int,
    ) -> None:
        self.frames = frames
        """How many each sum holds."""
        self._job, self._figure, self._space = job, figure, None
        self._is_run = particles.sizes.get("time", 1) > 1
        self._shape: tuple[int, ...] = ()
        self._cells: tuple[Any, ...] = ()
        self._volumes: Floats = np.ones(1)
        if layout is not None and figure is not None:
            cells, self._shape = layout.cells, tuple(layout.sizes.values())
            chosen = spread(cells.size, _CELLS) if cells.size > _CELLS else np.arange(cells.size)
            self._cells = np.unravel_index(chosen, self._shape) if self._shape else ()
            self._volumes = np.atleast_1d(layout.volumes[self._cells])
            self._space = Space(
                cells.outline,
                cells.size,
                isinstance(layout.vessel, Surface),
                cells.periodic,
                *_run_periods(particles, cells.periodic),
            )

    def review(self, sums: Sums, last: bool) -> tuple[Floats, Sequence[Doubt]]:
        found = list(sums.evidence.doubts.values())
        if self._figure is None:
            return sums.table, found
        if not sums.evidence.sample.size:
            return sums.table, [*found, doubts.NO_PARTICLES if self._is_run else ABSTAIN]
        case = self._case(sums, self._figure, last)
        first = next(filter(None, (rule(case) for rule in _RULES)), None)
        return sums.table, [*found, first] if first else found

    def _case(self, sums: Sums, figure: Figure, last: bool) -> Case:
        job, names = self._job, self._job.sums
        by_frame = sums.table.shape[-2 - len(self._shape) :]
        table = sums.table.reshape(sums.table.size // math.prod(by_frame), *by_frame)
        term = names.index("solid") if job.weighing else 0

        def in_sampled_cells(values: Floats) -> Floats:
            return values[(..., *self._cells)] if self._shape else values[..., None]

        # Of a few frames, the fullest speaks for the chunk.
        step = -(-len(table) // _FRAMES)
        solid = in_sampled_cells(table[::-step, term])
        fullest = int(np.fmax(solid.sum(axis=(1, 2)), 0).argmax())
        frame, solid = table[::-step][fullest], solid[fullest]
        counts = frame[-1][(slice(None), *[0] * len(self._shape))] if job.terms.counted else None
        return Case(
            figure=figure,
            shape=job.shape,
            space=self._space,
            last=last,
            centres=sums.evidence.sample[:3],
            radius=sums.evidence.sample[3],
            particles=sums.evidence.particles / (len(table) * self.frames),
            empty=not (solid.any() or table[:, term].any()),
            selective=len(job.terms.names) > 1 and figure == "amount",
            solid=solid.sum(axis=0) / self.frames,
            cell_volume=self._volumes,
            weights=in_sampled_cells(frame[0]) if job.weighing else solid,
            count=None if counts is None else float(counts.sum()),
            moments=sums.evidence.moments,
        )


def _run_periods(
    particles: xr.Dataset, wanted: tuple[int, ...]
) -> tuple[tuple[int, ...] | None, Floats | None]:
    """The run's periodic axes, and its box's least and greatest lengths, if those are at hand."""
    if not wanted:
        return None, None
    return periodic_axes(particles), box_lengths(particles)
