"""The box round some particles or a vessel."""

import math
import os
from typing import Any

import dask
import numpy as np
import xarray as xr

from ._dataset import sphere_variables
from ._io import FormatError, open_particles, read_points
from ._lazy import Summary, map_particles
from ._meshes import Box
from ._sharing.spheres import Spheres
from ._types import Array, Floats
from .shapes._shape import Shape, shape_of


def bounds(particles_or_file: xr.Dataset | str | os.PathLike[str] | Any) -> Box:
    """The smallest `Box` that holds every particle of every frame, which are all read.

    Parameters
    ----------
    particles_or_file : xarray.Dataset, Surface or path
        Particles of any shape, or anything that `open_particles` opens. For a `Surface`, or a VTK
        file with no particle sizes, the box holds its points.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> bounds(p3.from_arrays([[0, 0, 0], [4, 0, 1]], radius=1))
    Box(x=(-1, 5), y=(-1, 1), z=(-1, 2))
    """
    source = particles_or_file
    particles = _opened(source) if isinstance(source, str | os.PathLike | list) else source
    if not isinstance(particles, xr.Dataset) and hasattr(particles, "triangles"):
        particles = _as_particles(np.asarray(particles.points))
    variables, shape = sphere_variables(particles), shape_of(particles)
    variables += shape.inputs(particles)
    summary = Summary({"limit": 6})
    limits = map_particles(_limits, *variables, shared=shape, dtype=np.float64, summary=summary)
    (found,) = dask.compute(limits.data)
    x_min, y_min, z_min, *negated = found.reshape(-1, 6).min(axis=0, initial=np.inf)
    sides = {
        n: (low, -high) for n, low, high in zip("xyz", (x_min, y_min, z_min), negated, strict=True)
    }
    what = "the Dataset" if particles is source else source
    if np.isinf(x_min):
        raise ValueError(f"{what} holds no particles, so it has no bounds")
    if flat := [name for name, (low, high) in sides.items() if low == high]:
        raise ValueError(f"{what} has no extent along {flat[0]}, so no Box encloses it")
    return Box(sides["x"], sides["y"], sides["z"])


def _opened(path: Any) -> xr.Dataset:
    try:
        return open_particles(path)
    except FormatError as not_particles:
        try:
            points = read_points(path)
        except ValueError:
            raise not_particles from None
    return _as_particles(points)


def _as_particles(points: Floats) -> xr.Dataset:
    columns = {name: ("particle", points[:, i]) for i, name in enumerate("xyz")}
    return xr.Dataset(columns | {"radius": 0.0})


def _limits(shape: Shape, *blocks: Array) -> Floats:
    """The lowest x, y and z of each frame, then the negatives of the highest."""
    *outer, count = blocks[0].shape
    x, y, z, radius, *inputs = (block.reshape(-1) for block in blocks)
    spheres = Spheres(x, y, z, radius)
    spheres.check()
    block = shape.block(spheres, inputs, math.prod(outer))
    limits = np.empty((*outer, 6))
    for axis in range(3):
        low, high = (end.reshape(*outer, count) for end in block.extent(axis))
        limits[..., axis] = np.fmin.reduce(low, axis=-1, initial=np.inf)
        limits[..., axis + 3] = -np.fmax.reduce(high, axis=-1, initial=-np.inf)
    return limits
