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
from .._particles.simulation_box import box_length, periodic_axes
from .._types import Floats
from .._warnings import ABSTAIN, Doubt
from . import doubts
from .case import Case, Space
from .evidence import spread
from .terms import Job, Sums

Figure = Literal["amount", "fraction", "index"]
"""What sums are for: a figure of the solid alone, one over a cell's volume, or a mixing index."""

_CELLS, _FRAMES = 2048, 5
_WHOLE_BOX: Floats = np.ones(1)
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
        self._is_run = "time" in (sizes := particles.sizes) and sizes["time"] > 1
        self._shape: tuple[int, ...] = ()
        self._sampled: tuple[Any, ...] | None = None
        """The cells that are looked at, unless all are."""
        self._volumes = _WHOLE_BOX
        if layout is not None and figure is not None:
            cells, self._shape = layout.cells, tuple(layout.sizes.values())
            if cells.size > _CELLS:
                self._sampled = np.unravel_index(spread(cells.size, _CELLS), self._shape)
            self._volumes = self._in_sampled_cells(layout.volumes)
            self._space = Space(
                cells.outline.tolist(),
                cells.size,
                isinstance(layout.vessel, Surface),
                cells.periodic,
                periodic_axes(particles) if cells.periodic else None,
                {axis: box_length(particles, axis) for axis in cells.periodic},
            )

    def review(self, sums: Sums, last: bool) -> tuple[Floats, Sequence[Doubt]]:
        found = list(sums.evidence.doubts.values())
        if self._figure is None:
            return sums.table, found
        if not len(sums.evidence.sample[3]):
            return sums.table, [*found, doubts.NO_PARTICLES if self._is_run else ABSTAIN]
        case = self._case(sums, self._figure, last)
        for rule in _RULES:
            if doubt := rule(case):
                return sums.table, [*found, doubt]
        return sums.table, found

    def _in_sampled_cells(self, values: Floats) -> Floats:
        """With one last axis in place of the mesh's."""
        if self._sampled is not None:
            return values[(..., *self._sampled)]
        return values.reshape(*values.shape[: values.ndim - len(self._shape)], -1)

    def _case(self, sums: Sums, figure: Figure, last: bool) -> Case:
        job = self._job
        by_frame = sums.table.shape[-2 - len(self._shape) :]
        table = sums.table.reshape(sums.table.size // math.prod(by_frame), *by_frame)
        term = job.sums.index("solid") if job.weighing else 0
        frame = table[0] if len(table) == 1 else self._fullest(table, term)
        by_species = self._in_sampled_cells(frame[term])
        solid = by_species[0] if len(by_species) == 1 else np.add.reduce(by_species)
        solid = solid if self.frames == 1 else solid / self.frames
        fraction = float(np.add.reduce(solid)) / (float(np.add.reduce(self._volumes)) + 1e-300)
        first_cell: Any = (-1, slice(None), *[0] * len(self._shape))
        return Case(
            figure=figure,
            shape=job.shape,
            space=self._space,
            last=last,
            columns=sums.evidence.sample[:3],
            radius=sums.evidence.sample[3].astype(np.float64, copy=False),
            particles=sums.evidence.particles / (len(table) * self.frames),
            fraction=fraction,
            empty=not (fraction or table[:, term].any()),
            selective=len(job.terms.names) > 1 and figure == "amount",
            solid=solid,
            cell_volume=self._volumes,
            weights=self._in_sampled_cells(frame[0]) if job.weighing else by_species,
            count=sum(frame[first_cell].tolist()) if job.terms.counted else None,
            moments=sums.evidence.moments,
        )

    def _fullest(self, table: Floats, term: int) -> Floats:
        """Of a few frames, the one that speaks for the chunk."""
        few = table[:: len(table) // -_FRAMES]
        return few[np.fmax(self._in_sampled_cells(few[:, term]).sum(axis=(1, 2)), 0).argmax()]
