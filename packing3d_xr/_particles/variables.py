"""One meaning for every argument that takes a variable: a name, a DataArray or an expression."""

import json
import re

import numpy as np
import xarray as xr

from .._dataset import PARTICLE, length_unit, sphere_variables
from .._lazy import map_particles
from .expressions import Expression

Variable = str | xr.DataArray


def resolve(particles: xr.Dataset, variable: Variable, argument: str) -> xr.DataArray:
    """The values of `variable`, lazily. `argument` is its name in error messages."""
    sphere_variables(particles)
    if isinstance(variable, xr.DataArray):
        try:
            xr.align(particles, variable, join="exact", copy=False)
        except ValueError as error:
            raise ValueError(f"{argument} does not line up with the particles: {error}") from None
        if frame_of(variable) is not None and PARTICLE in variable.dims and reordered(particles):
            raise ValueError(
                f"{argument} is from one frame, but particles change slots between frames; "
                "split(particles, by=..., at=...) follows them by id"
            )
        return variable
    if not isinstance(variable, str):
        raise TypeError(
            f"{argument} must be a variable's name, an expression or a DataArray with a "
            f"{PARTICLE!r} dimension, not {type(variable).__name__}"
        )
    if variable in particles.variables:
        return particles[variable]

    expression, dtype = _compiled(particles, variable, argument)
    operands = (particles[name] for name in expression.names)
    values = map_particles(Expression.evaluate, *operands, shared=expression, dtype=dtype)
    units = {"r": length_unit(particles), "theta": "rad"}.get(variable)
    return values.assign_attrs(long_name=variable, **({"units": units} if units else {}))


def sources(particles: xr.Dataset, variable: Variable) -> set[str] | None:
    """The Dataset's variables that a valid `variable` depends on; None if that is unknown."""
    if isinstance(variable, xr.DataArray):
        name = str(variable.name)
        same = name in particles.variables and particles[name].data is variable.data
        return {name} if same else None
    if variable in particles.variables:
        return {variable}
    return set(_compiled(particles, variable, "variable")[0].names)


def frame_of(variable: Variable) -> xr.DataArray | None:
    """The time of a DataArray that was taken from one frame."""
    time = variable.coords.get("time") if isinstance(variable, xr.DataArray) else None
    return None if time is None or time.dims else time


def reordered(particles: xr.Dataset) -> bool:
    """Whether a slot may hold different particles in different frames."""
    return "id" in particles.variables and particles["id"].sizes.get("time", 1) > 1


def described(values: xr.DataArray) -> str:
    return str(values.attrs.get("long_name") or values.name or "value")


def species_names(by: xr.DataArray | xr.Variable) -> list[str] | None:
    """The name of each of the variable's `flag_values`, if `split` named them."""
    return json.loads(by.attrs["names"]) if by.attrs.keys() >= {"names", "flag_values"} else None


def _compiled(particles: xr.Dataset, text: str, argument: str) -> tuple[Expression, np.dtype]:
    numeric = [str(name) for name, v in particles.variables.items() if v.dtype.kind in "fiub"]
    worded = {
        str(name): species_names(variable)
        for name, variable in particles.variables.items()
        if variable.dtype.kind in "OU" or species_names(variable)
    }
    problem = f"cannot use {argument}={text[:200]!r}"
    try:
        expression = Expression.parse(text, numeric, worded)
    except ValueError as error:
        hint = "; split(particles, by=...) adds it" if text == "species" else ""
        raise ValueError(f"{problem}: {error}{hint}") from None
    try:
        trial = expression.evaluate(*(np.ones(1, particles[n].dtype) for n in expression.names))
    except (ArithmeticError, NotImplementedError, RecursionError, TypeError, ValueError) as error:
        logic = "logic needs comparisons, joined by 'and' or 'or', and a power is written **"
        cause = logic if re.search(r"'(and|or|xor|invert)_|for [&|^~]", str(error)) else error
        raise ValueError(f"{problem}: {cause}") from None
    if trial.dtype.kind == "c":
        raise ValueError(f"{problem}: its value is not a real number")
    return expression, trial.dtype
