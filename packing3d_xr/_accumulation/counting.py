"""Counting particles: each by the share of it that is inside, and a clump as one."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._meshes.layout import Layout
from .._sharing import Cells
from .._sharing.spheres import Pieces, gather, merged, sphere_volume
from .._types import Array, Floats, Indices


def shares_inside(layout: Layout, pieces: Pieces, radius: Array, whole: Floats | None) -> Floats:
    """What these pieces add to the count, for each of their particles.

    `whole` is the volume of every row's body, which plain spheres can do without.
    """
    volume, leaving = pieces.volume, pieces.leaving
    if whole is not None:
        return _measured(layout, pieces.slot, volume, pieces.values_of(whole))
    if leaving is None or not layout.all_cells_count:
        own: Floats = pieces.values_of(radius).astype(np.float64)
        return _measured(layout, pieces.slot, volume, sphere_volume(own))
    # Whole spheres have one piece each, which may be empty. Spheres that were cut are all real.
    shares = (volume > 0).astype(np.float64) if volume.ndim == 1 else np.ones(volume.shape[-1])
    if len(leaving):
        # Only spheres that were cut can be leaving, and those come with indices and slots.
        assert pieces.slot is not None and not isinstance(pieces.sphere, slice)
        own = sphere_volume(gather(radius[pieces.start :], pieces.sphere[leaving]))
        shares[leaving] = _measured(layout, pieces.slot[..., leaving], volume[..., leaving], own)
    return shares


def _measured(layout: Layout, slot: Array | None, volume: Floats, whole: Floats) -> Floats:
    if slot is not None:
        volume = volume * layout.counted_slots.take(slot)
    inside = volume.sum(axis=tuple(range(volume.ndim - 1)))
    # An empty piece counts for nothing, whether its radius is 0 or NaN.
    return np.divide(inside, whole, out=np.zeros_like(inside), where=inside > 0)


def body_pieces(stream: Iterable[Pieces], body: Indices, cells: Cells) -> Iterator[Pieces]:
    """One piece for each body and cell, as a piece of the row that stands for the body."""
    parts = []
    for pieces in stream:
        row, slot, volume = pieces.flat(cells.first_cell)
        cell = cells.cell_in_slot.take(slot)  # on a periodic axis, a cell has several slots
        kept = np.flatnonzero((volume > 0) & (cell >= 0))
        parts.append((body.take(row.take(kept)), cell.take(kept), volume.take(kept)))
    if any(len(rows) for rows, _, _ in parts):
        pieces = merged(*map(np.concatenate, zip(*parts, strict=True)))
        slot_of_cell = np.empty(cells.size + 1, np.intp)
        slot_of_cell[cells.cell_in_slot] = np.arange(cells.slots)
        yield pieces._replace(slot=slot_of_cell[pieces.slot])
