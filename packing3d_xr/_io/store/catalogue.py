"""The store's record of what netCDF cannot say by itself: odd names, and odd attributes."""

import json
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..reading.errors import Unreadable
from ..reading.fields import distinct

VERSION = 1
VERSION_ATTR = "packing3d_format_version"
CATALOGUE_ATTR = "packing3d_catalogue"

_LONGEST_NAME = 60
_NETCDF_TYPES = "bBhHiIlLqQfd"
# HDF5 reserves some of these, and xarray would change the values that it reads by the rest.
_SPECIAL_ATTRS = {
    *("CLASS", "NAME", "DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST"),
    *("add_offset", "coordinates", "dtype", "missing_value", "scale_factor"),
    *(VERSION_ATTR, CATALOGUE_ATTR),
}


class Entry(NamedTuple):
    """One variable."""

    name: str
    stored: str
    dims: tuple[str, ...]
    coordinate: bool
    #: None for dates and labels, which xarray encodes.
    dtype: np.dtype[Any] | None
    attrs: dict[Any, Any]


def stored_names(names: Iterable[Hashable]) -> dict[Hashable, str]:
    """A legal and distinct netCDF name for each name. Those that are legal already are kept."""
    legal: dict[Hashable, str] = {}
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"cannot save {name!r}: names must be strings")
        legal[name] = _legal_name(name)
    order = sorted(legal, key=lambda name: legal[name] != name)
    return dict(zip(order, distinct([legal[name] for name in order]), strict=True))


def native_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes that any netCDF reader can be given."""
    return {
        name: value
        for name, value in attrs.items()
        if isinstance(name, str)
        and name == _legal_name(name)
        and not name.startswith("_")
        and name not in _SPECIAL_ATTRS
        and _is_native(value)
    }


def describe(particles: xr.Dataset, names: Mapping[Hashable, str]) -> str:
    """The catalogue of a Dataset whose variables are stored under `names`."""
    variables = [
        {
            "name": name,
            "stored": names[name],
            "dims": variable.dims,
            "coordinate": name in particles.coords,
            "dtype": variable.dtype.name if is_numeric(variable) else None,
            "attrs": _encode_attrs(variable.attrs, repr(name)),
        }
        for name, variable in particles.variables.items()
    ]
    attrs = _encode_attrs(particles.attrs, "the Dataset")
    return json.dumps({"variables": variables, "attrs": attrs})


def parse(text: str) -> tuple[list[Entry], dict[Any, Any]]:
    """The variables and the Dataset's attributes, from a catalogue."""
    try:
        listing = json.loads(text.encode())
        entries = [
            Entry(
                entry["name"],
                entry["stored"],
                tuple(entry["dims"]),
                entry["coordinate"],
                np.dtype(entry["dtype"]) if entry["dtype"] else None,
                _decode_attrs(entry["attrs"]),
            )
            for entry in listing["variables"]
        ]
        return entries, _decode_attrs(listing["attrs"])
    except (KeyError, TypeError, ValueError) as error:
        raise Unreadable(f"its {CATALOGUE_ATTR} attribute is corrupt ({error})") from None


def is_numeric(variable: xr.Variable) -> bool:
    """Whether HDF5 holds its values as they are, unlike dates and labels."""
    return isinstance(variable.dtype, np.dtype) and variable.dtype.char in "?" + _NETCDF_TYPES


def _encode_attrs(attrs: Mapping[Any, Any], owner: str) -> list[Any]:
    """All the attributes, in a form for JSON that keeps their types."""
    pairs = []
    for name, value in attrs.items():
        try:
            pairs.append([_encode(name), _encode(value)])
        except TypeError as cause:
            raise TypeError(f"cannot save the attribute {name!r} of {owner}: {cause}") from None
    return pairs


def _decode_attrs(pairs: list[Any]) -> dict[Any, Any]:
    return {_decode(name): _decode(value) for name, value in pairs}


def _legal_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name)[:_LONGEST_NAME]
    return re.sub(r"^\W|[/\x00-\x1f\x7f\ud800-\udfff]|\s$|^$", "_", name)


def _is_native(value: Any) -> bool:
    if isinstance(value, str):
        return value.replace("\n", "").isprintable()
    if isinstance(value, list | tuple) and not all(np.isscalar(item) for item in value):
        return False
    array = np.asarray(value)
    return array.dtype.char in _NETCDF_TYPES and array.ndim <= 1 and array.size > 0


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufUmM":
        array = np.asarray(value)
        plain = array.astype(np.int64) if array.dtype.kind in "mM" else array
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        return {kind: plain.tolist(), "dtype": array.dtype.str}
    if isinstance(value, Mapping):
        return {"dict": [[_encode(key), _encode(item)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        items = [_encode(item) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    try:
        json.dumps(value)
    except TypeError:
        raise TypeError(f"convert the {type(value).__name__} to text or numbers") from None
    return value


def _decode(value: Any) -> Any:
    match value:
        case {"array": items, "dtype": dtype}:
            return np.array(items, dtype)
        case {"scalar": item, "dtype": dtype}:
            return np.array(item, dtype)[()]
        case {"dict": pairs}:
            return _decode_attrs(pairs)
        case {"tuple": items}:
            return tuple(map(_decode, items))
        case {"bytes": digits}:
            return bytes.fromhex(digits)
        case list():
            return list(map(_decode, value))
    return value
