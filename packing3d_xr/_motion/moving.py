"""`move`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._dataset import PARTICLE, sphere_variables
from .._particles.variables import resolve
from .._types import Floats
from . import rates
from .rigid import ZERO, Motion, Rates, Vector, moved, quaternion, turned_by

VectorLike = ArrayLike | Mapping[str, Any] | None


def move(
    particles: xr.Dataset,
    *,
    shift: VectorLike = None,
    turn: VectorLike = None,
    about: VectorLike = None,
    velocity: VectorLike = None,
    spin: VectorLike = None,
) -> xr.Dataset:
    """The particles turned and then shifted as one rigid body, by amounts that may vary with time.

    Velocities, spins, forces, the orientations of shapes and the simulation box all follow.

    Each argument is a vector: three components, a mapping such as ``{"z": 0.1}``, or an array
    with a row for each frame. A component is a number, a value for each frame, or a variable or
    an expression of the run such as ``"0.01 * sin(60 * time)"``.

    Parameters
    ----------
    particles : xarray.Dataset
    shift : vector, optional
    turn : vector or scipy.spatial.transform.Rotation, optional
        Along the axis of the turn, and as long as its right-handed angle in radians:
        ``{"z": -4 * run.time}`` undoes the turning of a drum at 4 rad/s about z.
    about : vector, optional
        A point on the axis of the turn. The default is the origin.
    velocity, spin : vector, optional
        The rate of change of `shift`, and the angular velocity of `turn`, which the particles'
        velocities gain. By default they are estimated from the differences between frames.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> still = p3.from_arrays([[[1, 0, 0]]] * 3, radius=0.1, time=[0, 1, 2], v=[[0, 0, 0]])
    >>> spun = move(still, turn={"z": "time * 3.14159265 / 2"}, shift=(0, 0, 5))
    >>> spun.x.values.round(6).ravel(), spun.vy.values.round(2).ravel()
    (array([ 1.,  0., -1.]), array([ 1.57,  0.  , -1.57]))
    """
    sphere_variables(particles)
    if about is not None and turn is None:
        raise ValueError("about= is a point on the axis of turn=, which is not given")
    if hasattr(turn, "as_rotvec"):
        turn = turn.as_rotvec()  # type: ignore[union-attr]
    named = {"shift": shift, "turn": turn, "about": about, "velocity": velocity, "spin": spin}
    given = {name: _vector(particles, value, name) for name, value in named.items()}
    pivot, rotation = given["about"], quaternion(given["turn"])

    def find_rates() -> Rates | None:
        found = [
            given["velocity"] if velocity is not None else _rate(particles, given["shift"]),
            given["spin"] if spin is not None else _rate(particles, given["turn"], rates.spins),
            _rate(particles, pivot),
        ]
        if found[0] is None or found[1] is None or found[2] is None:
            return None
        drift = zip(found[0], found[2], turned_by(rotation, found[2]), strict=True)
        return Rates([own + before - after for own, before, after in drift], found[1])

    origin = [a + b for a, b in zip(pivot, given["shift"], strict=True)]
    return moved(particles, Motion(pivot, origin, None if turn is None else rotation, find_rates))


def _vector(particles: xr.Dataset, value: Any, name: str) -> Vector:
    wanted = f"{name} must have three components, or be a mapping such as {{'z': 0.1}}"
    if value is None:
        return ZERO
    if isinstance(value, Mapping):
        if not value.keys() <= set("xyz"):
            raise ValueError(f"{name} can name 'x', 'y' and 'z', not {list(value)}")
        parts = [value.get(axis, 0.0) for axis in "xyz"]
    elif isinstance(value, xr.DataArray):
        own = [dim for dim in value.dims if dim not in particles.dims]
        if len(own) != 1 or value.sizes[own[0]] != 3:
            raise ValueError(f"{wanted}; it has the sizes {dict(value.sizes)}")
        parts = [value.isel({own[0]: i}, drop=True) for i in range(3)]
    elif isinstance(value, str) or not np.iterable(value):
        raise TypeError(f"{wanted}, not {value!r}")
    else:
        parts = list(value)
        # Rows are frames, but three DataArrays are components even in a run of three frames.
        if parts and all(np.shape(row) == (3,) and not hasattr(row, "dims") for row in parts):
            parts = list(np.transpose(parts))
        if len(parts) != 3:
            raise ValueError(f"{wanted}, not {len(parts)}")
    return [_component(particles, part, name) for part in parts]


def _component(particles: xr.Dataset, value: Any, name: str) -> Any:
    if isinstance(value, str):
        # Expressions are evaluated for particles, so each frame is given just one.
        frames = particles.drop_dims(PARTICLE)
        stand_ins = dict.fromkeys(["x", "y", "z", "radius"], (PARTICLE, [np.nan]))
        value = resolve(frames.assign(stand_ins), value, name)
    if isinstance(value, xr.DataArray):
        if PARTICLE in value.dims:
            raise ValueError(f"{name} must be the same for every particle of a frame")
        if extra := set(value.dims) - set(particles.dims):
            raise ValueError(f"{name} has the dimension {extra.pop()!r}, which the run has not")
        value = resolve(particles, value, name)
    else:
        array = np.asarray(value)
        if array.dtype.kind in "fiu" and array.shape not in ((), (particles.sizes.get("time"),)):
            frames_count = particles.sizes.get("time", 1)
            raise ValueError(f"{name} has the shape {array.shape}, for {frames_count} frames")
        value = xr.DataArray(array, dims=["time"] * array.ndim)
    if value.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold real numbers, not {value.dtype}")
    if value.chunks is None and not np.isfinite(value).all():
        raise ValueError(f"{name} must be finite in every frame")
    value = value.astype(float)
    return value if value.coords or value.ndim or value.chunks is not None else float(value)


def _rate(
    particles: xr.Dataset,
    vector: Vector,
    differences: Callable[[Floats, Floats], Floats] = rates.velocities,
) -> Vector | None:
    """The rate of change of a vector; None if there is no telling."""
    arrays = [part for part in vector if isinstance(part, xr.DataArray)]
    if not any("time" in part.dims for part in arrays):
        # A value of one frame of a run, such as its time, may well be changing.
        one_frame = "time" not in particles.dims and any("time" in p.coords for p in arrays)
        return None if one_frame else ZERO
    if particles.sizes["time"] < 2 or not rates.in_seconds(particles):
        return None
    parts = xr.broadcast(*(xr.DataArray(part).reset_coords(drop=True) for part in vector))
    stacked = xr.concat(parts, "component")
    rate = xr.apply_ufunc(
        differences,
        stacked if stacked.chunks is None else stacked.chunk(time=-1, component=-1),
        particles["time"].astype(float).reset_coords(drop=True),
        input_core_dims=[["time", "component"], ["time"]],
        output_core_dims=[["time", "component"]],
        dask="parallelized",
        output_dtypes=[float],
    )
    return [rate.isel(component=i) for i in range(3)]
