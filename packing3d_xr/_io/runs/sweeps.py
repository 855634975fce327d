"""Several runs as one Dataset, along a `run` dimension."""

from collections.abc import Hashable, Mapping
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from ..reading.errors import caution
from .graph import PADDING

# A code's clock gathers rounding errors, so times that agree to this share of a frame are one.
_SAME_TIME = 1e-6


def combine_runs(runs: Mapping[Any, xr.Dataset]) -> xr.Dataset:
    """The runs at every time that any of them has. `recorded` says which have which, if not all."""
    _check(runs)
    runs = _with_every_shape(runs)
    times, places = _shared_times(runs)
    slots = max(run.sizes["particle"] for run in runs.values())
    shared = _shared_variables(runs)
    batch = min(max(run.chunksizes.get("time", [1])) for run in runs.values())
    width = max(max(run.chunksizes.get("particle", [slots])) for run in runs.values())
    first = next(iter(runs.values()))

    def spread(variable: xr.Variable, at: Any) -> xr.Variable:
        return _spread(variable, at, len(times), slots, {"time": batch, "particle": width})

    stacked = {}
    for name in shared:
        each = [run.variables[name] for run in runs.values()]
        if {"time", "particle"} & set(each[0].dims):
            each = list(map(spread, each, places))
        elif all(variable.equals(each[0]) for variable in each):
            stacked[name] = each[0]
            continue
        stacked[name] = xr.Variable.concat(each, "run", combine_attrs="drop_conflicts")

    recorded = np.array([np.isin(np.arange(len(times)), at) for at in places])
    coords: dict[Hashable, Any] = {"run": list(runs), "time": ("time", times, first["time"].attrs)}
    if not recorded.all():
        coords["recorded"] = ("run", "time"), recorded
    sweep = xr.Dataset(stacked, coords, _shared_attrs(runs))
    return sweep.set_coords([name for name in shared if name in first.coords])


def _check(runs: Mapping[Any, xr.Dataset]) -> None:
    if not runs:
        raise ValueError("paths is an empty mapping")
    numeric = all(isinstance(label, int | float | np.number) for label in runs)
    if not (numeric or all(isinstance(label, str) for label in runs)):
        raise TypeError(f"a sweep's labels must be all text or all numbers, not {list(runs)!r}")
    for label, run in runs.items():
        if "time" not in run.dims or "run" in run.dims or "run" in run.variables:
            raise ValueError(
                f"run {label!r} must have a 'time' dimension, and nothing called 'run'"
            )
        if not (run["time"].values[1:] > run["time"].values[:-1]).all():
            raise ValueError(
                f"the times of run {label!r} repeat or go back, so they cannot be matched with "
                "those of other runs; pass repeats='last' or 'join', or timestep="
            )
    for what, says in {
        "clocks": lambda run: run["time"].attrs.get("long_name"),
        "units of time": lambda run: run["time"].attrs.get("units"),
        "units of length": lambda run: run["x"].attrs.get("units"),
    }.items():
        said = {label: value for label, run in runs.items() if (value := says(run))}
        if len(set(said.values())) > 1:
            raise ValueError(f"the runs have different {what}, {said}; open them one by one")


def _with_every_shape(runs: Mapping[Any, xr.Dataset]) -> dict[Any, xr.Dataset]:
    """Give each run the variables of the others' shapes, with values that mean a plain sphere."""
    if len({"shape_dimensions" in run for run in runs.values()}) > 1:
        raise ValueError("some of the runs are of discs and some are not; open them one by one")
    every = {n: v for run in runs.values() for n, v in run.items() if str(n).startswith("shape_")}

    def blank(run: xr.Dataset, like: xr.DataArray) -> xr.DataArray:
        if "particle" not in like.dims:
            return like
        return xr.full_like(run["x"], PADDING[like.dtype.kind], like.dtype).drop_attrs(deep=False)

    return {
        label: run.assign(
            {name: blank(run, like) for name, like in every.items() if name not in run}
        )
        for label, run in runs.items()
    }


def _shared_times(runs: Mapping[Any, xr.Dataset]) -> tuple[Any, list[Any]]:
    """Every time, and the places among them of each run's frames."""
    each = [run["time"].values for run in runs.values()]
    times = np.unique(np.concatenate(each))
    spacing = min((np.diff(own).min() for own in each if len(own) > 1), default=0)
    times = times[np.append(True, np.diff(times) > _SAME_TIME * spacing)]
    return times, [np.searchsorted(times, own, "right") - 1 for own in each]


def _shared_variables(runs: Mapping[Any, xr.Dataset]) -> list[Hashable]:
    def kind(run: xr.Dataset, name: Hashable) -> tuple[Any, ...] | None:
        variable = run.variables.get(name)
        return None if variable is None else (variable.dims, variable.dtype.kind in "OU")

    every = dict.fromkeys(name for run in runs.values() for name in run.variables if name != "time")
    shared = [name for name in every if len({kind(run, name) for run in runs.values()}) == 1]
    if left_out := [str(name) for name in every if name not in shared]:
        caution(f"not every run has {', '.join(left_out)}, so the sweep leaves them out")
    return shared


def _shared_attrs(runs: Mapping[Any, xr.Dataset]) -> dict[str, Any]:
    first, *rest = (run.attrs for run in runs.values())
    attrs = {k: v for k, v in first.items() if all(np.array_equal(v, a.get(k, [])) for a in rest)}
    if "periodic" not in attrs and any("periodic" in run.attrs for run in runs.values()):
        caution("the runs differ in which axes are periodic, so the sweep says that of none")
    return attrs | {"source": f"{len(runs)} runs"}


def _spread(
    variable: xr.Variable, at: Any, times: int, slots: int, chunks: Mapping[str, int]
) -> xr.Variable:
    """A run's variable at all the sweep's times and slots."""

    def padded(variable: xr.Variable, dim: str, spare: int) -> xr.Variable:
        filler = PADDING.get(variable.dtype.kind, np.zeros((), variable.dtype)[()])
        shape = [spare if each == dim else size for each, size in variable.sizes.items()]
        lazily = {"chunks": -1} if variable.chunks else {}
        blank = (da if lazily else np).full(shape, filler, dtype=variable.dtype, **lazily)
        return xr.Variable.concat([variable, xr.Variable(variable.dims, blank)], dim)

    if (spare := slots - variable.sizes.get("particle", slots)) > 0:
        variable = padded(variable, "particle", spare)
    if "time" in variable.dims and len(at) < times:
        variable = padded(variable, "time", 1)
        source = np.full(times, len(at))
        source[at] = np.arange(len(at))
        variable = variable.isel(time=source)
    if variable.chunks:
        variable = variable.chunk({dim: chunks[str(dim)] for dim in variable.dims if dim in chunks})
    return variable
