"""Work for spheres that span many cells, in batches of one shape and of bounded size."""

from collections.abc import Iterator

import numpy as np

from ..._types import Indices
from ..spheres import windows

_TILE_CELLS = 4096
_BATCH_CORNERS = 2**16
_WORTHWHILE_CORNERS = 2**13
"""For fewer, padding the tiles costs less than calling the kernel once more."""


def expand(counts: Indices, most: int) -> Iterator[tuple[Indices, Indices]]:
    """All pairs (i, j) with j < counts[i], `most` at a time."""
    ends = np.cumsum(counts)
    for window in windows(int(counts.sum()), most):
        first, last = ends.searchsorted([window.start, window.stop - 1], side="right")
        own = slice(first, last + 1)
        starts = ends[own] - counts[own]
        taken = np.minimum(ends[own], window.stop) - np.maximum(starts, window.start)
        owner = np.arange(len(taken)).repeat(taken)
        yield owner + first, np.arange(window.start, window.stop) - starts.take(owner)


def tiles(
    first: Indices, count: Indices, periods: Indices
) -> Iterator[tuple[Indices, list[Indices], Indices]]:
    """Cover boxes of cells, given as arrays of shape (axes, boxes), with batches of like tiles.

    Yields the box that each tile belongs to, the indices (walls, tiles) of its walls on each
    axis, and the number of periods on each axis. A tile smaller than others in its batch repeats
    its last wall, which makes empty cells.
    """
    side = round(_TILE_CELLS ** (1 / len(count)))
    per_axis = np.maximum(-(-count // side), 0)
    for box, tile in expand(per_axis.prod(axis=0), _BATCH_CORNERS):
        start, shape = first[:, box], count[:, box]
        if tile.any():
            for axis, along in enumerate(per_axis[:, box]):
                tile, position = np.divmod(tile, along)
                start[axis] += position * side
                shape[axis] = np.minimum(shape[axis] - position * side, side)

        for alike in _like_tiles(shape, periods[:, box]):
            walls = shape[:, alike].max(axis=1) + 1
            for window in windows(len(alike), _BATCH_CORNERS // int(walls.prod())):
                chosen = alike[window]
                indices = [
                    start[i][chosen] + np.minimum(np.arange(n)[:, None], shape[i][chosen])
                    for i, n in enumerate(walls)
                ]
                yield box[chosen], indices, periods[:, box[chosen[0]]]


def _like_tiles(shape: Indices, periods: Indices) -> list[Indices]:
    """Groups of tiles with the same periods and, unless it is a rare one, the same shape."""
    _, group, members = np.unique(_key(shape), return_inverse=True, return_counts=True)
    rare = members[group] * (shape + 1).prod(axis=0) < _WORTHWHILE_CORNERS
    key = _key(np.concatenate([np.where(rare, shape.max(axis=0), shape), periods]))
    order = np.argsort(key, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(key[order])) + 1)


def _key(rows: Indices) -> Indices:
    return np.ravel_multi_index(tuple(rows), tuple(rows.max(axis=1) + 1))
