"""How many spheres a numpy call gets: enough to repay the call, and few enough for the cache."""

import threading
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._types import Array, Indices
from .spheres import pick, windows


class _Pace(NamedTuple):
    block: int
    """Spheres that are sorted at once, at most."""
    enough: int
    """Spheres that are worth a call to a kernel."""


_ALONE = _Pace(block=2**17, enough=2**14)
_THREADED = _Pace(block=2**19, enough=2**16)
"""Threads need longer calls, or they spend their time passing the GIL to one another."""


def _pace() -> _Pace:
    return _ALONE if threading.current_thread() is threading.main_thread() else _THREADED


def blocks(count: int) -> Iterator[slice]:
    return windows(count, _pace().block)


class Backlog:
    """Copies of the spheres that wait for one kernel, so that rare kinds too make real batches.

    They are copied while their block is in the cache; later, each would be a trip to memory.
    """

    def __init__(self, total: int, patience: int = 1) -> None:
        """`total` is where the last block ends. A kernel of high fixed cost needs `patience`."""
        self._total, self._enough = total, patience * _pace().enough
        self._parts: list[list[Array]] = []
        self._count = 0

    def add(self, block: slice, chosen: Indices, columns: Iterable[Array]) -> None:
        if len(chosen):
            self._parts.append([chosen + block.start, *[pick(each, chosen) for each in columns]])
            self._count += len(chosen)

    def due(self, block: slice) -> list[list[Array]]:
        """Batches, once there are enough spheres or no more: their indices, then their columns."""
        if self._count < (self._enough if block.stop < self._total else 1):
            return []
        parts, count, self._parts, self._count = self._parts, self._count, [], 0
        columns = parts[0] if len(parts) == 1 else [*map(np.concatenate, zip(*parts, strict=True))]
        return [[each[batch] for each in columns] for batch in windows(count, 2 * self._enough)]
