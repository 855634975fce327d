"""Opening the store. h5py objects do not pickle, so each task opens the file for itself."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.blockwise import blockwise
from dask.highlevelgraph import HighLevelGraph
from dask.layers import ArraySliceDep
from numpy.typing import NDArray

from ..formats.others import EDEM_DECK
from ..reading import content
from ..reading.errors import Unreadable, blaming
from ..runs.chunking import checked_chunks, even_chunks, frame_batches, hdf5_chunk_width
from . import catalogue

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HDF5_CHUNKS_PER_TASK = 4
# Reading a batch needs no room for text, so it can be larger than a batch of text frames.
_PARTICLES_PER_BATCH = 1_000_000

Stamp = tuple[int, int]


def is_hdf5(path: str) -> bool:
    with blaming(path), content.opened(path) as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


def open_store(path: str, chunks: Mapping[str, int] | None) -> xr.Dataset:
    """The Dataset that was saved, by `save_particles` or by xarray's `to_netcdf`."""
    stamp = _stamp(path)
    with _hdf5(path) as file:
        if catalogue.VERSION_ATTR not in file.attrs:
            if "TimestepData" in file or "CreatorData" in file or path.lower().endswith(".dem"):
                raise Unreadable(EDEM_DECK)
            return _open_netcdf(path, chunks)
        version = int(np.ravel(file.attrs[catalogue.VERSION_ATTR])[0])
        if version > catalogue.VERSION:
            raise Unreadable(
                f"it is a store of version {version}, and this packing3d_xr reads up to version "
                f"{catalogue.VERSION}; upgrade packing3d_xr"
            )
        entries, attrs = catalogue.parse(file.attrs[catalogue.CATALOGUE_ATTR])
        sizes: dict[str, int] = {}
        data: dict[str, Any] = {}
        for entry in entries:
            stored = file[entry.stored]
            sizes.update(zip(entry.dims, stored.shape, strict=False))
            # Coordinates and values per frame are small, and are needed in order to select.
            if entry.dtype is not None and (
                "particle" not in entry.dims or entry.name == "particle"
            ):
                data[entry.name] = np.asarray(stored[...], entry.dtype)
        if encoded := [entry for entry in entries if entry.dtype is None]:
            with _open_with_xarray(path) as decoded:
                data |= {entry.name: decoded[entry.stored].values for entry in encoded}

    layout = _chunk_layout(sizes, chunks)
    variables, coords = {}, {}
    for entry in entries:
        if entry.dtype is not None and entry.name not in data:
            reader = _Reader(path, stamp, entry.stored, entry.dtype)
            data[entry.name] = reader.lazily(tuple(layout[dim] for dim in entry.dims))
        variable = xr.Variable(entry.dims, data[entry.name], entry.attrs)
        if entry.coordinate:
            coords[entry.name] = variable
        else:
            variables[entry.name] = variable
    return xr.Dataset(variables, coords, attrs)


class _Reader:
    """Reads regions of one variable."""

    def __init__(self, path: str, stamp: Stamp, name: str, dtype: np.dtype[Any]) -> None:
        self.path, self.stamp, self.name, self.dtype = path, stamp, name, dtype

    def __call__(self, region: tuple[slice, ...]) -> NDArray[Any]:
        with _hdf5(self.path) as file:
            if _stamp(self.path) != self.stamp:
                raise Unreadable("it has been rewritten since it was opened; open it again")
            try:
                return file[self.name][region].astype(self.dtype, copy=False)
            except OSError as error:
                where = ", ".join(f"{part.start}:{part.stop}" for part in region)
                raise Unreadable(f"{self.name}[{where}] is corrupt ({error})") from None

    def lazily(self, chunks: tuple[tuple[int, ...], ...]) -> da.Array:
        key = f"read-{self.name}-{tokenize(self.path, self.stamp, self.name, chunks)}"
        axes = tuple(range(len(chunks)))
        layer = blockwise(self, key, axes, ArraySliceDep(chunks), axes, numblocks={})
        graph = HighLevelGraph({key: layer}, {key: set()})
        return da.Array(graph, key, chunks, meta=np.empty((0,) * len(chunks), self.dtype))


@contextmanager
def _hdf5(path: str) -> Iterator[Any]:
    import h5py

    with blaming(path):
        try:
            # Whole chunks are read once each, so a chunk cache would only add a copy.
            with h5py.File(path, "r", rdcc_nbytes=0) as file:
                yield file
        except (OSError, KeyError, RuntimeError) as error:
            raise Unreadable(f"it cannot be read as HDF5 ({error})") from None


def _stamp(path: str) -> Stamp:
    status = Path(path).stat()
    return status.st_size, status.st_mtime_ns


def _chunk_layout(
    sizes: Mapping[Any, int], chunks: Mapping[str, int] | None
) -> dict[Any, tuple[int, ...]]:
    """Chunks along each dimension, in whole HDF5 chunks unless the user says otherwise."""
    slots = sizes["particle"]
    others = [dim for dim in sizes if dim != "particle"]
    layout = {dim: even_chunks(sizes[dim], 1) for dim in others}
    layout["particle"] = even_chunks(slots, _HDF5_CHUNKS_PER_TASK * hdf5_chunk_width(slots))
    if others:
        dim = "time" if "time" in others else others[0]
        layout[dim] = frame_batches(sizes[dim], _PARTICLES_PER_BATCH // max(slots, 1))
    requested = checked_chunks(chunks, sizes)
    return layout | {dim: even_chunks(sizes[dim], size) for dim, size in requested.items()}


def _open_with_xarray(path: str) -> xr.Dataset:
    # By units alone, xarray would turn a time in "seconds" into a timedelta.
    durations = xr.coders.CFTimedeltaCoder(decode_via_units=False)
    return xr.open_dataset(path, engine="h5netcdf", decode_timedelta=durations, cache=False)


def _open_netcdf(path: str, chunks: Mapping[str, int] | None) -> xr.Dataset:
    try:
        particles = _open_with_xarray(path)
    except ValueError:
        raise Unreadable("it is an HDF5 file, but not netCDF or a particle store") from None
    if {"x", "y", "z", "radius"} - set(particles.variables) or "particle" not in particles.dims:
        particles.close()
        raise Unreadable(
            "it does not have x, y, z and radius on a 'particle' dimension: its variables are "
            + (", ".join(map(str, particles.variables)) or "none")
        )
    return particles.chunk(_chunk_layout(particles.sizes, chunks))
