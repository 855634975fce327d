"""Choosing species and a mesh for a run that we know nothing about, and measuring it."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from .._bounds import bounds
from .._measures.density import volume_fraction
from .._measures.mixing import mixing_indices
from .._measures.results import EMPTY, labelled
from .._meshes import CartesianMesh, CylindricalMesh, Mesh, layout_of
from .._meshes.arguments import nearest_count
from .._particles.splitting import split
from .._types import Floats

_DIAMETERS_PER_CELL = 2.5
_MOST_DEFAULT_CELLS = 100_000
_MOST_TYPES = 10
"""More than this are kinds of shape or size, not the ingredients of a mixture."""


def filled_frames(run: xr.Dataset) -> list[int]:
    """The first and the last frame that hold particles."""

    def first_of(frames: Sequence[int]) -> int:
        for frame in frames:
            if run.isel(time=frame)["radius"].notnull().any():
                return frame
        raise ValueError(f"there are no particles in {run.attrs['source']}")

    frames = range(run.sizes["time"])
    return sorted({first_of(frames), first_of(frames[::-1])})


def with_species(run: xr.Dataset, ends: xr.Dataset, by: str | None) -> xr.Dataset:
    """Species as asked, else as stored, else by type or size if those vary in the frames `ends`."""
    if by is None and "species" in run:
        return run
    if by in (None, "type") and "type" in run:
        types = np.unique(ends["type"].where(ends["radius"].notnull()))
        types = types[~np.isnan(types)].astype(run["type"].dtype)
        if len(types) > 1 and (by or len(types) <= _MOST_TYPES):
            species = run["type"].where(run["type"].isin(types), -1)
            listing = ", ".join(map(str, types)) if len(types) <= _MOST_TYPES else len(types)
            species.attrs = {"flag_values": types, "description": f"by type ({listing})"}
            return run.assign(species=species)
    if by is not None:
        return split(run, by)
    radius = ends.isel(time=-1)["radius"]
    smallest, median, largest = radius.quantile([0, 0.5, 1]).to_numpy()
    if largest <= 1.001 * smallest:
        return run
    # With most spheres at the smallest size, none would lie below the median.
    threshold = median if smallest < median < largest else (smallest + largest) / 2
    return split(run, "radius", threshold=threshold, at=ends["time"][-1])


def fitted_mesh(
    run: xr.Dataset, ends: xr.Dataset, axis: str | None, centre: Sequence[float], cells: int | None
) -> Mesh:
    """A mesh round every sphere of the run, which ends at the box on periodic axes."""
    periods = _periods(run)
    offset = dict(zip("xyz".replace(axis, ""), centre, strict=True)) if axis else {}
    if offset:
        # With the distance from the axis in place of one coordinate, one pass finds the radius too.
        (first, u), (second, v) = offset.items()
        run = run.assign({first: np.hypot(run[first] - u, run[second] - v)})
    box = bounds(run)
    sides = {name: _rounded_outward(*getattr(box, name)) for name in "xyz"} | {
        name: side for name, side in periods.items() if name not in offset
    }
    lengths = [high - low for low, high in sides.values()]
    volume = math.pi * sides[first][1] ** 2 * np.ptp(sides[axis]) if axis else math.prod(lengths)
    width = 2 * _DIAMETERS_PER_CELL * ends["radius"].quantile(0.95).item()
    if width <= 0:
        raise ValueError("the particles have no volume; give them one with --radius")
    width = max(width, (volume / _MOST_DEFAULT_CELLS) ** (1 / 3))

    def count(length: float) -> int:
        return min(nearest_count(length / width), 1000)

    if axis is None:
        counts = dict(zip("xyz", map(count, lengths), strict=True))
        return CartesianMesh(sides["x"], sides["y"], sides["z"], cells or counts, periods)
    radius = sides[first][1]
    # A sector is about π times as long as its ring is wide.
    counts = {"r": count(radius * math.sqrt(math.pi)), axis: count(np.ptp(sides[axis]))}
    return CylindricalMesh(
        radius, cells=cells or counts, centre=offset, periodic=periods.keys() & {axis},
        **{axis: sides[axis]},
    )  # fmt: skip


def _rounded_outward(low: float, high: float) -> tuple[float, float]:
    """The interval, widened by under 0.2% to ends that are short enough to type."""
    digits = 3 - math.floor(math.log10(high - low))
    scale = 10.0**digits
    return round(math.floor(low * scale) / scale, digits), round(
        math.ceil(high * scale) / scale, digits
    )


def _periods(run: xr.Dataset) -> dict[str, tuple[float, float]]:
    """The box along each periodic axis, if it is square and stays the same."""
    periods = {}
    for axis in () if "box_xy" in run else run.attrs.get("periodic", "").split():
        ends = [np.unique(run.get(f"box_{axis}_{end}", [np.nan])) for end in ("min", "max")]
        if all(len(end) == 1 for end in ends) and ends[0] < ends[1]:
            periods[axis] = (ends[0].item(), ends[1].item())
    return periods


def measures(run: xr.Dataset, mesh: Mesh) -> xr.Dataset:
    """Densities and mixing for each frame, and the mean field, lazily."""
    fraction, cells = volume_fraction(run, mesh), list(layout_of(mesh).sizes)
    overall = fraction.weighted(mesh.cell_volume).mean(cells)
    typical = xr.apply_ufunc(
        _median_occupied,
        fraction,
        input_core_dims=[cells],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[np.float64],
    )
    results = [
        labelled(overall, "packing_density", "solid fraction of the whole mesh"),
        labelled(typical, "bed_density", "solid fraction of the median occupied cell"),
        labelled(fraction.mean("time", skipna=False), "volume_fraction", "mean solid fraction"),
    ]
    if "species" in run:
        # The usual baseline diverges in a dilute frame, as when a vessel fills.
        indices = mixing_indices(run, mesh, baseline="partial")
        results += [indices["lacey"], indices["segregation_intensity"]]
    attrs = {"source": run.attrs["source"], "mesh": repr(mesh)}
    return xr.Dataset({result.name: result for result in results}, attrs=attrs)


def _median_occupied(fraction: Floats) -> float:
    occupied = fraction[fraction > EMPTY]
    return float(np.median(occupied)) if occupied.size else 0.0
