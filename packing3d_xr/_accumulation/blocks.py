"""Per-cell sums for one block of frames and particles, in numpy."""

import math
from functools import cache

import numpy as np

from .._dataset import ParticleFault
from .._meshes import Mesh, layout_of
from .._meshes.layout import Layout
from .._particles.doubts import BLENDED, MIXED_CLUMPS, are_blended
from .._particles.species import species_index
from .._sharing.spheres import Spheres, windows
from .._types import Array, Floats, Indices, Mask
from .._warnings import Doubt
from ..shapes._shape import Block
from .counting import body_pieces, shares_inside
from .evidence import Evidence, PieceSample
from .terms import Job, Sums

_SMALL_FRAMES_AT_ONCE = 2**18
"""Particles in a batch of small frames, which is copied flat to be handled as one."""
_PARTICLES_AT_ONCE = 2**22
"""Particles of a large frame whose species are indexed at once."""
_SMALL_TABLE, _SHORT_SUM = 2**13, 2**12
_CACHED_TABLE, _CACHED_PLACES = 2**17, 2**15

_LEFT_OUT = Doubt(
    "left out",
    "Particles with no species (-1 or NaN) are left out. They match none of the listed "
    "values, or entered after the frame in which the species were decided. If that is not meant, "
    "list all the values, or split in a later frame with at=.",
)


def sum_cells(job: Job, mesh: Mesh, *blocks: Array) -> Sums:
    """`blocks` are the job's columns, all of one shape, with the particles last."""
    return sum_in(job, layout_of(mesh), *blocks)


def sum_in(job: Job, layout: Layout, *blocks: Array) -> Sums:
    *outer, count = blocks[0].shape
    frames, pool = math.prod(outer), outer[-1] if job.pooled else 1
    shape = [*outer[:-1], 1] if job.pooled else outer
    sizes = len(job.sums), job.species
    _keep_freed_memory()
    sums = Sums(np.zeros((math.prod(shape), *sizes, layout.cells.slots)), Evidence())
    rows = [block.reshape(frames, count) for block in blocks]
    if job.float_ids and are_blended(rows.pop()):
        sums.evidence.note(BLENDED)
    for batch in windows(frames, max(1, _SMALL_FRAMES_AT_ONCE // max(count, 1))):
        target = np.arange(batch.start, batch.stop) // pool
        for window in windows(
            count, max(count, 1) if job.shape.whole_frames else _PARTICLES_AT_ONCE
        ):
            columns = [row[batch, window].reshape(-1) for row in rows]
            try:
                _add_frames(job, layout, sums, target, columns)
            except ParticleFault as fault:
                index = batch.start * count + window.start + fault.index
                raise ParticleFault(index, fault.problem) from None
    if job.checked:
        sums.evidence.draw_sample(rows[:4])
    table = layout.cells.cells_of(sums.table).reshape(*shape, *sizes, *layout.sizes.values())
    return Sums(table, sums.evidence)


def _add_frames(
    job: Job, layout: Layout, sums: Sums, target: Indices, columns: list[Array]
) -> None:
    """Add frames, laid end to end in `columns`, each to its `target` along the table."""
    table, cells, terms = sums.table[target[0] : target[-1] + 1], layout.cells, job.terms
    targets, rows, species, slots = table.shape
    spheres, values = Spheres(*columns[:4]), columns[4 + job.shape_inputs :]
    row = left_out = None  # of the table, for each particle
    if job.labels is not None:
        row, left_out = species_index(job.labels, values.pop(0), spheres.radius)
    if left_out is not None:
        sums.evidence.note(_LEFT_OUT)
        # Rows that share solid with others stay in the block, to keep the others' shares right.
        if not job.shape.whole_frames:
            spheres = spheres._replace(radius=np.where(left_out, np.nan, spheres.radius))
            left_out = None

    with spheres.faults_located():
        block = job.shape.block(
            spheres, columns[4 : 4 + job.shape_inputs], len(target), sums.evidence.note
        )
        stream = block.pieces(cells)
        if block.body is not None:
            if row is not None:
                row, left_out = _one_species_a_body(block, row, left_out, sums.evidence)
            if terms.by_body:
                stream = body_pieces(stream, block.body, cells)
        if targets > 1:
            first_rows = (target - target[0]).astype(np.int32) * (rows * species)
            frame_row = np.repeat(first_rows, len(spheres.radius) // len(target))
            row = frame_row if row is None else frame_row + row

        whole = per_volume = None
        if job.weighing or (terms.counted and not job.shape.plain):
            whole = _body_volumes(block, layout)
            if job.weighing:
                inputs = [values.pop(0) for _ in job.weighing.inputs]
                per_volume = job.weighing.per_volume(block, whole, inputs, sums.evidence)
        sample = PieceSample(len(spheres.radius)) if terms.counted and job.checked else None

        totals = [table.reshape(-1)[term * species * slots :] for term in range(rows)]
        for pieces in stream:
            if left_out is not None:
                volume = pieces.volume * ~pieces.values_of(left_out)
                pieces = pieces._replace(volume=volume, leaving=None)
            start: Array | int = 0
            place: Array | int = cells.first_cell if pieces.slot is None else pieces.slot
            if row is not None:
                start = np.multiply(pieces.values_of(row), slots, dtype=np.int32, casting="unsafe")
                place = place + start
            if not isinstance(place, int):
                place = place.astype(np.intp, copy=False)

            weight = pieces.volume
            if per_volume is not None:
                _add(totals[len(terms.names)], place, weight)
                weight = weight * pieces.values_of(per_volume)
            own = (pieces.values_of(column).astype(float, copy=False) for column in values)
            for term, amount in enumerate(terms.function(weight, *own)):
                _add(totals[term], place, amount)
            if terms.counted:
                place = cells.first_cell + (start if targets > 1 else 0)
                _add(totals[-1], place, shares_inside(layout, pieces, spheres.radius, whole))
            if sample and not isinstance(start, int):
                sample.add(weight, start)
    if sample:
        sums.evidence.moments += sample.moments(slots, species, targets)


def _body_volumes(block: Block, layout: Layout) -> Floats:
    """The volume of each row's body; 0 where there is none."""
    volume = np.nan_to_num(block.volume_in(layout.cells))
    if block.body is None:
        return volume
    return np.bincount(block.body, volume, len(volume))[block.body].astype(np.float64, copy=False)


def _one_species_a_body(
    block: Block, row: Array, left_out: Mask | None, evidence: Evidence
) -> tuple[Array, Mask | None]:
    own = row if left_out is None else np.where(left_out, -1, row.astype(np.int32))
    if ((own != own[block.body]) & ~np.isnan(block.spheres.radius)).any():
        evidence.note(MIXED_CLUMPS)
    return row[block.body], None if left_out is None else left_out[block.body]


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
    benchmarks/measures.py shows what that costs. Other allocators take no notice.
    """
    np.empty(2**24, np.uint8)
