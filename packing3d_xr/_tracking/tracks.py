"""Putting each particle in one row for the whole run."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._dataset import PARTICLE, SPHERE_NAMES, sphere_variables
from .._lazy import Summary, map_particles
from .._particles.selection import blank_of
from .._types import Array, Indices
from .frames import Periodic, with_periods
from .roll import Roll, distinct, id_variable, roll_of
from .unwrapping import unwrapped

MAX_VALUES = 1_000_000_000
"""Of one variable, for particles that are in memory: 8 GB."""
_VALUES_PER_TASK = 2**20


def by_id(
    particles: xr.Dataset,
    *,
    unwrap: bool = False,
    periodic: Periodic = None,
    ids: ArrayLike | None = None,
) -> xr.Dataset:
    """Make ``particle`` an index of ids, so that ``sel``, ``diff`` and ``interp`` follow particles.

    In a frame that a particle is missing from, it has NaN, or -1 in integer variables, so every
    measure still applies. The result is lazy, but its ids must be found now: from the first and
    last frames if those hold the same particles in every slot, and otherwise from all frames.

    Parameters
    ----------
    particles : xarray.Dataset
        With an ``id``. The ids may be sparse, and particles may enter and leave.
    unwrap : bool, optional
        Undo the jumps at periodic faces. This is exact if the files have ``xu`` or the image flag
        ``ix``, and so on. Otherwise, and for clumps, it takes the shortest way between frames, and
        warns if over one particle in 1,000 moves nearly half a period.
    periodic : mapping, optional
        The periodic axes and their ends, as ``{"z": (0, 0.03)}``, for files that do not record
        their box. The default is the run's own box.
    ids : array_like, optional
        Follow only these. Nothing is then read until the result is computed.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> frames = [[[0, 0, 0], [5, 0, 0]], [[7, 0, 0], [1, 0, 0]]]
    >>> run = p3.from_arrays(frames, 0.5, id=[[10, 20], [20, 10]])  # the rows change places
    >>> by_id(run).x.sel(particle=20).values
    array([5., 7.])
    """
    radius = sphere_variables(particles)[-1]
    own_ids = id_variable(particles, "by_id")
    if periodic is not None and not unwrap:
        raise ValueError("periodic= says what to unwrap, so it needs unwrap=True")
    boxed = with_periods(particles, periodic, required=True) if unwrap else None
    roll = roll_of(own_ids, radius) if ids is None else Roll(_listed(ids), only_some=True)
    count = len(roll.ids)
    place = map_particles(
        Roll.places, own_ids, radius, shared=roll, dtype=np.intp, whole_frames=True
    )

    moving = [
        name
        for name, variable in particles.variables.items()
        if (PARTICLE in variable.dims or name in SPHERE_NAMES) and name not in ("id", PARTICLE)
    ]
    index = xr.Variable(PARTICLE, roll.ids, {"long_name": "id"})
    tracks = (
        particles.drop_vars([*moving, "id", PARTICLE], errors="ignore")
        .assign_coords({PARTICLE: index, "id": index.copy()})
        .assign({name: _arranged(particles[name], place, count) for name in moving})
        .set_coords([name for name in moving if name in particles.coords])
    )
    return tracks if boxed is None else unwrapped(tracks, boxed)


def _listed(ids: ArrayLike) -> Array:
    given = np.asarray(ids)
    if given.dtype.kind not in "fiu" or not given.size or not np.all(np.rint(given) == given):
        raise ValueError(f"ids must list some whole numbers, not {str(ids)[:200]}")
    return distinct(given.astype(np.int64))


def _arranged(values: xr.DataArray, place: xr.DataArray, count: int) -> xr.Variable:
    sizes = {**place.sizes, **values.sizes, PARTICLE: count}
    if place.chunks is None and values.chunks is None and math.prod(sizes.values()) > MAX_VALUES:
        raise ValueError(
            f"{count:,} ids need {math.prod(sizes.values()):,} values of each variable in memory, "
            f"over the limit of {MAX_VALUES:,}; follow fewer with ids=, or make the run lazy "
            "with particles.chunk(time=1)"
        )
    blank = blank_of(values.dtype, floating=values.name in SPHERE_NAMES)
    # A run that particles flow through has far more ids than slots, so its batches are cut.
    summary = Summary({PARTICLE: count}, most_frames=max(1, _VALUES_PER_TASK // max(count, 1)))
    arranged = map_particles(
        _arrange,
        place,
        values,
        shared=(count, blank),
        dtype=blank.dtype,
        summary=summary,
        whole_frames=True,
    ).variable
    arranged.attrs = values.attrs
    return arranged


def _arrange(job: tuple[int, Array], place: Indices, values: Array) -> Array:
    count, blank = job
    outer = place.shape[:-1]
    # Each frame has a spare entry at its end, where the place -1 puts the empty slots.
    arranged = np.full((*outer, count + 1), blank)
    for frame in np.ndindex(outer):
        arranged[frame][place[frame]] = values[frame]
    return arranged[..., :count]
