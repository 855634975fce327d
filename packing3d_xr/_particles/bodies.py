"""One value for all the members of a clump, so that `split` and `select` keep clumps whole."""

import numpy as np
import xarray as xr

from .._dataset import sphere_variables
from .._lazy import Doubtful, map_doubtful, map_particles
from .._sharing import Spheres
from .._types import Array
from .._warnings import Doubt
from ..shapes._shape import Block, Shape, shape_of
from .variables import Variable, resolve, sources


def resolve_by_body(particles: xr.Dataset, variable: Variable, argument: str) -> xr.DataArray:
    """As `resolve`. A clump has the value of its largest member, were that at its centre."""
    values = resolve(particles, variable, argument)
    shape = shape_of(particles)
    if not shape.whole_frames:
        return values
    rows = [*sphere_variables(particles), *shape.inputs(particles)]
    used = sources(particles, variable) or set()
    centres = {
        name: map_doubtful(_centre, *rows, shared=(shape, axis))
        for axis, name in enumerate("xyz")
        if name in used
    }
    own = values
    if centres:
        text = variable if isinstance(variable, str) else str(variable.name)
        own = resolve(particles.assign(centres), text, argument)
    common = map_particles(_largest, *rows, own, shared=shape, dtype=own.dtype, whole_frames=True)
    return common.rename(values.name).assign_attrs(values.attrs)


def _block(shape: Shape, blocks: tuple[Array, ...], doubts: list[Doubt]) -> Block:
    columns = [block.reshape(-1) for block in blocks]
    frames = int(np.prod(blocks[0].shape[:-1]))
    return shape.block(Spheres(*columns[:4]), columns[4:], frames, doubts.append)


def _centre(shared: tuple[Shape, int], *blocks: Array) -> Doubtful:
    shape, axis = shared
    doubts: list[Doubt] = []
    centres = _block(shape, blocks, doubts).centres[axis]
    return Doubtful(centres.astype(float).reshape(blocks[0].shape), doubts)


def _largest(shape: Shape, *blocks: Array) -> Array:
    block, values = _block(shape, blocks[:-1], []), blocks[-1].reshape(-1)
    if (body := block.body) is None:
        return blocks[-1]
    # Equal members are told apart by their values, as rows change their order.
    order = np.lexsort((values, np.nan_to_num(block.spheres.radius, nan=-1), body))
    last = np.flatnonzero(np.diff(body[order], append=-1))
    largest = np.arange(len(body))
    largest[body[order[last]]] = order[last]
    return values[largest[body]].reshape(blocks[0].shape)
