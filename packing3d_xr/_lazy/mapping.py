"""Running a numpy function over particle variables: at once, or as dask layers.

This does what `xr.apply_ufunc` cannot: the layers fuse with those of the readers, a large argument
travels to each worker once, and an error learns which frame it came from.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.layers import ArraySliceDep
from numpy.typing import DTypeLike

from .._dataset import PARTICLE, ParticleFault
from .._types import Array
from .bundles import bundle, cut_batches, lazy_bundles

BlockFunction = Callable[..., Array]
"""Takes the shared value, then one block of each variable, all of one shape, particles last."""


@dataclass(frozen=True)
class Summary:
    """For a function that reduces the particles of a block."""

    sizes: Mapping[str, int]
    """The dimensions that replace the particle axis. The first repeats for each of its chunks."""
    pooled: Hashable | None = None
    """One more to reduce. It comes just before the particles, and leaves one entry a chunk."""
    most_frames: int | None = None
    """Larger batches of frames are cut, so that a task's result stays small."""


@dataclass(frozen=True)
class _Call:
    function: BlockFunction
    shared: Any
    dims: tuple[Hashable, ...]
    frame_labels: Mapping[Hashable, Array]

    def run(self, slices: Sequence[slice], blocks: Sequence[Array]) -> Array:
        try:
            return self.function(self.shared, *blocks)
        except ParticleFault as fault:
            position = np.unravel_index(fault.index, blocks[0].shape)
            place = map(self._name, self.dims, slices, position)
            raise ValueError(f"at {', '.join(place)}: {fault.problem}") from None

    def _name(self, dim: Hashable, window: slice, within: np.integer) -> str:
        index = window.start + within
        if dim == PARTICLE:
            return f"particle slot {index}"
        label = f" = {self.frame_labels[dim][index]}" if dim in self.frame_labels else ""
        return f"{dim}{label} ({'frame' if dim == 'time' else 'index'} {index})"


def map_particles(
    function: BlockFunction,
    *variables: xr.DataArray,
    shared: Any,
    dtype: DTypeLike,
    summary: Summary | None = None,
) -> xr.DataArray:
    """Apply `function` to blocks of `variables`. Without a `summary`, it keeps their shape."""
    reduced = [PARTICLE] if summary is None else [PARTICLE, summary.pooled]
    found = dict.fromkeys(dim for variable in variables for dim in variable.dims)
    dims = tuple(sorted(found, key=lambda dim: [dim == last for last in reduced]))
    # A variable taken from one frame has that frame's labels, which must yield to those of all.
    every_coord = (pair for variable in variables for pair in variable.coords.variables.items())
    coords = dict(sorted(every_coord, key=lambda pair: pair[1].ndim))
    labels = {dim: coords[dim].to_numpy() for dim in dims[:-1] if dim in coords}
    call = _Call(function, shared, dims, labels)

    arrays = [variable.data for variable in variables]
    layouts = [tuple(map(dims.index, variable.dims)) for variable in variables]
    if any(isinstance(array, da.Array) for array in arrays):
        bundles = lazy_bundles(arrays, layouts, len(dims))
        data: da.Array | Array = _mapped(call, bundles, np.dtype(dtype), summary)
    else:
        data = call.run([slice(0, None)] * len(dims), bundle(layouts, len(dims), *arrays))
    if summary:
        coords = {name: c for name, c in coords.items() if set(c.dims).isdisjoint(reduced)}
    return xr.DataArray(
        xr.Variable((*dims[:-1], *summary.sizes) if summary else dims, data), coords
    )


def _mapped(call: _Call, bundles: da.Array, dtype: np.dtype, summary: Summary | None) -> da.Array:
    axes = tuple(range(bundles.ndim))
    new_axes, reduced = {}, {}
    if summary:
        first, *rest = summary.sizes.values()
        new_axes = dict(enumerate(rest, start=len(axes)))
        reduced = {axes[-1]: first} | ({} if summary.pooled is None else {axes[-2]: 1})
        if summary.most_frames:
            bundles = cut_batches(bundles, axes[: -len(reduced)], summary.most_frames)
    name, token = call.function.__name__.strip("_"), tokenize(call)
    return da.blockwise(
        _Call.run,
        (*axes, *new_axes),
        dask.delayed(call, name=f"{name}-setup-{token}", traverse=False),
        None,
        ArraySliceDep(bundles.chunks),
        axes,
        bundles,
        axes,
        name=f"{name}-{tokenize(token, bundles)}",
        new_axes=new_axes,
        adjust_chunks=reduced,
        align_arrays=False,
        meta=np.empty((0,) * (len(axes) + len(new_axes)), dtype),
    )
