"""Running a numpy function over particle variables: at once, or as dask layers.

This does what `xr.apply_ufunc` cannot: the layers fuse with those of the readers, a large argument
travels to each worker once, and an error learns which frame it came from.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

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


class Mapped(NamedTuple):
    """The parts of a DataArray, whose data is whatever the function returned if it is not lazy."""

    dims: tuple[Hashable, ...]
    data: Any
    coords: dict[Hashable, xr.Variable]


@dataclass(frozen=True)
class _Call:
    function: BlockFunction
    shared: Any
    dims: tuple[Hashable, ...]
    frame_labels: Mapping[Hashable, Array]

    def run(self, slices: Sequence[slice], blocks: Sequence[Array], *large: Any) -> Array:
        try:
            return self.function(self.shared, *large, *blocks)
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
    whole_frames: bool = False,
) -> xr.DataArray:
    """Apply `function` to blocks of `variables`. Without a `summary`, it keeps their shape.

    With `whole_frames`, each block holds all the particles of its frames.
    """
    dims, data, coords = map_blocks(function, variables, shared, dtype, summary, whole_frames)
    return xr.DataArray(xr.Variable(dims, data), coords)


def map_blocks(
    function: Callable[..., Any],
    variables: Sequence[xr.DataArray],
    shared: Any,
    dtype: DTypeLike,
    summary: Summary | None,
    whole_frames: bool,
    large: Sequence[Any] = (),
) -> Mapped:
    """`map_particles`, for a function that need not return an array.

    It takes the `large` values after the shared one. Each has a key of its own in the graph, so
    that it goes to a worker once however many results use it.
    """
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
        bundles = lazy_bundles(arrays, layouts, len(dims), whole_frames)
        data = _mapped(call, large, bundles, np.dtype(dtype), summary)
    else:
        blocks = bundle(layouts, len(dims), *arrays)
        data = call.run([slice(0, None)] * len(dims), blocks, *large)
    if summary:
        coords = {name: c for name, c in coords.items() if set(c.dims).isdisjoint(reduced)}
    return Mapped((*dims[:-1], *summary.sizes) if summary else dims, data, coords)


def _mapped(
    call: _Call, large: Sequence[Any], bundles: da.Array, dtype: np.dtype, summary: Summary | None
) -> Any:
    axes = tuple(range(bundles.ndim))
    new_axes, reduced = {}, {}
    if summary:
        first, *rest = summary.sizes.values()
        new_axes = dict(enumerate(rest, start=len(axes)))
        reduced = {axes[-1]: first} | ({} if summary.pooled is None else {axes[-2]: 1})
        if summary.most_frames:
            bundles = cut_batches(bundles, axes[: -len(reduced)], summary.most_frames)
    name, token = call.function.__name__.strip("_"), tokenize(call)
    keyed = [dask.delayed(v, name=f"shared-{tokenize(v)}", traverse=False) for v in large]
    return da.blockwise(
        _Call.run,
        (*axes, *new_axes),
        dask.delayed(call, name=f"{name}-setup-{token}", traverse=False),
        None,
        ArraySliceDep(bundles.chunks),
        axes,
        bundles,
        axes,
        *(argument for value in keyed for argument in (value, None)),
        name=f"{name}-{tokenize(token, bundles, [value.key for value in keyed])}",
        new_axes=new_axes,
        adjust_chunks=reduced,
        align_arrays=False,
        meta=np.empty((0,) * (len(axes) + len(new_axes)), dtype),
    )
