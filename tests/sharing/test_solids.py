"""Balls, cut as any other solid is, against the kernels that know only spheres."""

import pytest

import packing3d_xr as p3
from packing3d_xr._meshes import layout_of
from packing3d_xr._sharing.solids.balls import Balls
from tests.sharing.tables import assert_same, random_spheres, table

SIDE = (-1, 1)
FLAT = {
    "box": p3.Box(SIDE, SIDE, SIDE),
    "even": p3.CartesianMesh(SIDE, SIDE, SIDE, cells=64),
    "uneven": p3.CartesianMesh([-1, -0.2, -0.19, 0.3, 1], SIDE, [-1, 0, 0.05, 1]),
    "periodic": p3.CartesianMesh((0, 1), (0, 0.5), SIDE, {"x": 2, "z": 3}, periodic="xy"),
}


def both_ways(mesh, spheres):
    cells, count = layout_of(mesh).cells, len(spheres.radius)
    streams = cells.share_solids(Balls(spheres)), cells.share_spheres(spheres)
    return [table(cells, stream, count) for stream in streams]


@pytest.mark.parametrize("name", FLAT)
def test_flat_walls_are_exact(name):
    spheres = random_spheres(0, 300, (0.03, 0.7))
    assert_same(*both_ways(FLAT[name], spheres), spheres)
