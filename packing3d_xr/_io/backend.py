"""The xarray backend: ``xr.open_dataset(path, engine="packing3d")``."""

from collections.abc import Iterable, Mapping
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from .opening import open_particles
from .options import Repeats


class _OnDemand(BackendArray):
    """Backends hand xarray lazily indexed arrays, which it wraps in dask itself if asked to."""

    def __init__(self, array: da.Array) -> None:
        self._array = array
        self.shape = array.shape
        self.dtype = array.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> NDArray[Any]:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER_1VECTOR, self._read
        )

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        array = self._array
        # One axis at a time, from the last, is outer indexing.
        for axis, index in reversed(list(enumerate(key))):
            array = array[(slice(None),) * axis + (index,)]
        # This may already be inside a task.
        return np.asarray(array.compute(scheduler="synchronous"))


class ParticleBackend(BackendEntrypoint):
    """Opens DEM output through xarray, with the options of `open_particles`.

    Each variable is read by itself, so `open_particles` is quicker when several are needed.
    """

    description = "Particles from DEM codes: VTK, LAMMPS and LIGGGHTS dumps, XYZ, GSD, tables"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        fields: Mapping[str, str] | None = None,
        radius: float | None = None,
        timestep: float | None = None,
        repeats: Repeats | None = None,
        shapes: bool = True,
        # Nothing in these files is encoded, so xarray's decoding options have nothing to do.
        mask_and_scale: Any = None,
        decode_times: Any = None,
        decode_timedelta: Any = None,
        decode_coords: Any = None,
        concat_characters: Any = None,
        use_cftime: Any = None,
    ) -> xr.Dataset:
        particles = open_particles(
            filename_or_obj,
            fields=fields,
            radius=radius,
            timestep=timestep,
            repeats=repeats,
            shapes=shapes,
        )
        particles = particles.drop_vars(drop_variables or [], errors="ignore")
        return particles.assign(
            {
                name: xr.Variable(
                    variable.dims,
                    indexing.LazilyIndexedArray(_OnDemand(variable.data)),
                    variable.attrs,
                    {"preferred_chunks": dict(variable.chunksizes)},
                )
                for name, variable in particles.variables.items()
                if variable.chunks
            }
        )
