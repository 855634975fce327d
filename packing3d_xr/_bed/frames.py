"""From a particle Dataset of any shape to the `Grains` of each frame, lazily."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from .._dataset import ParticleFault, sphere_variables
from .._lazy import Doubtful, Summary, map_doubtful
from .._particles.doubts import BLENDED, FLAT, are_blended, are_flat
from .._particles.simulation_box import SimulationBox, simulation_box
from .._sharing import Spheres
from .._types import Array, Floats
from .._warnings import Doubt
from ..shapes._shape import Block, Shape, shape_of
from .field import Grains

Figures = tuple[Floats, Doubt | None]
"""Of one frame, with the gravest doubt about them."""


@dataclass(frozen=True)
class _Reading:
    """How to make `Grains` of a frame's variables: the spheres, the box's, then the shape's."""

    shape: Shape
    box: SimulationBox | None

    @classmethod
    def of(cls, particles: xr.Dataset, method: str) -> tuple["_Reading", list[xr.DataArray]]:
        variables = sphere_variables(particles)
        if method not in ("exact", "union"):
            raise ValueError(f"method must be 'exact' or 'union', not {method!r}")
        shape, box = shape_of(particles, method), simulation_box(particles)
        box = box if box and box.periodic else None
        variables += [*(box.inputs(particles) if box else ()), *shape.inputs(particles)]
        return cls(shape, box), variables

    def grains(self, columns: Sequence[Array], doubts: list[Doubt]) -> Grains | None:
        edges, end = np.zeros((3, 3)), 4 + (len(self.box.names) if self.box else 0)
        if self.box:
            periodic = list(self.box.periodic)
            edges[periodic] = self.box.vectors([column[0] for column in columns[4:end]])[1][
                periodic
            ]
        spheres = Spheres(*columns[:4])
        spheres.check()
        block = self.shape.block(spheres, columns[end:], 1, doubts.append)
        return _grains(block, self.shape.dimensions, edges.T)


def map_frames(
    function: Callable[[Grains], Figures], size: int, particles: xr.Dataset, method: str
) -> xr.DataArray:
    """`size` numbers for each frame, which are NaN if it has no solid."""
    reading, variables = _Reading.of(particles, method)
    # Integer ids cannot have been averaged, and so need not be read.
    float_ids = "id" in particles.variables and particles["id"].dtype.kind == "f"
    variables += [particles["id"]] if float_ids else []
    summary = Summary({"_bed": size}, most_frames=max(1, 2**20 // size))
    job = (reading, function, size, float_ids)
    return map_doubtful(_survey_bed, *variables, shared=job, summary=summary)


def grains_of(frame: xr.Dataset, method: str) -> Grains | None:
    """Those of one frame that is in memory. Doubts are left to the measures."""
    reading, variables = _Reading.of(frame, method)
    columns = np.broadcast_arrays(*(variable.to_numpy() for variable in variables))
    return reading.grains(columns, [])


def _survey_bed(
    job: tuple[_Reading, Callable[[Grains], Figures], int, bool], *blocks: Array
) -> Doubtful:
    reading, function, size, float_ids = job
    *outer, count = blocks[0].shape
    results = np.full((math.prod(outer), size), np.nan)
    doubts: list[Doubt] = []
    doubt = None
    for frame, index in enumerate(np.ndindex(*outer) if count else ()):
        columns = [block[index] for block in blocks[: len(blocks) - float_ids]]
        try:
            grains = reading.grains(columns, doubts)
        except ParticleFault as fault:
            raise ParticleFault(frame * count + fault.index, fault.problem) from None
        if grains is not None:
            results[frame], doubt = function(grains)
            if float_ids and are_blended(blocks[-1][index]):
                doubt = BLENDED
            elif reading.shape.plain and are_flat(grains.centres, grains.radius):
                doubt = FLAT
            doubts += [doubt] if doubt and not doubt.unanimous else []
    # For a doubt that must last, the last frame speaks for the block.
    return Doubtful(results.reshape(*outer, size), [*doubts, doubt] if doubt else doubts)


def _grains(block: Block, axes: int, edges: Floats) -> Grains | None:
    volume, (*centres, radius) = block.volume, block.bounds.in_float64()
    real = volume > 0
    if not real.any():
        return None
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
