"""From any number of spheres to a stream of their pieces, in a fixed amount of memory.

Most spheres lie whole in one cell, and most of the rest cross one wall. So spheres are sorted into
kinds in blocks that fit the cache, and each kernel gets full batches of just those that need it.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from .._types import Array, Indices
from .backlog import Backlog, blocks
from .box_grid import BoxGrid
from .grid import GENERAL, MISSES, WHOLE, Grid
from .ring_grid import RingGrid
from .rough import Rough, quietly
from .spheres import Pieces, Spheres, gather, sphere_volume, windows

_BATCH = 2**16
"""Spheres that a kernel without a backlog gets at once, at most."""
_NONE = np.empty(0, np.intp)
_KINDS = np.array([*range(GENERAL + 1), MISSES], np.uint8)
"""The lowest value of each kind. GENERAL and MISSES may have lower bits set too."""

AnyGrid = TypeVar("AnyGrid", bound=Grid)


def exact_pieces(grid: Grid, spheres: Spheres) -> Iterator[Pieces]:
    """The true volume of each sphere in each cell."""
    count = len(spheres.radius)
    backlogs = {kind: Backlog(count) for kind in range(WHOLE + 1, GENERAL)}
    general = [_NONE]
    for block in blocks(count):
        part = grid.wrap(spheres.window(block))
        with quietly():
            rough = Rough(part, grid.precision)
            kinds, slot, notes = grid.screen(rough)
        if rough.absent is not None:
            kinds[rough.absent] = MISSES

        mostly_whole = np.count_nonzero(kinds) < len(kinds) / 3
        others = (kinds != WHOLE).nonzero()[0] if mostly_whole else None
        of_kind = _by_kind(kinds, others)
        for kind, backlog in backlogs.items():
            backlog.add(block, of_kind[kind], grid.needs(kind, part, notes))
        general.append(of_kind[GENERAL] + block.start)

        if mostly_whole:
            # Blanking a few is cheaper than picking out the many. The backlogs have their copies.
            volume = sphere_volume(part.radius.astype(np.float64, copy=False))
            volume[others] = slot[of_kind[GENERAL]] = slot[of_kind[MISSES]] = 0
            yield Pieces(block.start, slice(len(kinds)), slot, volume, _NONE)
        else:
            volume = sphere_volume(gather(part.radius, of_kind[WHOLE]))
            yield Pieces(block.start, of_kind[WHOLE], slot.take(of_kind[WHOLE]), volume, _NONE)
        for kind, backlog in backlogs.items():
            for chosen, *columns in backlog.due(block):
                yield Pieces(0, chosen, *grid.cut(kind, columns))

    # These come last and together, as each of their many shapes has a fixed cost.
    rest = np.concatenate(general)
    for batch in windows(len(rest), _BATCH):
        yield from _renumbered(grid.cut_general(grid.wrap(spheres.take(rest[batch]))), rest[batch])


def _by_kind(kinds: Array, among: Indices | None) -> dict[int, Indices]:
    """The indices of the spheres of each kind, `among` some or all."""
    if among is not None:
        kinds = kinds.take(among)
    order = kinds.argsort(kind="stable")  # for bytes, a counting sort
    ends = itertools.pairwise([*kinds.searchsorted(_KINDS, sorter=order).tolist(), None])
    if among is not None:
        order = among.take(order)
    return {kind: order[a:b] for kind, (a, b) in zip(_KINDS.tolist(), ends, strict=True)}


def region_pieces(
    grid: AnyGrid, share_crossing: Callable[[AnyGrid, Spheres], Iterator[Pieces]], spheres: Spheres
) -> Iterator[Pieces]:
    """For a grid of one cell: a quick test for most spheres, and `share_crossing` for the rest."""
    backlog = Backlog(len(spheres.radius), patience=4)
    for block in blocks(len(spheres.radius)):
        part = spheres.window(block)
        with quietly():
            rough = Rough(part, grid.precision)
            clearance = grid.clearance(rough)
        if rough.absent is not None:
            clearance[np.isnan(part.radius)] = 0
        if not clearance.max() < grid.precision.limit:
            part.check()
            np.minimum(clearance, grid.precision.limit, out=clearance)
        if rough.absent is not None:
            clearance[rough.absent] = np.inf

        touches = clearance < rough.reach
        clearance += rough.reach
        inside = clearance < 0
        touches ^= inside
        backlog.add(block, touches.nonzero()[0], part)
        whole = inside.nonzero()[0]
        yield Pieces(block.start, whole, None, sphere_volume(gather(part.radius, whole)))
        for chosen, *columns in backlog.due(block):
            crossing = Spheres(*columns).in_float64()
            yield from _renumbered(share_crossing(grid, crossing), chosen)


def box_pieces(grid: BoxGrid, spheres: Spheres) -> Iterator[Pieces]:
    """For spheres that cross the faces of a box."""
    for batch in windows(len(spheres.radius), _BATCH):
        volume = grid.volume_in_outline(spheres.window(batch))
        yield Pieces(batch.start, slice(len(volume)), None, volume)


def tangent_pieces(grid: RingGrid, spheres: Spheres) -> Iterator[Pieces]:
    """For spheres that cross the walls of a cylinder, each taken as a plane."""
    for batch in windows(len(spheres.radius), _BATCH // 16):
        volume = grid.tangent_volume(spheres.window(batch))
        yield Pieces(batch.start, slice(len(volume)), None, volume)


def centre_pieces(grid: Grid, spheres: Spheres) -> Iterator[Pieces]:
    """Each sphere, whole, in the cell that holds its centre. One of radius 0 has a piece too."""
    for block in blocks(len(spheres.radius)):
        part = grid.wrap(spheres.window(block))
        with quietly():
            rough = Rough(part, grid.precision)
            rough.reach[:] = grid.precision.margin
            kinds, slot, _ = grid.screen(rough)
        if rough.absent is not None:
            kinds[np.isnan(part.radius)] = MISSES
        near_wall = np.flatnonzero((kinds != WHOLE) & (kinds < MISSES))
        slot[near_wall] = grid.locate(part.take(near_wall))
        placed = np.flatnonzero(kinds < MISSES)
        volume = sphere_volume(gather(part.radius, placed))
        yield Pieces(block.start, placed, slot.take(placed), volume)


def _renumbered(stream: Iterator[Pieces], chosen: Indices) -> Iterator[Pieces]:
    """Pieces of a compact copy of the chosen spheres, as pieces of the originals."""
    for pieces in stream:
        yield Pieces(0, pieces.values_of(chosen), pieces.slot, pieces.volume)
