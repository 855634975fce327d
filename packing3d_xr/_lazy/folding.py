"""Adding up the chunks of a lazy array, in memory that does not grow with their number.

dask's own reductions are trees, which hold partial fields at every level. Here the chunks are
added one after another in runs, and then so are the runs, which leaves just two partial fields.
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


def sum_chunks(array: da.Array, axes: Sequence[int]) -> da.Array:
    """The sum of the chunks along `axes`, on each of which they all have one size."""
    counts = [n if axis in axes else 1 for axis, n in enumerate(array.numblocks)]
    if max(counts) == 1:
        return array
    chunks = [sizes[:1] if axis in axes else sizes for axis, sizes in enumerate(array.chunks)]
    name = f"sum-chunks-{tokenize(array, axes)}"
    tasks: dict[Any, Any] = {}

    def chain(terms: Sequence[Hashable]) -> Hashable:
        total, *rest = terms
        for term in rest:
            key = (f"partial-{name}", len(tasks))
            tasks[key], total = (operator.add, total, term), key
        return total

    for place in np.ndindex(*map(len, chunks)):
        terms = [(array.name, *map(operator.add, place, step)) for step in np.ndindex(*counts)]
        runs = [chain(terms[start : start + _RUN]) for start in range(0, len(terms), _RUN)]
        tasks[(name, *place)] = chain(runs)
    return derived(array, name, tasks, chunks)
