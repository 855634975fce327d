"""From what was opened to the one run, with a time dimension, that the quick look expects."""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import xarray as xr

from .. import shapes
from .._dataset import PARTICLE, SPHERE_NAMES, sphere_variables
from .._io import open_particles
from ..examples import rotating_drum
from ..shapes._shape import shape_variables


def opened(options: argparse.Namespace) -> xr.Dataset:
    if not options.files:
        return prepared(rotating_drum(), options)
    with heeded(options):
        return prepared(open_particles(options.files, **options.reading), options)


@contextmanager
def heeded(options: argparse.Namespace) -> Iterator[None]:
    """Silence the readers' advice to use a flag that was given."""
    with warnings.catch_warnings():
        for given, advice in (options.discs, "shapes.discs"), (options.union, "method=.union"):
            if given:
                warnings.filterwarnings("ignore", f"(?s).*{advice}")
        yield


def prepared(run: xr.Dataset, options: argparse.Namespace) -> xr.Dataset:
    dims = {dim for variable in sphere_variables(run) for dim in variable.dims}
    if others := dims - {"time", PARTICLE}:
        raise ValueError(f"the quick look takes one run, and this has a {others.pop()!r} dimension")
    # A store holds whatever was saved, which may be one frame with no time.
    run = run if "time" in run.dims else run.expand_dims("time")
    source = run.attrs.get("source") or options.files[0]
    run = run.assign_coords(time=run["time"]).assign_attrs(source=source)
    run = shapes.discs(run) if options.discs else run
    if options.by:
        return run
    # The sample is held in memory, and need not bring velocities and forces with it.
    needed = {*SPHERE_NAMES, "type", "species", *shape_variables(run)}
    return run[[name for name in run.data_vars if name in needed]]
