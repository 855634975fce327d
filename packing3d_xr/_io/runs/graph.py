"""The dask graph of a run: one task loads a batch of frames, and one per variable converts it."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.blockwise import BlockwiseDepDict, blockwise
from dask.highlevelgraph import HighLevelGraph
from dask.layers import ArraySliceDep
from numpy.typing import NDArray

from ..reading.columns import Column
from ..reading.errors import Unreadable, blaming
from ..reading.fields import Contents
from ..reading.frames import Frame, Loader, load_frame

#: What fills a slot that holds no particle, by the kind of dtype.
PADDING = {"f": np.nan, "i": -1, "O": ""}
_LARGEST_EXACT_INTEGER = 2**53


class _Batch:
    """Frames to read in one task. Not a tuple, which dask would search for keys."""

    def __init__(self, load: Loader, frames: Sequence[Frame]) -> None:
        self.load = load
        self.frames = frames


class _Loaded:
    def __init__(self, batch: _Batch) -> None:
        self.frames: list[tuple[str, Contents]] = []
        for frame in batch.frames:
            with blaming(frame.place):
                self.frames.append((frame.place, load_frame(batch.load, frame)))

    def __sizeof__(self) -> int:
        # A cluster decides by this whether to move a batch or to work where it is.
        return sum(contents.nbytes for _, contents in self.frames)


class _Getter:
    """Fills one chunk of one variable from a loaded batch."""

    def __init__(self, name: str, column: Column) -> None:
        self.name = name
        self.column = column
        self.dtype = np.dtype(
            object if column.words else np.int64 if column.integer else np.float64
        )

    def __call__(self, loaded: _Loaded, where: tuple[slice]) -> NDArray[Any]:
        (slots,) = where
        chunk = np.empty((len(loaded.frames), slots.stop - slots.start), self.dtype)
        for row, (place, contents) in zip(chunk, loaded.frames, strict=True):
            filled = len(range(contents.count)[slots])
            row[filled:] = PADDING[self.dtype.kind]
            if filled:
                with blaming(place):
                    self._fill(row[:filled], contents, slots)
        return chunk

    def _fill(self, row: NDArray[Any], contents: Contents, slots: slice) -> None:
        field, component, factor, integer, _, words = self.column
        if field is None:
            row[:] = factor
            return
        if words:
            row[:] = contents.words(field)[slots]
            return
        values = contents.values(field)
        if component >= values.shape[1]:
            raise Unreadable(f"{field!r} has fewer components than in other frames")
        # A signalling NaN in a binary file warns when it is cast.
        with np.errstate(invalid="ignore"):
            row[:] = values = values[slots, component]
            if integer and values.dtype.kind == "f":
                wrong = (row != values) | (np.abs(values) > _LARGEST_EXACT_INTEGER)
                if wrong.any():
                    raise Unreadable(
                        f"{field!r} should hold whole numbers, but holds {values[wrong][0]}"
                    )
            if factor != 1:
                row *= factor
        # NaN would pass for padding, and the particle would vanish without a word.
        if self.name == "radius" and np.isnan(row).any():
            raise Unreadable(f"{field!r} has no value for particle {np.isnan(row).argmax() + 1}")


def lazy_variables(
    load: Loader,
    frames: Sequence[Frame],
    columns: Mapping[str, Column],
    chunks: tuple[tuple[int, ...], tuple[int, ...]],
    identity: str,
) -> dict[str, da.Array]:
    """A (time, particle) array for each column. `identity` changes when the files do."""
    edges = itertools.pairwise(itertools.accumulate(chunks[0], initial=0))
    batches = BlockwiseDepDict(
        {(index,): _Batch(load, frames[start:stop]) for index, (start, stop) in enumerate(edges)},
        numblocks=(len(chunks[0]),),
    )
    loads = f"load-frames-{tokenize(identity, chunks[0])}"
    load_layer: Mapping[Any, Any] = blockwise(_Loaded, loads, "t", batches, "t", numblocks={})
    if len(chunks[1]) > 1:
        load_layer = dict(load_layer)  # or dask would fuse a load into every particle chunk

    variables = {}
    for name, column in columns.items():
        getter = _Getter(name, column)
        key = f"read-{name}-{tokenize(loads, tuple(column), chunks[1])}"
        layer = blockwise(
            getter,
            key,
            "tp",
            *(loads, "t"),
            *(ArraySliceDep(chunks[1:]), "p"),
            numblocks={loads: batches.numblocks},
        )
        graph = HighLevelGraph({loads: load_layer, key: layer}, {loads: set(), key: {loads}})
        variables[name] = da.Array(graph, key, chunks, meta=np.empty((0, 0), getter.dtype))
    return variables
