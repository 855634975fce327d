"""The ids of a run, and the place of each slot's particle among them."""

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from .._dataset import PARTICLE, ParticleFault, listed
from .._lazy import map_particles
from .._types import Array, Indices, Mask

_NOBODY = np.iinfo(np.int64).min
_MERGED_AT_ONCE = 8


def id_variable(particles: xr.Dataset, user: str) -> xr.DataArray:
    if "id" not in particles.variables or PARTICLE not in particles["id"].dims:
        raise ValueError(
            f"{user} needs an 'id' for each particle, but the variables are {listed(particles)}. "
            "Dump the ids; or, if your rows keep their order from frame to frame, add "
            "id=('particle', np.arange(n)) with assign"
        )
    if particles["id"].dtype.kind not in "fiu":
        raise TypeError(f"'id' must hold whole numbers, not {particles['id'].dtype}")
    return particles["id"]


class Roll:
    """Some ids, in rising order."""

    def __init__(self, ids: Array, only_some: bool) -> None:
        self.ids, self.only_some = ids, only_some
        """`only_some` says that particles with other ids are to be expected, and passed over."""
        self._table = None
        # Ids are usually dense enough for a table, which is many times faster than a search.
        if len(ids) and int(ids[-1]) - int(ids[0]) < 8 * len(ids) + 2**16:
            self._table = np.full(ids[-1] - ids[0] + 3, -1, np.intp)
            self._table[ids - (ids[0] - 1)] = np.arange(len(ids))

    def __dask_tokenize__(self) -> tuple[Array, bool]:
        return dask.base.normalize_token((self.ids, self.only_some))

    def places(self, ids: Array, radius: Array) -> Indices:
        """For blocks of whole frames. An empty slot, or one that is passed over, gets -1."""
        real = ~np.isnan(radius)
        ids = whole_ids(ids, real)
        place = self._found(ids)
        if not self.only_some and (strangers := real & (place < 0)).any():
            at = int(strangers.argmax())
            raise ParticleFault(
                at,
                f"id {ids.flat[at]} is in neither the first frame nor the last, though those "
                "hold the same particles; list all the ids to follow in ids=",
            )
        place[~real] = -1
        self._refuse_repeats(place)
        return place

    def _found(self, ids: Array) -> Indices:
        if not len(self.ids):
            return np.full(ids.shape, -1)
        if self._table is not None:
            return self._table.take(ids - (self.ids[0] - 1), mode="clip")
        return pd.Index(self.ids).get_indexer(ids.ravel()).reshape(ids.shape)

    def _refuse_repeats(self, place: Indices) -> None:
        for frame, own in enumerate(place.reshape(-1, place.shape[-1]) if place.size else ()):
            taken = np.zeros(len(self.ids) + 1, bool)
            taken[own] = True
            if np.count_nonzero(taken[:-1]) < np.count_nonzero(own >= 0):
                twice = np.bincount(own[own >= 0]).argmax()
                raise ParticleFault(
                    frame * len(own) + np.flatnonzero(own == twice)[1],
                    f"id {self.ids[twice]} belongs to several particles of this frame",
                )


def roll_of(ids: xr.DataArray, radius: xr.DataArray) -> Roll:
    """Every id of a run. If its ends hold the same particles in every slot, only they are read."""
    present = map_particles(present_ids, ids, radius, shared=None, dtype=np.int64)
    if not isinstance(present.data, da.Array):
        return Roll(distinct(present.data), only_some=False)
    merge, parts = dask.delayed(distinct, pure=True), []
    if present.sizes.get("time", 0) > 2:
        ends = np.stack(dask.compute(*(present.isel(time=end).data for end in (0, -1))))
        found = distinct(ends)
        if len(found) == present.sizes[PARTICLE] and (ends != _NOBODY).all():
            return Roll(found, only_some=False)
        if ids.dtype.kind == "i" and ids.chunks is not None and ids.sizes == present.sizes:
            # Readers pad ids with -1, so the radii need not be parsed.
            present = ids.astype(np.int64).where(ids != -1, _NOBODY)
        present, parts = present.isel(time=slice(1, -1)), [merge(found)]
    parts += [merge(block) for block in present.data.to_delayed().ravel()]
    while len(parts) > 1:
        starts = range(0, len(parts), _MERGED_AT_ONCE)
        parts = [merge(*parts[start : start + _MERGED_AT_ONCE]) for start in starts]
    return Roll(parts[0].compute(), only_some=False)


def present_ids(_: None, ids: Array, radius: Array) -> Array:
    real = ~np.isnan(radius)
    return np.where(real, whole_ids(ids, real), _NOBODY)


def distinct(*parts: Array) -> Array:
    """As `np.unique`, which hashes integers and so is many times slower."""
    ids = np.concatenate([[_NOBODY], *parts], axis=None)
    ids.sort()
    return ids[1:][ids[1:] != ids[:-1]]


def whole_ids(ids: Array, real: Mask) -> Array:
    if ids.dtype.kind == "f":
        ids = np.where(real, ids, 0)
        if (broken := (np.rint(ids) != ids) | (np.abs(ids) > 2.0**53)).any():
            at = int(broken.argmax())
            raise ParticleFault(
                at,
                f"'id' is {ids.flat[at]}, but must be a whole number. If you took interp, rolling "
                "or a mean over time, that blended different particles: call by_id before it",
            )
    return ids.astype(np.int64, copy=False)
