"""What can be doubtful about a frame's bed, and what the user is told."""

from enum import IntEnum

import xarray as xr

from .._lazy import doubted
from .._particles.doubts import BLENDED, FLAT
from .._types import Floats
from .._warnings import Doubt


class Flaw(IntEnum):
    NONE = 0
    NO_INTERIOR = 1
    SMALL_INTERIOR = 2
    OVERLAPS = 3
    NO_SURFACE = 4
    BURIED = 5
    BLENDED = 6
    LOW_HEAP = 7
    FLAT = 8


MESSAGES = {
    Flaw.BLENDED: BLENDED.message or "",
    Flaw.FLAT: FLAT.message or "",
    Flaw.NO_INTERIOR: (
        "bulk_density is NaN where the particles have no interior: they are a dilute cloud, or a "
        "bed under about 6 diameters across. For a small bed, lower margin=; for a cloud, use "
        "packing_density in a region"
    ),
    Flaw.SMALL_INTERIOR: (
        "bulk_density sampled an interior of under 20 particles, so it may be off by 0.02 or "
        "more; simulate a larger bed, or lower margin="
    ),
    Flaw.OVERLAPS: (
        "the bed holds more than these particles could fill without overlapping. Check that "
        "the sizes are radii and not diameters; for clumps or a soft bed, use method='union'"
    ),
    Flaw.NO_SURFACE: (
        "bed_surface is NaN where it found no bed in the mesh: the particles are a dilute cloud, "
        "or lie outside. Check the mesh's extent and units against bounds(particles)"
    ),
    Flaw.LOW_HEAP: (
        "bed_surface found a heap under 5 diameters high, whose angle may be off by several "
        "degrees. Simulate more particles, or leave out the frames in which the heap is starting"
    ),
    Flaw.BURIED: (
        "the bed goes on above the top of the mesh, so bed_surface gives the mesh's top and not "
        "the bed's. Extend the mesh, or check up="
    ),
}


def reported(found: xr.DataArray) -> xr.DataArray:
    """The same array, which warns of the flaws in its last column when it is computed."""
    return doubted(found, _doubts)


def _doubts(found: Floats) -> list[Doubt]:
    return [Doubt(flaw.name, text) for flaw, text in MESSAGES.items() if flaw in found[..., -1]]
