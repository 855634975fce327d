"""`bulk_density`."""

import math
from functools import partial
from numbers import Real

import numpy as np
import xarray as xr

from .._dataset import length_unit
from .._measures.results import labelled
from ..shapes._shape import shape_of
from .doubts import NO_INTERIOR, OVERLAPS, SMALL_INTERIOR
from .field import Field, Grains, find_bed
from .frames import Figures, map_frames

MAX_MARGIN = 100
LOOSEST = 0.15
"""Below this solid fraction, particles are a cloud and not a bed."""
_LEAST_SAMPLE, _SMALL_SAMPLE, _AMPLE_SAMPLE = 4, 20, 1000
"""The solid in the interior, counted in particles of the mean diameter."""


def bulk_density(
    particles: xr.Dataset, *, margin: float = 2, method: str = "exact"
) -> xr.DataArray:
    """The solid fraction of the bed's interior, away from its walls and its free surface.

    It needs no region: the bed is found in each frame, whatever its outline, and stray particles
    are passed over. The faces of a periodic box are not walls, if the Dataset has that box.
    The interior's edge is soft, which is good to 0.004 on a lattice of spheres 8 diameters wide.
    A periodic box that the bed fills is exact. docs/bed.md has the method.

    Parameters
    ----------
    particles : xarray.Dataset
        Of any shape. Lazy particles give a lazy result, and their other dimensions pass through.
    margin : float, optional
        How far the interior lies from any wall or surface, in mean diameters weighted by volume.
    method : {"exact", "union"}, optional
        ``"union"`` counts the overlaps between spheres once.

    Returns
    -------
    xarray.DataArray
        With the interior's volume as the coordinate ``sampled_volume``. It is NaN in an empty
        frame, and NaN with a `ResultWarning` where the particles are too few, too thinly spread
        or too dilute to have an interior.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> print(bulk_density(p3.examples.simple_cubic(12, radius=0.5)).values.round(4))
    0.5236
    >>> bulk_density(p3.examples.rotating_drum().isel(time=[0, -1])).values.round(2)
    array([0.57, 0.57])
    """
    return density_and_solid(particles, margin, method)[0]


def density_and_solid(
    particles: xr.Dataset, margin: float, method: str
) -> tuple[xr.DataArray, xr.DataArray]:
    """The bulk density, and from the same pass the volume of all the frame's solid."""
    if isinstance(margin, bool) or not isinstance(margin, Real) or not 0 <= margin <= MAX_MARGIN:
        raise ValueError(
            f"margin must be a number of diameters from 0 to {MAX_MARGIN}, not {margin!r}"
        )
    found = map_frames(partial(_measure, float(margin)), 3, particles, method)
    unit = length_unit(particles)
    unit = unit and f"{unit}{shape_of(particles).dimensions}"
    sampled = labelled(found[..., 2], "sampled_volume", "volume sampled", unit)
    density = labelled(found[..., 1], "bulk_density", "bulk solid fraction")
    density = density.assign_coords(sampled_volume=sampled.variable).assign_attrs(margin=margin)
    return density, labelled(found[..., 0], "solid_volume", "solid volume", unit)


def _measure(margin: float, grains: Grains) -> Figures:
    """All the solid, the density, and the volume sampled."""
    field, total = find_bed(grains), grains.volume.sum()
    nothing = np.array([total, np.nan, 0]), NO_INTERIOR
    if not field.typical:
        return nothing
    solid, volume = _sample(field, margin)
    everywhere = field.fills_its_box
    if everywhere:
        solid, volume = total, abs(np.linalg.det(grains.edges))
    particle = math.pi / (2 * len(grains.centres)) * grains.diameter ** len(grains.centres)
    count = math.inf if everywhere else solid / particle
    if 0 < count < _AMPLE_SAMPLE:
        # Grids offset by thirds of a cell cancel most of the beat between cells and a lattice.
        others = (Field(field.grains, shift) for shift in (1 / 3, 2 / 3))
        samples = [_sample(other, margin) for other in others if other.typical]
        solid, volume = np.mean([(solid, volume), *samples], axis=0)
        count = solid / particle
    if count < _LEAST_SAMPLE or solid < LOOSEST * volume:
        return nothing
    doubt = SMALL_INTERIOR if count < _SMALL_SAMPLE else None
    if solid > _densest(grains) * volume:
        doubt = OVERLAPS
    return np.array([total, solid / volume, volume]), doubt


def _sample(field: Field, margin: float) -> tuple[float, float]:
    """The solid in the interior, and the interior's volume."""
    weight = field.interior(margin).astype(np.float64)
    return (weight * field.solid).sum() * field.cell_volume, weight.sum() * field.cell_volume


def _densest(grains: Grains) -> float:
    """A little more than these particles could fill without overlapping."""
    ball = math.pi / 6 * grains.diameter**3
    equal_spheres = len(grains.centres) == 3 and np.abs(grains.volume / ball - 1).max() < 0.1
    return 0.76 if equal_spheres else 1.005
