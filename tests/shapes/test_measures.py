"""Every shape, through the public measures, on every kind of mesh."""

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation

import packing3d_xr as p3
from tests.shapes.making import (
    CUBE,
    SHAPES,
    TRIANGLE,
    bed_of,
    block_of,
    by_row,
    member_rows,
    scattered,
)

SIDE = (-1, 1)
GRID = p3.CartesianMesh(*[[-1, 0, 1]] * 3)
TETRAHEDRA = [[0, 4, 6, 7], [0, 6, 2, 7], [0, 2, 3, 7], [0, 3, 1, 7], [0, 1, 5, 7], [0, 5, 4, 7]]
FACES = [[0, 1, 3], [0, 3, 2], [4, 6, 7], [4, 7, 5], [0, 4, 5], [0, 5, 1]]
FACES += [[2, 3, 7], [2, 7, 6], [0, 2, 6], [0, 6, 4], [1, 5, 7], [1, 7, 3]]


def solid(particles, mesh=GRID, **options):
    return p3.solid_volume(particles, mesh, **options).values


@pytest.mark.parametrize("shape", SHAPES)
def test_turning_everything_changes_nothing(shape):
    bed, turn = bed_of(shape, 6, size=0.5), Rotation.from_rotvec([0.4, -0.9, 0.3])
    box = p3.Box((-0.5, 0.5), (-0.5, 0.5), (-0.5, 0.5))
    turned = solid(p3.move(bed, turn=turn), p3.Surface(turn.apply(CUBE / 2), FACES))
    assert turned == pytest.approx(solid(bed, box), rel=1e-11)
    assert turned < 0.95 * block_of(bed).volume.sum()


@pytest.mark.parametrize("shape", [*SHAPES, "discs"])
def test_tetrahedra_and_vessels_agree_with_boxes(shape):
    if shape == "discs":
        bed, tolerance = p3.shapes.discs(scattered(6)[0].assign(z=0.0, radius=0.5)), 1e-4
    else:
        bed, tolerance = bed_of(shape, 5, size=0.5, spread=0.9), 1e-11
    whole = block_of(bed).volume[:, None]
    tetrahedra = by_row(bed, p3.UnstructuredMesh(CUBE, {"tetra": TETRAHEDRA}))
    np.testing.assert_allclose(
        tetrahedra.sum(axis=1) / whole.T, by_row(bed, GRID).sum(axis=1) / whole.T, atol=tolerance
    )
    cut = p3.CartesianMesh(*[[-2, 0, 2]] * 3, vessel=p3.Surface(CUBE, FACES))
    np.testing.assert_allclose(by_row(bed, cut) / whole, by_row(bed, GRID) / whole, atol=tolerance)


@pytest.mark.parametrize("shape", SHAPES)
def test_cylindrical_cells_keep_totals_and_agree_at_flat_walls(shape):
    bed = bed_of(shape, 4, size=0.3, spread=0.4)
    mesh = p3.PolarMesh(r=[0, 0.4, 1.5], theta=np.linspace(0, 2 * np.pi, 5), z=[-1, 0, 1])
    quadrants = by_row(bed, mesh).reshape(-1, 2, 4, 2).sum(axis=3)
    np.testing.assert_allclose(
        quadrants, by_row(bed, GRID).reshape(-1, 2, 4)[..., [3, 2, 0, 1]], rtol=0, atol=1e-13
    )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("unit", [1e-9, 1e4])
def test_periodic_cells_in_any_unit(shape, unit):
    bed, edges = bed_of(shape, 4, 0.4 * unit, spread=unit), np.linspace(-1.5, 1.5, 7) * unit
    whole = np.array([-2, 2]) * unit
    wrapped = by_row(bed, p3.CartesianMesh(edges[3:6], whole, whole, {"y": 1}, periodic="x"))
    unwrapped = by_row(bed, p3.CartesianMesh(edges, whole, whole, {"y": 1})).reshape(-1, 3, 2)
    np.testing.assert_allclose(wrapped, unwrapped.sum(axis=1)[:, ::-1], atol=1e-14 * unit**3)
    assert wrapped.sum() == pytest.approx(
        block_of(bed_of(shape, 4, 0.4)).volume.sum() * unit**3, rel=1e-13, abs=0
    )


def test_a_curved_wall_against_the_exact_kernel_for_spheres():
    spheres, turns = scattered(60)
    spheres["radius"] = 0.05 + abs(spheres.z) / 3
    mesh = p3.CylindricalMesh(r=1, z=SIDE, cells={"r": 3, "z": 1})
    round_ = p3.shapes.ellipsoids(spheres, ["radius"] * 3, turns)
    whole = block_of(spheres).volume[:, None]
    np.testing.assert_allclose(
        by_row(round_, mesh) / whole, by_row(spheres, mesh) / whole, atol=1e-4
    )


def test_members_in_any_order_across_chunks_and_frames():
    bed = bed_of("members", 40)
    shuffled = bed.isel(particle=np.random.default_rng(0).permutation(120))
    run = xr.concat([bed, shuffled], "time").chunk(particle=25)
    np.testing.assert_allclose(solid(run), [solid(bed)] * 2, rtol=1e-13)
    assert solid(bed).sum() == pytest.approx(40 * 9.311210132578e-3, rel=1e-12)
    assert solid(bed.drop_vars("shape_kind")).sum() == pytest.approx(120 * 4e-3 * np.pi / 3)


def test_a_random_colouring_of_clumps_scores_one():
    particles, turns = scattered(1500)
    bed = member_rows(particles, turns, TRIANGLE * 0.03)
    colours = np.random.default_rng(0).integers(2, size=(30, 1500)).repeat(3, axis=1)
    run = bed.assign(species=(("time", "particle"), colours))
    mesh = p3.CartesianMesh(SIDE, SIDE, SIDE, cells=125)
    assert float(p3.lacey_index(run, mesh, baseline="partial").mean()) == pytest.approx(1, abs=0.01)


def test_by_its_centre_a_body_is_whole_in_one_cell():
    pair = p3.shapes.clumps(p3.from_arrays([[-0.2, 0.5, 0.5], [0.8, 0.5, 0.5]], 1), 0)
    expected = np.zeros((2, 2, 2))
    expected[1, 1, 1] = 9 * np.pi / 4
    np.testing.assert_allclose(solid(pair, method="centre"), expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_survives_selection_and_the_store(shape, tmp_path):
    bed = bed_of(shape, 6)
    bed["half"] = "particle", np.arange(bed.sizes["particle"]) < bed.sizes["particle"] / 2
    p3.save_particles(bed, tmp_path / "bed.h5")
    stored = p3.open_particles(tmp_path / "bed.h5")
    halves = p3.select(stored, "half"), stored.isel(particle=~bed.half.values)
    np.testing.assert_allclose(sum(map(solid, halves)), solid(bed), atol=1e-15)
    np.testing.assert_allclose(solid(p3.split(stored, by="x")), solid(bed), atol=1e-15)


@pytest.mark.parametrize("dim", ["run", "particle"])
def test_runs_of_different_shapes_can_be_joined(dim):
    shapes = ["templates", "polyhedra", "ellipsoids", "superquadrics"]
    beds = [*(bed_of(shape, 6) for shape in shapes), bed_of("members", 2), scattered(6)[0]]
    joined = solid(xr.concat(beds, dim, data_vars="all"))
    expected = np.array([solid(bed) for bed in beds])
    np.testing.assert_allclose(joined, expected if dim == "run" else expected.sum(axis=0))


@pytest.mark.parametrize("shape", SHAPES)
def test_bounds_hold_all_of_the_solid_and_no_more(shape):
    bed = bed_of(shape, 3)
    box, whole = p3.bounds(bed), block_of(bed).volume.sum()
    assert solid(bed, box) == pytest.approx(whole, rel=1e-13)
    for inward in [0.004, 0], [0, -0.004]:
        assert solid(bed, p3.Box(box.x, box.y, np.add(box.z, inward))) < whole * (1 - 1e-9)


def test_the_bounds_of_a_surface():
    assert p3.bounds(p3.Surface(CUBE * [1, 2, 3], FACES)) == p3.Box((-1, 1), (-2, 2), (-3, 3))


@pytest.mark.parametrize("shape", SHAPES)
def test_frames_with_no_particles(shape):
    bed = bed_of(shape, 3)
    for empty in p3.select(bed, "x > 9"), bed.isel(particle=[]):
        for method in "exact", "centre":
            assert not solid(empty, method=method).any()


def test_the_clumps_that_liggghts_wrote(reference_data):
    run = p3.open_particles(reference_data / "shapes" / "ms.dump", shapes=False)
    clumps = p3.shapes.clumps(run.isel(time=-1), "mol")
    assert solid(clumps, p3.Box(SIDE, SIDE, SIDE)) == pytest.approx(1.357539369697e-5, rel=1e-11)
