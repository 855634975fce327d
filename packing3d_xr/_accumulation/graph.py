"""From a particle Dataset to labelled per-cell sums, lazily if it is lazy."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._dataset import PARTICLE, length_unit, sphere_variables
from .._lazy import map_particles
from .._meshes import Mesh
from .._particles.species import species_labels
from .._particles.variables import Variable, resolve
from .._types import Floats
from .blocks import VOLUME, Job, Terms, sum_cells

MAX_SUMS = 1_000_000_000
"""Sums for one frame, or for all the frames of particles that are in memory: 8 GB."""
_SUMS_PER_TASK = 2**20


def cell_sums(
    particles: xr.Dataset,
    mesh: Mesh,
    method: str,
    by: Variable | None = None,
    labels: ArrayLike | None = None,
    terms: Terms = VOLUME,
) -> xr.Dataset:
    """Each of `terms`, summed over the pieces of spheres in every cell.

    The sums have the particles' other dimensions, then `species` if `by` is given, then the
    mesh's.
    """
    variables = sphere_variables(particles)
    method = checked_method(mesh, method)
    coords = mesh._labels(length_unit(particles))
    if by is not None:
        variables.append(resolve(particles, by, "by"))
        coords["species"] = species_labels(particles, variables[-1], labels)
    elif labels is not None:
        raise ValueError("labels lists the values of by=, which is not given")
    variables += [resolve(particles, variable, "variable") for variable in terms.inputs]
    terms = terms._replace(inputs=())  # tasks get them block by block
    job = Job(mesh, method, None if by is None else coords["species"].to_numpy(), terms)
    if clash := {dim for variable in variables for dim in variable.dims} & {*coords, *job.sizes}:
        raise ValueError(f"results need the name {clash.pop()!r}; rename that dimension")
    variables = _within_limits(variables, job)

    sums = map_particles(sum_cells, *variables, shared=job, dtype=np.float64, summary=job.sizes)
    data, outer = sums.data, sums.dims[: -len(job.sizes)]
    if data.shape[len(outer)] > job.sizes["term"]:
        data = _sum_particle_chunks(data, len(outer), job.sizes["term"])

    species = ("species",) if by is not None else ()
    frames, members = (slice(None),) * len(outer), slice(None) if species else 0
    return xr.Dataset(
        {
            name: ((*outer, *species, *mesh._sizes), data[(*frames, term, members, ...)])
            for term, name in enumerate(terms.sums)
        },
        {name: coord.variable for name, coord in sums.coords.items()} | coords,
    )


def checked_method(mesh: Mesh, method: str) -> str:
    if not isinstance(mesh, Mesh):
        raise TypeError(
            "mesh must be a Box, Cylinder, CartesianMesh, CylindricalMesh or PolarMesh, "
            f"not {type(mesh).__name__}"
        )
    method = "centre" if method == "center" else method
    if method not in mesh._methods:
        choices = " or ".join(map(repr, mesh._methods))
        raise ValueError(f"method must be {choices} for a {type(mesh).__name__}, not {method!r}")
    return method


def _within_limits(variables: list[xr.DataArray], job: Job) -> list[xr.DataArray]:
    """The variables, with batches of frames split where their sums would be large."""
    per_frame = job.sizes["term"] * job.sizes["species"] * job.mesh._grid.slots
    lazy = any(variable.chunks is not None for variable in variables)
    outer = {dim: n for v in variables for dim, n in v.sizes.items() if dim != PARTICLE}
    if (held := per_frame * (1 if lazy else math.prod(outer.values()))) > MAX_SUMS:
        remedy = "" if per_frame > MAX_SUMS else ", or make it lazy with particles.chunk(time=1)"
        raise ValueError(
            f"this needs {held:,} per-cell sums in memory at once, over the limit of "
            f"{MAX_SUMS:,}; use fewer cells or species{remedy}"
        )
    if not lazy:
        return variables

    room = _SUMS_PER_TASK // per_frame
    for dim in reversed(outer):
        chunks = next((v.chunksizes[dim] for v in variables if dim in v.chunksizes), (outer[dim],))
        most = max(1, min(room, max(chunks)))
        if most < max(chunks):
            variables = [_split(variable, dim, chunks, most) for variable in variables]
        room //= most
    return variables


def _split(variable: xr.DataArray, dim: Hashable, chunks: Sequence[int], most: int) -> xr.DataArray:
    if dim not in variable.dims:
        return variable
    # Only ever cutting chunks keeps each task dependent on one batch of frames.
    parts = tuple(min(most, size - start) for size in chunks for start in range(0, size, most))
    return variable.copy(deep=False, data=variable.variable.chunk({dim: parts}).data)


def _sum_particle_chunks(sums: da.Array, axis: int, terms: int) -> da.Array:
    return da.reduction(
        sums,
        _add_blocks,
        _add_blocks,
        axis=axis,
        keepdims=True,
        dtype=sums.dtype,
        split_every=4,  # few partial fields in memory at once
        concatenate=False,
        output_size=terms,
        meta=np.empty((0,) * sums.ndim),
    )


def _add_blocks(blocks: Floats | list[Floats], **_: Any) -> Floats:
    return sum(blocks[1:], blocks[0]) if isinstance(blocks, list) else blocks
