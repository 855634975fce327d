"""The labels along a result's `species` dimension, and the place of each particle among them."""

import sys
import warnings

import dask
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._dataset import ParticleFault
from .._types import Array
from .variables import described, sources

MAX_SPECIES = 1000


def species_labels(
    particles: xr.Dataset, by: xr.DataArray, labels: ArrayLike | None
) -> xr.Variable:
    """The species coordinate. Only as a last resort does this read the first and last frames."""
    attrs = {"long_name": described(by)}
    if labels is not None:
        found = np.asarray(labels)
        if found.ndim != 1 or not len(found) or len(np.unique(found)) < len(found):
            raise ValueError(f"labels must be a list of different values, not {labels!r}")
        if (found.dtype.kind in "fiub") != (by.dtype.kind in "fiub"):
            raise TypeError(f"labels {labels!r} cannot match by=, which holds {by.dtype}")
    elif by.dtype == bool:
        found, attrs["description"] = np.arange(2), "0: false, 1: true"
    elif "flag_values" in by.attrs and sources(particles, by):  # arithmetic keeps stale attributes
        found = np.atleast_1d(by.attrs["flag_values"])
        attrs |= {name: by.attrs[name] for name in by.attrs.keys() & {"description"}}
    else:
        found = _labels_at_ends(by, particles["radius"])
    if len(found) > MAX_SPECIES:
        raise ValueError(
            f"by={described(by)!r} has {len(found):,} different values, over the limit of "
            f"{MAX_SPECIES} species; split() cuts a continuous variable into classes"
        )
    return xr.Variable("species", found, attrs)


def _labels_at_ends(by: xr.DataArray, radius: xr.DataArray) -> Array:
    pair = xr.Dataset({"by": by.variable, "radius": radius.variable})
    ends = [pair.isel(time=end) for end in (0, -1)] if pair.sizes.get("time") else [pair]
    seen = []
    for frame in dask.compute(*ends):
        values, size = (column.to_numpy() for column in xr.broadcast(frame["by"], frame["radius"]))
        values = _comparable(values)
        seen.append(np.unique(values[~np.isnan(size) & ~_unlabelled(values)]))
    labels = np.unique(np.concatenate(seen))
    if not len(labels):
        raise ValueError(
            f"the first and last frames show no value of {described(by)}; list them in labels="
        )
    return labels


def species_index(labels: Array, by: Array, radius: Array) -> tuple[Array, Array]:
    """The place in `labels` of each particle, and `radius` without the particles that have none."""
    by = _comparable(by)
    whole_numbers = by.dtype.kind in "iub" and labels.dtype.kind in "iu"
    if whole_numbers and np.all(np.diff(labels) == 1):
        first, last = int(labels[0]), int(labels[-1])
        by = by.view(np.int8) if by.dtype == bool else by
        index = np.subtract(by, first, dtype=np.int64) if first or by.dtype.kind == "u" else by
        known = (by >= first) & (by <= last)
    else:
        order = np.argsort(labels)
        # Labels are compared as they are stored, so that 0.001 finds a float32 radius.
        stored = labels.astype(by.dtype) if by.dtype.kind == "f" else labels
        index = order[np.searchsorted(stored[order][:-1], by)]
        known = stored[index] == by
    if known.all():
        return index, radius

    index = index * known  # an empty slot may get an empty piece, which still needs a place
    left_out = ~known & ~np.isnan(radius)
    if not left_out.any():
        return index, radius
    if (strangers := left_out & ~_unlabelled(by)).any():
        at = int(strangers.argmax())
        raise ParticleFault(
            at, f"the species {by[at]} is not among {labels.tolist()}; list them all in labels="
        )
    _warn(
        "Particles with no species (-1 or NaN) are left out. They match none of the listed "
        "values, or entered after the frame in which the species were decided."
    )
    return index, np.where(left_out, np.nan, radius)


def _comparable(by: Array) -> Array:
    """xarray masks text with NaN, which cannot be sorted beside it."""
    return np.where(by == by, by, "").astype(str) if by.dtype == object else by


def _unlabelled(by: Array) -> Array:
    return by == "" if by.dtype.kind == "U" else (by == -1) | (by != by)


def _warn(message: str) -> None:
    # On a cluster, only distributed's own function reaches the user's session.
    warn = getattr(sys.modules.get("distributed"), "warn", warnings.warn)
    warn(message, UserWarning, stacklevel=1)
