"""From a particle Dataset of any shape to the `Grains` of each frame, lazily."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from .._dataset import PARTICLE, ParticleFault, sphere_variables
from .._lazy import Summary, map_particles
from .._sharing import Spheres
from .._types import Array, Floats
from ..shapes._shape import Block, Shape, shape_of
from .field import Grains

_EDGE_NAMES = (("x", "xy", "xz"), ("yx", "y", "yz"), ("zx", "zy", "z"))


@dataclass(frozen=True)
class _Job:
    function: Callable[[Grains], Floats]
    size: int
    shape: Shape
    edges: tuple[tuple[int, int], ...]
    """The row and column of each entry of the box's matrix that the task is given."""


def map_frames(
    function: Callable[[Grains], Floats], size: int, particles: xr.Dataset, method: str
) -> xr.DataArray:
    """`size` numbers for each frame, along a last dimension. They are NaN if it has no solid."""
    variables = sphere_variables(particles)
    if method not in ("exact", "union"):
        raise ValueError(f"method must be 'exact' or 'union', not {method!r}")
    shape, edges = shape_of(particles, method), _periodic_edges(particles)
    variables += [*edges.values(), *shape.inputs(particles)]
    whole = [
        v.chunk({PARTICLE: -1}) if len(v.chunksizes.get(PARTICLE, ())) > 1 else v for v in variables
    ]
    job = _Job(function, size, shape, tuple(edges))
    summary = Summary({"_bed": size}, most_frames=max(1, 2**20 // size))
    return map_particles(_survey_bed, *whole, shared=job, dtype=np.float64, summary=summary)


def _periodic_edges(particles: xr.Dataset) -> dict[tuple[int, int], xr.DataArray]:
    edges = {}
    for column, axis in enumerate("xyz"):
        low, high = (particles.get(f"box_{axis}_{end}") for end in ("min", "max"))
        if axis in particles.attrs.get("periodic", "") and low is not None and high is not None:
            edges[column, column] = high - low
            for row, names in enumerate(_EDGE_NAMES):
                if row != column and f"box_{names[column]}" in particles:
                    edges[row, column] = particles[f"box_{names[column]}"]
    return edges


def _survey_bed(job: _Job, *blocks: Array) -> Floats:
    *outer, count = blocks[0].shape
    results = np.full((math.prod(outer), job.size), np.nan)
    for frame, index in enumerate(np.ndindex(*outer) if count else ()):
        x, y, z, radius, *others = (block[index] for block in blocks)
        edges = np.zeros((3, 3))
        for entry in job.edges:
            edges[entry] = others.pop(0)[0]
        spheres = Spheres(x, y, z, radius)
        try:
            grains = _grains(spheres, job.shape, others, edges)
        except ParticleFault as fault:
            raise ParticleFault(frame * count + fault.index, fault.problem) from None
        if grains is not None:
            results[frame] = job.function(grains)
    return results.reshape(*outer, job.size)


def _grains(spheres: Spheres, shape: Shape, inputs: list[Array], edges: Floats) -> Grains | None:
    spheres.check()
    block = shape.block(spheres, inputs, 1)
    volume, (*centres, radius) = block.volume, block.bounds.in_float64()
    real = volume > 0
    if not real.any():
        return None
    axes = getattr(shape, "dimensions", 3)
    edges = edges[:axes, :axes]
    if not np.isfinite(edges).all() or not np.linalg.det(edges + np.diag(~edges.any(axis=0))):
        edges = np.zeros_like(edges)  # this frame's box is unknown, or flat
    grains = Grains(centres[:axes], volume, radius, 0.0, edges)
    grains = grains if real.all() else grains.take(real)
    size = np.maximum(grains.radius, _body_radius(block, volume, real, axes))
    return grains._replace(diameter=2 * float((size * grains.volume).sum() / grains.volume.sum()))


def _body_radius(block: Block, volume: Floats, real: Array, axes: int) -> Floats | float:
    """For each real row, the radius of a ball with as much solid as its whole body."""
    if block.body is None:
        return 0.0
    body = block.body[real]
    solid = np.bincount(body, volume[real])[body]
    return (solid / (math.pi if axes == 2 else 4 / 3 * math.pi)) ** (1 / axes)
