"""Work for spheres that span many cells, in batches of one shape and of bounded size."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._types import Indices, Mask
from ..spheres import windows

_TILE_CELLS = 4096
_BATCH_CORNERS = 2**17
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
    for box, start, shape in _tiled(first, count, side):
        repeats = periods.take(box, axis=1)
        for alike in _like_tiles(shape, repeats):
            shapes, starts = shape.take(alike, axis=1), start.take(alike, axis=1)
            walls, padded = shapes.max(axis=1) + 1, np.ptp(shapes, axis=1) > 0
            for window in windows(len(alike), _BATCH_CORNERS // int(walls.prod())):
                indices = []
                for i, n in enumerate(walls):
                    steps = np.arange(n)[:, None]
                    steps = np.minimum(steps, shapes[i, window]) if padded[i] else steps
                    indices.append(starts[i, window] + steps)
                yield box.take(alike[window]), indices, repeats[:, alike[0]]


def crossed_tiles(
    spans: Sequence[Sequence[Indices] | Indices], crosses: Sequence[Mask]
) -> Iterator[tuple[Indices, dict[int, Indices], dict[int, int]]]:
    """`tiles` along just the axes on which each box crosses a wall, or along the first if none.

    `spans` has each axis's `Axis.span`. Walls and periods come keyed by those axes.
    """
    kinds = sum(crossed.view(np.uint8) << i for i, crossed in enumerate(crosses))
    missing = np.logical_or.reduce([count <= 0 for _, count, _ in spans])
    kinds = np.maximum(kinds, 1) * ~missing
    # Kinds with little work are cut together, on all their axes, to save the kernel's fixed cost.
    work = np.bincount(kinds, spans[0][1] * spans[1][1] * spans[2][1])[1:]
    rare = np.flatnonzero((work > 0) & (work < _WORTHWHILE_CORNERS)) + 1
    if len(rare) > 1:
        kinds[np.isin(kinds, rare)] = np.bitwise_or.reduce(rare)
    for kind in np.flatnonzero(np.bincount(kinds)[1:]) + 1:
        alike, axes = np.flatnonzero(kinds == kind), [i for i in range(3) if kind >> i & 1]
        own = (np.array([spans[i][part].take(alike) for i in axes]) for part in range(3))
        for box, walls, periods in tiles(*own):
            yield (
                alike.take(box),
                dict(zip(axes, walls, strict=True)),
                dict(zip(axes, periods, strict=True)),
            )


def _tiled(first: Indices, count: Indices, side: int) -> Iterator[tuple[Indices, Indices, Indices]]:
    """The box, the first cell and the shape of tiles that are at most `side` wide."""
    real, wide = count.min(axis=0) > 0, count.max(axis=0) > side
    if real.all() and not wide.any():
        yield np.arange(len(real)), first, count
        return
    if len(box := np.flatnonzero(real & ~wide)):
        yield box, first.take(box, axis=1), count.take(box, axis=1)
    large = np.flatnonzero(real & wide)
    per_axis = -(-count[:, large] // side)
    for nth, tile in expand(per_axis.prod(axis=0), _BATCH_CORNERS):
        box = large[nth]
        start, shape = first[:, box], count[:, box]
        for axis, along in enumerate(per_axis[:, nth]):
            tile, position = np.divmod(tile, along)
            start[axis] += position * side
            shape[axis] = np.minimum(shape[axis] - position * side, side)
        yield box, start, shape


def _like_tiles(shape: Indices, periods: Indices) -> list[Indices]:
    """Groups of tiles with the same periods and, unless it is a rare one, the same shape."""
    if periods.max() == 1 and shape.shape[1] * (shape.max(axis=1) + 1).prod() < _BATCH_CORNERS // 2:
        return [np.arange(shape.shape[1])]
    key = _key(shape)
    rare = np.flatnonzero(
        np.bincount(key, (shape + 1).prod(axis=0)).take(key) < _WORTHWHILE_CORNERS
    )
    # Rare shapes are pooled by their longest side, to a quarter of an octave.
    key[rare] = key.max() + 1 + (4 * np.log2(shape[:, rare].max(axis=0))).astype(np.intp)
    return _groups(key if periods.max() == 1 else _key(np.vstack([key, periods])))


def _groups(key: Indices) -> list[Indices]:
    """The positions of each value of a key that is 0 or more."""
    # A stable sort of short integers is a counting sort.
    order = key.astype(np.min_scalar_type(key.max(initial=0))).argsort(kind="stable")
    counts = np.bincount(key)
    return np.split(order, counts[counts > 0].cumsum()[:-1])


def _key(rows: Indices) -> Indices:
    key = rows[0].copy()
    for row in rows[1:]:
        key *= row.max() + 1
        key += row
    return key
