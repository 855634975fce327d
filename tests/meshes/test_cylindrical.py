import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import packing3d_xr as p3
from tests.beds import one_sphere, random_bed, volume_of
from tests.oracles import cylindrical_volume

# These tests check volumes, with spheres that overlap or miss on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::packing3d_xr.ResultWarning")

TURN = 2 * np.pi
LENGTH = (-0.5, 0.6)
seeds = st.integers(0, 2**32)
sizes = st.sampled_from([(0.005, 0.03), (0.01, 0.3), (0.3, 2.0)])
angles = st.builds(
    lambda start, width: (start, start + width),
    st.floats(-TURN, TURN),
    st.floats(0.01, TURN) | st.sampled_from([np.pi, TURN]),
)


def bed_of(seed, radii):
    return random_bed(seed, count=int(8 / radii[1]), radii=radii)


def assert_exact(found, expected, bed):
    np.testing.assert_allclose(found, expected, rtol=1e-13, atol=1e-12 * bed.radius.max() ** 3)


def test_vivianis_solid():
    region = p3.Cylinder(r=0.5, z=(-1, 1), centre={"x": 0.5})
    volume = p3.solid_volume(one_sphere([0, 0, 0], 1), region).item()
    assert volume == pytest.approx(2 * np.pi / 3 - 8 / 9, abs=1e-14)


def test_a_sphere_on_the_axis_leaves_napkin_rings():
    mesh = p3.PolarMesh(r=[0, 1e-9, 0.3, 0.99, 1, 2], z=(-2, 2), cells={"theta": 3, "z": 2})
    volume = p3.solid_volume(one_sphere([0, 0, 0], 1), mesh)
    beyond = 4 / 3 * np.pi * (1 - np.minimum([0, 1e-9, 0.3, 0.99, 1, 2], 1) ** 2) ** 1.5
    np.testing.assert_allclose(volume, np.broadcast_to(-np.diff(beyond) / 6, (2, 3, 5)), atol=1e-14)
    assert not volume[..., -1].any()


@pytest.mark.parametrize(
    ("centre", "radius"),
    [([0.03, -0.02, 0.1], 0.5), ([0.42, 0.3, 0.02], 0.09), ([-0.9, 0.1, 0.7], 0.6)],
    ids=["over the axis", "on three walls", "centred outside"],
)
def test_every_cell_agrees_with_direct_integration(centre, radius):
    mesh = p3.CylindricalMesh(r=0.75, z=LENGTH, cells={"r": 3, "z": 2})
    volume = p3.solid_volume(one_sphere(centre, radius), mesh)
    for cell in (cell for layer in volume for cell in layer):
        sides = [(cell[f"{n}_min"].item(), cell[f"{n}_max"].item()) for n in ("r", "theta", "z")]
        expected = cylindrical_volume(centre, radius, *sides)
        assert cell.item() == pytest.approx(expected, abs=2e-6 * radius**3)
        assert (cell.item() == 0) == (expected == 0)


@given(seeds, sizes, st.integers(1, 400))
def test_cylindrical_cells_sum_to_their_cylinder(seed, radii, cells):
    bed, centre = bed_of(seed, radii), {"x": 0.1, "y": -0.05}
    volume = p3.solid_volume(bed, p3.CylindricalMesh(r=0.6, z=LENGTH, cells=cells, centre=centre))
    assert volume.min() >= 0
    assert_exact(volume.sum(), p3.solid_volume(bed, p3.Cylinder(0.6, LENGTH, centre=centre)), bed)


@given(seeds, sizes, st.integers(1, 400), angles, st.sampled_from([0, 0.01, 0.3]))
def test_polar_cells_sum_to_their_cylinder(seed, radii, cells, theta, inner):
    bed, outline = bed_of(seed, radii), {"r": (inner, 0.6), "z": LENGTH, "theta": theta}
    volume = p3.solid_volume(bed, p3.PolarMesh(**outline, cells=cells))
    assert volume.min() >= 0
    assert_exact(volume.sum(), p3.solid_volume(bed, p3.Cylinder(**outline)), bed)


@pytest.mark.parametrize(
    "mesh",
    [
        p3.CylindricalMesh(r=0.6, z=LENGTH, cells={"r": 4, "z": 2}),
        p3.PolarMesh(r=[0.05, 0.3, 0.32, 0.6], z=LENGTH, theta=[-1, 0.5, 0.6, 5], cells={"z": 2}),
    ],
    ids=type,
)
@pytest.mark.parametrize("method", ["exact", "centre"])
def test_each_cell_holds_what_a_region_of_its_labels_holds(mesh, method):
    bed = random_bed(5, count=3000, radii=(0.005, 0.15))
    volume = p3.solid_volume(bed, mesh, method=method)
    cells = volume.stack(flat=volume.dims)
    for cell in cells:
        sides = {n: (cell[f"{n}_min"].item(), cell[f"{n}_max"].item()) for n in ("r", "theta", "z")}
        region = p3.solid_volume(bed, p3.Cylinder(**sides), method=method)
        assert_exact(cell, region, bed)
        assert cell.cell_volume.item() == pytest.approx(region.cell_volume.item(), rel=1e-13)


@given(seeds, sizes)
def test_quadrants_of_a_wide_cylinder_are_boxes(seed, radii):
    bed = bed_of(seed, radii)
    polar = p3.solid_volume(bed, p3.PolarMesh(r=5, z=LENGTH, cells={"theta": 4, "r": 30, "z": 3}))
    boxes = p3.solid_volume(bed, p3.CartesianMesh([-5, 0, 5], [-5, 0, 5], LENGTH, {"z": 3}))
    assert_exact(polar.sum("r"), boxes.values[:, [1, 1, 0, 0], [1, 0, 0, 1]], bed)


@given(seeds, sizes, st.integers(2, 9))
def test_turning_the_bed_by_a_sector_turns_the_result(seed, radii, sectors):
    bed = bed_of(seed, radii)
    mesh = p3.PolarMesh(r=0.6, z=LENGTH, cells={"r": 3, "theta": sectors, "z": 2})
    turned = (bed.x + 1j * bed.y) * np.exp(1j * TURN / sectors)
    after = p3.solid_volume(bed.assign(x=turned.real, y=turned.imag), mesh)
    assert_exact(after, p3.solid_volume(bed, mesh).roll(theta=1), bed)


@pytest.mark.parametrize("kind", [p3.CylindricalMesh, p3.PolarMesh])
@pytest.mark.parametrize("names", ["yzx", "zxy"])
def test_swapping_axes_changes_nothing(kind, names):
    bed, (first, second, along) = random_bed(6), names
    about_z = kind(r=0.6, z=LENGTH, cells=60, centre={"x": 0.1, "y": -0.2}, periodic="z")
    swapped = kind(
        r=0.6, **{along: LENGTH}, cells=60, centre={first: 0.1, second: -0.2}, periodic=along
    )
    volume = p3.solid_volume(bed.rename(dict(zip("xyz", names, strict=True))), swapped)
    assert volume.dims[0] == along
    np.testing.assert_array_equal(volume, p3.solid_volume(bed, about_z))


@pytest.mark.slow
@given(seeds, sizes, st.integers(1, 4))
def test_a_periodic_axis_sees_every_image_once(seed, radii, layers):
    bed, outline = bed_of(seed, radii), {"r": 0.6, "z": (0, 1), "cells": {"r": 2, "z": layers}}
    plain = p3.CylindricalMesh(**outline)
    images = sum(p3.solid_volume(bed.assign(z=bed.z + n), plain) for n in range(-3, 5))
    assert_exact(p3.solid_volume(bed, p3.CylindricalMesh(**outline, periodic=("z",))), images, bed)


@pytest.mark.parametrize(
    "centre",
    [(2, 0), (4, 0), (0, 2), (1, 1), (1, 0), (0.5, 0), (0, 0), (3, -1), (3, 0)],
    ids=str,
)
def test_results_are_continuous_through_tangency(centre):
    # Each centre puts the unit sphere against a ring, a sector wall, a layer or the axis.
    steps = np.array([0, *np.outer([-1, 1], 10.0 ** np.arange(-16, -3)).ravel()])
    moves = steps[:, None] * np.array([0.8, 0.5, 0.33])
    run = p3.from_arrays((np.array([*centre, 0]) + moves)[:, None], 1.0)
    mesh = p3.PolarMesh(r=[0, 0.5, 1, 3, 6], z=[-2, 0, 1, 2], cells={"theta": 4})
    volume = p3.solid_volume(run, mesh).values
    assert volume.min() >= 0
    np.testing.assert_allclose(volume.sum(axis=(1, 2, 3)), volume_of(1), rtol=1e-13)
    # No cell can gain faster than the sphere's cross-section sweeps.
    assert np.all(np.abs(volume - volume[0]).max(axis=(1, 2, 3)) <= np.pi * abs(steps) + 1e-13)


def test_one_sphere_over_very_many_cells_fills_them():
    mesh = p3.PolarMesh(r=1, z=(0, 1), cells={"r": 3, "theta": 150, "z": 70})
    fraction = p3.volume_fraction(one_sphere([0.2, 0.1, 0.5], 1.5), mesh)
    np.testing.assert_allclose(fraction, 1, rtol=1e-9)


def test_locate_agrees_with_the_labels():
    bed = random_bed(7, count=4000)
    mesh = p3.CylindricalMesh(r=0.6, z=LENGTH, cells=500)
    r, theta = np.hypot(bed.x, bed.y), np.arctan2(bed.y, bed.x) % TURN
    cell = mesh.locate(bed)
    inside = (r < 0.6) & (bed.z > LENGTH[0]) & (bed.z < LENGTH[1])
    np.testing.assert_array_equal(cell >= 0, inside)
    home = mesh.cell_volume.stack(flat=["z", "cell"])[cell[inside].values]
    for name, value in ("r", r), ("theta", theta), ("z", bed.z):
        assert np.all(home[f"{name}_min"].values <= value[inside].values)
        assert np.all(home[f"{name}_max"].values > value[inside].values)


def test_tangent_planes_cut_caps():
    cap, double = p3.geometry.cap_volume, p3.geometry.double_cap_volume
    sector = p3.Cylinder(r=(2, 10), z=(0, 9), theta=(-0.5, np.pi / 2))
    for centre, expected in [
        ([9.7, 0, 4], cap(1, -0.3)),
        ([1.6, 0, 4], double(1, 0.4, -1.6 * np.sin(0.5))),
        ([10.2, 0, 0.5], double(1, 0.2, -0.5)),
        ([-0.25, 6, 4], cap(1, 0.25)),
        ([4, 4, 4], volume_of(1)),
        ([-5, -5, 4], 0),
    ]:
        volume = p3.solid_volume(one_sphere(centre, 1), sector, method="tangent")
        assert volume.item() == pytest.approx(expected, abs=1e-13)
