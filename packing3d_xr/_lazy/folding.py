"""Adding up the chunks of a lazy array, in memory that does not grow with their number.

dask's own reductions are trees, which hold partial fields at every level. Here the chunks are
added one after another in runs, and then so are the runs. That leaves just two partial fields,
provided that the chunks are made in about that order.
"""

import operator
from collections.abc import Hashable, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from .layers import derived

_RUN = 32
"""Chunks in a run. With one long run, a cluster would make fields faster than it could add them."""
_DOUBLINGS = 12


def sum_chunks(array: da.Array, axes: Sequence[int], leading: bool) -> da.Array:
    """The sum of the chunks along `axes`, on each of which they all have one size.

    A `leading` sum sets the order of work for the other results that are computed with it.
    """
    counts = [n if axis in axes else 1 for axis, n in enumerate(array.numblocks)]
    if max(counts) == 1:
        return array
    chunks = [sizes[:1] if axis in axes else sizes for axis, sizes in enumerate(array.chunks)]
    name = f"sum-chunks-{tokenize(array, axes, leading)}"
    tasks: dict[Any, Any] = {}

    def step(*task: Any) -> Hashable:
        key = (f"partial-{name}", len(tasks))
        tasks[key] = task
        return key

    def chain(terms: Sequence[Hashable]) -> Hashable:
        total, *rest = terms
        for term in rest:
            total = step(operator.add, total, term)
        return total

    for place in np.ndindex(*map(len, chunks)):
        terms = [(array.name, *map(operator.add, place, along)) for along in np.ndindex(*counts)]
        total = chain([chain(terms[i : i + _RUN]) for i in range(0, len(terms), _RUN)])
        if leading:
            # dask takes frames in the order of the result with the most paths to its inputs, and
            # a curve would take them by the spelling of their numbers. Each step doubles ours.
            # Annotations cannot do this: only a cluster reads them. benchmarks/measures.py shows
            # what it saves.
            empty = [step(_first, None, total)]
            for _ in range(_DOUBLINGS):
                empty.append(step(_first, *empty))
            total = step(_first, total, empty[-1])
        tasks[(name, *place)] = total
    return derived(array, name, tasks, chunks)


def _first(*values: Any) -> Any:
    return values[0]
