"""Applying a rigid motion to each variable of a run that it changes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._particles.simulation_box import simulation_box
from .._warnings import warn

Vector = Sequence[Any]
"""Components, each a number or a DataArray. The number 0 costs nothing in a lazy graph."""

ZERO = (0.0, 0.0, 0.0)
_ORIENTATION = [f"shape_q{part}" for part in "wxyz"]
_POSITIONS = ("{}", "{}u")
_DIRECTIONS = ("f{}", "tq{}", "mu{}", "angmom{}")
_VELOCITY, _SPIN = "v{}", "omega{}"


class Rates(NamedTuple):
    velocity: Vector
    """Of the point that `Motion.origin` gives."""
    spin: Vector


class Motion(NamedTuple):
    """A point p goes to ``origin + turn(p - about)``."""

    about: Vector
    origin: Vector
    turn: Vector | None
    """A quaternion (w, x, y, z)."""
    rates: Callable[[], Rates | None]
    """Called only if there are velocities to mend. None if time is not in seconds."""


def moved(particles: xr.Dataset, motion: Motion) -> xr.Dataset:
    rows = np.eye(3).tolist() if motion.turn is None else matrix(motion.turn)
    new: dict[str, Any] = {}

    def names(pattern: str) -> list[str]:
        return [pattern.format(axis) for axis in "xyz"]

    def turned(vector: Vector) -> Vector:
        return [_dot(row, vector) for row in rows]

    def found(pattern: str) -> Vector | None:
        """A vector of the run. One that lacks a component cannot be turned, and is dropped."""
        present = [name for name in names(pattern) if name in particles.variables]
        if len(present) == 3 or (present and motion.turn is None):
            return [particles.get(name, 0.0) for name in names(pattern)]
        new.update(dict.fromkeys(present))
        return None

    def put(pattern: str, *terms: Vector) -> None:
        new.update(zip(names(pattern), map(_sum, *terms), strict=True))

    def arm(position: Vector) -> Vector:
        return turned([_sum(p, -a) for p, a in zip(position, motion.about, strict=True)])

    arms = {pattern: arm(vector) for pattern in _POSITIONS if (vector := found(pattern))}
    for pattern, vector in arms.items():
        put(pattern, list(map(_wide, vector)), motion.origin)
    for pattern in _DIRECTIONS:
        if vector := found(pattern):
            put(pattern, turned(vector))

    velocity, spin = found(_VELOCITY), found(_SPIN)
    if (velocity or spin) and (rates := motion.rates()):
        if velocity:
            put(_VELOCITY, turned(velocity), rates.velocity, _cross(rates.spin, arms["{}"]))
        if spin:
            put(_SPIN, turned(spin), rates.spin)
    elif velocity or spin:
        new.update(dict.fromkeys(names(_VELOCITY) + names(_SPIN)))
        warn(
            "The velocities and spins are left out, as the speed of the motion is not known. That "
            "takes two frames or more, and time in seconds: open the run with timestep=."
        )
    if motion.turn is not None and set(_ORIENTATION) <= particles.variables.keys():
        own = [particles[name] for name in _ORIENTATION]
        new.update(zip(_ORIENTATION, _product(motion.turn, own), strict=True))
    if simulation_box(particles):
        new |= _moved_box(particles, motion, arm, turned)
    return _assigned(particles, new)


def matrix(turn: Vector) -> list[Vector]:
    w, x, y, z = turn
    return [
        [1 - 2 * _dot((y, z), (y, z)), 2 * _dot((x, -z), (y, w)), 2 * _dot((x, y), (z, w))],
        [2 * _dot((x, z), (y, w)), 1 - 2 * _dot((x, z), (x, z)), 2 * _dot((y, -x), (z, w))],
        [2 * _dot((x, -y), (z, w)), 2 * _dot((y, x), (z, w)), 1 - 2 * _dot((x, y), (x, y))],
    ]


def quaternion(rotation: Vector) -> Vector:
    """From a vector along the axis, as long as the angle."""
    angle = _dot(rotation, rotation) ** 0.5
    factor = xr.apply_ufunc(np.sinc, angle / (2 * np.pi), dask="allowed") / 2
    return [np.cos(angle / 2), *(_dot([part], [factor]) for part in rotation)]


def turned_by(turn: Vector, vector: Vector) -> Vector:
    return [_dot(row, vector) for row in matrix(turn)]


def _moved_box(
    particles: xr.Dataset,
    motion: Motion,
    arm: Callable[[Vector], Vector],
    turned: Callable[[Vector], Vector],
) -> dict[str, Any]:
    """A turned box is a tilted one. `box_xy` is how far the second edge runs along x."""
    low = [particles[f"box_{axis}_min"] for axis in "xyz"]
    corner = list(map(_sum, arm(low), motion.origin))
    new = {f"box_{axis}_min": value for axis, value in zip("xyz", corner, strict=True)}
    for i, edge in enumerate("xyz"):
        names = [f"box_{axis}{edge}" for axis in "xyz"]
        vector: list[Any] = [particles[n].fillna(0) if n in particles else 0.0 for n in names]
        vector[i] = particles[f"box_{edge}_max"] - low[i]
        vector = list(turned(vector))
        new |= {n: v for n, v in zip(names, vector, strict=True) if n != names[i] and not _is(v, 0)}
        new[f"box_{edge}_max"] = corner[i] + vector[i]
    return new


def _assigned(particles: xr.Dataset, new: dict[str, Any]) -> xr.Dataset:
    """With the new values under the old attributes. None drops a variable."""
    result = particles.copy()
    for name, value in new.items():
        if value is None:
            result = result.drop_vars(name, errors="ignore")
        elif name in particles.variables or name.startswith("box_"):
            variable = xr.DataArray(value).variable.copy(deep=False)
            old = particles.variables.get(name)
            variable.attrs, variable.encoding = {} if old is None else old.attrs, {}
            order = [dim for dim in (() if old is None else old.dims) if dim in variable.dims]
            result[name] = variable.transpose(..., *order)
    return result


def _is(value: Any, number: float) -> bool:
    return isinstance(value, float) and value == number


def _sum(*terms: Any) -> Any:
    first, *rest = [term for term in terms if not _is(term, 0)] or [0.0]
    return sum(map(_wide, rest), _wide(first)) if rest else first


def _dot(first: Vector, second: Vector) -> Any:
    pairs = [(a, b) for a, b in zip(first, second, strict=True) if not (_is(a, 0) or _is(b, 0))]
    return _sum(*(b if _is(a, 1) else _wide(a) * _wide(b) for a, b in pairs))


def _wide(value: Any) -> Any:
    """float32 would round the positions anew."""
    return value if isinstance(value, float) or value.dtype == float else value.astype(float)


def _cross(a: Vector, b: Vector) -> Vector:
    return [_dot((a[i], -a[j]), (b[j], b[i])) for i, j in ((1, 2), (2, 0), (0, 1))]


def _product(first: Vector, second: Vector) -> Vector:
    w, x, y, z = first
    rows = (w, -x, -y, -z), (x, w, -z, y), (y, z, w, -x), (z, -y, x, w)
    return [_dot(row, second) for row in rows]
