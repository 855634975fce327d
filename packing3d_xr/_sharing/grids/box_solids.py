"""Sharing solids of any shape among Cartesian cells."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..._types import Floats, Indices
from ..solids.base import Solids
from ..spheres import Pieces, windows
from .tiles import tiles

if TYPE_CHECKING:
    from .box import BoxGrid

_SOLIDS_AT_ONCE = 2**15
_AXES = np.eye(3)


def solids_in_boxes(grid: BoxGrid, solids: Solids) -> Iterator[Pieces]:
    for batch in windows(len(solids.volume), _SOLIDS_AT_ONCE):
        centres = grid.wrap(solids.bounds.window(batch)).centres
        below, above = solids.reach[..., batch]
        first, last = (
            np.array([axis.index(x) for axis, x in zip(grid.axes, ends, strict=True)])
            for ends in (centres - below, centres + above)
        )
        simple = (last - first).max(axis=0) <= 1
        few, many = np.flatnonzero(simple), np.flatnonzero(~simple)
        columns = (each.take(few, axis=1) for each in (centres, first, last))
        yield _cut_once(grid, solids, few + batch.start, *columns)
        if len(many):
            yield from _cut_often(grid, solids, many + batch.start, centres[:, many])


def _cut_once(
    grid: BoxGrid, solids: Solids, which: Indices, centres: Floats, first: Indices, last: Indices
) -> Pieces:
    """Solids that cross at most one wall on each axis."""
    count, crosses = len(which), first < last
    distance = np.zeros((3, count))
    slots = np.zeros((1, count), np.intp)
    for i, axis in enumerate(grid.axes):
        at = np.flatnonzero(crosses[i])
        distance[i, at] = axis.wall(last[i].take(at)) - centres[i].take(at)
        near = first[i] + (distance[i] < 0)
        sides = grid.offset(i, near), grid.offset(i, first[i] + last[i] - near)
        slots = np.concatenate([slots + side for side in sides])

    # Row k starts as the volume beyond the walls whose bits k has.
    volume = np.zeros((8, count))
    volume[0] = solids.volume.take(which)
    room = np.square(solids.bounds.radius.take(which))
    for planes in 1, 2, 3:
        rows, members, normals, offsets = [], [], [], []
        for axes in map(list, itertools.combinations(range(3), planes)):
            row = sum(1 << i for i in axes)
            meets = np.square(distance[axes]).sum(axis=0) < room
            for i in axes:
                meets &= crosses[i] & (volume[row ^ 1 << i] > 0)
            members.append(np.flatnonzero(meets))
            rows.append(members[-1] + row * count)
            own = distance[axes].take(members[-1], axis=1)
            normals.append(_AXES[:, axes, None] * np.where(own < 0, 1.0, -1.0))
            offsets.append(-np.abs(own))
        if len(chosen := np.concatenate(members)):
            volume.ravel()[np.concatenate(rows)] = solids.cut(
                which.take(chosen), np.concatenate(normals, axis=2), np.hstack(offsets)
            )
    for i in range(3):
        near_and_far = volume.reshape(2**i, 2, 4 >> i, count)
        near_and_far[:, 0] -= near_and_far[:, 1]
    real = np.flatnonzero(volume > 0)
    owner = which.take(real - real // max(count, 1) * count)
    return Pieces(0, owner, slots.take(real), volume.take(real))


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
        yield Pieces(0, which[chosen], z[:, None, None] + y[:, None] + x, np.maximum(volume, 0))


def _in_boxes(solids: Solids, which: Indices, x: Floats, y: Floats, z: Floats) -> Floats:
    offsets = np.array(np.broadcast_arrays(x, y[:, None], z[:, None, None]))
    owners = np.broadcast_to(which, offsets.shape[1:])
    corner = solids.within(owners.ravel(), _AXES[..., None], offsets.reshape(3, -1))
    volume = np.diff(np.diff(np.diff(corner.reshape(owners.shape), axis=0), axis=1), axis=2)
    # Differences leave rounding in cells that the solid misses.
    return volume * (volume > 1e-14 * solids.volume.take(which))
