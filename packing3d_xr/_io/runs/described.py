"""Restoring what `write_vtk` notes in each file, so that a series reopens as it was written."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..options import Options
from ..reading.frames import Frame


def as_described(run: xr.Dataset, frames: Sequence[Frame], options: Options) -> xr.Dataset:
    """The run with its box, steps, attributes and templates."""
    first = next((frame.description for frame in frames if frame.description), None)
    if first is None:
        return run
    numbers = [(frame.description or {}).get("frame", {}) for frame in frames]
    attrs = first.get("variables", {})
    # The number in a file's name only counts frames.
    run = run.drop_vars("step", errors="ignore")
    for array in first["omit"]:
        run = run.drop_vars([n for n in run if re.fullmatch(rf"{re.escape(array)}(_\w+)?", str(n))])
    for name in first.get("frame", {}):
        values = np.array([each.get(name, np.nan) for each in numbers])
        if name == "step":
            run = run.assign_coords(step=("time", values))
        elif name.startswith("shape_"):
            run[name] = values[0]
        elif name not in run.variables:
            run[name] = "time", values
    counted = attrs.get("time", {}).get("long_name")
    if counted in ("step", "frame") and not (run["time"] % 1).any():
        run = run.assign_coords(time=run["time"].astype(np.int64))
    for name, notes in attrs.items():
        if name in run.variables:
            run[name].attrs.update(notes)
    if counted == "step" and options.timestep:
        seconds = xr.Variable("time", run["time"].values * options.timestep, {"long_name": "time"})
        run = run.assign_coords(step=run["time"].variable.to_base_variable(), time=seconds)
    if not options.shapes:
        run = run.drop_vars(["shape_kind", "shape_dimensions"], errors="ignore")
    return run.assign_attrs(first.get("attrs", {}) | run.attrs)
