"""Mixing, judged by each particle's nearest neighbours."""

from functools import partial
from numbers import Integral

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._particles.doubts import MIXED_CLUMPS, are_sunk
from .._particles.species import species_index, species_labels
from .._particles.variables import Variable, resolve, sources
from .._types import Array, Floats, Indices
from .._warnings import Doubt, warn
from .frames import Frame, Periodic, map_frames, with_periods
from .nearest import nearest_others

MAX_NEIGHBOURS = 1000

_SAMPLE = 256

_LEFT_OUT = Doubt(
    "left out",
    "Particles with no species (-1 or NaN) are left out, and are nobody's neighbours. If that "
    "is not meant, list all the values in split, or split in a later frame with at=.",
)
_THIN_BOX = Doubt(
    "thin box",
    "The periodic box is narrower than a particle, and the particles lie far beyond it, so "
    "the wrong ones count as neighbours. If they were scaled, scale the box_ variables too, or "
    "give periodic=.",
)
_PILED = Doubt(
    "piled",
    "Wrapping the particles into the periodic box puts many inside one another, so the wrong ones "
    "count as neighbours. Check that periodic=, or the run's box, spans one whole period.",
)


def neighbour_index(
    particles: xr.Dataset,
    *,
    by: Variable = "species",
    labels: ArrayLike | None = None,
    k: int = 15,
    periodic: Periodic = None,
) -> xr.DataArray:
    """Unlike neighbours, over the number that a random mixture would have. It needs no mesh.

    It is near 0 when segregated and 1 when randomly mixed, whatever the species' shares, and is
    not clipped. It is NaN in a frame with one species, or with no more than ``k + 1`` particles.
    Distances are between centres, and a clump is one particle.

    Parameters
    ----------
    particles, by, labels
        As for `solid_volume`.
    k : int, optional
        How many neighbours each particle looks at.
    periodic : mapping, optional
        As for `coordination_number`.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> row = [[x, 0, 0] for x in (0, 1, 2, 7, 8, 9)]
    >>> heaps = p3.from_arrays(row, 0.5, type=[1, 1, 1, 2, 2, 2])
    >>> neighbour_index(heaps, by="type", k=2).item()
    0.0
    """
    particles = with_periods(particles, periodic)
    if not isinstance(k, Integral) or isinstance(k, bool) or not 1 <= k <= MAX_NEIGHBOURS:
        raise ValueError(f"k must be a whole number from 1 to {MAX_NEIGHBOURS:,}, not {k!r}")
    values = resolve(particles, by, "by")
    if values.sizes.get("time", 1) > 1 and (sources(particles, by) or set()) & {*"xyz"}:
        warn(
            "by= depends on position and is decided afresh in each frame, so the species can never "
            "mix. Use split(particles, by=...), which decides in one frame and follows the ids."
        )
    function = partial(_index, species_labels(particles, values, labels).values, int(k))
    found = map_frames(function, particles, [values], {"_found": 1})
    index = found.isel(_found=0).rename("neighbour_index")
    return index.assign_attrs(long_name="nearest-neighbour mixing index", neighbours=int(k))


def _index(labels: Array, k: int, frame: Frame, by: Array) -> float:
    block = frame.block
    species, left_out = species_index(labels, by, block.spheres.radius)
    species, counted = species.astype(np.int16), ~np.isnan(block.spheres.radius)
    if left_out is not None:
        species[left_out] = -1
        frame.note(_LEFT_OUT)
    if block.body is not None:
        if (counted & (species != species[block.body])).any():
            frame.note(MIXED_CLUMPS)
        counted &= block.body == np.arange(len(counted))
    rows = np.flatnonzero(counted & (species >= 0))
    species, count = species[rows], len(rows)
    unlike_pairs = count**2 - np.square(np.bincount(species)).sum()
    if count <= k + 1 or not unlike_pairs:
        return np.nan
    centres, radius = frame.centres(block.centres).take(rows, axis=1), block.spheres.radius[rows]
    unlike, nearest = 0, np.empty(count, np.intp)
    for own, others in nearest_others(centres, frame.periods, k):
        unlike += int(np.count_nonzero(species.take(others) != species.take(own)[:, None]))
        nearest[own] = others[:, 0]
    if _folded(centres, frame.periods, 2 * radius[0]):
        frame.note(_THIN_BOX)
    elif len(frame.periods) and _piled(centres, radius, nearest, frame.periods):
        frame.note(_PILED)
    return unlike / (k * unlike_pairs / (count - 1))


def _piled(centres: Floats, radius: Array, nearest: Indices, periods: Floats) -> bool:
    """Whether, by a sample, deep overlaps are common across the faces and rare within them."""
    first = np.arange(0, len(nearest), len(nearest) // _SAMPLE | 1)
    second = nearest[first]
    offset = centres[:, first] - centres[:, second]
    crossed = np.rint(np.linalg.pinv(periods).T @ offset)
    deep = are_sunk(radius[first], radius[second], offset - periods.T @ crossed)
    within, across = np.bincount(crossed[:, deep].any(axis=0), minlength=2).tolist()
    return bool(across > max(0.05 * len(first), 4, 3 * within))


def _folded(centres: Floats, periods: Floats, diameter: float) -> bool:
    """Whether the particles span several of a period that could not hold one."""
    thin = periods[np.linalg.norm(periods, axis=1) < diameter]
    return any(np.ptp(edge @ centres) > 2 * (edge @ edge) for edge in thin)
