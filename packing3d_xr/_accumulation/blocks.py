"""Per-cell sums for one block of frames and particles, in numpy."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from .._dataset import ParticleFault
from .._meshes import Mesh, layout_of
from .._particles.species import species_index
from .._particles.variables import Variable
from .._sharing.spheres import Spheres, windows
from .._types import Array, Floats, Indices
from .counting import shares_inside

_SMALL_FRAMES_AT_ONCE = 2**18
"""Particles in a batch of small frames, which is copied flat to be handled as one."""
_PARTICLES_AT_ONCE = 2**22
"""Particles of a large frame whose species are indexed at once."""
_SMALL_TABLE, _SHORT_SUM = 2**13, 2**12
_CACHED_TABLE, _CACHED_PLACES = 2**17, 2**15


class Terms(NamedTuple):
    """What to sum.

    `function` takes the volumes of some pieces, then the `inputs` of their particles, and returns
    one array for each of `names`. It must be defined at the top of a module, so that it pickles.
    """

    names: tuple[str, ...]
    function: Callable[..., Sequence[Floats]]
    inputs: tuple[Variable, ...] = ()
    counted: bool = False
    """Whether to sum `count` too: the particles in the mesh, as a total in the first cell."""

    @property
    def sums(self) -> tuple[str, ...]:
        return (*self.names, "count") if self.counted else self.names


def _volume(volume: Floats) -> list[Floats]:
    return [volume]


VOLUME = Terms(("volume",), _volume)


@dataclass(frozen=True)
class Job:
    """All that a task needs besides its particles."""

    mesh: Mesh
    method: str
    labels: Array | None
    terms: Terms
    pooled: bool
    """Whether frames along the last axis before the particles are summed together."""

    @property
    def sizes(self) -> dict[str, int]:
        """The dimensions of one frame's sums."""
        return {
            "term": len(self.terms.sums),
            "species": 1 if self.labels is None else len(self.labels),
            **layout_of(self.mesh).sizes,
        }


def sum_cells(job: Job, *blocks: Array) -> Floats:
    """Blocks are x, y, z, radius, the species if the job has labels, and its terms' inputs."""
    *outer, count = blocks[0].shape
    frames, pool = math.prod(outer), outer[-1] if job.pooled else 1
    shape = [*outer[:-1], 1] if job.pooled else outer
    terms, species, *cells = job.sizes.values()
    _keep_freed_memory()
    table = np.zeros((math.prod(shape), terms, species, layout_of(job.mesh).cells.slots))
    rows = [block.reshape(frames, count) for block in blocks]
    for batch in windows(frames, max(1, _SMALL_FRAMES_AT_ONCE // max(count, 1))):
        target = np.arange(batch.start, batch.stop) // pool
        for window in windows(count, _PARTICLES_AT_ONCE):
            try:
                _add_frames(job, table, target, [row[batch, window].reshape(-1) for row in rows])
            except ParticleFault as fault:
                index = batch.start * count + window.start + fault.index
                raise ParticleFault(index, fault.problem) from None
    return layout_of(job.mesh).cells.cells_of(table).reshape(*shape, terms, species, *cells)


def _add_frames(job: Job, table: Floats, target: Indices, columns: list[Array]) -> None:
    """Add frames, laid end to end in `columns`, each to its `target` along the table."""
    table = table[target[0] : target[-1] + 1]
    targets, terms, species, slots = table.shape
    x, y, z, radius, *values = columns
    row = None  # of the table, for each particle
    if job.labels is not None:
        row, radius = species_index(job.labels, values.pop(0), radius)
    if targets > 1:
        first_rows = (target - target[0]).astype(np.int32) * (terms * species)
        frame_row = np.repeat(first_rows, len(x) // len(target))
        row = frame_row if row is None else frame_row + row

    spheres, first_cell = Spheres(x, y, z, radius), layout_of(job.mesh).cells.first_cell
    totals = [table.reshape(-1)[term * species * slots :] for term in range(terms)]
    with spheres.faults_located():
        for pieces in layout_of(job.mesh).cells.share(spheres, job.method):
            start: Array | int = 0
            place: Array | int = first_cell if pieces.slot is None else pieces.slot
            if row is not None:
                start = np.multiply(pieces.values_of(row), slots, dtype=np.int32, casting="unsafe")
                place = place + start
            if not isinstance(place, int):
                place = place.astype(np.intp, copy=False)
            own = (pieces.values_of(column).astype(float, copy=False) for column in values)
            for term, amount in enumerate(job.terms.function(pieces.volume, *own)):
                _add(totals[term], place, amount)
            if job.terms.counted:
                place = first_cell + (start if targets > 1 else 0)
                _add(totals[-1], place, shares_inside(job.mesh, pieces, radius))


def _add(totals: Floats, place: Array | int, amount: Floats) -> None:
    if isinstance(place, int):
        totals[place] += amount.sum()
        return
    place, amount = place.ravel(), amount.ravel()
    if len(totals) <= _SMALL_TABLE:
        # With few cells each takes many terms, and equal terms all round the same way. Short
        # partial sums keep that drift below 1e-12 of a sphere for each of them.
        for run in windows(len(place), max(_SHORT_SUM, 32 * len(totals))):
            totals += np.bincount(place[run], amount[run], len(totals))
        return
    for run in windows(len(place), _CACHED_PLACES):
        if len(totals) > _CACHED_TABLE:
            # Reading first takes the cache misses without the GIL, which adding holds.
            totals.take(place[run], mode="wrap")
        np.add.at(totals, place[run], amount[run])


@cache
def _keep_freed_memory() -> None:
    """Free one large block, after which glibc keeps that much for reuse.

    Otherwise it hands the kernels' temporaries back to the system, and faults them in again.
    """
    np.empty(2**24, np.uint8)
