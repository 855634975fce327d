"""A tree of boxes along a Hilbert curve, searched a level at a time for many queries at once."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ..._types import Array, Indices, Mask
from ..spheres import sorted_with_order, windows

FAN = 4
"""Children of a node. Those of node i are FAN * i, FAN * i + 1... on the level below."""
_PAIRS_AT_ONCE = 2**13
_ALL_TRUE = np.ones(8, bool).view(np.uint64)[0]
_SPREAD = sum((np.arange(256, dtype=np.int64) >> bit & 1) << 3 * bit for bit in range(8))
"""Each byte, with two zeros put before each of its bits."""

_Step = tuple[Indices, Indices]


def hilbert_order(points: Array, bits: int) -> Indices:
    """An order in which neighbours lie close together, to 2**-bits of the points' extent."""
    low = points.min(axis=1, keepdims=True)
    extent = float((points.max(axis=1, keepdims=True) - low).max()) or 1.0
    x = ((points - low) * ((2**bits - 1) / extent)).astype(np.uint16)
    # Skilling's transform (AIP Conference Proceedings 707, 381).
    for bit in range(bits - 1, 0, -1):
        lower = np.uint16((1 << bit) - 1)
        for i in range(3):
            inverted = (x[i] >> bit & 1) * lower
            swapped = (x[0] ^ x[i]) & (lower ^ inverted)
            x[0] ^= inverted | swapped
            x[i] ^= swapped
    x[1] ^= x[0]
    x[2] ^= x[1]
    parity = x[2] >> 1
    for shift in 1, 2, 4, 8:
        parity ^= parity >> shift
    x ^= parity
    key = np.zeros(x.shape[1], np.int64)
    for i in range(3):
        key |= np.take(_SPREAD << 2 - i, x[i] & 255)
        key |= np.take(_SPREAD << 26 - i, x[i] >> 8)
    return sorted_with_order(key)[1]


def box_rows(sides: Array) -> Array:
    """Boxes as float32 rows of 8, from (6, n): their lowest corners, then minus their highest.

    A row is fetched at once, and the results of comparing two make one 64-bit word.
    """
    rows = np.zeros((sides.shape[1], 8), np.float32)
    rows[:, :6] = sides.T
    return rows


def reversed_boxes(boxes: Array) -> Array:
    """What `boxes_meet` needs of its second argument."""
    return -boxes.take([3, 4, 5, 0, 1, 2, 6, 7], axis=1)


def boxes_meet(boxes: Array, these: Indices, reversed_: Array, those: Indices) -> Indices:
    """The positions of the pairs that overlap."""
    ordered = boxes.take(these, axis=0) <= reversed_.take(those, axis=0)
    return np.flatnonzero(ordered.view(np.uint64) == _ALL_TRUE)


def enclosing(boxes: Array, members: int) -> Array:
    """The box round each run of so many."""
    outer = boxes[::members].copy()
    for member in range(1, members):
        others = boxes[member::members]
        np.minimum(outer[: len(others)], others, out=outer[: len(others)])
    return outer


class BoxTree:
    """Level 0 holds the given `box_rows`, which should be in Hilbert order."""

    def __init__(self, boxes: Array) -> None:
        self.levels: list[Array] = []
        self.widths: list[float] = []
        """The size of a typical box on each level."""
        while True:
            self.widths.append(-float(boxes[:: 1 + len(boxes) // 1000].sum(axis=1).mean()))
            nothing = np.full((-len(boxes) % FAN, 8), np.inf, np.float32)
            self.levels.append(np.concatenate([boxes, nothing]))
            if len(boxes) == 1 and len(self.levels) > 1:
                break
            boxes = enclosing(boxes, FAN)
        self.depth = len(self.levels) - 1

    def search(
        self, count: int, meets: Callable[[Indices, Array], Mask]
    ) -> Iterator[tuple[Indices, Indices]]:
        """Pairs (query, leaf) for `count` queries, which `meets` tests against rows of boxes."""

        def step(level: int, query: Indices, node: Indices) -> _Step:
            query, node = query.repeat(FAN), _children(node)
            met = np.flatnonzero(meets(query, self.levels[level - 1].take(node, axis=0)))
            return query.take(met), node.take(met)

        steps = [partial(step, level) for level in range(self.depth, 0, -1)]
        return _descend(steps, np.arange(count), np.zeros(count, np.intp))

    def overlaps(self, other: "BoxTree") -> Iterator[tuple[Indices, Indices]]:
        """Pairs of leaves, one of each tree, whose boxes meet. Its cost follows their number."""
        reversed_ = [reversed_boxes(boxes) for boxes in self.levels]

        def step(own: int, level: int, splits_own: bool, mine: Indices, theirs: Indices) -> _Step:
            mine = _children(mine) if splits_own else mine.repeat(FAN)
            theirs = theirs.repeat(FAN) if splits_own else _children(theirs)
            met = boxes_meet(other.levels[level], theirs, reversed_[own], mine)
            return mine.take(met), theirs.take(met)

        steps, own, level = [], self.depth, other.depth
        while own or level:
            splits_own = not level or (own > 0 and self.widths[own] > other.widths[level])
            own, level = own - splits_own, level - (not splits_own)
            steps.append(partial(step, own, level, splits_own))
        return _descend(steps, np.zeros(1, np.intp), np.zeros(1, np.intp))


def _children(nodes: Indices) -> Indices:
    children = np.empty(FAN * len(nodes), np.intp)
    for child in range(FAN):
        np.add(FAN * nodes, child, out=children[child::FAN])
    return children


def _descend(steps: Sequence[Callable[..., _Step]], *pairs: Indices) -> Iterator[_Step]:
    """Take pairs through all the steps, in batches small enough to keep memory flat."""
    for batch in windows(len(pairs[0]), _PAIRS_AT_ONCE):
        first, second = (each[batch] for each in pairs)
        if steps:
            yield from _descend(steps[1:], *steps[0](first, second))
        else:
            yield first, second
