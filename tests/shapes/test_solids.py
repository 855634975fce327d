"""Ellipsoids, polyhedra and superquadrics, against `overlap` and manifold3d."""

from types import SimpleNamespace

import manifold3d
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import packing3d_xr as p3
from packing3d_xr.geometry._triangles import Polyhedron
from tests.shapes import oracles
from tests.shapes.making import CUBE, ROCK, block_of, by_row, cell_corners, centres_of, scattered

EDGES = [-1.2, -0.4, 0.1, 0.25, 1.3], [-1.1, 0.03, 1.2], [-0.9, -0.2, 0.5, 1.4]
MESH = p3.CartesianMesh(*EDGES)


def placed(solid, particles, turns, stretch):
    for centre, turn in zip(centres_of(particles), turns.as_matrix(), strict=True):
        yield solid.transform(np.column_stack([turn * stretch, centre]))


def shares(solids):
    cells = list(cell_corners(*EDGES))
    return np.array([[oracles.solid_in_box(s, *c) / s.volume() for c in cells] for s in solids])


def found_shares(particles):
    return by_row(particles, MESH) / block_of(particles).volume[:, None]


def as_surface(solid):
    mesh = solid.to_mesh64()
    return SimpleNamespace(
        points=np.array(mesh.vert_properties), triangles=np.array(mesh.tri_verts)
    )


@pytest.mark.parametrize(
    "axes", [(0.3, 0.2, 0.1), (0.5, 0.05, 0.05), (0.4, 0.4, 0.04), (2, 1, 1.5)]
)
def test_ellipsoids(axes):
    particles, turns = scattered(40)
    expected = [
        [oracles.ellipsoid_in_box(centre, axes, turn, *cell) for cell in cell_corners(*EDGES)]
        for centre, turn in zip(centres_of(particles), turns.as_matrix(), strict=True)
    ]
    found = by_row(p3.shapes.ellipsoids(particles, axes, turns), MESH)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11 * np.prod(axes))


def test_a_round_ellipsoid_or_superquadric_is_a_sphere():
    particles, turns = scattered(200)
    particles["radius"] = 0.05 + abs(particles.x) / 2
    for shaped in (
        p3.shapes.ellipsoids(particles, ["radius"] * 3, turns),
        p3.shapes.superquadrics(particles, ["radius"] * 3, [2, 2], turns),
    ):
        np.testing.assert_allclose(by_row(shaped, MESH), by_row(particles, MESH), atol=1e-14)


@pytest.mark.parametrize(
    "points", [ROCK * 0.3, ROCK * 2, CUBE * [0.5, 0.05, 0.05]], ids=["rock", "boulder", "needle"]
)
def test_convex_polyhedra(points):
    particles, turns = scattered(20)
    expected = shares(placed(oracles.hull(points), particles, turns, 1))
    found = found_shares(p3.shapes.polyhedra(particles, {1: points}, turns))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("inside_out", [False, True])
def test_a_surface_with_a_hole_through_it(inside_out):
    ring = manifold3d.Manifold.cube([1, 1, 0.4], True) - manifold3d.Manifold.cube(
        [0.5, 0.4, 1], True
    )
    particles, turns = scattered(15)
    surface = as_surface(ring)
    surface.triangles = surface.triangles[:, ::-1] if inside_out else surface.triangles
    found = found_shares(p3.shapes.polyhedra(particles, {1: surface}, turns, scale=0.7))
    np.testing.assert_allclose(found, shares(placed(ring, particles, turns, 0.7)), atol=1e-11)


@pytest.mark.parametrize("tilt", [0, 1e-16, 1e-13])
def test_cubes_with_faces_flat_on_the_walls(tilt):
    side = np.linspace(-1, 1, 5)
    points = np.stack(np.meshgrid(side, side, side), axis=-1).reshape(-1, 3)
    points = Rotation.from_rotvec([tilt, 2 * tilt, 0]).apply(points)
    cubes = p3.from_arrays(np.vstack([CUBE, [[0, 0, 0]]]), 1)
    cubes = p3.shapes.polyhedra(cubes, {0: points}, [0.5**0.5, 0, 0, 0.5**0.5], by=0)
    found = by_row(cubes, p3.CartesianMesh(*[[-2, 0, 2]] * 3))
    np.testing.assert_allclose(np.sort(found[:8]), [[0] * 7 + [8]] * 8, atol=1e-11)
    np.testing.assert_allclose(found.sum(axis=0), 9, rtol=1e-12)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 7), st.sampled_from([0, 1e-14, 1e-6, 1e-2, 1]))
def test_a_polyhedron_within_planes_that_may_coincide(seed, planes, spread):
    rng, solid = np.random.default_rng(seed), oracles.hull(ROCK)
    surface = as_surface(solid)
    normals = rng.normal(size=(3, 1)) + spread * rng.normal(size=(3, planes))
    normals /= np.linalg.norm(normals, axis=0)
    offsets = 0.1 + spread * rng.uniform(-0.1, 0.3, planes)
    for normal, offset in zip(normals.T, offsets, strict=True):
        solid = solid.trim_by_plane(-normal, -offset)
    polyhedron = Polyhedron(surface.points.T, surface.triangles.T.astype(np.intp))
    found = polyhedron.within(normals[..., None], offsets[:, None])
    assert found == pytest.approx(solid.volume(), abs=1e-11)


@pytest.mark.parametrize(
    "blockiness", [(2, 2.5), *(pytest.param(n, marks=pytest.mark.slow) for n in [(8, 8), (1.3, 5)])]
)
def test_superquadrics(blockiness):
    particles, turns = scattered(2, spread=0.4)
    axes, fine = [0.5, 0.3, 0.2], oracles.superquadric(*blockiness, 15_000)
    shaped = p3.shapes.superquadrics(particles, axes, blockiness, turns)
    expected = shares(placed(fine, particles, turns, axes))
    np.testing.assert_allclose(found_shares(shaped), expected, rtol=0, atol=1.5e-4)
    np.testing.assert_allclose(block_of(shaped).volume, fine.volume() * np.prod(axes), rtol=3e-3)


def test_a_superquadric_fits_its_box_and_has_its_exact_volume():
    one = p3.from_arrays([[0, 0, 0]], 1)
    box = p3.Box((-3, 3), (-2, 2), (-1, 1))
    # With n1 = 1 and n2 = 2 it is a double cone.
    cones = p3.shapes.superquadrics(one, [3, 2, 1], [1, 2], None)
    assert by_row(cones, box).sum() == pytest.approx(4 * np.pi, rel=1e-13)
    assert p3.bounds(p3.shapes.superquadrics(one, [3, 2, 1], [9, 4], None)) == box


def test_superquadrics_that_all_differ_match_each_alone():
    particles, turns = scattered(12, spread=0.4)
    blockiness = np.random.default_rng(0).uniform(1, 9, (12, 2))
    shaped = p3.shapes.superquadrics(particles, [0.3, 0.2, "0.2 + x / 9"], blockiness, turns)
    alone = [by_row(shaped.isel(particle=[row]), MESH)[0] for row in range(12)]
    np.testing.assert_allclose(by_row(shaped, MESH), alone, rtol=0, atol=1e-14)
