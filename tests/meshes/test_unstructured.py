import numpy as np
import overlap
import pytest

import packing3d_xr as p3
from tests.beds import MEASURES, one_sphere, random_bed
from tests.meshes.solids import SPLITS, block, cube, rotation, soup, volume

SIDE = (-1, 1)
BED = random_bed(0, count=60, spread=1)
TETRA = np.vstack([np.zeros(3), np.eye(3), [[0.2, 0.2, 0.5], [0.5, 0.5, 0]]])


@pytest.mark.parametrize(
    ("kind", "peer"),
    [("tetra", overlap.Tetrahedron), ("wedge", overlap.Wedge), ("hexahedron", overlap.Hexahedron)],
)
def test_each_sphere_in_each_cell_matches_overlap(kind, peer):
    points, cells = block(2, kind)
    points = points @ (np.eye(3) + np.random.default_rng(0).uniform(-0.3, 0.3, (3, 3)))
    rng = np.random.default_rng(1)
    centres, radii = rng.uniform(-1.2, 1.2, (60, 3)), rng.uniform(0.1, 1.5, 60)
    frames = p3.from_arrays(centres[:, None], radii[:, None])
    ours = p3.solid_volume(frames, p3.UnstructuredMesh(points, cells))
    theirs = [
        [overlap.overlap_volume(overlap.Sphere(c, r), peer(points[cell])) for cell in cells[kind]]
        for c, r in zip(centres, radii, strict=True)
    ]
    assert (np.abs(ours.values - theirs).max(axis=1) / radii**3).max() < 1e-12


def test_a_turned_grid_matches_a_cartesian_mesh_with_centres_on_its_faces_edges_and_corners():
    centres, turn = np.indices((5, 5, 5)).reshape(3, -1, 1).T[0] / 2 - 1, rotation(0)
    points, cells = block(2)
    for radius in 0.3, 0.5, 1:
        plain, turned = (p3.from_arrays(at[:, None], radius) for at in (centres, centres @ turn))
        ours = p3.solid_volume(turned, p3.UnstructuredMesh(points @ turn, cells))
        expected = p3.solid_volume(plain, p3.CartesianMesh(SIDE, SIDE, SIDE, 8))
        assert np.abs(ours.values.ravel() - expected.values.ravel()).max() < 1e-12 * radius**3


@pytest.mark.parametrize("kind", SPLITS)
def test_splitting_a_cell_keeps_its_total(kind):
    parts = p3.solid_volume(BED, p3.UnstructuredMesh(*block(3, kind))).values.reshape(27, -1)
    whole = p3.solid_volume(BED, p3.CartesianMesh(SIDE, SIDE, SIDE, 27))
    np.testing.assert_allclose(parts.sum(axis=1), whole.values.ravel(), atol=1e-14)


def test_warped_cells_sum_to_their_outer_surface_and_are_filled():
    mesh = p3.UnstructuredMesh(*block(4, jitter=0.4))
    outer = p3.solid_volume(BED, soup(cube(-1, 1))).item()
    assert p3.solid_volume(BED, mesh).sum().item() == pytest.approx(outer, rel=1e-13)
    np.testing.assert_allclose(p3.volume_fraction(one_sphere([0.1, 0, 0], 2), mesh), 1, rtol=1e-12)


@pytest.mark.filterwarnings("ignore::packing3d_xr.ResultWarning")
@pytest.mark.parametrize("name", MEASURES)
def test_every_measure_gives_what_it_does_on_a_grid(name):
    run = p3.split(random_bed(1, count=60, frames=2), by="radius").chunk(time=1)
    meshes = p3.UnstructuredMesh(*block(2)), p3.CartesianMesh(SIDE, SIDE, SIDE, 8)
    ours, expected = (MEASURES[name](run, mesh) for mesh in meshes)
    if hasattr(ours, "data_vars"):
        ours, expected = ours.to_dataarray(), expected.to_dataarray()
    np.testing.assert_allclose(ours.values.ravel(), expected.values.ravel(), rtol=1e-9, atol=1e-13)


def test_cells_are_labelled_and_located_in_the_order_given():
    points, cells = block(2)
    hexahedra = cells["hexahedron"][::-1]
    wedges = hexahedra[:2, SPLITS["wedge"]].reshape(-1, 6)
    mesh = p3.UnstructuredMesh(points, {"hexahedron": hexahedra[2:], "tetra": [], "wedge": wedges})
    sizes = mesh.cell_volume
    np.testing.assert_allclose(sizes, [1] * 6 + [0.5] * 4)
    np.testing.assert_allclose(sizes.z, [0.5] * 2 + [-0.5] * 4 + [0.5] * 4)
    probes = p3.from_arrays([*np.column_stack([sizes.x, sizes.y, sizes.z]), (2, 0, 0)], 0.01)
    assert mesh.locate(probes).values.tolist() == [*range(10), -1]
    np.testing.assert_array_equal(p3.values_at(probes, sizes, mesh), [*sizes.values, np.nan])


def test_other_ways_to_write_the_same_cells():
    points, cells = block(2, "wedge")
    wedges = cells["wedge"]
    expected = p3.solid_volume(BED, p3.UnstructuredMesh(points, cells))
    for other in [
        (points, {"wedge": np.where(np.arange(16)[:, None] % 3, wedges, np.roll(wedges, 3, 1))}),
        (points, {"hexahedron": wedges[:, [0, 1, 2, 2, 3, 4, 5, 5]].astype(float)}),
        (points[wedges].reshape(-1, 3), {"wedge": np.arange(96, dtype="u1").reshape(-1, 6)}),
        ([*points, (1e30, 0, 0)], cells),
    ]:
        np.testing.assert_allclose(
            p3.solid_volume(BED, p3.UnstructuredMesh(*other)), expected, atol=1e-15
        )


def test_small_cells_may_meet_a_large_face():
    points, cells = block(2)
    coarse, one = block(1)
    both = np.vstack([cells["hexahedron"], one["hexahedron"] + len(points)])
    mesh = p3.UnstructuredMesh(
        np.vstack([points - [1, 0, 0], coarse - [-1, 0, 0]]), {"hexahedron": both}
    )
    ours = p3.solid_volume(BED, mesh).values
    expected = p3.solid_volume(BED, p3.CartesianMesh([-2, 0, 2], SIDE, SIDE)).values.ravel()
    np.testing.assert_allclose([ours[:8].sum(), ours[8]], expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        (TETRA, {"tetra": [[0, 1, 2, 3], [0, 1, 2, 6]]}, "cell 1 uses point 6"),
        (TETRA, {"tetra": [[0, 1, 2, -1]]}, "cell 0 uses point -1"),
        (TETRA, {"tetra": [[0, 1, 2, 3], [0, 1, 2, 5]]}, r"cell 1, at \(0, 0, 0\), is flat"),
        (TETRA, {"tetra": [[1, 1, 1, 1]]}, "cell 0.* is flat"),
        (TETRA, {"tetra": [[0, 1, 2, 3], [0, 1, 2, 4]]}, "cells 0 and 1 overlap"),
        ([*TETRA, *TETRA + 0.1], {"tetra": [[0, 1, 2, 3], [6, 7, 8, 9]]}, "overlap one another"),
        (block(1)[0], {"hexahedron": [range(8)]}, "cell 0.* (is flat|twisted)"),
        (TETRA, {"tetra": [[0, 1, 2]]}, r"shape \(n, 4\)"),
        (TETRA, {"tet": [[0, 1, 2, 3]]}, "can name 'tetra'"),
        (TETRA, {}, "no cells"),
        (TETRA, [[0, 1, 2, 3]], "a mapping such as"),
        (TETRA, {"tetra": np.broadcast_to([0, 1, 2, 3], (10**8, 4))}, "limit of 20,000,000"),
    ],
)
def test_bad_cells_are_named(points, cells, message):
    with pytest.raises((TypeError, ValueError), match=message):
        p3.UnstructuredMesh(points, cells)


def test_openfoams_dual_mesh(reference_data):
    mesh = p3.UnstructuredMesh(reference_data / "vessels" / "dual")
    assert (mesh.size, volume(mesh)) == (5225, pytest.approx(3.2577041e-5, rel=2e-8, abs=0))
    covered = p3.volume_fraction(one_sphere([0, 0, 0.03], 0.04), mesh)
    np.testing.assert_allclose(covered, 1, rtol=1e-9)
