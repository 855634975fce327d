"""A tree of boxes along a Hilbert curve, searched a level at a time for many queries at once."""

from collections.abc import Callable, Iterator

import numpy as np

from ..._types import Array, Indices, Mask

FAN = 4
"""Children of a node. Those of node i are FAN * i, FAN * i + 1... on the level below."""
_PAIRS_AT_ONCE = 2**15
_SPREAD = sum((np.arange(256, dtype=np.int64) >> bit & 1) << 3 * bit for bit in range(8))
"""Each byte, with two zeros put before each of its bits."""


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
    return key.argsort()


def enclosing(boxes: Array, members: int) -> Array:
    """The box round each run of so many. A box is its lowest corner, then minus its highest."""
    outer = boxes[:, ::members].copy()
    for member in range(1, members):
        others = boxes[:, member::members]
        head = outer[:, : others.shape[1]]
        np.minimum(head, others, out=head)
    return outer


class BoxTree:
    """Level 0 holds the given float32 boxes, of shape (6, n), which should be in Hilbert order."""

    def __init__(self, boxes: Array) -> None:
        self._children: list[Array] = []
        self.widths: list[float] = []
        """The size of a typical box on each level."""
        while True:
            self.widths.append(-float(boxes[:, :: 1 + boxes.shape[1] // 1000].sum(axis=0).mean()))
            if boxes.shape[1] == 1 and self._children:
                break
            padded = np.pad(boxes, ((0, 0), (0, -boxes.shape[1] % FAN)), constant_values=np.inf)
            self._children.append(padded.reshape(6, -1, FAN).transpose(0, 2, 1).copy())
            boxes = enclosing(boxes, FAN)
        self.root, self.depth = boxes, len(self._children)

    def children(self, level: int, nodes: Indices) -> Array:
        """The boxes below some nodes of a level, of shape (6, FAN, nodes)."""
        return self._children[level - 1].take(nodes, axis=2)

    def search(
        self, count: int, meets: Callable[[Indices, Array], Mask]
    ) -> Iterator[tuple[Indices, Indices]]:
        """Pairs (query, leaf) for `count` queries. `meets` tests queries against `children`."""
        stack = [(self.depth, np.arange(count), np.zeros(count, np.intp))]
        while stack:
            level, query, node = stack.pop()
            if level == 0:
                yield query, node
            elif len(query) > _PAIRS_AT_ONCE:
                halves = np.array_split(query, 2), np.array_split(node, 2)
                stack += [(level, *half) for half in zip(*halves, strict=True)]
            elif len(query):
                child, pair = rows_and_columns(meets(query, self.children(level, node)))
                stack.append((level - 1, query.take(pair), node.take(pair) * FAN + child))

    def overlaps(self, other: "BoxTree") -> Iterator[tuple[Indices, Indices]]:
        """Pairs of leaves, one of each tree, whose boxes meet. Its cost follows their number."""
        root = np.zeros(1, np.intp)
        trees = self, other
        stack = [([self.depth, other.depth], [root, root], [self.root, other.root])]
        while stack:
            levels, nodes, boxes = stack.pop()
            if not any(levels):
                yield nodes[0], nodes[1]
            elif len(nodes[0]) > _PAIRS_AT_ONCE:
                middle = len(nodes[0]) // 2
                for half in slice(middle), slice(middle, None):
                    stack.append((levels, [n[half] for n in nodes], [b[:, half] for b in boxes]))
            elif len(nodes[0]):
                widths = [t.widths[n] if n else -1 for t, n in zip(trees, levels, strict=True)]
                side = int(widths[1] > widths[0])
                below, held = trees[side].children(levels[side], nodes[side]), boxes[1 - side]
                meets = (below <= -np.roll(held, 3, axis=0)[:, None]).all(axis=0)
                at = np.flatnonzero(meets)
                child, pair = rows_and_columns(meets, at)
                levels, nodes = levels.copy(), [each.take(pair) for each in nodes]
                levels[side] -= 1
                nodes[side] = nodes[side] * FAN + child
                if any(levels):
                    boxes = [held.take(pair, axis=1)] * 2
                    boxes[side] = below.reshape(6, -1).take(at, axis=1)
                stack.append((levels, nodes, boxes))


def rows_and_columns(mask: Mask, at: Indices | None = None) -> tuple[Indices, Indices]:
    """`mask.nonzero()`, which is slow in two dimensions, from its flat indices if known."""
    at = np.flatnonzero(mask) if at is None else at
    row = at // max(mask.shape[1], 1)
    return row, at - row * mask.shape[1]
