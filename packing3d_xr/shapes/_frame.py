"""One frame's particles as a `Block`, for what draws or writes them rather than measures them."""

import xarray as xr

from .._dataset import PARTICLE, ParticleFault, sphere_variables
from .._sharing import Spheres
from ._shape import Block, shape_of


def frame_block(frame: xr.Dataset) -> Block:
    """`frame` is in memory, and has no dimension but that of its particles."""
    shape, size = shape_of(frame), {PARTICLE: frame.sizes[PARTICLE]}
    variables = *sphere_variables(frame), *shape.inputs(frame)
    columns = [variable.variable.set_dims(size).to_numpy() for variable in variables]
    spheres = Spheres(*columns[:4])
    try:
        spheres.check()
        return shape.block(spheres, columns[4:], 1)
    except ParticleFault as fault:
        when = f" at time {frame['time'].to_numpy()}" if "time" in frame.coords else ""
        raise ValueError(f"particle {fault.index}{when}: {fault.problem}") from None
