"""Counting the particles that touch each particle."""

import math
from numbers import Real

import numpy as np
import xarray as xr

from .._dataset import PARTICLE, ParticleFault
from .._particles.doubts import are_sunk
from .._particles.variables import Variable, resolve
from .._sharing import Spheres
from .._sharing.solids.pairs import Pairs, Periods, near_pairs
from .._types import Array, Floats, Indices
from .._warnings import Doubt
from .frames import Frame, Periodic, map_frames, with_periods
from .roll import distinct

_TOUCHING = 1e-9
"""Of a radius: the gap that rounding may open between spheres that were placed to touch."""
_FIT_IN_CACHE = 2**13
_SAMPLED_PAIRS = 1024
_DEEP_OVERLAPS = Doubt(
    "deep overlaps",
    "Many spheres overlap by over half a radius, far more than at contacts, so the coordination "
    "number is too high. Check that the sizes are radii and not diameters, and that periodic= "
    "spans one whole period. If the spheres are parts of clumps, use shapes.clumps.",
)


def coordination_number(
    particles: xr.Dataset, *, gap: float | Variable = 0, periodic: Periodic = None
) -> xr.DataArray:
    """For each sphere, how many others touch it or lie within `gap` of doing so.

    Walls do not count, and empty slots are NaN. A clump counts the other bodies that it touches,
    in its first row; its other rows are NaN, so that a mean is over bodies. Ellipsoids,
    superquadrics and polyhedra are refused.

    Parameters
    ----------
    particles : xarray.Dataset
    gap : float, str or xarray.DataArray, optional
        A length. If it varies, as ``"0.02 * radius"`` does, each pair takes the mean of its two.
        Files that round positions more coarsely than the spheres overlap need a gap of about
        that rounding.
    periodic : mapping, optional
        The periodic axes and their ends, as ``{"z": (0, 0.03)}``, for files that do not record
        their box. The default is the run's own box, and ``{}`` ignores that.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> row = p3.from_arrays([[x, 0, 0] for x in (1, 3, 5, 7.1)], radius=1)
    >>> coordination_number(row).values
    array([1., 2., 1., 0.])
    >>> coordination_number(row, gap=0.2, periodic={"x": (0, 8)}).values
    array([2., 2., 2., 2.])
    """
    particles = with_periods(particles, periodic)
    if isinstance(gap, Real):
        if not 0 <= float(gap) < math.inf:
            raise ValueError(f"gap must be a length of 0 or more, not {gap}")
        gaps = xr.DataArray(float(gap))
    else:
        gaps = resolve(particles, gap, "gap")  # type: ignore[arg-type]
    if gaps.dtype.kind not in "fiu":
        raise TypeError(f"gap must be a length, not {gaps.dtype}")
    counts = map_frames(_contacts, particles, [gaps], {PARTICLE: particles.sizes[PARTICLE]})
    labels = {n: c.variable for n, c in particles.coords.items() if PARTICLE in c.dims}
    counts = counts.assign_coords(labels).rename("coordination_number")
    return counts.assign_attrs(long_name="coordination number")


def _contacts(frame: Frame, gap: Array) -> Floats:
    block = frame.block
    if other := next(block.surfaces(), None):
        raise ParticleFault(
            int(other[0][0]),
            "coordination_number is for spheres, discs and clumps, but this particle has another "
            "shape; dump the DEM code's own count of contacts",
        )
    rows, spheres = block.members()
    if len(rows) > _FIT_IN_CACHE:
        order = _spatial_order(spheres)
        rows, spheres = rows.take(order), spheres.take(order)
    gap = gap[rows] if gap.strides[0] else gap[:1]
    if not (valid := (gap >= 0) & (gap < np.inf)).all():
        at = valid.argmin()
        raise ParticleFault(int(rows[at]), f"gap is {gap[at]}, but must be a length of 0 or more")
    centres = spheres.centres
    centres[frame.dimensions :] = 0
    reach = spheres.radius * (1 + _TOUCHING) + gap / 2
    stored = [column.dtype for column in block.spheres if column.dtype.kind == "f"]
    if precision := max((float(np.finfo(dtype).eps) for dtype in stored), default=0):
        reach += precision * (np.abs(centres).max(axis=0) + spheres.radius)
    pairs = near_pairs(centres, reach, np.zeros(len(rows), np.intp), _periods(frame, rows))
    first, second, _ = pairs
    body = rows if block.body is None else block.body[rows]

    counts = np.full(len(block.spheres.radius), np.nan)
    if block.body is None and len(rows) == np.count_nonzero(~np.isnan(block.spheres.radius)):
        counts[rows] = np.bincount(first, None, len(rows)) + np.bincount(second, None, len(rows))
    else:
        counts[body] = _bodies_touched(body[first], body[second], len(counts))[body]
    if _overlap_deeply(pairs, spheres.radius, body):
        frame.note(_DEEP_OVERLAPS)
    return counts


def _overlap_deeply(pairs: Pairs, radius: Array, body: Indices) -> bool:
    """Whether, by a sample, most spheres are over half a radius inside another body."""
    step = len(pairs.first) // _SAMPLED_PAIRS | 1
    first, second, offset = pairs.first[::step], pairs.second[::step], pairs.offset[:, ::step]
    deep = are_sunk(radius[first], radius[second], offset) & (body[first] != body[second])
    return bool(np.count_nonzero(deep) * step > max(len(radius) / 4, 10))


def _spatial_order(spheres: Spheres) -> Indices:
    """Sorted into 32 cells a side, so that a search finds each one's neighbours in the cache."""
    cell = np.zeros(len(spheres.radius), np.uint16)
    for column in spheres[:3]:
        low, high = np.quantile(column[:: len(column) // 512], [0.01, 0.99])
        cell <<= 5
        if high > low:
            cell += ((column.clip(low, high) - low) * (31.9 / (high - low))).astype(np.uint16)
    return cell.argsort(kind="stable")


def _periods(frame: Frame, rows: Indices) -> Periods | None:
    if not len(frame.periods):
        return None
    edges = np.pad(frame.periods, [(0, 0), (0, 3 - frame.dimensions)])
    return Periods(edges[..., None], np.linalg.pinv(edges).T[..., None], np.zeros_like(rows))


def _bodies_touched(first: Indices, second: Indices, count: int) -> Indices:
    """Two bodies that touch in several places are one contact."""
    pairs = distinct(
        (np.minimum(first, second) * count + np.maximum(first, second))[first != second]
    )
    return np.bincount(np.concatenate(np.divmod(pairs, count)), minlength=count)
