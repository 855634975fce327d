"""From the constructors' arguments to variables of the Dataset, lazily."""

import json
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from .._dataset import PARTICLE, ParticleFault, length_unit, sphere_variables
from .._lazy import map_particles
from .._particles.variables import described, resolve
from .._types import Array, Floats
from ..geometry._planes import UNIT_VOLUME
from ._names import AXES, KIND, LIBRARY, ORIENTATION, PER_PARTICLE, SCALE, TEMPLATE, Kind
from ._templates import Description, fingerprint, library

_SUPPLIED = "radius of a sphere of equal volume"


class Assembly:
    """One call of a constructor: the particles, and the rows to which it applies."""

    def __init__(self, particles: xr.Dataset, where: Any) -> None:
        self._sizeless = isinstance(particles, xr.Dataset) and "radius" not in particles.variables
        self._particles = particles.assign(radius=0.0) if self._sizeless else particles
        *positions, radius = sphere_variables(self._particles)
        self._x = max(positions, key=lambda position: position.ndim)
        self._supplies_radius = self._sizeless or radius.attrs.get("long_name") == _SUPPLIED
        self._present = self._x if self._supplies_radius else radius
        self._where = None if where is None else self.variable(where, "where", kinds="b")

    def variable(self, value: Any, argument: str, kinds: str = "fiu") -> xr.DataArray:
        """A name, an expression, a DataArray, a number, or an array with one for each particle."""
        if isinstance(value, str | xr.DataArray):
            values = resolve(self._particles, value, argument)
        else:
            array = value if isinstance(value, da.Array) else np.asarray(value)
            like = self._x.transpose(..., PARTICLE)
            if array.shape != like.shape[like.ndim - array.ndim :]:
                raise ValueError(
                    f"{argument} has the shape {array.shape}, but the particles have {like.shape}"
                )
            values = xr.DataArray(xr.Variable(like.dims[like.ndim - array.ndim :], array))
        if values.dtype.kind not in kinds:
            wanted = "true or false" if kinds == "b" else "a number"
            found = "None" if value is None else values.dtype
            raise TypeError(f"{argument} must be {wanted} for each particle, not {found}")
        if unknown := set(values.dims) - set(self._particles.dims):
            raise ValueError(
                f"{argument} has a dimension {unknown.pop()!r} that the particles lack"
            )
        return values

    def vector(self, value: Any, argument: str, names: Sequence[str]) -> dict[str, xr.DataArray]:
        """A variable for each of `names`, from a sequence of them or a last axis that long."""
        size, parts = len(names), value
        if isinstance(value, str) and value in self._particles.variables:
            value = self._particles[value]
        if isinstance(value, xr.DataArray):
            extra = [dim for dim in value.dims if dim not in self._x.dims]
            parts = list(value.transpose(*extra, ...)) if len(extra) == 1 else ()
        elif isinstance(value, np.ndarray | da.Array) or _is_nested_list(value):
            array = value if isinstance(value, da.Array) else np.asarray(value)
            parts = [array[..., i] for i in range(array.shape[-1])] if array.ndim else ()
        elif isinstance(value, list | tuple) and all(
            isinstance(part, np.ndarray) and part.shape == (size,) == (len(value),)
            for part in value
        ):
            raise ValueError(f"{argument} could be read two ways; pass one (n, {size}) array")
        if not isinstance(parts, list | tuple) or len(parts) != size:
            wanted = ", ".join(name.removeprefix("shape_") for name in names)
            raise ValueError(
                f"{argument} must have {size} parts ({wanted}): a list of names, expressions or "
                f"numbers, or an array whose last axis has the length {size}"
            )
        return {n: self.variable(part, argument) for n, part in zip(names, parts, strict=True)}

    def orientation(self, value: Any) -> dict[str, xr.DataArray]:
        if hasattr(value, "as_quat"):  # scipy's Rotation, which puts w last
            value = np.roll(value.as_quat(), 1, axis=-1)
        return self.vector([1, 0, 0, 0] if value is None else value, "orientation", ORIENTATION)

    def with_templates(
        self,
        templates: Mapping[Any, Any],
        describe: Callable[[Any], Description],
        arguments: tuple[Any, Any, Any],
        loose: bool,
    ) -> xr.Dataset:
        """`arguments` are by, orientation and scale. If `loose`, a negative `by` is a sphere."""
        by, orientation, scale = arguments
        if not isinstance(templates, Mapping) or not templates:
            raise TypeError("templates must be a dict from each value of by= to its template")
        values = self.variable(by, "by", kinds="fiubUSOT")
        name, keys, descriptions = described(values), {}, {}
        for value, template in templates.items():
            try:
                description = describe(template)
            except ValueError as error:
                problem = f"the template for each particle whose {name} is {value!r}"
                example = self._one_of(values == value)
                raise ValueError(f"cannot use {problem}: {error}{example}") from None
            keys[value] = fingerprint(description)
            descriptions[keys[value]] = description
        text = json.dumps(descriptions, separators=(",", ":"))
        applies = xr.DataArray(True) if self._where is None else self._where
        key = _mapped(_keys, _Lookup(name, keys, loose), values, self._present, applies)
        kind = map_particles(_kinds, key, shared=self._no_shape, dtype=np.int8)
        sizes = {TEMPLATE: key, SCALE: self.variable(scale, "scale")}
        volume = partial(_template_volume, text)
        shaped = self.finished(kind, sizes | self.orientation(orientation), volume, [*sizes])
        holder = xr.Variable((), np.int8(0), {"templates": text})
        return shaped.assign({f"{LIBRARY}{fingerprint(text):012x}": holder})

    def _one_of(self, chosen: xr.DataArray) -> str:
        """For an error, a chosen particle of the first or last frame. No other frame is read."""
        chosen = chosen & self._present.notnull() & (True if self._where is None else self._where)
        sizes = {dim: size for dim, size in chosen.sizes.items() if dim != PARTICLE}
        for end in (0, -1) if chosen.size else ():
            at = {dim: end % size for dim, size in sizes.items()}
            frame = chosen.isel(at)
            if len(slots := np.flatnonzero(frame)):
                place = [
                    f"{dim} = {frame[dim].to_numpy()}" if dim in frame.coords else f"{dim} {index}"
                    for dim, index in at.items()
                ]
                return f"; one is at {', '.join([*place, f'particle slot {slots[0]}'])}"
        return ""

    @property
    def _no_shape(self) -> Kind:
        return Kind.SIZELESS if self._supplies_radius else Kind.SPHERE

    def finished(
        self,
        kind: Kind | xr.DataArray,
        variables: Mapping[str, xr.DataArray],
        volume: Callable[..., Floats] | None = None,
        sizes: Sequence[str] = (),
    ) -> xr.Dataset:
        """The particles with `variables`. `volume` is a function of those named by `sizes`."""
        particles = self._particles
        if volume is None and self._sizeless:
            raise ValueError("particles has no 'radius', which these particles need")
        if self._where is None:
            earlier = [n for n in particles.variables if n in PER_PARTICLE or LIBRARY in str(n)]
            particles = particles.drop_vars(earlier)
        kinds = kind if isinstance(kind, xr.DataArray) else xr.DataArray(np.int8(kind))
        new = {
            name: self._spread(values, particles.get(name, xr.DataArray(np.nan)))
            for name, values in variables.items()
        }
        new[KIND] = self._spread(kinds, particles.get(KIND, xr.DataArray(np.int8(self._no_shape))))
        new[KIND].attrs = {
            "flag_values": np.array(list(Kind), np.int8),
            "flag_meanings": " ".join(each.name.lower() for each in Kind),
        }
        lengths = list(new.keys() & AXES)
        if volume is not None and self._supplies_radius:
            radius = _mapped(_radius, volume, self._x, *(variables[name] for name in sizes))
            earlier_radius = self._x * 0.0 if self._sizeless else particles["radius"]
            new["radius"] = self._spread(radius, earlier_radius)
            new["radius"].attrs["long_name"] = _SUPPLIED
            lengths.append("radius")
        if unit := length_unit(particles):
            for name in lengths:
                new[name].attrs["units"] = unit
        return particles.assign(new)

    def _spread(self, values: xr.DataArray, otherwise: xr.DataArray) -> xr.Variable:
        """With every dimension of the positions, or `xr.concat` would keep only the first run's."""
        if self._where is not None:
            dtype = np.result_type(values.dtype, otherwise.dtype)
            values = map_particles(
                _either, self._x, self._where, values, otherwise, shared=None, dtype=dtype
            )
        elif not set(self._x.dims) <= set(values.dims):
            values = map_particles(_second, self._x, values, shared=None, dtype=values.dtype)
        return xr.Variable(values.dims, values.data)


class _Lookup(NamedTuple):
    name: str
    keys: Mapping[Hashable, int]
    loose: bool


def _is_nested_list(value: Any) -> bool:
    def numeric(item: Any) -> bool:
        return isinstance(item, Real) or (
            isinstance(item, list | tuple) and all(map(numeric, item))
        )

    return isinstance(value, list | tuple) and numeric(value)


def _mapped(function: Callable[..., Floats], shared: Any, *values: xr.DataArray) -> xr.DataArray:
    return map_particles(function, *values, shared=shared, dtype=np.float64)


def _second(_: None, x: Array, values: Array) -> Array:
    return values


def _either(_: None, x: Array, where: Array, values: Array, otherwise: Array) -> Array:
    return np.where(where, values, otherwise)


def _keys(lookup: _Lookup, values: Array, present: Array, applies: Array) -> Floats:
    """The key of each particle's template, or NaN."""
    wanted = applies & ~np.isnan(present)
    distinct, inverse = np.unique(values[wanted], return_inverse=True)
    keys = np.full(values.shape, np.nan)
    keys[wanted] = np.array([lookup.keys.get(value, np.nan) for value in distinct.tolist()])[
        inverse
    ]
    missing = wanted & np.isnan(keys)
    if lookup.loose and values.dtype.kind in "fi":
        missing &= ~(values < 0)
    if missing.any():
        at, known = int(missing.argmax()), ", ".join(map(repr, list(lookup.keys)[:20]))
        problem = f"its {lookup.name} is {values.item(at)!r}, which has no template"
        raise ParticleFault(at, f"{problem}; there are templates for {known}")
    return keys


def _kinds(no_shape: Kind, keys: Floats) -> Array:
    return np.where(np.isnan(keys), np.int8(no_shape), np.int8(Kind.TEMPLATE))


def _template_volume(text: str, keys: Floats, scale: Floats) -> Floats:
    distinct, inverse = np.unique(np.nan_to_num(keys), return_inverse=True)
    models = [library(text).model(int(key)) if key else None for key in distinct]
    volumes = np.array([model.volume * model.size**3 if model else 0 for model in models])
    return volumes[inverse].reshape(keys.shape) * scale**3


def _radius(volume: Callable[..., Floats], x: Array, *sizes: Array) -> Floats:
    """A bad size gives 0 rather than NaN, so that it is refused later and not just left out."""
    with np.errstate(all="ignore"):
        radius = np.cbrt(volume(*(size.astype(np.float64) for size in sizes)) / UNIT_VOLUME)
    return np.where(np.isnan(x), np.nan, np.where(np.isfinite(radius) & (radius > 0), radius, 0))
