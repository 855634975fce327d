"""What can be doubtful about a frame's bed, and what the user is told."""

from .._warnings import Doubt

NO_INTERIOR = Doubt(
    "no interior",
    "bulk_density is NaN where the particles have no interior: they are a dilute cloud, or a "
    "bed under about 6 diameters across. For a small bed, lower margin=; for a cloud, use "
    "packing_density in a region",
)
SMALL_INTERIOR = Doubt(
    "small interior",
    "bulk_density sampled an interior of under 20 particles, so it may be off by 0.02 or "
    "more; simulate a larger bed, or lower margin=",
)
OVERLAPS = Doubt(
    "overlaps",
    "the bed holds more than these particles could fill without overlapping. Check that "
    "the sizes are radii and not diameters; for clumps or a soft bed, use method='union'",
)
NO_SURFACE = Doubt(
    "no surface",
    "bed_surface is NaN where it found no bed in the mesh: the particles are a dilute cloud, "
    "or lie outside. Check the mesh's extent and units against bounds(particles)",
)
LOW_HEAP = Doubt(
    "low heap",
    "bed_surface found a heap under 5 diameters high or wide, or with flanks under 8 long, whose "
    "angle may be off by several degrees. Simulate more particles, or leave out the frames in "
    "which the heap is starting",
)
BLOCKED = Doubt(
    "blocked",
    "the top of the bed is a wall or a periodic face, so bed_surface has measured no free surface. "
    "Set up= to the direction opposite to gravity; the default is 'z'",
    unanimous=True,  # a run may start as a lattice, which is flat on every side
)
BURIED = Doubt(
    "buried",
    "the bed goes on above the top of the mesh, so bed_surface gives the mesh's top and not "
    "the bed's. Extend the mesh, or check up=",
)
