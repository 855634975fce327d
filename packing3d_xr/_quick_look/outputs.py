"""The quick look's files."""

import argparse
import warnings
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import xarray as xr

from .._bed import bed_surface
from .._files import replacing
from .._io import find_files
from .._meshes import Box
from .._warnings import ResultWarning
from . import report
from .analysis import Look
from .figure import save_figure
from .sample import with_species


def check_outputs(options: argparse.Namespace) -> None:
    """Find a bad folder, or an output that would replace an input, before the work."""
    for path in _paths(options).values():
        if path.exists() and any(map(path.samefile, _inputs(options))):
            raise ValueError(f"{path} is being read, so choose another --output")
        try:
            with replacing(path) as draft:
                draft.touch()
                raise _OnlyTrying
        except _OnlyTrying:
            pass


class _OnlyTrying(Exception):
    pass


def _inputs(options: argparse.Namespace) -> list[str]:
    try:
        return find_files(options.files)[0] if options.files else []
    except FileNotFoundError:
        return []  # opening will say so, and --watch will wait


def _paths(options: argparse.Namespace) -> dict[str, Path]:
    kinds = ["nc", "png", *(["csv"] if options.csv else [])]
    return {kind: Path(f"{options.name}.{kind}") for kind in kinds}


def saved_part(results: xr.Dataset) -> xr.Dataset:
    return results.drop_vars(["outside", "unclassed"])


def save(look: Look, options: argparse.Namespace) -> str:
    """Write each file whole or not at all, and say which."""
    paths, results, remark = _paths(options), saved_part(look.results), ""
    with ExitStack() as together:
        results.to_netcdf(together.enter_context(replacing(paths["nc"])), engine="h5netcdf")
        if options.csv:
            report.save_csv(results, together.enter_context(replacing(paths["csv"])))
    try:
        with replacing(paths["png"]) as draft:
            sample = with_species(look.sample, look.basis, options.by)
            save_figure(sample, results, look.plan, options.method, draft)
    except ImportError as missing:
        del paths["png"]
        remark = f", but no figure. {missing}"
    *others, last = map(str, paths.values())
    return f"Saved {', '.join(others)}{' and ' if others else ''}{last}{remark}"


def last_slope(look: Look, method: str) -> float:
    """The angle of the last frame's free surface; NaN if it has none."""
    plan, last = look.plan, look.results.isel(time=-1)
    if not plan.up or np.isnan(last["bed_density"]) or (plan.has_top and last["fill_level"] > 0.9):
        return np.nan
    frame = plan.box.held(look.sample.isel(time=[-1]))[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResultWarning)  # nobody asked for this figure
        return bed_surface(frame, Box(**plan.sides), up=plan.up, method=method)["angle"].item()
