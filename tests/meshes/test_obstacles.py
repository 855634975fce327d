"""Vessels and obstacles cut the solid as well as the cells."""

import numpy as np
import pytest

import packing3d_xr as p3
from tests.beds import one_sphere, random_bed
from tests.meshes.solids import cube, rotation, soup, volume

SIDE = (-1, 1)
BED = random_bed(0, count=100)
DRUM = p3.Cylinder(r=0.6, z=(-0.5, 0.5))


def solid(mesh):
    return p3.solid_volume(BED, mesh).sum().item()


def grid(**options):
    return p3.CartesianMesh(SIDE, SIDE, SIDE, {"x": 5, "y": 4, "z": 3}, **options)


@pytest.mark.parametrize("vessel", [DRUM, soup(cube(-0.5, 0.4) @ rotation(0))], ids=str)
def test_the_cells_share_out_the_solid_of_their_vessel(vessel):
    for mesh in grid(vessel=vessel), p3.Box(SIDE, SIDE, SIDE, vessel):
        assert (volume(mesh), solid(mesh)) == pytest.approx(
            (volume(vessel), solid(vessel)), rel=1e-12
        )


@pytest.mark.filterwarnings("ignore:No particle touches")
def test_obstacles_may_pierce_the_wall_and_one_another():
    def box(low, high):
        return p3.Box(*zip(low, high, strict=True))

    bar, post = box((-2, -0.1, -0.1), (2, 0.2, 0.2)), soup(cube((0, 0, 0), (0.3, 0.3, 2)))
    mesh = grid(vessel=soup(cube(-0.5, 0.5)), obstacles=[bar, post])
    terms = [
        (1, box((-0.5,) * 3, (0.5,) * 3)),
        (-1, box((-0.5, -0.1, -0.1), (0.5, 0.2, 0.2))),
        (-1, box((0, 0, 0), (0.3, 0.3, 0.5))),
        (1, box((0, 0, 0), (0.3, 0.2, 0.2))),
    ]
    for measure in volume, solid:
        expected = sum(sign * measure(part) for sign, part in terms)
        assert measure(mesh) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("r", "theta"), [((0, 0.2), (0, 2 * np.pi)), ((0.3, 0.9), (0.3, 2))])
def test_round_obstacles_are_within_their_stated_bound(r, theta):
    mesh = grid(vessel=DRUM, obstacles=p3.Cylinder(r, (0, 3), theta))
    lost = p3.Cylinder((r[0], min(r[1], 0.6)), (0, 0.5), theta)
    for measure in volume, solid:
        assert measure(mesh) == pytest.approx(measure(DRUM) - measure(lost), rel=1e-6)


def test_an_obstacle_needs_no_vessel():
    mesh = grid(obstacles=[p3.Box((0.2, 3), SIDE, SIDE)])
    fraction = p3.volume_fraction(BED, mesh)
    assert fraction[..., 3:].isnull().all()
    np.testing.assert_allclose(
        fraction[..., :3], p3.volume_fraction(BED, grid())[..., :3], atol=1e-13
    )
    assert (mesh.locate(BED) == -1).values.tolist() == (BED.x > 0.2).values.tolist()


@pytest.mark.parametrize("gap", [0, 1e-15, 1e-12, 1e-9, 1e-6])
def test_slivers_give_no_wild_fractions(gap):
    for vessel in (
        soup(cube(-1, (0.2 + gap, 0.5 + gap, 1))),
        p3.Cylinder(0.6 + gap, (-1, 1 / 3 + gap)),
    ):
        fraction = p3.volume_fraction(one_sphere([0.1, 0.2, 0], 3), grid(vessel=vessel)).values
        np.testing.assert_allclose(fraction[~np.isnan(fraction)], 1, rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vessel": "hopper.stl"}, r"Surface\(path\) reads a file"),
        ({"obstacles": "screw.stl"}, r"Surface\(path\) reads a file"),
        ({"obstacles": [grid()]}, "obstacles must be Surfaces, Boxes or Cylinders"),
        ({"obstacles": [p3.Box(SIDE, SIDE, SIDE, DRUM)]}, "cannot have its own"),
        ({"obstacles": [soup(cube(-9, 9))]}, "obstacles fill"),
        ({"obstacles": [soup(cube(-9, 9))], "vessel": DRUM}, "obstacles fill"),
        ({"obstacles": [soup(cube(-9, 9))], "vessel": soup(cube())}, "obstacles fill"),
        ({"obstacles": [soup(cube(8, 9))], "vessel": DRUM}, "same units"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        grid(**options)


def test_a_vessel_in_millimetres_is_noticed():
    with pytest.warns(p3.ResultWarning, match="scale=0.001"):
        grid(vessel=soup(cube(-900, 900)))


def test_a_cylinder_through_the_vibrated_bed(reference_data):
    bed = p3.open_particles(reference_data / "vibrated-bed" / "particles_0.vtk").compute()
    box = p3.Box((-0.03, 0.03), (-0.03, 0.03), (0.01, 0.03), p3.Cylinder(r=0.025, z=(0, 0.1)))
    assert p3.packing_density(bed, box).item() == pytest.approx(0.614, abs=5e-4)
