"""Clumps and unions, against voronotalt and closed forms."""

import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import packing3d_xr as p3
from packing3d_xr._sharing.solids import slabs
from packing3d_xr._sharing.solids.pairs import Periods, near_pairs
from tests.shapes import oracles
from tests.shapes.making import (
    CUBE,
    TRIANGLE,
    block_of,
    by_row,
    cell_corners,
    member_rows,
    scattered,
)

ALL = p3.Box((-9, 9), (-9, 9), (-9, 9))
BALL = 4 * np.pi / 3
SYMMETRIC = {
    "pair": ([[-0.5, 0, 0], [0.5, 0, 0]], 9 * np.pi / 4),
    "triangle": (TRIANGLE[:, :3] - [0.5, 0, 0], 9.311210132578),
    "square": (CUBE[::2] * [0.5, 0.5, 0], 11.770308430406),
    "cube": (CUBE / 2, 19.293965084273),
}


def one_clump(spheres):
    spheres = np.asarray(spheres, float)
    return p3.shapes.clumps(p3.from_arrays(spheres[:, :3], spheres[:, 3]), by=0)


def heap(count, seed, spread=1.0):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.uniform(-spread, spread, (count, 3)), rng.uniform(0.2, 0.8, count)])


def with_box(particles, sides, periodic="x y z", **tilts):
    ends = {f"box_{axis}_min": 0.0 for axis in "xyz"}
    ends |= {f"box_{axis}_max": side for axis, side in zip("xyz", sides, strict=True)}
    return particles.assign(ends | tilts).assign_attrs(periodic=periodic)


@pytest.mark.parametrize("name", SYMMETRIC)
@pytest.mark.parametrize("tilt", [0, 1e-16, 1e-12, 1e-8, 1e-4, 1])
def test_symmetric_clumps_whose_planes_lie_on_walls(name, tilt):
    centres, union = SYMMETRIC[name]
    centres = Rotation.from_rotvec(tilt * np.array([0.3, 0.5, 0.8])).apply(centres)
    clump = one_clump(np.column_stack([centres, np.ones(len(centres))]))
    cells = by_row(clump, p3.CartesianMesh(*[[-3, 0, 3]] * 3)).sum(axis=0)
    fine = by_row(clump, p3.CartesianMesh(*[[-3, -0.5, 0, 0.5, 3]] * 3)).sum(axis=0)
    assert cells.sum() == pytest.approx(union, abs=2e-12)
    np.testing.assert_allclose(fine.reshape([2] * 6).sum(axis=(1, 3, 5)).ravel(), cells, atol=1e-11)
    if tilt < 1e-15 and name != "triangle":
        np.testing.assert_allclose(cells, union / 8, atol=1e-12, rtol=0)


@pytest.mark.parametrize(("count", "spread"), [(3, 0.3), (9, 0.6), (40, 0.5)])
def test_each_member_in_each_cell(count, spread):
    spheres = heap(count, count, spread)
    edges = [-2, -0.31, 0.12, 2], [-2, 0.05, 2], [-0.7, 0.2, 0.9]
    expected = [
        [oracles.share_in_box(spheres, row, *cell) for cell in cell_corners(*edges)]
        for row in range(count)
    ]
    found = by_row(one_clump(spheres), p3.CartesianMesh(*edges))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(20, 150))
def test_a_union_of_any_spheres(seed, count):
    spheres = heap(count, seed, spread=1.5)
    spheres[0, 3] = 1.7
    bed = p3.from_arrays(spheres[:, :3], spheres[:, 3])
    np.testing.assert_allclose(
        block_of(bed, "union").volume, oracles.tessellated(spheres), rtol=0, atol=1e-10
    )


@pytest.mark.parametrize("apart", [0, 1e-17, 1e-16, 1e-13, 1e-9])
def test_twins_and_buried_members_add_nothing(apart):
    base = [[0.1, 0.2, 0.3, 1], [1.1, 0.2, 0.3, 1]]
    twins = np.add(base * 2, apart * np.array([[1, 0, 0, 0], [0, 1, 1, 0], [1, 1, 0, 0], [0] * 4]))
    inside = [[0.1, 0.2, 0.3, 0.5], [0.1, 0.7, 0.3, 0.5], [0.6, 0.2, 0.3, 0.8], [0, 0, 0, 0]]
    mesh = p3.CartesianMesh(*[[-3, 0.1, 0.6, 3]] * 3)
    np.testing.assert_allclose(
        by_row(one_clump([*base, *twins, *inside]), mesh).sum(axis=0),
        by_row(one_clump(base), mesh).sum(axis=0),
        rtol=0,
        atol=1e-12 + 10 * apart,
    )


def test_only_members_of_one_body_in_one_frame_are_united():
    frames = [[[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]] * 3
    run = p3.from_arrays(frames, 1, mol=[[4, 4, -1, -1], [4, 5, 6, np.nan], [5, 4, 4, 5]])
    block = block_of(p3.shapes.clumps(run, "mol"))
    pair, wider = 9 * np.pi / 4, oracles.tessellated([[0, 0, 0, 1], [1, 1, 0, 1]]).sum()
    np.testing.assert_allclose(
        block.volume.reshape(3, 4).sum(axis=1), [pair + 2 * BALL, 4 * BALL, pair + wider]
    )
    assert block.body.tolist() == [0, 0, 2, 3, 4, 5, 6, 7, 8, 9, 9, 8]
    assert block.centres.x[:2].tolist() == [0.5, 0.5]


@pytest.mark.parametrize("method", ["exact", "union"])
@pytest.mark.parametrize("template", [TRIANGLE * 0.2, heap(25, 1) * 0.3], ids=["3", "25"])
def test_templates_match_rows_of_members(template, method):
    particles, turns = scattered(12)
    bodies = p3.shapes.clumps(particles, "type", templates={1: template}, orientation=turns)
    mesh = p3.CartesianMesh(*[[-2, -0.4, 0.1, 0.3, 2]] * 3)
    members = by_row(member_rows(particles, turns, template), mesh, method)
    np.testing.assert_allclose(
        by_row(bodies, mesh, method), members.reshape(12, len(template), -1).sum(axis=1), atol=1e-13
    )


@pytest.mark.parametrize("tilt", [0.0, 1.5])
@pytest.mark.parametrize("members", [3, 30])
def test_clumps_across_periodic_faces(members, tilt):
    spheres, edges = heap(members, 2, 0.4), np.array([[5, 0, 0], [tilt, 6, 0], [0, 0, 7]])
    wrapped = (spheres[:, :3] @ np.linalg.inv(edges) % 1) @ edges
    run = with_box(one_clump(np.column_stack([wrapped, spheres[:, 3]])), (5, 6, 7), box_xy=tilt)
    np.testing.assert_allclose(block_of(run).volume, oracles.tessellated(spheres), atol=1e-12)


def test_a_periodic_mesh_joins_clumps_that_have_no_box():
    particles, turns = scattered(60, spread=5)
    clumps = member_rows(particles, turns, TRIANGLE * 0.5)
    clumps["x"] = (clumps.x + 5) % 10 - 5
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = by_row(clumps, p3.CartesianMesh((-5, 5), (-9, 9), (-9, 9), 1, periodic="x")).sum()
    assert found == pytest.approx(60 * 9.311210132578 / 8, rel=1e-12)
    with pytest.warns(p3.ResultWarning, match="both ends of x"):
        by_row(clumps, ALL)


def test_a_sphere_is_united_with_its_own_images():
    lattice = with_box(p3.from_arrays([[0.3, 0.2, 0.1]], 0.6), (1, 1, 1))
    cap = np.pi * 0.1**2 * (3 * 0.6 - 0.1) / 3
    assert block_of(lattice, "union").volume == pytest.approx(BALL * 0.6**3 - 6 * cap, rel=1e-13)
    assert block_of(lattice.assign(radius=0.9), "union").volume == pytest.approx(1, rel=1e-13)


def test_a_frame_with_no_box_beside_one_that_has_one():
    spheres = heap(30, 3) + np.array([1, 1, 1, 0])
    run = p3.from_arrays([spheres[:, :3]] * 2, spheres[:, 3])
    run = with_box(run, (("time", [np.nan, 2]), 2, 2), periodic="x")
    open_, periodic = block_of(run, "union").volume.reshape(2, -1)
    np.testing.assert_allclose(open_, oracles.tessellated(spheres), atol=1e-12)
    thrice = np.vstack([spheres + np.array([shift, 0, 0, 0]) for shift in (0, 2, -2)])
    np.testing.assert_allclose(periodic, oracles.tessellated(thrice)[:30], atol=1e-12)


@pytest.mark.parametrize("periodic", ["", "x y z"])
def test_a_union_in_slabs_is_the_same(periodic, monkeypatch):
    spheres = heap(300, 0) * [25, 1.5, 1.5, 1]
    spheres[250:300] = spheres[:50]
    bed = with_box(p3.from_arrays(spheres[:, :3], spheres[:, 3]), (50, 3, 3), periodic, box_xy=1.0)
    at_once = block_of(bed, "union").volume
    monkeypatch.setattr(slabs, "_SPHERES_AT_ONCE", 40)
    monkeypatch.setattr(slabs, "_LEAST_DIAMETERS", 2)
    assert len(list(slabs.slabs(block_of(bed).spheres, None))) > 5
    np.testing.assert_allclose(block_of(bed, "union").volume, at_once, rtol=0, atol=1e-12)


def test_pairs_are_those_of_a_search_by_brute_force():
    rng = np.random.default_rng(0)
    centres, radius = rng.uniform(-1, 2, (3, 200)), 0.4 * rng.random(200) ** 6
    frame = np.arange(200) // 100
    edges = np.array([np.diag([1.0, 1.3]), [[1.1, 0], [0.4, 0.9]]]) @ np.eye(2, 3)
    periods = Periods(edges.transpose(1, 2, 0), np.linalg.pinv(edges).T, frame)
    found = near_pairs(centres, radius, frame, periods)

    expected = []
    for steps in itertools.product(range(-6, 7), repeat=2):
        offsets = centres.T + (steps @ edges)[frame] - centres.T[:, None]
        distance = np.linalg.norm(offsets, axis=2)
        near = (distance < radius + radius[:, None]) & (frame == frame[:, None]) & (distance > 0)
        expected += distance[near].tolist()
    assert len(expected) > 100
    np.testing.assert_allclose(np.sort(np.linalg.norm(found.offset, axis=0)), sorted(expected)[::2])


@pytest.mark.filterwarnings("ignore:bulk_density is NaN", "ignore:bed_surface is NaN")
@pytest.mark.parametrize(
    "measure",
    [
        lambda run: p3.solid_volume(run, ALL),
        p3.bulk_density,
        lambda run: p3.bed_surface(run, p3.Box(*[(-9, 9)] * 3)),
        lambda run: p3.neighbour_index(run, by="shape_body % 2", k=3),
        lambda run: p3.select(run, "x > 0"),
    ],
)
def test_torn_clumps_are_told_once_for_a_result(measure):
    clumps = member_rows(*scattered(60, spread=5), TRIANGLE * 0.5)
    clumps["x"] = (clumps.x + 5) % 10 - 5
    with pytest.warns(p3.ResultWarning, match="both ends of x") as caught:
        measure(clumps.expand_dims(time=3).chunk(time=1)).compute()
    assert sum("both ends" in str(warning.message) for warning in caught) == 1
