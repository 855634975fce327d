"""Undoing the jumps that particles make at periodic faces."""

from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from .._dataset import PARTICLE
from .._lazy import reviewed
from .._lazy.layers import derived
from .._particles.simulation_box import SimulationBox, simulation_box
from .._types import Array, Floats
from .._warnings import Doubt
from ..shapes._shape import shape_of

_AXES = "xyz"
_LONG_STEP = 0.4
"""Of a period. If steps reach this, some have probably passed a half, and been taken backward."""
_RARE = 1e-3
"""Of a frame's particles. Nearly every real run has a few that fly."""


def unwrapped(tracks: xr.Dataset, boxed: xr.Dataset) -> xr.Dataset:
    """`tracks` with continuous positions. `boxed` has their periodic box."""
    box = simulation_box(boxed)
    if box is None:
        return tracks
    tilted = len(box.names) > 6
    # For a member of a clump, LIGGGHTS counts periods from its body, not from where it began.
    clumps = shape_of(tracks).whole_frames or "id_multisphere" in tracks
    recorded = () if clumps else tracks.variables
    given = [i for i in range(3) if f"{_AXES[i]}u" in recorded]
    if tilted and len(given) < 3:
        given = []  # a period moves several coordinates, and only some would have had it
    start = [tracks[axis].variable for axis in _AXES]
    moved = [tracks[f"{_AXES[i]}u"].variable if i in given else start[i] for i in range(3)]
    corner, edges, duals = _vectors(box, boxed)
    for edge in sorted({*box.periodic} - {*given}):
        axes = range(3) if tilted else [edge]
        if f"i{_AXES[edge]}" in recorded:
            images = tracks[f"i{_AXES[edge]}"].variable
        elif "time" in tracks.dims:
            parts = [(start[i] - corner[..., i]) * duals[..., i, edge] for i in axes]
            periods = sum(parts[1:], parts[0]).where(tracks["radius"].variable.notnull())
            images = _crossings(periods, _AXES[edge])
        else:
            continue
        for i in axes:
            moved[i] = moved[i] + images * edges[..., edge, i]
    positions = {
        axis: xr.Variable(new.dims, new.data, old.attrs).transpose(..., *old.dims)
        for axis, new, old in zip(_AXES, moved, start, strict=True)
    }
    # The flags would now count each period twice.
    return tracks.assign(positions).drop_vars(["ix", "iy", "iz"], errors="ignore")


def _vectors(box: SimulationBox, boxed: xr.Dataset) -> tuple[xr.Variable, ...]:
    return xr.apply_ufunc(
        partial(_with_duals, box),
        *(values.variable for values in box.inputs(boxed)),
        output_core_dims=[["_axis"], ["_edge", "_axis"], ["_axis", "_edge"]],
        dask="parallelized",
        output_dtypes=[np.float64] * 3,
        dask_gufunc_kwargs={"output_sizes": {"_axis": 3, "_edge": 3}},
    )


def _with_duals(box: SimulationBox, *values: Array) -> tuple[Floats, Floats, Floats]:
    corner, edges = box.vectors(values)
    periods = np.nan_to_num(edges) * np.isin(range(3), box.periodic)[:, None]
    return corner, edges, np.linalg.pinv(periods)


class _Progress(NamedTuple):
    images: Floats
    """For the latest block of frames."""
    last: Floats
    """Each particle's unwrapped position, in periods, when it was last seen."""
    doubtful: bool
    """Whether any frame so far had many long steps."""


def _crossings(periods: xr.Variable, axis: str) -> xr.Variable:
    """How many periods to add to positions, which are in periods, to make them continuous."""
    if "time" not in periods.dims:
        return xr.zeros_like(periods)
    periods = periods.transpose("time", ..., PARTICLE)
    data = periods.data
    if isinstance(data, da.Array):
        # Each block waits for the one before it, and takes only one frame's worth from that.
        name = f"crossings-{tokenize(data)}"
        tasks = {
            (name, first, *rest): (
                _advance,
                (data.name, first, *rest),
                (name, first - 1, *rest) if first else None,
            )
            for first, *rest in np.ndindex(data.numblocks)
        }
        progress: Any = derived(data, name, tasks, data.chunks)
    else:
        progress = _advance(data, None)
    return xr.Variable(periods.dims, reviewed(progress, partial(_review, axis)))


def _advance(periods: Floats, before: _Progress | None) -> _Progress:
    images, doubtful = np.empty(periods.shape), before is not None and before.doubtful
    last = np.full(periods.shape[1:], np.nan) if before is None else before.last.copy()
    for now, own in zip(periods, images, strict=True):
        step = last - now
        np.rint(step, out=own)
        unseen, long = np.isnan(own), np.abs(step - own) > _LONG_STEP
        doubtful |= bool((long.sum(axis=-1) > _RARE * (~unseen).sum(axis=-1)).any())
        own[unseen] = 0
        np.copyto(last, now + own, where=~np.isnan(now))
    return _Progress(images, last, doubtful)


def _review(axis: str, progress: _Progress, last: bool) -> tuple[Floats, list[Doubt]]:
    message = (
        f"Some particles move nearly half the period along {axis} between frames, so unwrap=True "
        "may have sent some the wrong way. Write frames more often; or, unless they are clumps, "
        f"dump the image flag i{axis} or the unwrapped position {axis}u."
    )
    return progress.images, [Doubt("long steps", message)] if progress.doubtful else []
