"""Titles in words, for our pictures and for a result's own `.plot()`."""

from collections.abc import Hashable
from functools import wraps
from typing import Any

import numpy as np
import xarray as xr

from .._fields import directions, mesh_of
from .._meshes import layout_of
from ._panels import label

_LINE = 50
_VOLUMES = {"cell_volume": "cell volume", "sampled_volume": "volume sampled"}
"""Coordinates that say nothing of where or when, with their long names."""


def title(frame: xr.DataArray | xr.Dataset, dims: set[Hashable], view: str) -> str:
    """Which frame this is, going by its coordinates on `dims`, and then `view`."""
    named = sorted({"time", "species", "run", *dims} & frame.coords.keys(), key=str, reverse=True)
    parts = [_value_name(frame[name]) for name in named if frame[name].ndim == 0]
    return label(", ".join([*parts, view] if view else parts))


def plane_name(plane: tuple[str, float], unit: str | None) -> str:
    return f"{plane[0]} = {plane[1]:.3g} {'rad' if plane[0] == 'theta' else unit or ''}".strip()


def range_name(name: str, low: float, high: float, unit: str | None) -> str:
    """With as many digits as it takes to tell the ends apart."""
    digits = next((n for n in range(3, 17) if f"{low:.{n - 1}g}" != f"{high:.{n - 1}g}"), 3)
    return f"{name} from {low:.{digits}g} to {high:.{digits}g} {unit or ''}".strip()


def _value_name(coord: xr.DataArray) -> str:
    value = coord.to_numpy().flat[0]
    shown = f"{value:.6g}" if isinstance(value, float | np.floating) else str(value)
    if coord.name == "species" and isinstance(value, str):
        return shown
    heading = coord.attrs.get("long_name", coord.name)
    return f"{heading} {shown} {coord.attrs.get('units', '')}".strip()


def title_xarray_plots() -> None:
    """Have `.plot()` title our results in words. Every other array keeps xarray's title.

    xarray lists each coordinate that has one value, and cuts the list at 50 characters. It has no
    setting for this, and programs rely on a result being a plain DataArray with its cells' edges.
    So its private method is wrapped; should that go, titles are xarray's again.
    """
    listed = getattr(xr.DataArray, "_title_for_slice", None)
    if listed is None:
        return

    @wraps(listed)
    def chosen(array: xr.DataArray, *args: Any, **kwargs: Any) -> str:
        return _result_title(array) if _is_result(array) else listed(array, *args, **kwargs)

    xr.DataArray._title_for_slice = chosen  # type: ignore[method-assign, assignment]


def _is_result(array: xr.DataArray) -> bool:
    """By the long names of its coordinates, which outlast arithmetic and saving."""
    return bool(_intervals(array)) or any(
        name in array.coords and _long_name(array, name) == text for name, text in _VOLUMES.items()
    )


def _long_name(array: xr.DataArray, name: str) -> str:
    return str(array[name].attrs.get("long_name"))


def _intervals(array: xr.DataArray) -> list[str]:
    return [
        name
        for name in directions(array)
        if _long_name(array, f"{name}_min").startswith("lowest ")
        and _long_name(array, f"{name}_max").startswith("highest ")
    ]


def _result_title(result: xr.DataArray) -> str:
    narrow = [name for name in _intervals(result) if result[f"{name}_min"].size == 1]
    told = {*_VOLUMES, *(f"{name}{end}" for name in narrow for end in ("", "_min", "_max"))}
    single = [name for name in result.coords if result[name].size == 1 and name not in told]
    parts = [_value_name(result[name]) for name in sorted(single, key=lambda name: name != "time")]
    lines: list[str] = []
    for part in (*parts, *(_place_name(result, name) for name in narrow)):
        if lines and len(lines[-1]) + len(part) + 2 <= _LINE:
            lines[-1] += f", {part}"
        else:
            lines.append(part)
    return label(",\n".join(lines))


def _place_name(result: xr.DataArray, name: str) -> str:
    """The range of a mesh that is one cell thick, and otherwise the middle of the cell.

    After `coarsen` or `interp`, a cell's middle is still true, but its ends are not.
    """
    low, high = result[f"{name}_min"], result[f"{name}_max"]
    mesh, unit = mesh_of(result, None), low.attrs.get("units")
    whole = mesh is not None and layout_of(mesh).sizes.get(name) == 1
    if name in result.coords and result[name].size == 1 and not whole:
        return plane_name((name, result[name].item()), unit)
    return range_name(name, low.item(), high.item(), unit)
