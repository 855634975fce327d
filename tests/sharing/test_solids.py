"""Balls, cut as any other solid is, against the kernels that know only spheres."""

import numpy as np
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
ROUND = {
    "cylinder": p3.Cylinder(r=0.9, x=SIDE, centre={"y": 0.1}),
    "wide sector": p3.Cylinder(r=(0.3, 1), y=SIDE, theta=(-1, 4)),
    "cylindrical": p3.CylindricalMesh(r=1, z=SIDE, cells={"r": 3, "z": 2}),
    "polar": p3.PolarMesh(r=[0.2, 0.5, 1], y=SIDE, theta=[0, 0.5, 4, 5]),
    "periodic": p3.PolarMesh(r=2.5, z=(0, 0.7), cells={"r": 4, "z": 2}, periodic="z"),
    "one period": p3.CylindricalMesh(r=2.5, z=(0, 0.7), cells={"r": 4}, periodic="z"),
}


def both_ways(mesh, spheres):
    cells, count = layout_of(mesh).cells, len(spheres.radius)
    streams = cells.share_solids(Balls(spheres)), cells.share_spheres(spheres)
    return [table(cells, stream, count) for stream in streams]


@pytest.mark.parametrize("name", FLAT)
def test_flat_walls_are_exact(name):
    spheres = random_spheres(0, 300, (0.03, 0.7))
    assert_same(*both_ways(FLAT[name], spheres), spheres)


@pytest.mark.parametrize("name", ROUND)
def test_curved_walls_are_close_and_lose_nothing(name):
    spheres = random_spheres(0, 200, (0.03, 0.7))
    found, expected = both_ways(ROUND[name], spheres)
    assert_same(found, expected, spheres, tolerance=4e-5 * 4 / 3 * np.pi)
    if "period" in name:
        np.testing.assert_allclose(found.sum(axis=1), Balls(spheres).volume, rtol=1e-13)
