"""Dividing particles into species that keep their members from frame to frame."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._dataset import PARTICLE, sphere_variables
from .._lazy import map_particles
from .._types import Array
from .bodies import resolve_by_body
from .classifiers import Register, Rule
from .species import comparable, species_attrs, species_labels
from .variables import Variable, described, frame_of, reordered, resolve, sources

FIXED_PROPERTIES = frozenset({"radius", "type", "density", "mass"})


def split(
    particles: xr.Dataset,
    by: Variable,
    *,
    threshold: ArrayLike | None = None,
    values: ArrayLike | None = None,
    at: Any = None,
    rtol: float = 1e-5,
    names: Sequence[str] | None = None,
) -> xr.Dataset:
    """Add `species`: 0, 1, 2..., decided in one frame and followed by `id` through the rest.

    This reads that one frame; the rest stay lazy. A split on ``radius``, ``type``, ``density`` or
    ``mass`` needs no ids, and classes particles that enter later by the same rule. After any other
    split those get -1, and measures that leave them out warn. Each run of a sweep is split apart.

    A variable of words, such as a material, gives one species for each word, under that name. A
    clump is classed whole, by its largest member as if that lay at the clump's centre.

    Parameters
    ----------
    particles : xarray.Dataset
    by : str or xarray.DataArray
        The variable, expression or condition to decide by. A DataArray from one frame sets `at`.
    threshold : float or sequence of float, optional
        Below it is species 0 and the rest 1. Several rising thresholds give more species.
    values : sequence of float or str, optional
        One species for each value; other particles get -1. With neither `threshold` nor `values`
        the cut is at the median, or between the values of a variable that has just two.
    at : optional
        The time of the deciding frame, such as ``particles.time[-1]``. The default is the first
        frame that holds particles.
    rtol : float, optional
        How closely, in relative terms, a particle must match one of `values`.
    names : sequence of str, optional
        One for each species, such as ``["small", "large"]``. They label results, and work in
        conditions such as ``"species == 'small'"``.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> frames = [[[0, 0, 0], [5, 0, 0]], [[1, 0, 0], [4, 0, 0]]]
    >>> run = p3.from_arrays(frames, 0.5, id=[[1, 2], [2, 1]])  # the two change places
    >>> split(run, by="x").species.values
    array([[0, 1],
           [1, 0]], dtype=int16)
    >>> sides = split(run, by="x", names=["left", "right"])
    >>> p3.solid_volume(sides, p3.bounds(run), by="species").species.values
    array(['left', 'right'], dtype='<U5')
    """
    *positions, radius = sphere_variables(particles)
    if isinstance(by, xr.DataArray) and frame_of(by) is not None and "time" in particles.dims:
        at, by = by["time"] if at is None else at, by.reset_coords(drop=True)
    criterion = resolve(particles, by, "by")
    if criterion.dtype.kind in "OU":
        if threshold is not None:
            raise TypeError("threshold needs numbers, but by holds words; list them in values=")
        return _split_by_words(particles, criterion, values, names)
    if criterion.dtype.kind not in "fiub":
        raise TypeError(f"by must be numeric, words or a condition, not {criterion.dtype}")
    name = described(criterion)
    if criterion.dtype == bool and threshold is None and values is None:
        name, values = f"({name})", [0, 1]
    rule = Rule.stated(name, threshold, values, rtol)
    names = _checked_names(names, 2 if rule.marks is None else rule.count)
    criterion = resolve_by_body(particles, by, "by")
    if PARTICLE not in radius.dims:
        radius = radius.broadcast_like(next(p for p in positions if PARTICLE in p.dims))
    columns = xr.Dataset({"criterion": criterion, "radius": radius})

    inputs = sources(particles, by)
    fixed = inputs is not None and inputs <= FIXED_PROPERTIES
    if not fixed and (criterion.sizes.get("time", 1) > 1 or reordered(particles)):
        if "id" not in particles.variables:
            raise ValueError(
                f"a split by {rule.name} needs an 'id' variable, as DEM codes reorder rows between "
                "frames; if yours keep their order, add id=('particle', np.arange(n)) with assign"
            )
        columns["id"] = particles["id"]

    species, rules = _species(columns, rule, frame_at(particles, at))
    descriptions = dict.fromkeys(rule.description(names) for rule in rules)
    species.attrs = species_attrs(rules[0].count, "; ".join(descriptions), names)
    return particles.assign(species=species)


def _split_by_words(
    particles: xr.Dataset, words: xr.DataArray, values: ArrayLike | None, names: Any
) -> xr.Dataset:
    """Words are taken as fixed properties. By default they are the first and last frames'."""
    if values is not None and np.atleast_1d(values).dtype.kind not in "OU":
        raise TypeError(f"values must be words, as by holds words, not {values!r}")
    known = species_labels(particles, words, None if values is None else np.atleast_1d(values))
    listed = known.to_numpy().tolist()
    names = _checked_names(listed if names is None else names, len(listed))
    codes = map_particles(_code, words, particles["radius"], shared=listed, dtype=np.int16)
    species = resolve_by_body(particles, codes, "by").variable
    meanings = (f"{n}: {described(words)} = {w}" for n, w in zip(names, listed, strict=True))
    species.attrs = species_attrs(len(listed), ", ".join(meanings), names)
    return particles.assign(species=species)


def _code(listed: list[str], words: Array, radius: Array) -> Array:
    words, order = comparable(words), np.argsort(listed).astype(np.int16)
    place = order[np.searchsorted(np.sort(listed)[:-1], words)]
    return np.where((np.array(listed)[place] == words) & ~np.isnan(radius), place, np.int16(-1))


def _checked_names(names: Any, count: int) -> Any:
    if names is None:
        return None
    listed = [] if isinstance(names, str | set | dict) or not np.iterable(names) else list(names)
    words = all(isinstance(name, str) and name.strip() for name in listed)
    if not words or len(listed) != count or len(set(listed)) != count:
        raise ValueError(f"names must list {count} different words, one a species, not {names!r}")
    return [str(name) for name in listed]


def _species(columns: xr.Dataset, rule: Rule, at: int | None) -> tuple[xr.Variable, Sequence[Rule]]:
    """The species, and the rule as it was decided for each run of a sweep."""
    for dim in columns.dims:
        if dim not in ("time", PARTICLE):
            runs = [_species(columns.isel({dim: i}), rule, at) for i in range(columns.sizes[dim])]
            rules = [rule for _, decided in runs for rule in decided]
            return xr.Variable.concat([species for species, _ in runs], str(dim)), rules

    frame = deciding_frame(columns, at)
    sample = frame["criterion"].to_numpy().astype(np.float64)
    rule = rule.decided(sample)
    classifier: Rule | Register
    key, classifier = columns["criterion"], rule
    if "id" in columns:
        key, classifier = columns["id"], Register(frame["id"].to_numpy(), rule.classify(sample))
    species = map_particles(_classify, key, columns["radius"], shared=classifier, dtype=np.int16)
    return species.variable, [rule]


def _classify(classifier: Rule | Register, key: Array, radius: Array) -> Array:
    species = classifier.classify(key)
    species[np.isnan(radius)] = -1
    return species


def deciding_frame(columns: xr.Dataset, at: int | None) -> xr.Dataset:
    """The real particles of frame `at`, or of the first frame that has any, in memory."""
    if "time" not in columns.dims:
        columns, at = columns.drop_vars("time", errors="ignore").expand_dims("time"), None
    start, stop = (0, columns.sizes["time"]) if at is None else (at, at + 1)
    step = 1
    while start < stop:
        frames = xr.broadcast(columns.isel(time=slice(start, start + step)).compute())[0]
        real = frames["radius"].notnull().transpose("time", PARTICLE).to_numpy()
        if real.any():
            first = real.any(axis=1).argmax()
            return frames.isel({"time": first, PARTICLE: real[first]})
        # A run may open with many empty frames, and each look costs a graph.
        start, step = start + step, min(2 * step, 32)
    raise ValueError(
        f"cannot split: {'no frame holds' if at is None else 'frame at= has no'} particles"
    )


def frame_at(particles: xr.Dataset, at: Any) -> int | None:
    if at is None:
        return None
    if "time" not in particles.dims:
        raise ValueError("at= chooses a frame, but the particles have no time dimension")
    times, wanted = particles["time"].to_numpy(), np.asarray(at)
    matches = times == wanted if wanted.ndim == 0 else np.zeros(0, bool)
    if not matches.any() and wanted.ndim == 0 and {times.dtype.kind, wanted.dtype.kind} <= {*"fiu"}:
        matches = np.isclose(times, wanted, rtol=1e-9, atol=0)
    if not matches.any():
        raise ValueError(
            f"at={wanted} is not the time of a frame; they run from {times[0]} to {times[-1]}. "
            "For a frame by its position, pass at=particles.time[i]"
        )
    return int(matches.argmax())
