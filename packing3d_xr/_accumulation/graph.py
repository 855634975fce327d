"""From a particle Dataset to labelled per-cell sums, lazily if it is lazy."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._dataset import PARTICLE, length_unit, listed, sphere_variables
from .._lazy import Summary, map_blocks, reviewed, sum_chunks
from .._lazy.mapping import Mapped
from .._meshes import Mesh, layout_of
from .._particles.simulation_box import periodic_axes, simulation_box
from .._particles.species import named, species_labels
from .._particles.variables import Variable, resolve
from ..shapes._shape import shape_of
from .blocks import sum_cells
from .judging import Figure, Judge
from .own_box import sum_in_boxes
from .terms import VOLUME, Job, Terms
from .weights import weighing_of

MAX_SUMS = 1_000_000_000
"""Sums for one frame, or for all the frames of particles that are in memory: 8 GB."""
_SUMS_PER_TASK = 2**20

Coords = dict[Any, xr.Variable]


class BareSums(NamedTuple):
    """The parts of a Dataset, which costs more to put together than a small bed does to sum."""

    terms: dict[str, xr.Variable]
    coords: Coords

    @classmethod
    def of(cls, sums: "xr.Dataset | BareSums") -> "BareSums":
        if isinstance(sums, BareSums):
            return sums
        return cls({str(name): sums.variables[name] for name in sums}, dict(sums.coords.variables))


def cell_sums(*arguments: Any, **options: Any) -> xr.Dataset:
    """`bare_sums`, as a Dataset."""
    return xr.Dataset(*bare_sums(*arguments, **options))


def bare_sums(
    particles: xr.Dataset,
    mesh: Mesh,
    method: str,
    by: Variable | None = None,
    labels: ArrayLike | None = None,
    terms: Terms = VOLUME,
    mean: Hashable | None = None,
    weight: str = "volume",
    figure: Figure | None = "fraction",
) -> BareSums:
    """Each of `terms`, summed over the pieces of particles in every cell.

    The sums have the particles' other dimensions, then `species` if `by` is given, then the
    mesh's. They are averaged over the dimension `mean`, which is then left out. With another
    `weight`, the plain volumes come too, as `solid`. `figure` says what the sums are for, and so
    what to warn of; with None the mesh is taken on trust.
    """
    variables = sphere_variables(particles)
    if not isinstance(mesh, Mesh):
        raise TypeError(
            "mesh must be a Box, Cylinder, Surface, or a mesh such as CartesianMesh, "
            f"not {type(mesh).__name__}"
        )
    layout = layout_of(mesh)
    method = _checked_method(method, layout.cells.methods, f"a {type(mesh).__name__}")
    pooled, checked = mean is not None, figure is not None
    job, columns, coords = _plan(particles, method, by, labels, terms, weight, pooled, checked)
    variables += columns
    coords |= layout.labels(length_unit(particles))
    table = {"term": len(job.sums), "species": job.species, **layout.sizes}
    sizes = _checked_sizes(variables, {*coords, *table})
    outer = _checked_outer_dims(sizes, mean)
    per_frame = len(job.sums) * job.species * layout.cells.slots
    lazy = any(isinstance(variable.data, da.Array) for variable in variables)
    _refuse_too_many(per_frame * (1 if lazy else math.prod(sizes[dim] for dim in outer)), per_frame)

    summary = Summary(table, mean, most_frames=max(1, _SUMS_PER_TASK // per_frame))
    sums = map_blocks(sum_cells, variables, job, float, summary, job.shape.whole_frames, [mesh])
    judge = Judge(job, figure, particles, layout, frames=sizes[mean] if pooled else 1)
    return _labelled(particles, sums, judge, job, coords, mean)


def box_fractions(
    particles: xr.Dataset, method: str, by: Variable | None, labels: ArrayLike | None
) -> BareSums:
    """As `volume`, the solid fraction of each frame's simulation box."""
    variables = sphere_variables(particles)
    if (box := simulation_box(particles)) is None:
        raise ValueError(
            "the particles have no simulation box (box_x_min to box_z_max), only "
            f"{listed(particles)}. Give a region, such as a Box; or bulk_density finds the bed"
        )
    method = _checked_method(method, ("exact", "centre"), "the simulation box")
    job, columns, coords = _plan(particles, method, by, labels, VOLUME, "volume", False, True)
    variables += [*columns, *box.inputs(particles)]
    table = {"term": 1, "species": job.species}
    _checked_sizes(variables, set(table))
    shared = job, box, periodic_axes(particles) is not None
    sums = map_blocks(
        sum_in_boxes, variables, shared, float, Summary(table), job.shape.whole_frames
    )
    judge = Judge(job, "fraction", particles, None, frames=1)
    return _labelled(particles, sums, judge, job, coords, None)


def mean_over(sums: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """`sums.mean(dim)` in flat memory, for sums that other results need frame by frame."""
    if sums.chunks is None:
        return sums.mean([dim], skipna=False)
    axis = sums.get_axis_num(dim)
    chunks = [(1,) * len(c) if i == axis else c for i, c in enumerate(sums.chunks)]
    parts = sums.data.map_blocks(np.sum, axis=axis, keepdims=True, chunks=chunks, dtype=sums.dtype)
    total = sum_chunks(parts, [axis], leading=True).squeeze(axis)
    gone = [name for name, coord in sums.coords.items() if dim in coord.dims]
    return sums.drop_vars(gone).isel({dim: 0}).copy(deep=False, data=total / sums.sizes[dim])


def _plan(
    particles: xr.Dataset,
    method: str,
    by: Variable | None,
    labels: ArrayLike | None,
    terms: Terms,
    weight: str,
    pooled: bool,
    checked: bool,
) -> tuple[Job, list[xr.DataArray], Coords]:
    """The job, the columns that it needs after the spheres', and the species coordinate if any."""
    shape = shape_of(particles, method)
    columns = shape.inputs(particles)
    shape_inputs, values, coords = len(columns), None, {}
    weighing = weighing_of(particles, weight, clumps=shape_of(particles).whole_frames)
    if by is not None:
        columns.append(resolve(particles, by, "by"))
        species = species_labels(particles, columns[-1], labels)
        values, coords["species"] = species.to_numpy(), named(species)
    elif labels is not None:
        raise ValueError("labels lists the values of by=, which is not given")
    for variable in (*(weighing.inputs if weighing else ()), *terms.inputs):
        columns.append(resolve(particles, variable, "variable"))
    terms = terms._replace(inputs=())  # tasks get them block by block
    ids = particles.variables.get("id")
    if float_ids := ids is not None and ids.dtype.kind == "f" and PARTICLE in ids.dims:
        columns.append(particles["id"])
    job = Job(shape, shape_inputs, values, terms, weighing, pooled, checked, float_ids)
    return job, columns, coords


def _labelled(
    particles: xr.Dataset,
    sums: Mapped,
    judge: Judge,
    job: Job,
    coords: Coords,
    mean: Hashable | None,
) -> BareSums:
    """Add up the chunks' sums, look them over, and part the terms."""
    data, term_axis = sums.data, sums.dims.index("term")
    outer, cells = sums.dims[: term_axis - job.pooled], sums.dims[term_axis + 2 :]
    if isinstance(data, da.Array):
        # The pooled axis, if any, and that of the terms have an entry for each chunk.
        data = sum_chunks(data, range(len(outer), term_axis + 1), leading=job.pooled)
    data = reviewed(data, judge.review)
    if (frames := _frames_summed(particles, outer, mean, judge.frames)) is not None:
        data = data.squeeze(len(outer)) if job.pooled else data
        data = data / frames[(..., *[None] * (2 + len(cells)))]

    species = () if job.labels is None else ("species",)
    every, members = (slice(None),) * len(outer), slice(None) if species else 0
    return BareSums(
        {
            name: xr.Variable((*outer, *species, *cells), data[(*every, term, members, ...)])
            for term, name in enumerate(job.sums)
        },
        sums.coords | coords,
    )


def _frames_summed(
    particles: xr.Dataset, outer: tuple[Hashable, ...], mean: Hashable | None, pooled: int
) -> Any:
    """How many frames each sum holds; NaN where a run of a sweep has none. None if always one."""
    recorded = particles.coords.variables.get("recorded")
    if recorded is None or recorded.dtype != bool or not set(recorded.dims) <= {*outer, mean}:
        return None if mean is None else np.array(pooled)
    if mean is not None:
        recorded = recorded.sum([mean]) if mean in recorded.dims else recorded * pooled
    return recorded.where(recorded > 0).astype(float).set_dims(outer).data


def _checked_method(method: str, own: tuple[str, ...], space: str) -> str:
    method = "centre" if method == "center" else method
    if method not in (*own, "union"):
        choices = " or ".join(map(repr, (*own, "union")))
        raise ValueError(f"method must be {choices} for {space}, not {method!r}")
    return method


def _checked_sizes(variables: list[xr.DataArray], taken: set[Hashable]) -> dict[Hashable, int]:
    sizes = {dim: size for variable in variables for dim, size in variable.sizes.items()}
    if clash := sizes.keys() & taken:
        raise ValueError(f"results need the name {clash.pop()!r}; rename that dimension")
    return sizes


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
