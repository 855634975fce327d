from functools import cache

import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from tests.bed.made import boxed, centres_of, endless

pytestmark = pytest.mark.filterwarnings("error::packing3d_xr.ResultWarning")

MESH = p3.CartesianMesh((-12, 12), (-12, 12), (-30, 30), cells={"x": 6, "y": 4, "z": 3})
SURFACES = {
    "slope": lambda x, y: 0.8 * x + 0.6 * y,
    "heap": lambda x, y: 10 - np.hypot(x - 2, y + 1),
    "crater": lambda x, y: np.hypot(x, y) - 10,
    "ridge": lambda x, y: 8 - np.abs(x),
}


@cache
def column():
    centres = endless(24)
    return centres[(np.hypot(*centres.T[:2]) < 17.5) & (np.abs(centres[:, 2]) < 16)]


def made(kind, degrees):
    x, y, z = column().T
    return p3.from_arrays(column()[z < np.tan(np.radians(degrees)) * SURFACES[kind](x, y)], 0.5)


@pytest.mark.parametrize("degrees", [0, 15, 25, 38])
@pytest.mark.parametrize("kind", SURFACES)
def test_made_angles(kind, degrees):
    assert p3.bed_surface(made(kind, degrees), MESH).angle.item() == pytest.approx(degrees, abs=1)


def test_a_heap_on_a_bare_floor_under_a_hopper_with_strays():
    x, y, z = column().T
    heap = column()[(z > 0) & (z < np.tan(np.radians(30)) * (16 - np.hypot(x, y)))]
    flying = np.random.default_rng(0).uniform((-30, -30, 12), (30, 30, 25), (300, 3))
    others = [flying, endless(6) + np.array([0, 0, 40]), [[1e5, 1e5, -1e5]]]
    mesh = p3.CartesianMesh((-30, 30), (-30, 30), (0, 30), cells={"x": 15, "y": 15})
    found = p3.bed_surface(p3.from_arrays(np.concatenate([heap, *others]), 0.5), mesh)
    assert found.angle.item() == pytest.approx(30, abs=1)
    assert found.height.where(np.hypot(found.x, found.y) > 20).isnull().all()
    assert found.height.sel(x=8, y=0).item() == pytest.approx(8 * np.tan(np.radians(30)), abs=0.3)


@pytest.mark.parametrize("cells", [{"x": 1}, {"x": 6, "y": 4}, {"x": 100, "y": 3}])
def test_heights_are_those_of_the_plane_whatever_the_columns(cells):
    found = p3.bed_surface(made("slope", 25), p3.CartesianMesh((-10, 8), (-9, 9), (-30, 30), cells))
    plane = np.tan(np.radians(25)) * SURFACES["slope"](found.x, found.y)
    assert found.height.dims == ("y", "x")
    assert np.abs(found.height - plane).max() < 0.25
    assert found.level.item() == pytest.approx(found.height.mean().item())
    assert found.angle.item() == pytest.approx(25, abs=0.5)


@pytest.mark.parametrize("up", ["x", "-x", "y", "-Y", "-z"])
def test_any_direction_may_be_up(up):
    axis, sign = up[-1].lower(), -1 if "-" in up else 1
    bed = made("slope", 20)
    first, second = "xyz".replace(axis, "")
    laid = bed.assign({first: bed.x, second: bed.y, axis: sign * (bed.z + 3)})
    sides = {first: (-12, 12), second: (-12, 12), axis: (-30, 30)}
    found = p3.bed_surface(laid, p3.CartesianMesh(**sides, cells={first: 6, second: 4}), up=up)
    upright = p3.bed_surface(bed, MESH)
    assert found.height.dims == (second, first)
    np.testing.assert_allclose(found.height, sign * (upright.height + 3), atol=1e-4)
    assert found.angle.item() == pytest.approx(upright.angle.item(), abs=0.01)


@pytest.mark.parametrize("tilt", [0.0, 3.0])
def test_a_periodic_bed_is_level_to_its_faces(tilt):
    lattice = p3.select(p3.examples.simple_cubic(10, 0.5), "z < 7")
    bed = boxed(lattice.assign(x=lattice.x + 105, y=lattice.y), x=10, y=10, z=40, xy=tilt)
    found = p3.bed_surface(bed, p3.CartesianMesh((5, 15), (0, 10), (0, 40), {"x": 20, "y": 20}))
    np.testing.assert_allclose(found.height, 7, atol=0.05)
    assert found.angle.item() < 0.1


def test_the_drum_is_lazy_labelled_and_at_about_35_degrees(no_compute):
    run = p3.examples.rotating_drum().isel(time=slice(20, None, 2))
    with no_compute():
        found = p3.bed_surface(run, p3.Box((-0.04, 0.04), (-0.04, 0.04), (0, 0.03)), up="y")
    assert found.angle.mean().values == pytest.approx(35, abs=1.5)
    assert found.height.dims == ("time",)
    assert found.level.attrs["units"] == "m"
    xr.testing.assert_identical(found.time, run.time)


def test_a_mesh_that_misses_the_surface_warns():
    bed = made("slope", 0)
    with pytest.warns(p3.ResultWarning, match="above the top of the mesh"):
        p3.bed_surface(bed, p3.Box((-9, 9), (-9, 9), (-20, -5)))
    cloud = p3.from_arrays(4 * centres_of(bed), 0.5)
    for particles, x, z in (
        (bed, (50, 60), (-9, 9)),
        (bed, (0, 9), (5, 9)),
        (cloud, (0, 9), (-99, 9)),
    ):
        with pytest.warns(p3.ResultWarning, match="no bed in the mesh"):
            assert p3.bed_surface(particles, p3.Box(x, (-9, 9), z)).level.isnull()


def test_bad_arguments():
    bed = p3.examples.simple_cubic(2, 1)
    with pytest.raises(ValueError, match="up must be"):
        p3.bed_surface(bed, MESH, up="north")
    with pytest.raises(TypeError, match="CartesianMesh or a Box, not Cylinder"):
        p3.bed_surface(bed, p3.Cylinder(r=1, z=(0, 1)))


@pytest.mark.parametrize(("height", "degrees"), [(2, 35), (3, 25), (4, 35)])
def test_a_low_heap_is_doubted_but_a_level_layer_is_not(height, degrees):
    x, y, z = column().T
    heap = (z > 0) & (z < height - np.tan(np.radians(degrees)) * np.hypot(x, y))
    with pytest.warns(p3.ResultWarning, match="under 5 diameters high"):
        p3.bed_surface(p3.from_arrays(column()[heap], 0.5), MESH)
    assert p3.bed_surface(p3.from_arrays(column()[(z > 0) & (z < height)], 0.5), MESH).angle < 1


def test_diameters_for_radii_are_doubted():
    with pytest.warns(p3.ResultWarning, match="not diameters"):
        p3.bed_surface(made("slope", 25).assign(radius=1.0), MESH)


@pytest.mark.parametrize(("height", "degrees"), [(3, 25), (4, 35), (5, 35)])
def test_a_low_heap_on_a_deep_bed_is_doubted(height, degrees):
    x, y, z = column().T
    heap = z < np.maximum(0, height - np.tan(np.radians(degrees)) * np.hypot(x, y))
    with pytest.warns(p3.ResultWarning, match="flanks under 8 long"):
        p3.bed_surface(p3.from_arrays(column()[heap], 0.5), MESH)


@pytest.mark.parametrize("up", ["z", "-z", "x", "-y"])
@pytest.mark.parametrize("has_box", [True, False])
def test_a_wrong_up_in_a_drum_is_told_once(up, has_box):
    run = p3.examples.rotating_drum().isel(time=[0, 30, 60]).chunk(time=1)
    run = run if has_box else run[["x", "y", "z", "radius"]].drop_attrs()
    with pytest.warns(p3.ResultWarning) as caught:
        p3.bed_surface(run, p3.bounds(run), up=up).compute()
    assert sum("Set up=" in str(warning.message) for warning in caught) == 1


def poured_into_a_box():
    """With gravity along -y, and stacks of uneven height."""
    centres = centres_of(p3.examples.simple_cubic(14, 0.5))
    tops = np.random.default_rng(0).uniform(8, 9.2, (14, 14))
    tops[7, 7] = 10
    return centres[centres[:, 1] < tops[centres[:, 0].astype(int), centres[:, 2].astype(int)]]


@pytest.mark.parametrize("up", ["z", "-x", "-y"])
def test_a_wrong_up_in_a_box_is_doubted_but_a_piston_is_not(up):
    centres, box = poured_into_a_box(), p3.Box(*[(0, 14)] * 3)
    p3.bed_surface(p3.from_arrays(centres, 0.5), box, up="y")
    with pytest.warns(p3.ResultWarning, match="Set up="):
        p3.bed_surface(p3.from_arrays(centres, 0.5), box, up=up)
    pressed = p3.from_arrays(centres[centres[:, 1] < 8], 0.5)
    assert p3.bed_surface(pressed, box, up="y").level.item() == pytest.approx(8, abs=0.1)


def test_a_flat_top_over_a_rough_base_is_not_doubted():
    pressed = p3.from_arrays(poured_into_a_box() * [1, -1, 1], 0.5)
    found = p3.bed_surface(pressed, p3.Box((0, 14), (-14, 1), (0, 14)), up="y")
    assert found.level.item() == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("frames_a_chunk", [1, 2])
def test_only_a_wall_that_lasts_is_doubted(frames_a_chunk):
    centres = poured_into_a_box()
    run = p3.from_arrays([centres, centres[:, [0, 2, 1]]], 0.5).chunk(time=frames_a_chunk)
    p3.bed_surface(run, p3.Box(*[(0, 14)] * 3)).compute()
    with pytest.warns(p3.ResultWarning, match="Set up="):
        p3.bed_surface(run, p3.Box(*[(0, 14)] * 3), up="y").compute()


def test_a_heap_against_the_wall_of_a_silo_is_no_drum():
    x, y, z = column().T
    heap = column()[(z > -14 + 0.03 * np.hypot(x, y) ** 2 / 4) & (z < -8 + 0.5 * x)]
    found = p3.bed_surface(p3.from_arrays(heap, 0.5), p3.Box(*[(-20, 20)] * 3))
    assert found.angle.item() == pytest.approx(np.degrees(np.arctan(0.5)), abs=1)


def test_a_wrong_up_in_a_jar_is_doubted(reference_data):
    bed = p3.open_particles(reference_data / "vibrated-bed/particles_0.vtk").compute()
    assert p3.bed_surface(bed, p3.bounds(bed)).angle.item() < 2
    with pytest.warns(p3.ResultWarning, match="Set up="):
        p3.bed_surface(bed, p3.bounds(bed), up="y")
