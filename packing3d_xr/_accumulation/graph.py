"""From a particle Dataset to labelled per-cell sums, lazily if it is lazy."""

import math
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._dataset import PARTICLE, length_unit, sphere_variables
from .._lazy import Summary, map_particles, sum_chunks
from .._meshes import Mesh, layout_of
from .._particles.species import species_labels
from .._particles.variables import Variable, resolve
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
    mean: Hashable | None = None,
) -> xr.Dataset:
    """Each of `terms`, summed over the pieces of spheres in every cell.

    The sums have the particles' other dimensions, then `species` if `by` is given, then the
    mesh's. They are averaged over the dimension `mean`, which is then left out.
    """
    variables = sphere_variables(particles)
    method = checked_method(mesh, method)
    coords = layout_of(mesh).labels(length_unit(particles))
    if by is not None:
        variables.append(resolve(particles, by, "by"))
        coords["species"] = species_labels(particles, variables[-1], labels)
    elif labels is not None:
        raise ValueError("labels lists the values of by=, which is not given")
    variables += [resolve(particles, variable, "variable") for variable in terms.inputs]
    terms = terms._replace(inputs=())  # tasks get them block by block
    species_values = None if by is None else coords["species"].to_numpy()
    job = Job(mesh, method, species_values, terms, pooled=mean is not None)
    sizes = {dim: size for variable in variables for dim, size in variable.sizes.items()}
    if clash := sizes.keys() & {*coords, *job.sizes}:
        raise ValueError(f"results need the name {clash.pop()!r}; rename that dimension")
    outer = _checked_outer_dims(sizes, mean)
    per_frame = job.sizes["term"] * job.sizes["species"] * layout_of(mesh).cells.slots
    lazy = any(variable.chunks is not None for variable in variables)
    _refuse_too_many(per_frame * (1 if lazy else math.prod(sizes[dim] for dim in outer)), per_frame)

    summary = Summary(job.sizes, mean, most_frames=max(1, _SUMS_PER_TASK // per_frame))
    sums = map_particles(sum_cells, *variables, shared=job, dtype=np.float64, summary=summary)
    data = sums.data
    if lazy:
        # The pooled axis, if any, and that of the terms have an entry for each chunk.
        repeated = range(len(outer), sums.get_axis_num("term") + 1)
        data = sum_chunks(data, repeated, leading=mean is not None)
    if mean is not None:
        data = data.squeeze(len(outer)) / sizes[mean]

    species = ("species",) if by is not None else ()
    frames, members = (slice(None),) * len(outer), slice(None) if species else 0
    return xr.Dataset(
        {
            name: ((*outer, *species, *layout_of(mesh).sizes), data[(*frames, term, members, ...)])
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
    if method not in layout_of(mesh).cells.methods:
        choices = " or ".join(map(repr, layout_of(mesh).cells.methods))
        raise ValueError(f"method must be {choices} for a {type(mesh).__name__}, not {method!r}")
    return method


def _checked_outer_dims(sizes: Mapping[Hashable, int], mean: Hashable | None) -> list[Hashable]:
    outer = [dim for dim in sizes if dim != PARTICLE]
    if mean is not None and mean not in outer:
        raise ValueError(f"mean must name one of the frames' dimensions {outer}, not {mean!r}")
    if mean is not None and not sizes[mean]:
        raise ValueError(f"mean={mean!r} has no frames to average")
    return [dim for dim in outer if dim != mean]


def _refuse_too_many(sums: int, per_frame: int) -> None:
    if sums > MAX_SUMS:
        remedy = "" if per_frame > MAX_SUMS else ", or make it lazy with particles.chunk(time=1)"
        raise ValueError(
            f"this needs {sums:,} per-cell sums in memory at once, over the limit of "
            f"{MAX_SUMS:,}; use fewer cells or species{remedy}"
        )
