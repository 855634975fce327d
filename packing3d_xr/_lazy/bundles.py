"""The blocks of several variables, kept together so that one task can handle them all."""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from .._types import Array
from .layers import derived

_Axes = tuple[int, ...]


def bundle(layouts: Sequence[_Axes], ndim: int, *blocks: Array) -> tuple[Array, ...]:
    """The blocks, broadcast to one shape. A layout says which of its axes a block has."""
    every = tuple(range(ndim))
    aligned = (
        block
        if axes == every
        else np.expand_dims(np.transpose(block, np.argsort(axes)), [*set(range(ndim)) - set(axes)])
        for block, axes in zip(blocks, layouts, strict=True)
    )
    return tuple(np.broadcast_arrays(*aligned))


def lazy_bundles(
    arrays: Sequence[Any], layouts: Sequence[_Axes], ndim: int, whole_frames: bool
) -> da.Array:
    """A dask array in name only, with a `bundle` for each chunk."""
    pairs: list[Any] = []
    for array, axes in zip(arrays, layouts, strict=True):
        lazy = array if isinstance(array, da.Array) else da.from_array(array, chunks=-1)
        if whole_frames and ndim - 1 in axes:
            lazy = lazy.rechunk({axes.index(ndim - 1): -1})
        pairs += [lazy, axes]
    _, pairs[::2] = da.core.unify_chunks(*pairs, warn=False)
    return da.blockwise(
        partial(bundle, layouts, ndim),
        tuple(range(ndim)),
        *pairs,
        name=f"bundle-{tokenize(pairs)}",
        meta=np.empty((0,) * ndim),
    )


def cut_batches(bundles: da.Array, axes: _Axes, most: int) -> da.Array:
    """Bundles of at most so many frames. `rechunk` would need two tasks for each variable."""
    steps = [max(1, *sizes) for sizes in bundles.chunks]
    for axis in reversed(axes):
        steps[axis] = _even_step(bundles.chunks[axis], min(steps[axis], most))
        most //= steps[axis]
    if all(step >= max(sizes) for step, sizes in zip(steps, bundles.chunks, strict=True)):
        return bundles

    parts = [
        [
            (chunk, slice(start, min(start + step, size)))
            for chunk, size in enumerate(sizes)
            for start in range(0, size or 1, step)
        ]
        for step, sizes in zip(steps, bundles.chunks, strict=True)
    ]
    name = f"cut-{tokenize(bundles, steps)}"
    tasks: dict[Any, Any] = {}
    for place in itertools.product(*map(enumerate, parts)):
        index, sources = zip(*place, strict=True)
        chunk, window = zip(*sources, strict=True)
        tasks[(name, *index)] = (partial(_part, window), (bundles.name, *chunk))
    chunks = [tuple(window.stop - window.start for _, window in along) for along in parts]
    return derived(bundles, name, tasks, chunks)


def _even_step(sizes: Sequence[int], most: int) -> int:
    """The longest cut that leaves even chunks even, which Zarr needs."""
    if len(set(sizes[:-1])) != 1 or most >= max(sizes) or sizes[-1] > sizes[0]:
        return most
    return max(math.gcd(sizes[0], step) for step in range(1, most + 1))


def _part(window: tuple[slice, ...], blocks: Sequence[Array]) -> tuple[Array, ...]:
    return tuple(block[window] for block in blocks)
