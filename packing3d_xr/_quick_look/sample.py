"""The few frames from which a run's species and mesh are chosen, and those species."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._dataset import PARTICLE, length_unit
from .._particles.selection import blank_of
from .._particles.splitting import split

_SAMPLE_ROWS = 150_000
_MOST_SAMPLED = 64
_RULES = re.compile(r"(\d+): (.*?)(?=, \d+: |; |$)")
_MOST_TYPES = 10
"""More than this are kinds of shape or size, not the ingredients of a mixture."""


def sample_of(run: xr.Dataset, also: Iterable[int] = ()) -> xr.Dataset:
    """Frames that hold particles, in memory: the first, the last, some between, and `also`."""
    frames = run.sizes["time"]
    count = np.clip(_SAMPLE_ROWS // max(run.sizes[PARTICLE], 1), 3, _MOST_SAMPLED)
    chosen = np.union1d(np.linspace(0, frames - 1, count).round().astype(int), list(also)).astype(
        int
    )
    sample = run.isel(time=chosen).compute()
    filled = _filled(sample)
    if len(chosen) < frames and not (filled[0] and filled[-1]):
        # The first and last frames with particles lie somewhere beyond the sampled ones.
        found = chosen[filled] if filled.any() else [frames, frames]
        before, after = np.arange(found[0]), np.arange(found[-1] + 1, frames)
        unseen = np.concatenate([before, after])
        more = unseen[_filled(run.isel(time=unseen))]
        chosen = np.union1d(chosen[filled], [*more[:1], *more[-1:]]).astype(int)
        return run.isel(time=chosen).compute()
    return sample.isel(time=filled)


def _filled(run: xr.Dataset) -> np.ndarray:
    real = run["radius"].notnull().broadcast_like(run["time"])
    return real.any([dim for dim in real.dims if dim != "time"]).to_numpy()


def joined(runs: Sequence[xr.Dataset]) -> xr.Dataset:
    """Stretches of one run, end to end, with the variables that all of them have."""
    slots = max(run.sizes[PARTICLE] for run in runs)
    names = [name for name in runs[-1].data_vars if all(name in run for run in runs)]

    def padded(variable: xr.DataArray) -> xr.DataArray:
        if variable.sizes.get(PARTICLE, slots) == slots:
            return variable
        blank = blank_of(variable.dtype, floating=False)
        variable = variable.astype(blank.dtype)
        more = {PARTICLE: (0, slots - variable.sizes[PARTICLE])}
        if variable.chunks is None:
            return variable.pad(more, constant_values=blank.item(), keep_attrs=True)
        # dask's own padding would come in chunks as small as the frame, and so cut up all the rest.
        widths = [more.get(str(dim), (0, 0)) for dim in variable.dims]
        data = variable.chunk({PARTICLE: -1}).data
        chunks = [
            (slots,) if d == PARTICLE else c
            for d, c in zip(variable.dims, data.chunks, strict=True)
        ]
        data = data.map_blocks(
            np.pad, widths, constant_values=blank, chunks=chunks, dtype=data.dtype
        )
        return xr.DataArray(data, variable.coords, variable.dims, attrs=variable.attrs)

    parts = [run[names].map(padded, keep_attrs=True) for run in runs]
    whole = xr.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override")
    return whole.assign_attrs(runs[-1].attrs)


def with_species(run: xr.Dataset, sample: xr.Dataset, by: str | None) -> xr.Dataset:
    """Species as asked, else as stored, else by type or size if those vary in the `sample`."""
    if by is None and "species" in run:
        return run
    if by in (None, "type") and "type" in run and run["type"].dtype.kind in "fiu":
        types = np.unique(sample["type"].where(sample["radius"].notnull()))
        types = types[~np.isnan(types)].astype(run["type"].dtype)
        if len(types) > 1 and (by or len(types) <= _MOST_TYPES):
            species = run["type"].where(run["type"].isin(types), -1)
            shown = [f"{kind:g}" for kind in types]
            listing = ", ".join(shown) if len(types) <= _MOST_TYPES else len(types)
            species.attrs = {"flag_values": types, "description": f"by type ({listing})"}
            return run.assign(species=species)
    if by is not None:
        return split(run, by)
    radius = sample.isel(time=-1)["radius"].to_numpy()
    smallest, median, largest = np.nanquantile(radius, [0, 0.5, 1])
    # The spheres of a clump may differ in size, and yet be one kind of particle.
    if largest <= 1.001 * smallest or "shape_body" in run:
        return run
    # With most spheres at the smallest size, none would lie below the median.
    threshold = median if smallest < median < largest else (smallest + largest) / 2
    return split(run, "radius", threshold=threshold, at=sample["time"][0])


def species_names(sample: xr.Dataset) -> dict[Any, str]:
    """A name in words for each species in the sample, in rising order of their labels."""
    species, radius = (v.to_numpy() for v in xr.broadcast(sample["species"], sample["radius"]))
    species, radius = species[~np.isnan(radius)], radius[~np.isnan(radius)]
    attrs, labels = sample["species"].attrs, np.unique(species).tolist()
    values = np.atleast_1d(attrs.get("flag_values", ())).tolist()
    meanings = dict(zip(values, attrs.get("flag_meanings", "").split(), strict=False))
    description = attrs.get("description", "")
    rules = {f"{n}": rule for n, rule in _RULES.findall(description)}

    names: dict[Any, str] = {}
    for label in labels:
        shown = label if isinstance(label, str) else f"{label:g}"
        plain = f"type {shown}" if description.startswith("by type") else f"species {shown}"
        names[label] = "neither" if label == -1 else meanings.get(label, rules.get(shown, plain))
        if isinstance(label, str):
            names[label] = label

    classed = [label for label in labels if label != -1]
    if len(classed) == 2:
        small, large = sorted(classed, key=lambda label: radius[species == label].mean())
        sizes = {label: radius[species == label] for label in classed}
        if sizes[small].max() < sizes[large].min() and not meanings:
            for label, word in (small, "small"), (large, "large"):
                low, high = (f"{end:.3g}" for end in (sizes[label].min(), sizes[label].max()))
                span = low if low == high else f"{low} to {high}"
                size = f"radius {span} {length_unit(sample) or ''}"
                known = [] if names[label].startswith("radius") else [names[label]]
                names[label] = f"{word} ({', '.join([*known, size.strip()])})"
    return names
