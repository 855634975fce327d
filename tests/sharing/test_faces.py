import numpy as np
import overlap
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from packing3d_xr._sharing import Spheres
from packing3d_xr._sharing.faces.tree import hilbert_order
from packing3d_xr._sharing.grids.axis import Axis
from packing3d_xr._sharing.grids.box import BoxGrid
from packing3d_xr._sharing.solids.balls import Balls
from tests.sharing.polyhedra import SPLITS, block, boundary, face_cells
from tests.sharing.tables import assert_same, random_spheres, table

TURN = Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
ELEMENTS = {4: overlap.Tetrahedron, 6: overlap.Wedge, 8: overlap.Hexahedron}


def shared(cells, spheres, method="exact"):
    return table(cells, cells.share(spheres, method), len(spheres.radius))


def grid(n):
    return BoxGrid([Axis(np.linspace(-1, 1, n + 1))] * 3)


def warped(seed, n, kind="hexahedra", amount=0.35):
    points, cells = block(n, kind)
    return points + np.random.default_rng(seed).uniform(-1, 1, points.shape) * amount * 2 / n, cells


def test_the_hilbert_curve_never_jumps():
    points = np.indices((16, 16, 16)).reshape(3, -1)
    assert (np.abs(np.diff(points[:, hilbert_order(points, 4)])).sum(axis=0) == 1).all()


@pytest.mark.parametrize("kind", SPLITS)
def test_cells_agree_with_overlap(kind):
    points, nodes = block(2, kind)
    points = points * [1, 0.8, 1.2] @ TURN
    cells, spheres = face_cells(points, nodes), random_spheres(1, 250, (0.05, 1.5))
    elements = [ELEMENTS[len(cell)](points[cell]) for cell in nodes]
    balls = [overlap.Sphere(row[:3], row[3]) for row in zip(*spheres, strict=True)]
    expected = np.array([[overlap.overlap_volume(b, e) for e in elements] for b in balls])
    assert_same(shared(cells, spheres), expected, spheres)
    assert_same(table(cells, cells.share_solids(Balls(spheres)), 250), expected, spheres)
    np.testing.assert_allclose(cells.volumes, [e.volume for e in elements], rtol=1e-13)
    np.testing.assert_allclose(cells.centroids, points[nodes].mean(axis=1), atol=1e-14)


@pytest.mark.parametrize("turn", [np.eye(3), TURN], ids=["straight", "turned"])
@pytest.mark.parametrize("nudge", [0, 1e-15, 1e-13, 1e-10, 1e-3, 0.01])
def test_centres_on_faces_edges_and_corners_agree_with_a_grid(turn, nudge):
    rng = np.random.default_rng(2)
    centres = rng.integers(-4, 5, (3, 250)) / 3 + nudge * rng.normal(size=(3, 250))
    radius = rng.choice([0.1, 1 / 3, 2**0.5 / 3, 2 / 3], 250)
    points, nodes = block(3)
    found = shared(face_cells(points @ turn.T, nodes), Spheres(*turn @ centres, radius))
    spheres = Spheres(*centres, radius)
    assert_same(found, shared(grid(3), spheres), spheres)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(1, 4))
def test_warped_cells_sum_to_their_outer_surface(seed, n):
    cells, spheres = face_cells(*warped(seed, n)), random_spheres(seed, 150, (0.02, 0.8))
    for method in "exact", "centre":
        total = shared(cells, spheres, method).sum(axis=1, keepdims=True)
        assert_same(total, shared(boundary(cells), spheres, method), spheres)


def test_splitting_a_cell_keeps_its_total():
    spheres = random_spheres(3, 400, (0.02, 0.8))
    parts = shared(face_cells(*block(3, "tetrahedra")), spheres).reshape(400, 27, 6)
    assert_same(parts.sum(axis=2), shared(grid(3), spheres), spheres)


def test_a_sphere_that_covers_warped_cells_fills_them():
    cells = face_cells(*warped(4, 5))
    found = shared(cells, Spheres(*np.array([[0.1], [0.2], [0.3], [3.0]])))
    np.testing.assert_allclose(found[0], cells.volumes, rtol=1e-11)


@pytest.mark.parametrize("count", [1, 7, 9, 3000])
def test_centres_are_placed_as_in_a_grid_even_on_walls(count):
    rng = np.random.default_rng(count)
    centres = np.where(rng.random((3, count)) < 0.2, 0.5, rng.uniform(-1.1, 1.1, (3, count)))
    centres[:, 0] = 0.1, 0.2, 1
    spheres = Spheres(*centres, np.full(count, 0.01))
    found = shared(face_cells(*block(4)), spheres, "centre")
    assert_same(found, shared(grid(4), spheres, "centre"), spheres)


def test_a_mesh_with_gaps_far_from_the_origin_ignores_strays_and_empty_slots():
    points, nodes = block(4)
    kept = np.random.default_rng(5).random(64) < 0.5
    spheres = random_spheres(5, 2000, (0.02, 0.4))
    spheres.x[:3], spheres.radius[2:4] = [1e30, -1e300, np.nan], [np.nan, 0]
    expected = shared(grid(4), spheres)[:, kept]
    moved = Spheres(*spheres.centres * 1e-6 + 1e-3, spheres.radius * 1e-6)
    found = shared(face_cells(points * 1e-6 + 1e-3, nodes[kept]), moved) * 1e18
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)
