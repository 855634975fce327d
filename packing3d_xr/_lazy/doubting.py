"""Checking a result chunk by chunk as it is computed, and warning once for all of it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.layers import ArraySliceDep

from .._types import Array
from .._warnings import Doubt, origin, warn
from .ballots import Ballot, Tally, home, send
from .mapping import Summary, map_blocks

Review = Callable[[Any, bool], tuple[Array, Sequence[Doubt]]]
"""Takes a chunk, and whether it is the last. Returns the chunk to pass on, and its doubts."""


@dataclass(frozen=True)
class Doubtful:
    """A block of a result, with what was suspected while it was made."""

    values: Array
    doubts: Sequence[Doubt]
    """A unanimous one is also told if the last block has it."""


def map_doubtful(
    function: Callable[..., Doubtful],
    *variables: xr.DataArray,
    shared: Any,
    summary: Summary | None = None,
) -> xr.DataArray:
    """`map_particles` over whole frames, for a function that gives floats and may have doubts."""
    dims, data, coords = map_blocks(function, variables, shared, np.float64, summary, True)
    return xr.DataArray(xr.Variable(dims, reviewed(data, _unpacked)), coords)


def doubted(values: xr.DataArray, doubts_of: Callable[[Array], Iterable[Doubt]]) -> xr.DataArray:
    """The same values. As each chunk is computed, the picklable `doubts_of` looks at it."""
    return values.copy(deep=False, data=reviewed(values.data, partial(_unchanged, doubts_of)))


def reviewed(data: Any, review: Review) -> Any:
    """`data`, which may be lazy, after `review` of each chunk."""
    if not isinstance(data, da.Array):
        data, doubts = review(data, True)
        for message in Tally().count(0, doubts, 1):
            warn(message)
        return data
    name, axes = f"review-{tokenize(data, review)}", tuple(range(data.ndim))
    reviewer = _Reviewer(name, review, data.numblocks)
    return da.blockwise(
        _Reviewer.run,
        axes,
        *(dask.delayed(reviewer, name=f"setup-{name}", traverse=False), None),
        *((ArraySliceDep(tuple((1,) * n for n in data.numblocks)), axes) if axes else ((), None)),
        *(data, axes),
        name=name,
        adjust_chunks=dict(enumerate(data.chunks)),
        align_arrays=False,
        meta=np.empty((0,) * data.ndim, data.dtype),
    )


class _Reviewer:
    def __init__(self, name: str, review: Review, counts: tuple[int, ...]) -> None:
        self.name, self.review, self.counts = name, review, counts
        self.origin, self.home = origin(), home(name)

    def __dask_tokenize__(self) -> str:
        return self.name

    def run(self, index: tuple[slice, ...], block: Any) -> Array:
        chunk, chunks = 0, math.prod(self.counts)
        for place, count in zip(index, self.counts, strict=True):
            chunk = chunk * count + place.start
        block, doubts = self.review(block, chunk == chunks - 1)
        if doubts:
            send(Ballot(self.name, chunks, chunk, doubts, self.origin), self.home)
        return block


def _unpacked(block: Doubtful, last: bool) -> tuple[Array, Sequence[Doubt]]:
    doubts = dict.fromkeys(block.doubts)
    return block.values, [doubt._replace(unanimous=False) if last else doubt for doubt in doubts]


def _unchanged(
    doubts_of: Callable[[Array], Iterable[Doubt]], block: Array, last: bool
) -> tuple[Array, Sequence[Doubt]]:
    return block, list(doubts_of(block))
