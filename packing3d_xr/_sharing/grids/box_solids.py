"""Sharing solids of any shape among Cartesian cells."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._types import Floats, Indices
from ..solids.base import Solids
from ..spheres import Pieces, windows
from .axis import Axis
from .tiles import tiles

if TYPE_CHECKING:
    from .box import BoxGrid

_SOLIDS_AT_ONCE = 2**15
_AXES = np.eye(3)

# A solid has a bit for each axis on which it crosses a wall, and one more if it crosses two on any.
_OFTEN = 8
_WALLS = np.array([0, 1, 1, 2, 1, 2, 2, 3] + [4] * 8, np.uint8)
_CROSSED = np.argsort(~np.arange(8) >> np.arange(3)[:, None] & 1, axis=0, kind="stable")
"""For each set of bits, a column of axes in which those that are crossed come first."""


def solids_in_boxes(grid: BoxGrid, solids: Solids) -> Iterator[Pieces]:
    for batch in windows(len(solids.volume), _SOLIDS_AT_ONCE):
        centres = grid.wrap(solids.bounds.window(batch))
        below, above = solids.reach[..., batch]
        count = len(centres.x)
        home, crossed = np.zeros(count, np.intp), np.zeros(count, np.uint8)
        distance, step = np.empty((3, count)), np.empty((3, count), np.intp)
        for i, axis in enumerate(grid.axes):
            cell = axis.index(centres[i] - below[i])
            np.subtract(_wall_above(axis, cell), centres[i], out=distance[i])
            crosses = distance[i] < above[i]
            at = np.flatnonzero(crosses)
            lower, upper = grid.offset(i, cell), cell.take(at) + 1
            home += lower
            step[i, at] = grid.offset(i, upper) - lower.take(at)
            crossed += crosses.view(np.uint8) * np.uint8(1 << i)
            crossed[at[_wall_above(axis, upper) - centres[i].take(at) < above[i].take(at)]] |= (
                _OFTEN
            )
        order = np.argsort(_WALLS.take(crossed), kind="stable")
        whole, *few, many = np.split(
            order, np.bincount(_WALLS.take(crossed), minlength=5).cumsum()[:4]
        )
        yield Pieces(batch.start, whole, home.take(whole), solids.volume[batch].take(whole))
        walls = [_CROSSED[:k].take(crossed.take(own), axis=1) for k, own in enumerate(few, 1)]
        places = [axes * count + own for axes, own in zip(walls, few, strict=True)]
        distances = [distance.take(at) for at in places]
        volumes = _cut_once(solids, [own + batch.start for own in few], walls, distances)
        for own, at, ahead, volume in zip(few, places, distances, volumes, strict=True):
            yield Pieces(batch.start, own, _slots(home.take(own), step.take(at), ahead), volume)
        if len(many):
            yield from _cut_often(grid, solids, many + batch.start, centres.take(many).centres)


def _wall_above(axis: Axis, cell: Indices) -> Floats:
    return axis.wall(cell + 1) if axis.periodic else np.append(axis.edges, np.inf).take(cell + 1)


def _slots(lowest: Indices, steps: Indices, distances: Floats) -> Indices:
    """Row k is the cell on the far side of the walls whose bits k has."""
    backward = steps * (distances < 0)
    slots = np.empty((2 ** len(steps), len(lowest)), np.intp)
    slots[0] = lowest + backward.sum(axis=0)
    for bit, step in enumerate(steps - 2 * backward):
        np.add(slots[: 1 << bit], step, out=slots[1 << bit : 2 << bit])
    return slots


def _cut_once(
    solids: Solids, which: list[Indices], axes: list[Indices], distances: Sequence[Floats]
) -> list[Floats]:
    """The pieces, in the order of `_slots`, of groups of solids that cross 1, 2 and 3 walls."""
    # Row k starts as the volume beyond the walls whose bits k has.
    volumes = [np.zeros((2**k, len(own))) for k, own in enumerate(which, 1)]
    for own, volume in zip(which, volumes, strict=True):
        volume[0] = solids.volume.take(own)
    for planes in 1, 2, 3:
        targets, jobs = [], []
        for own, axis, distance, volume in zip(which, axes, distances, volumes, strict=True):
            for walls in map(list, itertools.combinations(range(len(axis)), planes)):
                row = sum(1 << i for i in walls)
                job = [own, axis[walls], distance[walls]]
                at: Indices | slice = slice(None)
                if planes > 1:
                    meets = np.square(job[2]).sum(axis=0) < np.square(
                        solids.bounds.radius.take(own)
                    )
                    for i in walls:
                        meets &= volume[row ^ 1 << i] > 0
                    at = np.flatnonzero(meets)
                    job = [x.take(at, axis=-1) for x in job]
                targets.append((volume[row], at))
                jobs.append(job)
        ends = np.cumsum([len(job[0]) for job in jobs])
        if ends[-1]:
            found = solids.beyond(*(np.concatenate(x, axis=-1) for x in zip(*jobs, strict=True)))
            for (target, at), part in zip(targets, np.split(found, ends[:-1]), strict=True):
                target[at] = part
    for k, volume in enumerate(volumes, 1):
        for i in range(k):
            near_and_far = volume.reshape(2**i, 2, 2 ** (k - i - 1), volume.shape[1])
            near_and_far[:, 0] -= near_and_far[:, 1]
        _drop_rounding(volume, solids.volume.take(which[k - 1]))
    return volumes


def _drop_rounding(pieces: Floats, whole: Floats) -> Floats:
    """Differences leave rounding in cells that the solid misses."""
    pieces *= pieces > 1e-14 * whole
    return pieces


def _cut_often(grid: BoxGrid, solids: Solids, which: Indices, centres: Floats) -> Iterator[Pieces]:
    """Any solids: the differences of the volumes below each corner of the grid."""
    below, above = solids.reach[..., which]
    middles, halves = centres + (above - below) / 2, (above + below) / 2
    spans = [axis.span(middles[i], halves[i]) for i, axis in enumerate(grid.axes)]
    for chosen, walls, periods in tiles(*np.stack(spans, axis=1)):
        images = []
        for i, axis in enumerate(grid.axes):
            to_walls = np.array([axis.wall(walls[i] + n * axis.size) for n in range(periods[i])])
            to_walls -= centres[i, chosen]
            to_walls[to_walls >= above[i, chosen]] = np.inf
            to_walls[to_walls <= -below[i, chosen]] = -np.inf
            images.append(to_walls)
        volume = sum(_in_boxes(solids, which[chosen], *xyz) for xyz in itertools.product(*images))
        x, y, z = (grid.offset(i, walls[i][:-1]) for i in range(3))
        yield Pieces(0, which[chosen], z[:, None, None] + y[:, None] + x, np.asarray(volume))


def _in_boxes(solids: Solids, which: Indices, x: Floats, y: Floats, z: Floats) -> Floats:
    offsets = np.array(np.broadcast_arrays(x, y[:, None], z[:, None, None]))
    owners = np.broadcast_to(which, offsets.shape[1:])
    corner = solids.within(owners.ravel(), _AXES[..., None], offsets.reshape(3, -1))
    volume = np.diff(np.diff(np.diff(corner.reshape(owners.shape), axis=0), axis=1), axis=2)
    return _drop_rounding(volume, solids.volume.take(which))
