"""`save_particles`.

HDF5 has one writer, while tasks may run in many processes and may be run twice. So each task
leaves its chunks in a scratch folder beside the target, and this process moves them into the file.
"""

import secrets
import tempfile
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.array.core import slices_from_chunks
from numpy.typing import NDArray

from ..._dataset import SPHERE_NAMES
from ..._files import replacing
from ..finding.paths import PathLike
from ..runs.chunking import hdf5_chunk_width
from . import catalogue

Region = tuple[slice, ...]


def save_particles(particles: xr.Dataset, path: PathLike, *, compress: bool = False) -> None:
    """Write particles to one HDF5 (netCDF-4) file, which is far quicker to read than text.

    The run streams through memory a chunk at a time, under any dask scheduler, and `path` is
    replaced only once the new file is whole. `open_particles` gives the same Dataset back, with
    its types, names and attributes; ``xarray.open_dataset`` opens the file too.

    Parameters
    ----------
    particles : xarray.Dataset
        Particles with ``x``, ``y``, ``z`` and ``radius`` on a ``particle`` dimension.
    path : path
        The file to write. On a cluster, the workers must be able to write in its folder.
    compress : bool, default False
        Shuffle and deflate the arrays: a smaller file, slower to write and to read.

    Examples
    --------
    >>> import tempfile
    >>> import xarray as xr
    >>> import packing3d_xr as p3
    >>> columns = {"x": [0.0, 2.0], "y": [0.0, 0.0], "z": [1.0, 1.0], "radius": [1.0, 0.5]}
    >>> bed = xr.Dataset({name: ("particle", values) for name, values in columns.items()})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     p3.save_particles(bed, f"{folder}/bed.h5")
    ...     p3.open_particles(f"{folder}/bed.h5").identical(bed)
    True
    """
    _check_particles(particles)
    names = catalogue.stored_names(dict.fromkeys([*particles.variables, *particles.dims]))
    variables = particles.variables
    numeric = {name: variables[name] for name in variables if catalogue.is_numeric(variables[name])}
    attrs = catalogue.native_attrs(particles.attrs) | {
        catalogue.VERSION_ATTR: catalogue.VERSION,
        catalogue.CATALOGUE_ATTR: catalogue.describe(particles, names),
    }
    with replacing(path) as draft:
        _create(draft, particles, names, numeric, attrs, compress)
        _fill(draft, {names[name]: variable.data for name, variable in numeric.items()})


def _check_particles(particles: xr.Dataset) -> None:
    """Looser than a measure's check: the store also keeps what cannot be measured as it stands."""
    if not isinstance(particles, xr.Dataset):
        raise TypeError(f"particles must be an xarray.Dataset, not {type(particles).__name__}")
    if missing := [name for name in SPHERE_NAMES if name not in particles.variables]:
        raise ValueError(f"particles has no {', '.join(missing)}")
    if "particle" not in particles.dims:
        raise ValueError("particles has no 'particle' dimension")


def _create(
    draft: Path,
    particles: xr.Dataset,
    names: Mapping[Hashable, str],
    numeric: Mapping[Hashable, xr.Variable],
    attrs: Mapping[str, Any],
    compress: bool,
) -> None:
    """Write everything but the values of the numeric variables."""
    import h5netcdf

    # Dates and labels are left to xarray, which knows their netCDF conventions.
    others = {
        names[name]: xr.Variable(
            [names[dim] for dim in variable.dims],
            variable.data,
            catalogue.native_attrs(variable.attrs),
        )
        for name, variable in particles.variables.items()
        if name not in numeric
    }
    xr.Dataset(others).compute().to_netcdf(draft, engine="h5netcdf")

    with h5netcdf.File(draft, "a") as file:
        for dim, size in particles.sizes.items():
            if names[dim] not in file.dimensions:
                file.dimensions[names[dim]] = size
        for name, variable in numeric.items():
            is_bool = variable.dtype == bool
            stored = file.create_variable(
                names[name],
                [names[dim] for dim in variable.dims],
                np.int8 if is_bool else variable.dtype.newbyteorder("="),
                **_storage(variable, compress),
            )
            stored.attrs.update(catalogue.native_attrs(variable.attrs))
            if is_bool:
                stored.attrs["dtype"] = "bool"
        file.attrs.update(attrs)
        labels = [names[name] for name in particles.coords if name not in particles.dims]
        # This list is split at spaces, so a name with one cannot be in it.
        if labels := [label for label in labels if " " not in label]:
            file.attrs["coordinates"] = " ".join(labels)


def _storage(variable: xr.Variable, compress: bool) -> dict[str, Any]:
    if "particle" not in variable.dims or not variable.size:
        return {}
    width = hdf5_chunk_width(variable.sizes["particle"])
    chunks = {"chunks": tuple(width if dim == "particle" else 1 for dim in variable.dims)}
    return chunks | (
        {"shuffle": True, "compression": "gzip", "compression_opts": 4} if compress else {}
    )


def _fill(draft: Path, arrays: Mapping[str, da.Array | NDArray[Any]]) -> None:
    import h5py

    arrays = {name: array for name, array in arrays.items() if array.size}
    lazy = {name: array for name, array in arrays.items() if isinstance(array, da.Array)}
    with tempfile.TemporaryDirectory(
        prefix=f"{draft.stem}.", dir=draft.parent, ignore_cleanup_errors=True
    ) as scratch:
        chunks = _compute_through(Path(scratch), lazy)
        with h5py.File(draft, "r+") as file:
            stored = {name: file[name] for name in arrays}
            for name in arrays.keys() - lazy.keys():
                stored[name][...] = _without_bool(np.asarray(arrays[name]))
            for name, region, values in chunks:
                stored[name][region] = _without_bool(values)


def _without_bool(values: NDArray[Any]) -> NDArray[Any]:
    return values.view(np.int8) if values.dtype == bool else values


def _compute_through(
    scratch: Path, arrays: Mapping[str, da.Array]
) -> Iterator[tuple[str, Region, NDArray[Any]]]:
    """Compute the arrays in one pass into `scratch`, and return an iterator over their chunks."""
    # Variables that are chunked alike share a task, which lets go of its source frames at once.
    alike: dict[Any, list[str]] = {}
    for name, array in arrays.items():
        alike.setdefault(array.chunks, []).append(name)
    spills = [
        da.map_blocks(
            _spill,
            *(arrays[name] for name in names),
            folder=str(scratch),
            chunks=tuple((1,) * len(sizes) for sizes in chunks),
            meta=np.empty((0,) * len(chunks), object),
        )
        for chunks, names in alike.items()
    ]
    files = dask.compute(*spills)

    def read_back() -> Iterator[tuple[str, Region, NDArray[Any]]]:
        for (chunks, names), spilled in zip(alike.items(), files, strict=True):
            for region, part in zip(slices_from_chunks(chunks), np.ravel(spilled), strict=True):
                with (scratch / part).open("rb") as file:
                    for name in names:
                        yield name, region, np.load(file)
                (scratch / part).unlink()

    return read_back()


def _spill(*chunks: NDArray[Any], folder: str) -> NDArray[Any]:
    """Write chunks to a new file in `folder`, and give its name as a block of one element."""
    if not Path(folder).is_dir():
        raise FileNotFoundError(
            f"a worker cannot see {Path(folder).parent}; save to a folder that the workers share"
        )
    name = f"{secrets.token_hex(8)}.npy"
    with Path(folder, name).open("wb") as file:
        for chunk in chunks:
            np.save(file, chunk, allow_pickle=False)
    return np.full((1,) * np.ndim(chunks[0]), name, object)
