"""`bed_surface`."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from .._dataset import length_unit, sphere_variables
from .._measures.results import labelled
from .._meshes import Box, CartesianMesh, layout_of
from .._types import Array, Floats
from ..shapes._shape import shape_of
from .density import LOOSEST
from .doubts import BLOCKED, BURIED, LOW_HEAP, NO_SURFACE, OVERLAPS
from .field import OVERFULL, Grains, find_bed
from .frames import Figures, map_frames
from .gravity import is_blocked
from .relief import Relief

MAX_COLUMNS = 4_000_000
_MOST_SAMPLES = 2**20


def bed_surface(
    particles: xr.Dataset, mesh: CartesianMesh | Box, *, up: str = "z", method: str = "exact"
) -> xr.Dataset:
    """The height of the bed's free surface, its mean level, and its angle of repose.

    The surface is the highest place where the solid fraction, smoothed over 2.5 diameters, falls
    to half the bed's. Particles in flight and strays are passed over. On a made slope or cone 30
    diameters wide, heights are good to a quarter of a diameter and the angle to 1°.

    Parameters
    ----------
    particles : xarray.Dataset
        Of any shape. Lazy particles give a lazy result, and their other dimensions pass through.
    mesh : CartesianMesh or Box
        Its columns along `up` are those of `height`. Particles above its top are left out, so a
        heap can be measured under its hopper.
    up : {"x", "y", "z", "-x", "-y", "-z"}, optional
        The direction opposite to gravity.
    method : {"exact", "union"}, optional
        As for `bulk_density`.

    Returns
    -------
    xarray.Dataset
        ``height`` is the surface's coordinate along the axis of `up`, averaged over each column,
        and NaN where there is no bed. ``level`` is its mean over the area that the bed covers.
        ``angle`` is the slope in degrees: of one plane if that fits, and otherwise of the flanks,
        as for a heap or a crater. It does not depend on the size of the columns.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> drum = p3.examples.rotating_drum().sel(time=slice(7.5, None))
    >>> mesh = p3.CartesianMesh((-0.04, 0.04), (-0.04, 0.04), (0, 0.03), cells={"x": 16})
    >>> surface = bed_surface(drum, mesh, up="y")
    >>> surface.height.dims
    ('time', 'z', 'x')
    >>> bool(33 < surface.angle.mean() < 37)
    True
    """
    if not isinstance(mesh, CartesianMesh | Box):
        raise TypeError(f"mesh must be a CartesianMesh or a Box, not {type(mesh).__name__}")
    direction = up.strip().lower().removeprefix("+") if isinstance(up, str) else ""
    if direction not in ("x", "y", "z", "-x", "-y", "-z"):
        raise ValueError(f"up must be 'x', 'y' or 'z', or one such as '-y', not {up!r}")
    sphere_variables(particles)
    axis, unit = direction[-1], length_unit(particles)
    labels = layout_of(mesh).labels(unit)
    edges = [np.append(labels[f"{a}_min"].data, labels[f"{a}_max"].data.max()) for a in "xyz"]
    sizes = {dim: size for dim, size in layout_of(mesh).sizes.items() if dim != axis}
    if (count := math.prod(sizes.values())) > MAX_COLUMNS:
        raise ValueError(f"mesh has {count:,} columns, over the limit of {MAX_COLUMNS:,}")

    if axis == "z" and shape_of(particles).dimensions == 2:
        raise ValueError("discs lie in the plane of x and y, so up must be 'y' or 'x', not 'z'")

    columns = _Columns(edges, "xyz".index(axis), -1 if direction[0] == "-" else 1)
    found = map_frames(columns.measure, count + 2, particles, method)
    if clash := set(found.dims) & labels.keys():
        raise ValueError(f"results need the name {clash.pop()!r}; rename that dimension")
    level, angle = found[..., count], found[..., count + 1]
    heights = found.data[..., :count].reshape((*level.shape, *sizes.values()))
    coords = {name: labels[name] for dim in sizes for name in (dim, f"{dim}_min", f"{dim}_max")}
    height = xr.DataArray(heights, {**level.coords, **coords}, (*level.dims, *sizes))
    results = [
        labelled(height, "height", f"{axis} of the surface", unit),
        labelled(level, "level", f"mean {axis} of the surface", unit),
        labelled(angle, "angle", "angle of the surface", "degrees"),
    ]
    return xr.Dataset({result.name: result for result in results}, attrs={"up": direction})


@dataclass(frozen=True)
class _Columns:
    edges: list[Floats]
    up: int
    sign: int

    def measure(self, grains: Grains) -> Figures:
        """The height in each column, then the level and the angle."""
        counts = [len(edges) - 1 for axis, edges in enumerate(self.edges) if axis != self.up]
        nothing = np.full(math.prod(counts) + 2, np.nan), NO_SURFACE
        bottom, top = np.sort(self.sign * self.edges[self.up][[0, -1]])
        upright = self._upright(grains)
        below = upright.centres[self.up] <= top
        if not below.any():
            return nothing
        if not below.all():
            grains, upright = grains.take(below), upright.take(below)
        field = find_bed(upright, fringe=True)
        if field.typical < 1.5 * LOOSEST:
            return nothing
        relief = Relief(field, self.up)
        across = [self.edges[axis] for axis in range(len(grains.centres)) if axis != self.up]
        height, area = _column_means(relief, across, grains.diameter, bottom)
        if not area.any():
            return nothing
        level = np.nansum(height * area) / area.sum()
        buried = (
            not below.all() and area[height > top - grains.diameter / 2].sum() > area.sum() / 10
        )
        slope = relief.slope(np.array([edges[[0, -1]] for edges in across]))
        heights = np.broadcast_to(height.T, counts[::-1]).ravel()
        doubt = None
        if field.typical > OVERFULL:
            doubt = OVERLAPS
        elif buried:
            doubt = BURIED
        elif is_blocked(grains.take(field.in_bed), "-" * (self.sign < 0) + "xyz"[self.up]):
            doubt = BLOCKED
        elif slope.is_too_small:
            doubt = LOW_HEAP
        return np.append(self.sign * heights, [self.sign * level, slope.degrees]), doubt

    def _upright(self, grains: Grains) -> Grains:
        """With `up` rising, and periodic only where the box repeats on the level."""
        centres = list(grains.centres)
        centres[self.up] = self.sign * centres[self.up]
        return grains._replace(centres=centres, edges=grains.edges * (grains.edges[self.up] == 0))


def _column_means(
    relief: Relief, across: list[Floats], diameter: float, bottom: float
) -> tuple[Floats, Array]:
    """The mean height of the bed in each column, and the area that it covers there."""
    points, widths, starts = [], [], []
    for edges, (low, high) in zip(across, relief.footprint(), strict=True):
        # Samples go only where the bed is, so that a wide mesh does not step over it.
        edges = edges.clip(low, high)
        most = _MOST_SAMPLES ** (1 / len(across))
        step = max(diameter / 2, np.ptp(edges) / most)
        counts = np.ceil(np.diff(edges) / step).clip(1).astype(int)
        starts.append(counts.cumsum() - counts)
        widths.append(np.repeat(np.diff(edges) / counts, counts))
        points.append(edges[0] + widths[-1].cumsum() - widths[-1] / 2)
    grid = np.array(np.meshgrid(*points, indexing="ij"))
    heights = relief.at(grid.reshape(len(grid), -1)).reshape(grid.shape[1:])
    area = math.prod(np.meshgrid(*widths, indexing="ij", sparse=True)) * (heights > bottom)
    total = area * np.nan_to_num(heights)
    for axis, first in enumerate(starts):
        total, area = np.add.reduceat(total, first, axis), np.add.reduceat(area, first, axis)
    return total / np.where(area > 0, area, np.nan), area
