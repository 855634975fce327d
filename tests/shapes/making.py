"""Small beds of each shape, and the volume of each of their rows in each cell."""

import itertools

import numpy as np
from scipy.spatial.transform import Rotation

import packing3d_xr as p3
from packing3d_xr._meshes import layout_of
from packing3d_xr._sharing import Spheres
from packing3d_xr.shapes._shape import shape_of
from tests.sharing.tables import table

CUBE = np.array(list(itertools.product([-1.0, 1.0], repeat=3)))
TRIANGLE = np.array([[0, 0, 0, 1], [1, 0, 0, 1], [0.5, 0.75**0.5, 0, 1]])
ROCK = np.random.default_rng(5).normal(size=(20, 3)) * [0.6, 0.4, 0.3] + [0.2, 0, 0]


def block_of(particles, method="exact"):
    shape = shape_of(particles, method)
    variables = [particles[name] for name in ("x", "y", "z", "radius")] + shape.inputs(particles)
    x, y, z, radius, *inputs = (v.broadcast_like(particles.x).values.ravel() for v in variables)
    return shape.block(Spheres(x, y, z, radius), inputs, particles.sizes.get("time", 1))


def by_row(particles, mesh, method="exact"):
    cells = layout_of(mesh).cells
    return table(cells, block_of(particles, method).pieces(cells), particles.x.size)


def scattered(count, seed=0, spread=1.0):
    """Particles, and a rotation for each."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(-spread, spread, (count, 3))
    return p3.from_arrays(centres, 0.1, type=np.ones(count, int)), Rotation.random(count, rng)


def centres_of(particles):
    return np.column_stack([particles[axis] for axis in "xyz"])


def cell_corners(x, y, z):
    """The low and high corner of each cell, in the order of a field's values."""
    for k, j, i in np.ndindex(len(z) - 1, len(y) - 1, len(x) - 1):
        yield np.array([x[i], y[j], z[k]]), np.array([x[i + 1], y[j + 1], z[k + 1]])


def member_rows(particles, turns, template):
    """Clumps as a row for each member."""
    centres = centres_of(particles)[:, None] + template[:, :3] @ turns.as_matrix().swapaxes(1, 2)
    count, members = centres.shape[:2]
    radius, mol = np.tile(template[:, 3], count), np.arange(count).repeat(members)
    return p3.shapes.clumps(p3.from_arrays(centres.reshape(-1, 3), radius, mol=mol), "mol")


def bed_of(shape, count, size=0.2, seed=0, spread=0.6):
    particles, turns = scattered(count, seed, spread)
    axes = size * np.array([1, 0.7, 0.5])
    if shape == "members":
        return member_rows(particles, turns, TRIANGLE * size / 2)
    if shape == "templates":
        return p3.shapes.clumps(
            particles, "type", templates={1: TRIANGLE}, orientation=turns, scale=size / 2
        )
    if shape == "ellipsoids":
        return p3.shapes.ellipsoids(particles, axes, turns)
    if shape == "superquadrics":
        return p3.shapes.superquadrics(particles, axes, [4, 3], turns)
    return p3.shapes.polyhedra(particles, {1: ROCK}, turns, scale=size)


SHAPES = ["members", "templates", "ellipsoids", "superquadrics", "polyhedra"]
