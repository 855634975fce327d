"""Running a numpy function on each whole frame, with its shapes and its periods."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._dataset import ParticleFault, sphere_variables
from .._lazy import Doubtful, Summary, map_doubtful, map_particles
from .._particles.simulation_box import SimulationBox, box_length, periodic_axes, simulation_box
from .._sharing import Spheres
from .._types import Array, Floats, Span
from .._warnings import Doubt, warn
from ..shapes._shape import Block, Shape, shape_of
from .roll import whole_ids

Periodic = Mapping[str, Span] | None


class Frame(NamedTuple):
    block: Block
    dimensions: int
    periods: Floats
    """The periodic edges of the box, of shape (periods, dimensions)."""
    note: Callable[[Doubt], None]

    def centres(self, spheres: Spheres) -> Floats:
        """A float64 copy, of shape (dimensions, n)."""
        return np.array(spheres[: self.dimensions], np.float64)


def with_periods(particles: xr.Dataset, periodic: Periodic, required: bool = False) -> xr.Dataset:
    """The particles, with a box that stands for the user's `periodic=` if that is given."""
    sphere_variables(particles)
    box, named = simulation_box(particles), periodic_axes(particles)
    if periodic is None:
        remedy = "give the ends of each periodic axis, as in periodic={'z': (0, 0.03)}"
        if required and (named is None or (named and box is None)):
            raise ValueError(f"the run does not say which axes are periodic, or where; {remedy}")
        if named and box is None:
            warn(f"The run is periodic but has no box, so its faces count as walls; {remedy}.")
        return particles
    sides = _checked_sides(periodic)
    _compare_with_box(sides, particles, named or ())
    ends = {
        f"box_{axis}_{end}": value
        for axis in "xyz"
        for end, value in zip(("min", "max"), sides.get(axis, (0.0, 0.0)), strict=True)
    }
    bare = particles.drop_vars(box.names if box else [])
    return bare.assign(ends).assign_attrs(periodic=" ".join(sides))


def _compare_with_box(
    sides: dict[str, Span], particles: xr.Dataset, named: tuple[int, ...]
) -> None:
    for name, (low, high) in sides.items():
        if (axis := "xyz".index(name)) not in named or not (length := box_length(particles, axis)):
            continue
        least, greatest = length
        if not least * 0.999 < high - low < greatest * 1.001:
            warn(
                f"periodic= gives {name} a period of {high - low:.6g}, but the run's box is "
                f"{greatest:.6g} long. Leave it out, to use the run's own box."
            )
            return


def _checked_sides(periodic: Mapping[str, Span]) -> dict[str, Span]:
    try:
        sides = {axis.lower(): (float(low), float(high)) for axis, (low, high) in periodic.items()}
        if sides.keys() <= {*"xyz"} and all(0 < b - a < math.inf for a, b in sides.values()):
            return sides
    except (AttributeError, TypeError, ValueError):
        pass
    raise ValueError(
        "periodic must map each periodic axis to its two ends, as {'z': (0, 0.03)} does, "
        f"not {periodic!r}"
    )


@dataclass(frozen=True)
class _Job:
    function: Callable[..., Array | float]
    sizes: tuple[int, ...]
    shape: Shape
    box: SimulationBox | None
    own: int
    """How many of the variables are the function's."""


def map_frames(
    function: Callable[..., Array | float],
    particles: xr.Dataset,
    variables: Sequence[xr.DataArray],
    sizes: Mapping[str, int],
) -> xr.DataArray:
    """`function(frame, *values)` for each frame. Its result has `sizes`, and is NaN if empty."""
    shape, box = shape_of(particles), simulation_box(particles)
    box = box if box and box.periodic else None
    *positions, radius = sphere_variables(particles)
    if "id" in particles.variables and particles["id"].dtype.kind == "f":
        radius = map_particles(_unblended, particles["id"], radius, shared=None, dtype=radius.dtype)
    return map_doubtful(
        _each_frame,
        *positions,
        radius,
        *variables,
        *(box.inputs(particles) if box else ()),
        *shape.inputs(particles),
        shared=_Job(function, tuple(sizes.values()), shape, box, len(variables)),
        summary=Summary(sizes),
    )


def _unblended(_: None, ids: Array, radius: Array) -> Array:
    """`radius`, unless the ids show that rows of different particles have been averaged."""
    whole_ids(ids, ~np.isnan(radius) & ~np.isnan(ids))
    return radius


def _each_frame(job: _Job, *blocks: Array) -> Doubtful:
    *outer, count = blocks[0].shape
    results = np.full((*outer, *job.sizes), np.nan)
    doubts: list[Doubt] = []
    for number, index in enumerate(np.ndindex(*outer)):
        x, y, z, radius, *others = (block[index] for block in blocks)
        if np.isnan(radius).all():
            continue
        spheres, own, others = Spheres(x, y, z, radius), others[: job.own], others[job.own :]
        box_inputs = len(job.box.names) if job.box else 0
        try:
            spheres.check()
            block = job.shape.block(spheres, others[box_inputs:], 1, doubts.append)
            periods = _periods(job.box, others[:box_inputs], job.shape.dimensions)
            frame = Frame(block, job.shape.dimensions, periods, doubts.append)
            results[index] = job.function(frame, *own)
        except ParticleFault as fault:
            raise ParticleFault(number * count + fault.index, fault.problem) from None
    return Doubtful(results, doubts)


def _periods(box: SimulationBox | None, values: Sequence[Array], dimensions: int) -> Floats:
    if box is None:
        return np.empty((0, dimensions))
    edges = box.vectors([column[0] for column in values])[1]
    edges = edges[[edge for edge in box.periodic if edge < dimensions], :dimensions]
    if not np.isfinite(edges).all():
        raise ParticleFault(0, "the run is periodic, but this frame has no box; give periodic=")
    return edges[edges.any(axis=1)]  # a 2D code may write a box with no depth
