"""How much of its first arrangement a bed remembers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._dataset import PARTICLE, sphere_variables
from .._lazy import Summary, map_particles
from .._particles.splitting import deciding_frame, frame_at
from .._particles.variables import Variable, resolve
from .._types import Array, Floats
from ..shapes._shape import shape_of
from .frames import Frame, map_frames
from .roll import Roll, distinct, id_variable, present_ids

_FEWEST = 5
"""Any four points can be mapped onto any other four, so they show no memory."""


def doucet_index(
    particles: xr.Dataset, *, at: Any = None, coordinates: Sequence[Variable] = ("x", "y", "z")
) -> xr.DataArray:
    """How much of its arrangement in one frame the bed remembers: 1 at first, 0 if none.

    It needs ids, but no species and no mesh. It reports the direction that mixes most slowly:
    with C the correlations between reference and present coordinates, it is the largest
    eigenvalue of CCᵀ over that of the reference frame. It can pass 1 while the bed's outline
    tilts. Only the particles that are in both frames take part, and it is NaN if those are fewer
    than five. This reads the reference frame; the rest stay lazy.

    Parameters
    ----------
    particles : xarray.Dataset
    at : optional
        The time of the reference frame. The default is the first that holds particles.
    coordinates : sequence of str or xarray.DataArray, optional
        What to correlate: ``["x", "y"]`` leaves out a drum's slow axial mixing, and
        ``["r", "theta", "z"]`` gives the cylindrical form.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> drum = p3.examples.rotating_drum().isel(time=[0, -1])
    >>> doucet_index(drum, coordinates=["x", "y"]).values.round(1)
    array([1. , 0.1])
    """
    radius = sphere_variables(particles)[-1]
    ids = id_variable(particles, "doucet_index")
    if "time" not in particles.dims:
        raise ValueError("doucet_index compares frames, but the particles have no time dimension")
    if isinstance(coordinates, str | xr.DataArray):
        letters = isinstance(coordinates, str) and set(coordinates) <= set("xyz")
        coordinates = list(coordinates) if letters else [coordinates]  # type: ignore[list-item]
    if not len(coordinates):
        raise ValueError("coordinates must name at least one variable")
    particles, weight = _as_bodies(particles)
    values = [resolve(particles, variable, "coordinates") for variable in coordinates]
    if wrong := [own.dtype for own in values if own.dtype.kind not in "fiub"]:
        raise TypeError(f"coordinates must be numeric, not {wrong[0]}")
    columns = {"id": ids, "radius": radius, "weight": weight} | dict(enumerate(values))
    table = xr.Dataset({name: column.variable for name, column in columns.items()})
    outer = {n: c.variable for n, c in particles.coords.items() if PARTICLE not in c.dims}
    index = _of_each_run(table.assign_coords(outer), frame_at(particles, at))
    own = {name: coord for name, coord in outer.items() if set(coord.dims) <= set(index.dims)}
    return xr.DataArray(index, own, name="doucet_index", attrs={"long_name": "Doucet index"})


def _as_bodies(particles: xr.Dataset) -> tuple[xr.Dataset, xr.DataArray]:
    """Each row at the centre of its body, and the share of the body that it stands for."""
    if not shape_of(particles).whole_frames:
        return particles, xr.DataArray(1.0)
    sizes = {"_part": 4, PARTICLE: particles.sizes[PARTICLE]}
    parts = map_frames(_centres_and_shares, particles, [], sizes).variable
    *centre, share = (parts.isel(_part=part) for part in range(4))
    return particles.assign(dict(zip("xyz", centre, strict=True))), xr.DataArray(share)


def _centres_and_shares(frame: Frame) -> Floats:
    body = frame.block.body
    assert body is not None
    return np.vstack([frame.block.centres.centres, 1 / np.bincount(body)[body]])


class _Reference(NamedTuple):
    roll: Roll
    coordinates: Floats
    """Of shape (coordinates, ids)."""


def _of_each_run(table: xr.Dataset, at: int | None) -> xr.Variable:
    for dim in table.dims:
        if dim not in ("time", PARTICLE):
            runs = [_of_each_run(table.isel({dim: i}), at) for i in range(table.sizes[dim])]
            return xr.Variable.concat(runs, str(dim))
    try:
        frame = deciding_frame(table, at)
    except ValueError as error:
        if not str(error).startswith("cannot split"):
            raise
        raise ValueError("doucet_index needs a reference frame that holds particles") from None
    ids, radius, _, *coordinates = frame.data_vars.values()
    present = map_particles(present_ids, ids, radius, shared=None, dtype=np.int64)
    roll = Roll(distinct(present.to_numpy()), only_some=True)
    place = map_particles(Roll.places, ids, radius, shared=roll, dtype=np.intp).to_numpy()
    reference = _Reference(roll, np.array(coordinates, np.float64)[:, place.argsort()])
    index = map_particles(
        _remembered,
        *table.data_vars.values(),
        shared=reference,
        dtype=np.float64,
        summary=Summary({"_index": 1}),
        whole_frames=True,
    )
    return index.variable.isel(_index=0)


def _remembered(
    reference: _Reference, ids: Array, radius: Array, weight: Array, *coordinates: Array
) -> Floats:
    place = reference.roll.places(ids, radius)
    index = np.full((*place.shape[:-1], 1), np.nan)
    for frame in np.ndindex(place.shape[:-1]):
        now = np.array([column[frame] for column in coordinates], np.float64)
        both = np.vstack([reference.coordinates.take(place[frame], axis=1), now])
        rows = np.flatnonzero((place[frame] >= 0) & np.isfinite(both).all(axis=0))
        if weight[frame][rows].sum() > _FEWEST - 0.5:
            index[frame] = _index(both.take(rows, axis=1), weight[frame][rows])
    return index


def _index(both: Floats, weight: Floats) -> float:
    """From the reference coordinates, stacked on the present ones."""
    weight, size = weight / weight.sum(), np.abs(both).max(axis=1)
    both -= (both @ weight)[:, None]
    covariance = (both * weight) @ both.T
    spread = np.sqrt(covariance.diagonal())
    # A coordinate that all particles share, as z in a 2D run, holds only rounding.
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-11 * size)
    correlation, half = covariance * scale * scale[:, None], len(both) // 2
    start, now = (np.linalg.norm(part, 2) for part in np.hsplit(correlation[:half], 2))
    return float(now / start) ** 2 if start else np.nan
