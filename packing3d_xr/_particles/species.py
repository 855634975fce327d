"""The labels along a result's `species` dimension, and the place of each particle among them."""

import json
from collections.abc import Sequence
from typing import Any

import dask
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._dataset import ParticleFault
from .._types import Array, Mask
from .._warnings import warn
from .variables import Variable, described, sources, species_names

MAX_SPECIES = 1000


def species_attrs(count: int, description: str, names: Sequence[str] | None) -> dict[str, Any]:
    """The attributes of a variable that holds the species 0, 1, 2..."""
    flags = np.arange(count, dtype=np.int16)
    attrs = {"long_name": "species", "flag_values": flags, "description": description}
    if names is not None:
        # The CF conventions allow no spaces in a meaning.
        attrs["flag_meanings"] = " ".join("_".join(name.split()) for name in names)
        attrs["names"] = json.dumps(list(names))
    return attrs


def named(labels: xr.Variable) -> xr.Variable:
    """The coordinate of a result: `species_labels`, under the names that `split` gave them."""
    if "names" not in labels.attrs:
        return labels
    attrs = dict(labels.attrs)
    return xr.Variable("species", json.loads(attrs.pop("names")), attrs)


def species_labels(
    particles: xr.Dataset, by: xr.DataArray, labels: ArrayLike | None
) -> xr.Variable:
    """The values of `by`. Only as a last resort does this read the first and last frames."""
    attrs = {"long_name": described(by)}
    flagged = "flag_values" in by.attrs and sources(particles, by)  # arithmetic keeps stale attrs
    flags = np.atleast_1d(by.attrs["flag_values"]) if flagged else np.empty(0)
    names = species_names(by) if flagged else None
    if labels is not None:
        found = np.asarray(labels)
        if found.ndim != 1 or not len(found) or len(np.unique(found)) < len(found):
            raise ValueError(f"labels must be a list of different values, not {labels!r}")
        if names and set(found.tolist()) <= set(names):
            found, names = flags[[names.index(name) for name in found]], found.tolist()
        elif (found.dtype.kind in "fiub") != (by.dtype.kind in "fiub"):
            raise TypeError(f"labels {labels!r} cannot match by=, which holds {names or by.dtype}")
        else:
            found, names = comparable(found), None
    elif by.dtype == bool:
        found, attrs["description"] = np.arange(2), "0: false, 1: true"
    elif flagged:
        found = flags
        attrs |= {name: by.attrs[name] for name in by.attrs.keys() & {"description"}}
    else:
        found = _labels_at_ends(by, particles["radius"])
    if len(found) > MAX_SPECIES:
        raise ValueError(
            f"by={described(by)!r} has {len(found):,} different values, over the limit of "
            f"{MAX_SPECIES} species; split() cuts a continuous variable into classes"
        )
    return xr.Variable("species", found, attrs | ({"names": json.dumps(names)} if names else {}))


def warn_if_by_position(particles: xr.Dataset, by: Variable) -> None:
    """For measures of mixing, which such species could never show."""
    if particles.sizes.get("time", 1) > 1 and (sources(particles, by) or set()) & {"x", "y", "z"}:
        warn(
            "by= depends on position, so the species are decided afresh in each frame and never "
            "mix. Use split(particles, by=...), which decides once and follows the ids."
        )


def _labels_at_ends(by: xr.DataArray, radius: xr.DataArray) -> Array:
    columns, seen = (by.variable, radius.variable), []
    sizes = {**by.sizes, **radius.sizes}
    ends = [list(columns)]
    if sizes.get("time"):
        del sizes["time"]
        ends = [[c.isel(time=end, missing_dims="ignore") for c in columns] for end in (0, -1)]
    lazy = any(dask.is_dask_collection(column.data) for column in columns)
    for pair in dask.compute(*ends) if lazy else ends:
        values, size = (column.set_dims(sizes).values for column in pair)
        values = comparable(values)
        seen.append(np.unique(values[~np.isnan(size) & ~_unlabelled(values)]))
    labels = np.unique(np.concatenate(seen))
    if not len(labels):
        raise ValueError(
            f"the first and last frames show no value of {described(by)}; list them in labels="
        )
    return labels


def species_index(labels: Array, by: Array, radius: Array) -> tuple[Array, Mask | None]:
    """The place in `labels` of each particle, and which have no species, if any."""
    by = comparable(by)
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
        return index, None

    index = index * known  # an empty slot may get an empty piece, which still needs a place
    left_out = ~known & ~np.isnan(radius)
    if not left_out.any():
        return index, None
    if (strangers := left_out & ~_unlabelled(by)).any():
        at = int(strangers.argmax())
        remedy = "list them all in labels="
        if by.dtype.kind == "f" and labels.dtype.kind in "iu" and by[at] % 1:
            remedy += ", or, if interp or a mean over time blended them, call by_id before it"
        raise ParticleFault(at, f"the species {by[at]} is not among {labels.tolist()}; {remedy}")
    return index, left_out


def comparable(by: Array) -> Array:
    """xarray masks text with NaN, which cannot be sorted beside it."""
    return np.where(by == by, by, "").astype(str) if by.dtype == object else by


def _unlabelled(by: Array) -> Array:
    return by == "" if by.dtype.kind == "U" else (by == -1) | (by != by)
