import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import packing3d_xr as p3
from packing3d_xr._meshes import layout_of
from packing3d_xr._sharing import Spheres
from packing3d_xr._sharing.cut import CutCells
from packing3d_xr._sharing.grids.axis import Axis
from packing3d_xr._sharing.grids.box import BoxGrid
from packing3d_xr._sharing.solids.balls import Balls
from tests.oracles import cylindrical_volume
from tests.sharing.polyhedra import block, boundary, face_cells
from tests.sharing.tables import assert_same, random_spheres, table

EDGES = [np.linspace(-1, 1, 5), np.array([-1, -0.3, 0, 1]), np.linspace(-1, 1, 3)]
SPHERES = random_spheres(0, 200, (0.04, 0.7))


def axes(edges=EDGES, periodic=()):
    return [Axis(each, i in periodic) for i, each in enumerate(edges)]


def shared(cells, spheres=SPHERES, method="exact"):
    return table(cells, cells.share(spheres, method), len(spheres.radius))


def box_surface(low, high):
    points, nodes = block(1)
    return boundary(face_cells(np.where(points < 0, low, high).astype(float), nodes))


def in_box(low, high, spheres=SPHERES):
    """Pieces in the cells' parts within a box, from a grid that has the walls of both."""
    edges = [np.union1d(each, ends) for each, *ends in zip(EDGES, low, high, strict=True)]
    fine = shared(BoxGrid(axes(edges)), spheres).reshape(-1, *(len(e) - 1 for e in edges[::-1]))
    x, y, z = (
        (np.searchsorted(coarse, middles)[:, None] == np.arange(1, len(coarse)))
        & ((a < middles) & (middles < b))[:, None]
        for coarse, middles, a, b in zip(
            EDGES, [(e[1:] + e[:-1]) / 2 for e in edges], low, high, strict=True
        )
    )
    return np.einsum("nkji,ix,jy,kz->nzyx", fine, x, y, z).reshape(len(fine), -1)


def test_a_vessel_with_an_obstacle_even_where_their_faces_lie_in_walls():
    vessel, obstacle = ([-0.5, -0.8, -1], [0.9, 2, 0.6]), ([0, -0.3, -1], [0.6, 0.4, 0.1])
    cells = CutCells(axes(), box_surface(*vessel), box_surface(*obstacle))
    assert_same(shared(cells), in_box(*vessel) - in_box(*obstacle), SPHERES)
    cover = Spheres(*np.array([[0.0], [0], [0], [1.7]]))
    expected = in_box(*vessel, cover) - in_box(*obstacle, cover)
    np.testing.assert_allclose(cells.volumes.ravel(), expected[0], atol=1e-13)


@pytest.mark.parametrize("method", ["exact", "centre"])
def test_cells_sum_to_a_crumpled_vessel_and_to_what_it_leaves_as_an_obstacle(method):
    points, nodes = block(3)
    points = 0.5 * (points + np.random.default_rng(0).uniform(-0.2, 0.2, points.shape))
    surface = boundary(face_cells(Rotation.from_rotvec([1, 2, 3]).apply(points), nodes))
    within, without = CutCells(axes(), surface, None), CutCells(axes(), None, surface)
    found = shared(within, method=method)
    assert_same(found.sum(axis=1, keepdims=True), shared(surface, method=method), SPHERES)
    total = found + shared(without, method=method)
    assert_same(total, shared(BoxGrid(axes()), method=method), SPHERES)
    assert within.volumes.sum() == pytest.approx(surface.volumes[0], rel=1e-13)
    cover = Spheres(*np.array([[0.1], [0], [0], [1.5]]))
    np.testing.assert_allclose(shared(within, cover)[0], within.volumes.ravel(), atol=1e-12)


CYLINDERS = [
    p3.Cylinder(r=1, z=(-0.7, 1)),
    p3.Cylinder(r=0.1, x=(-1, 1), centre={"y": 0.5, "z": 0.3}),
    p3.Cylinder(r=(0.3, 0.8), y=(-0.5, 0.9), centre={"x": 0.1}),
    p3.Cylinder(r=0.9, x=(-1, 0.2), theta=(0, np.pi / 2)),
    p3.Cylinder(r=(0.2, 0.9), z=(-1, 1), theta=(-0.4, 3.9)),
]


@pytest.mark.parametrize("vessel", CYLINDERS, ids=repr)
def test_cells_sum_to_a_cylinder_and_a_sphere_that_covers_them_fills_them(vessel):
    cylinder = layout_of(vessel).cells
    cells = CutCells(axes(), cylinder, None)
    on_walls = np.random.default_rng(1).integers(-2, 3, (3, 100)) / 2
    for spheres in SPHERES, Spheres(*on_walls, np.tile([0.5, 0.3], 50)):
        total = shared(cells, spheres).sum(axis=1, keepdims=True)
        assert_same(total, shared(cylinder, spheres), spheres)
    cover = Spheres(*np.array([[0.1], [0.05], [0], [1.7]]))
    np.testing.assert_allclose(shared(cells, cover)[0], cells.volumes.ravel(), atol=1e-12)
    few = SPHERES.window(slice(60))
    assert_same(table(cells, cells.share_solids(Balls(few)), 60), shared(cells, few), few, 3e-4)


def test_a_sphere_in_other_units_fills_the_cells_or_is_refused_at_once():
    surface = boundary(face_cells(*block(6)))
    cells = CutCells(axes([np.linspace(-1, 1, 31)] * 3), surface, None)
    found = shared(cells, Spheres(*np.array([[0.0], [0], [0], [1000]])))
    np.testing.assert_allclose(found[0], (2 / 30) ** 3, rtol=1e-12)
    with pytest.raises(ValueError, match="same units"):
        shared(cells, Spheres(*np.array([[0.0], [0], [0], [1.6]])))


def test_a_quadrant_of_a_cylinder_agrees_with_integration():
    cells = CutCells(axes([np.array([0.0, 2])] * 3), layout_of(CYLINDERS[0]).cells, None)
    cell = (0, 1), (0, np.pi / 2), (0, 1)
    expected = cylindrical_volume(np.array([0.8, 0.2, 0.1]), 0.5, *cell, nodes=96)
    found = shared(cells, Spheres(*np.array([[0.8], [0.2], [0.1], [0.5]])))
    assert found.item() == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("method", ["exact", "centre"])
@pytest.mark.parametrize("layers", [1, 3])
def test_solid_wraps_round_a_periodic_axis_before_it_is_cut(method, layers):
    edges = [EDGES[0], EDGES[1], np.linspace(0, 0.6, layers + 1)]
    cells = CutCells(axes(edges, [2]), layout_of(p3.Cylinder(r=1, z=(0, 0.6))).cells, None)
    rings = layout_of(p3.PolarMesh(r=1, z=edges[2], periodic="z")).cells
    found = shared(cells, method=method).reshape(200, layers, -1).sum(axis=2)
    assert_same(found, shared(rings, method=method), SPHERES)
