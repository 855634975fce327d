"""Where the time of the main kernel cases goes, from a profile."""

import cProfile
import pstats

import packing3d_xr as p3

from .harness import BOX, COARSE, FINE, INSCRIBED, random_bed

MESHES = {"coarse": COARSE, "fine": FINE, "cylindrical": INSCRIBED, "Box": BOX}
HEADER = ("ns a sphere", *MESHES)
# A stage is the time in the first functions, less that in the second, which they call.
STAGES = {
    "reading, checking and sorting every sphere": (
        [
            ("rough", "__init__"),
            *((grid, step) for grid in ("box", "ring") for step in ("screen", "clearance")),
        ],
        [],
    ),
    "fetching crossing spheres and finding their cells": (
        [
            ("grid", "_by_kind"),
            ("backlog", "add"),
            ("backlog", "due"),
            ("box", "cut"),
            ("ring", "cut"),
        ],
        [("kinds", "volumes_between_planes"), ("_wedge", "cut_by_cylinder")],
    ),
    "the volumes of their pieces": (
        [
            ("kinds", "volumes_between_planes"),
            ("_wedge", "cut_by_cylinder"),
            ("box", "volume_in_outline"),
            ("ring_spheres", "spheres_in_rings"),
        ],
        [],
    ),
    "adding pieces to cells": ([("blocks", "_add")], []),
}


def profile(bed, mesh):
    """Cumulative seconds by (module, function), and in all."""
    with cProfile.Profile() as profiler:
        p3.volume_fraction(bed, mesh)
    stats = pstats.Stats(profiler)
    seconds = {
        (file.rpartition("/")[2].removesuffix(".py"), function): timing[3]
        for (file, _, function), timing in stats.stats.items()
        if "packing3d_xr" in file
    }
    return seconds, stats.total_tt


def measure():
    bed, columns = random_bed(), []
    for mesh in MESHES.values():
        seconds, total = min((profile(bed, mesh) for _ in range(7)), key=lambda run: run[1])
        stages = [
            sum(seconds.get(f, 0) for f in own) - sum(seconds.get(f, 0) for f in called)
            for own, called in STAGES.values()
        ]
        columns.append(
            [f"{t / bed.x.size * 1e9:.1f}" for t in (*stages, total - sum(stages), total)]
        )
    yield from zip([*STAGES, "whole spheres, and the rest", "total"], *columns, strict=True)
