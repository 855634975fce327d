"""Each shape on cells three diameters wide, against spheres, voronotalt and manifold3d."""

import itertools

import manifold3d
import numpy as np
import voronotalt
from scipy.spatial.transform import Rotation

import packing3d_xr as p3
from packing3d_xr.shapes._shape import shape_of

from .harness import best_times, vibrated_bed, working_megabytes

HEADER = ("case", "µs a particle", "peer", "its µs a particle", "our time over the peer's")
TRIANGLE = np.array([[0, 0, 0, 1], [1, 0, 0, 1], [0.5, 0.75**0.5, 0, 1]]) / 2
AXES = np.array([0.5, 0.35, 0.25])
"""Lengths are in diameters: those of a member, or of the sphere round any other body."""


def lattice(count, spacing=1.0):
    """Bodies that do not touch, shaken off a lattice and turned at random; and a mesh for them."""
    side, rng = round(count ** (1 / 3)), np.random.default_rng(0)
    centres = np.indices((side,) * 3).reshape(3, -1).T + 0.5
    centres = centres * spacing * 1.13 + rng.uniform(-0.06, 0.06, centres.shape)
    centres = np.ascontiguousarray(centres.T).T
    edges = np.arange(-1.3, side * spacing * 1.13 + 4, 3)
    turns = Rotation.random(len(centres), rng)
    bodies = p3.from_arrays(centres, 0.5, type=1)
    return bodies, turns, p3.CartesianMesh(edges, edges, edges), edges


def field(particles, mesh, method="exact"):
    return lambda: p3.solid_volume(particles, mesh, method=method).values


def row(case, count, seconds, peer, peer_count, peer_seconds):
    ours, theirs = seconds / count * 1e6, peer_seconds / peer_count * 1e6
    ratio = f"{ours / theirs:.2f}" if ours > theirs / 10 else f"1/{theirs / ours:.0f}"
    return case, f"{ours:.3g}", peer, f"{theirs:.3g}", ratio


def ellipsoids():
    spheres, turns, mesh, _ = lattice(10**6)
    shaped = p3.shapes.ellipsoids(spheres, AXES, turns)
    ours, theirs = best_times(field(shaped, mesh), field(spheres, mesh), repeats=3)
    return row("Ellipsoids", len(turns), ours, "our spheres", len(turns), theirs)


def against_voronotalt(case, particles, members, mesh, method="exact"):
    """Times are for each sphere. The peer's list of balls is built, and summed, off the clock."""
    columns = (members[name].values.astype(float).tolist() for name in ("x", "y", "z", "radius"))
    balls = voronotalt.VectorBall([voronotalt.Ball(*ball) for ball in zip(*columns, strict=True)])
    job, found = field(particles, mesh, method), []
    ours, theirs = best_times(
        job, lambda: found.append(voronotalt.RadicalTessellation(balls, 0.0)), repeats=3
    )
    np.testing.assert_allclose(job().sum(), sum(cell.volume for cell in found[0].cells), rtol=1e-8)
    return row(case, len(balls), ours, "voronotalt, for the total alone", len(balls), theirs)


def clumps():
    bodies, turns, mesh, _ = lattice(35**3, spacing=2)
    template = TRIANGLE - [*TRIANGLE[:, :3].mean(axis=0), 0]
    centres = np.column_stack([bodies[axis] for axis in "xyz"])[:, None]
    centres = (centres + template[:, :3] @ turns.as_matrix().swapaxes(1, 2)).reshape(-1, 3)
    members = p3.from_arrays(centres, 0.5, mol=np.arange(len(centres)) // 3)
    by_rows = p3.shapes.clumps(members, "mol")
    by_template = p3.shapes.clumps(bodies, "type", templates={1: template}, orientation=turns)
    yield against_voronotalt("Three-sphere clumps, a row a member", by_rows, members, mesh)
    yield against_voronotalt("Three-sphere clumps, from a template", by_template, members, mesh)


def union(path):
    bed = p3.open_particles(path).isel(time=0)[["x", "y", "z", "radius"]].compute()
    size, box = 6 * float(bed.radius.mean()), p3.bounds(bed)
    # voronotalt's tolerances are absolute, so lengths are made about 1.
    mesh = p3.CartesianMesh(*(np.divide(s, size) for s in (box.x, box.y, box.z)), cell_size=1)
    bed = bed.astype(float) / size
    return against_voronotalt("The union of the vibrated bed", bed, bed, mesh, "union")


def by_manifold(solids, edges):
    """Each body is split by just the walls that it crosses, which is manifold3d's quickest way."""
    volumes = np.zeros((len(edges) - 1,) * 3)
    for solid in solids:
        box = np.reshape(solid.bounding_box(), (2, 3))
        first, last = edges.searchsorted(box) - 1
        parts = [(solid, tuple(first))]
        for axis in np.flatnonzero(last > first):
            normal, wall = np.eye(3, dtype=int)[axis], edges[last[axis]]
            parts = [
                pair
                for part, cell in parts
                for pair in zip(
                    part.split_by_plane(normal, wall), (tuple(cell + normal), cell), strict=True
                )
            ]
        for part, cell in parts:
            volumes[cell[::-1]] += part.volume()
    return volumes


def against_manifold(case, shape, count, sample):
    """The peer cuts the very same triangles, so the accuracy is the same."""
    bodies, turns, mesh, edges = lattice(count)
    shaped = shape(bodies, turns)
    few = shaped.isel(particle=np.random.default_rng(0).choice(len(turns), sample, replace=False))
    kind = shape_of(few)
    columns = [few[name].values for name in ("x", "y", "z", "radius")]
    block = kind.block(p3._sharing.Spheres(*columns), [v.values for v in kind.inputs(few)], 1)
    solids = [
        manifold3d.Manifold(manifold3d.Mesh64(own.copy(), triangles.astype(np.uint64, order="C")))
        for _, points, triangles in block.surfaces()
        for own in points
    ]
    found = []
    ours, theirs = best_times(
        field(shaped, mesh), lambda: found.append(by_manifold(solids, edges)), repeats=3
    )
    np.testing.assert_allclose(found[0], field(few, mesh)(), rtol=1e-3, atol=1e-9)
    return row(case, len(turns), ours, "manifold3d", sample, theirs)


def polyhedra():
    points = np.random.default_rng(0).normal(size=(20, 3))
    rock = points / np.linalg.norm(points, axis=1, keepdims=True) * AXES
    cube = np.array(list(itertools.product([-1, 1], repeat=3))) / 12**0.5
    for name, template in ("Cubes", cube), ("Polyhedra of 20 vertices", rock):
        yield against_manifold(
            name,
            lambda bodies, turns, t=template: p3.shapes.polyhedra(bodies, {1: t}, turns),
            50**3,
            1500,
        )
    yield against_manifold(
        "Superquadrics",
        lambda bodies, turns: p3.shapes.superquadrics(bodies, AXES * 0.8, (4, 4), turns),
        25**3,
        200,
    )


def memory():
    peaks = []
    for count in 63**3, 10**6:
        bodies, turns, mesh, _ = lattice(count)
        peaks.append(working_megabytes(field(p3.shapes.ellipsoids(bodies, AXES, turns), mesh)))
    return (
        "Working memory, ellipsoids",
        f"{peaks[1]:.0f} MB for a million",
        "a quarter as many",
        f"{peaks[0]:.0f} MB",
        "",
    )


def measure():
    yield ellipsoids()
    yield from clumps()
    if path := vibrated_bed():
        yield union(path)
    yield from polyhedra()
    yield memory()
