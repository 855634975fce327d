"""What can be doubtful about a frame's bed, and what the user is told."""

from enum import IntEnum

import numpy as np
import xarray as xr

from .._types import Floats
from .._warnings import warn


class Doubt(IntEnum):
    NONE = 0
    NO_INTERIOR = 1
    SMALL_INTERIOR = 2
    OVERLAPS = 3
    NO_SURFACE = 4
    BURIED = 5


_MESSAGES = {
    Doubt.NO_INTERIOR: (
        "bulk_density is NaN where the particles have no interior: they are a dilute cloud, or a "
        "bed under about 7 diameters across. For a small bed, lower margin=; for a cloud, use "
        "packing_density in a region"
    ),
    Doubt.SMALL_INTERIOR: (
        "bulk_density sampled an interior of under 20 diameters cubed, so it may be off by 0.02; "
        "simulate a larger bed, or lower margin="
    ),
    Doubt.OVERLAPS: (
        "bulk_density is more than these particles could fill without overlapping. Check that "
        "the sizes are radii and not diameters; for clumps or a soft bed, use method='union'"
    ),
    Doubt.NO_SURFACE: (
        "bed_surface is NaN where it found no bed in the mesh: the particles are a dilute cloud, "
        "or lie outside. Check the mesh's extent and units against bounds(particles)"
    ),
    Doubt.BURIED: (
        "the bed goes on above the top of the mesh, so bed_surface gives the mesh's top and not "
        "the bed's. Extend the mesh, or check up="
    ),
}


def reported(found: xr.DataArray) -> xr.DataArray:
    """The same array, which warns of the doubts in its last column when it is computed."""
    if found.chunks is None:
        return found.copy(data=_report(found.data))
    return found.copy(data=found.data.map_blocks(_report, meta=found.data._meta))


def _report(found: Floats) -> Floats:
    for doubt in np.unique(found[..., -1]):
        if doubt in _MESSAGES:
            warn(_MESSAGES[doubt])
    return found
