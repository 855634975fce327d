"""Keeping some of the particles."""

import numpy as np
import xarray as xr

from .._dataset import PARTICLE, SPHERE_NAMES
from .._lazy import map_particles
from .._types import Array, Mask
from .bodies import resolve_by_body
from .variables import Variable


def select(particles: xr.Dataset, condition: Variable) -> xr.Dataset:
    """Keep the particles that meet a condition in each frame, lazily.

    The others become empty slots (NaN, -1 in integer variables, or an empty word), so the arrays'
    shapes do not change. A clump is kept or dropped whole: the condition is put to its largest
    member, as if that lay at the clump's centre.

    Parameters
    ----------
    particles : xarray.Dataset
    condition : str or xarray.DataArray
        True or false for each particle, such as ``"type == 2 and z < 0.01"`` or
        ``"material == 'glass'"``.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> particles = p3.from_arrays([[0, 0, 0], [0, 0, 2]], 0.5)
    >>> select(particles, "z > 1").radius.values
    array([nan, 0.5])
    """
    keep = resolve_by_body(particles, condition, "condition")
    if keep.dtype != bool:
        raise TypeError(
            f"condition must be true or false for each particle, as 'z > 0' is, not {keep.dtype}"
        )
    masked = {}
    for name, variable in particles.variables.items():
        per_particle = name in particles.data_vars and PARTICLE in variable.dims
        if (per_particle or name == "radius") and variable.dtype.kind in "fiubOU":
            blank = blank_of(variable.dtype, floating=name in SPHERE_NAMES)
            values = map_particles(_masked, keep, particles[name], shared=blank, dtype=blank.dtype)
            masked[name] = values.assign_attrs(variable.attrs)
    return particles.assign(masked)


def blank_of(dtype: np.dtype, floating: bool) -> Array:
    """What an empty slot holds, in a type that can hold it."""
    if dtype.kind == "f" or floating:
        return np.array(np.nan, dtype if dtype.kind == "f" else np.float64)
    if dtype.kind in "OU":
        return np.array("", dtype)
    if dtype.kind == "b":
        return np.array(False)
    return np.array(-1, dtype if dtype.kind == "i" else np.int64)


def _masked(blank: Array, keep: Mask, values: Array) -> Array:
    return np.where(keep, values.astype(blank.dtype, copy=False), blank)
