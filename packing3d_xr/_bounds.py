"""The box round some particles or a vessel."""

import os

import dask
import numpy as np
import xarray as xr

from ._dataset import sphere_variables
from ._io import FormatError, open_particles, read_points
from ._lazy import Summary, map_particles
from ._meshes import Box
from ._sharing.spheres import Spheres
from ._types import Array, Floats


def bounds(particles_or_file: xr.Dataset | str | os.PathLike[str]) -> Box:
    """The smallest `Box` that holds every sphere of every frame, which are all read.

    Parameters
    ----------
    particles_or_file : xarray.Dataset or path
        Particles, or anything that `open_particles` opens. For a VTK file with no particle sizes,
        such as a vessel's surface, the box holds its points.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> bounds(p3.from_arrays([[0, 0, 0], [4, 0, 1]], radius=1))
    Box(x=(-1, 5), y=(-1, 1), z=(-1, 2))
    """
    source = particles_or_file
    particles = _opened(source) if isinstance(source, str | os.PathLike | list) else source
    summary = Summary({"limit": 6})
    limits = map_particles(
        _limits, *sphere_variables(particles), shared=None, dtype=np.float64, summary=summary
    )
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


def _opened(path: str | os.PathLike[str]) -> xr.Dataset:
    try:
        return open_particles(path)
    except FormatError as not_particles:
        try:
            points = read_points(path)
        except ValueError:
            raise not_particles from None
    columns = {name: ("particle", points[:, i]) for i, name in enumerate("xyz")}
    return xr.Dataset(columns | {"radius": 0.0})


def _limits(_: None, x: Array, y: Array, z: Array, radius: Array) -> Floats:
    """The lowest x, y and z of each frame, then the negatives of the highest."""
    Spheres(*(column.reshape(-1) for column in (x, y, z, radius))).check()
    radius = radius.astype(np.float64, copy=False)
    ends = (sign * centre - radius for sign in (1.0, -1.0) for centre in (x, y, z))
    return np.stack([np.fmin.reduce(end, axis=-1, initial=np.inf) for end in ends], axis=-1)
