"""One core, particles in memory, through the public interface."""

import contextlib
import io
from functools import partial

import boost_histogram
import numpy as np
import overlap
import packing3d

import packing3d_xr as p3

from .harness import (
    BOX,
    COARSE,
    FINE,
    INSCRIBED,
    UNIT,
    best_times,
    random_bed,
    vibrated_bed,
    working_megabytes,
)

HEADER = ("case", "ours, ns a sphere", "peer", "peer, ns a sphere", "ratio")


def columns(bed):
    return [bed[name].values for name in ("x", "y", "z", "radius")]


def volumes(radius):
    return radius * radius * radius * (4 * np.pi / 3)


def count_centres(bed, cells):
    *centres, radius = columns(bed)
    return np.histogramdd(centres, cells, [UNIT] * 3, weights=volumes(radius))[0]


def count_centres_with_boost(bed, cells):
    *centres, radius = columns(bed)
    histogram = boost_histogram.Histogram(*[boost_histogram.axis.Regular(cells, *UNIT)] * 3)
    return histogram.fill(*centres, weight=volumes(radius)).values()


def count_centres_in_cylinder(bed):
    x, y, z, radius = columns(bed)
    x, y = x - 0.5, y - 0.5
    polar = np.sqrt(x * x + y * y), np.arctan2(y, x), z
    return np.histogramdd(polar, 10, [(0, 0.5), (-np.pi, np.pi), UNIT], weights=volumes(radius))


def with_overlap(bed, cells):
    """One call for each pair of a sphere and a cell that its bounding box meets."""
    corners = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)] * 2, float)
    corners[4:, 2] = 1
    boxes = {i: overlap.Hexahedron((corners + i) / cells) for i in np.ndindex((cells,) * 3)}
    *centres, radius = columns(bed)
    centres = np.transpose(centres)
    low, high = (
        ((centres + side * radius[:, None]) * cells).astype(int).clip(0, cells - 1).tolist()
        for side in (-1, 1)
    )
    solid = np.zeros((cells,) * 3)
    for centre, size, first, last in zip(centres, radius, low, high, strict=True):
        sphere = overlap.Sphere(centre, size)
        for i in range(first[0], last[0] + 1):
            for j in range(first[1], last[1] + 1):
                for k in range(first[2], last[2] + 1):
                    solid[k, j, i] += overlap.overlap_volume(sphere, boxes[i, j, k])
    return solid


class Packing3dSpecies(dict):
    """What `packing3d` reads of a PyVista dataset."""

    def __init__(self, bed):
        *centres, self["radius"] = columns(bed)
        self.points = np.column_stack(centres)


def packing3d_lacey(bed):
    species = [Packing3dSpecies(bed.isel(particle=bed.species.values == s)) for s in (0, 1)]
    with contextlib.redirect_stdout(io.StringIO()):
        return packing3d.calculate_lacey(*species, 0.03, 0, 0.08, 1000)


def row(case, bed, ours, peer_name, peer, repeats=7, cost=False):
    own, other = (t / bed.x.size * 1e9 for t in best_times(ours, peer, repeats=repeats))
    ratio = f"{own / other:.2f} times the cost" if cost else f"{other / own:.1f} times as fast"
    return case, f"{own:,.1f}", peer_name, f"{other:,.1f}", ratio


def measure():
    bed = random_bed()
    fraction = partial(partial, p3.volume_fraction)
    meshes = {"coarse": COARSE, "fine": FINE, "cylindrical": INSCRIBED}
    for name, cells in ("coarse", 10), ("fine", 85):
        case, ours = f"Cartesian, {name}", fraction(bed, meshes[name])
        yield row(case, bed, ours, "histogramdd", partial(count_centres, bed, cells), 11)
        counting = partial(count_centres_with_boost, bed, cells)
        yield row(case, bed, ours, "boost-histogram", counting, cost=True)
    counting = partial(count_centres_in_cylinder, bed)
    yield row("cylindrical", bed, fraction(bed, INSCRIBED), "to polar, then histogramdd", counting)
    density, arrays = partial(p3.packing_density, bed, BOX), columns(bed)
    yield row(
        "density in a Box", bed, density, "summing the four arrays",
        lambda: [array.sum() for array in arrays], repeats=15, cost=True,
    )  # fmt: skip
    for name, mesh in meshes.items():
        lacey = partial(p3.lacey_index, bed, mesh)
        yield row(f"Lacey, {name}", bed, lacey, "volume_fraction", fraction(bed, mesh), cost=True)

    small = random_bed(10_000)
    cells = round(2 / small.radius.max().item())
    quarter = fraction(small, p3.CartesianMesh(UNIT, UNIT, UNIT, cells**3))
    counting = partial(count_centres, small, cells)
    yield row(
        "cells a quarter of a diameter wide", small, quarter, "histogramdd", counting, cost=True
    )

    run = random_bed(1000, frames=2000)
    frames = [run.isel(time=i) for i in range(2000)]
    yield row(
        "2,000 frames of 1,000 spheres, 4³ cells", run,
        fraction(run, p3.CartesianMesh(UNIT, UNIT, UNIT, 4**3)),
        "histogramdd on each", lambda: [count_centres(frame, 4) for frame in frames],
    )  # fmt: skip

    mixed = bed.copy(deep=True)
    mixed.radius[::1000] *= 10
    for name in "coarse", "fine":
        yield row(
            f"1 sphere in 1,000 ten times as large, {name}", bed, fraction(mixed, meshes[name]),
            "none large", fraction(bed, meshes[name]), cost=True,
        )  # fmt: skip

    part = bed.isel(particle=slice(200_000))
    np.testing.assert_allclose(p3.solid_volume(part, COARSE), with_overlap(part, 10), rtol=1e-11)
    yield row(
        "200,000 of the spheres, coarse", part, fraction(part, COARSE),
        "overlap", partial(with_overlap, part, 10), repeats=3,
    )  # fmt: skip

    if path := vibrated_bed():
        real = p3.split(p3.open_particles(path), "radius").isel(time=0).compute()
        lacey = partial(p3.lacey_index, real, p3.CylindricalMesh(r=0.03, z=(0, 0.08), cells=1000))
        yield row(
            "Lacey of the vibrated bed, cylindrical", real, lacey,
            "packing3d", partial(packing3d_lacey, real), repeats=3,
        )  # fmt: skip

    for name, mesh in (meshes | {"Box": BOX}).items():
        yield (
            f"working memory, {name}",
            "",
            "",
            "",
            f"{working_megabytes(fraction(bed, mesh)):.0f} MB",
        )
