"""`move` and `relative_to`."""

import shutil
import subprocess

import numpy as np
import pytest
import trimesh
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import packing3d_xr as p3
from tests.meshes.solids import cube

pytestmark = pytest.mark.filterwarnings("error::packing3d_xr.ResultWarning")
RNG = np.random.default_rng(0)
POINTS = RNG.uniform(-1, 1, (5, 3))
TIMES = np.linspace(0, 1, 41)


def vectors(run, stem=""):
    return np.stack([run[stem + axis] for axis in "xyz"], axis=-1)


def resting(times=TIMES):
    centres, zero = np.tile(POINTS, (len(times), 1, 1)), np.zeros((5, 3))
    return p3.from_arrays(centres, 0.1, time=times, v=zero, omega=zero)


@settings(max_examples=4)
@given(st.integers(0, 999))
def test_a_fixed_motion_matches_scipy(seed):
    turn, shift, about, *_ = np.random.default_rng(seed).normal(size=(3, 3)) * 3
    bed = p3.from_arrays(POINTS, 0.1, v=POINTS[::-1], f=POINTS**2, omega=POINTS**3, ix=1)
    bed = bed.assign(xu=bed.x + 1, yu=bed.y, zu=bed.z)
    rotation = Rotation.from_rotvec(turn)
    for given_turn in turn, rotation, dict(zip("xyz", turn, strict=True)):
        new = p3.move(bed, shift=shift, turn=given_turn, about=about)
        np.testing.assert_allclose(
            vectors(new), rotation.apply(POINTS - about) + about + shift, atol=1e-13
        )
    for stem in "v", "f", "omega":
        np.testing.assert_allclose(
            vectors(new, stem), rotation.apply(vectors(bed, stem)), atol=1e-14
        )
    np.testing.assert_allclose(new.zu - new.z, rotation.apply([1, 0, 0])[2], atol=1e-13)
    assert new.keys() == bed.keys()


def test_velocities_are_those_of_the_moved_positions(no_compute):
    times = np.linspace(0, 1, 401) ** 1.2
    run = resting(times).chunk(time=200)
    with no_compute():
        new = p3.move(
            run,
            shift={"z": "sin(3 * time)", "x": run.time.chunk() ** 2},
            turn=np.column_stack([times, 4 * times**2, 0 * times + 1]),
            about=(times, 0, 1),
        )
    assert new.x.chunks == run.x.chunks
    new = new.compute()
    slopes = np.gradient(vectors(new), times, axis=0, edge_order=2)
    np.testing.assert_allclose(vectors(new, "v"), slopes, atol=0.02)
    relative = np.cross(vectors(new, "omega")[:, 1:], np.diff(vectors(new), axis=1))
    np.testing.assert_allclose(relative, np.diff(slopes, axis=1), atol=0.02)


@pytest.mark.parametrize("speed", [1, -20, 400])
def test_a_steady_turn_is_exact_however_few_the_frames(speed):
    run = resting(np.array([0, 0.3, 0.5]))
    new = p3.move(run, turn=(0 * run.time, speed * run.time, 0 * run.time))
    np.testing.assert_allclose(new.omegay, speed)
    np.testing.assert_allclose(vectors(new, "v"), np.cross([0, speed, 0], vectors(new)), atol=1e-11)


def test_speeds_that_cannot_be_known_are_not_made_up():
    run, shake = resting(), {"z": "sin(90 * time)"}
    with pytest.warns(p3.ResultWarning, match="too far apart"):
        p3.move(run, shift=shake)
    told = p3.move(run, shift=shake, velocity={"z": "90 * cos(90 * time)"})
    np.testing.assert_allclose(told.vz[:, 0], 90 * np.cos(90 * TIMES))
    stepped = run.assign_coords(time=run.time.assign_attrs(long_name="step"))
    for unknown in stepped, run.isel(time=3), run.isel(time=[3]):
        with pytest.warns(p3.ResultWarning, match="left out"):
            assert {"vx", "omegaz"}.isdisjoint(p3.move(unknown, shift=shake))
    assert "vx" in p3.move(stepped, shift=(1, 2, 3))


def test_labels_and_precision_are_kept():
    drum = p3.examples.rotating_drum().isel(time=[0, 1, 2])
    new = p3.move(drum, shift={"x": 1e6})
    assert new.z.dtype == np.float64
    assert (new.x.attrs, new.attrs, new.x.dims) == (drum.x.attrs, drum.attrs, drum.x.dims)
    np.testing.assert_allclose(new.x - 1e6, drum.x, atol=1e-9)
    np.testing.assert_allclose(new.box_x_max - 1e6, drum.box_x_max, atol=1e-9)


@pytest.mark.parametrize("turn", [(0, 0, 2.5), (1, 2, 3)])
def test_the_box_and_its_periods_follow(turn):
    drum = p3.examples.rotating_drum().isel(time=5).astype(float).compute()
    new = p3.move(drum, turn=turn, shift=(1, 0, 0))
    assert p3.packing_density(new).item() == pytest.approx(p3.packing_density(drum).item())
    np.testing.assert_array_equal(p3.coordination_number(new), p3.coordination_number(drum))


def test_shapes_turn_with_the_run():
    bed = p3.from_arrays(POINTS, 0.1)
    orientation = xr.DataArray(Rotation.random(5, 0).as_quat(), dims=("particle", "part"))
    bed = p3.shapes.ellipsoids(bed, (0.6, 0.2, 0.1), orientation)
    slices = p3.CartesianMesh(*[(-2, 2)] * 3, {"x": 9}), p3.CartesianMesh(*[(-2, 2)] * 3, {"y": 9})
    new = p3.move(bed, turn={"z": np.pi / 2})
    before, after = p3.solid_volume(bed, slices[0]), p3.solid_volume(new, slices[1])
    np.testing.assert_allclose(after.values.ravel(), before.values.ravel(), atol=1e-13)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shift": 1}, "three components"),
        ({"turn": (1, 2)}, "three components"),
        ({"turn": resting().time}, "three components"),
        ({"shift": {"r": 1}}, "can name"),
        ({"shift": np.zeros((7, 3))}, "for 41 frames"),
        ({"shift": {"z": "-z"}}, "every particle"),
        ({"shift": {"z": resting().z}}, "every particle"),
        ({"shift": {"z": resting().time[1:]}}, "does not line up"),
        ({"shift": {"z": np.nan}}, "finite"),
        ({"about": (0, 0, 1)}, "turn=, which is not given"),
    ],
)
def test_bad_motions_are_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        p3.move(resting(), **arguments)


def write_vessels(folder, steps, place):
    for step in steps:
        points = place(cube(-1, (1, 2, 3)).reshape(-1, 3), step / 100)
        trimesh.Trimesh(points, np.arange(36).reshape(-1, 3), process=False).export(
            folder / f"wall_{step}.stl", "stl_ascii"
        )
    return folder / "wall_*.stl"


def tumbling(points, time):
    return Rotation.from_rotvec(np.array([1, 2, 0]) * 4 * time).apply(points - 5) + 5


def riding(steps):
    centres = np.array([tumbling(POINTS, step / 100) for step in steps])
    spin = np.broadcast_to([4.0, 8, 0], centres.shape)
    run = p3.from_arrays(
        centres, 0.1, time=np.divide(steps, 100), v=np.cross(spin, centres - 5), omega=spin
    )
    return run.assign_coords(step=("time", steps))


@pytest.mark.parametrize("frames", [slice(None), slice(1, None, 2), 2], ids=str)
def test_what_rides_with_a_vessel_stands_still(frames, tmp_path, no_compute):
    files, run = write_vessels(tmp_path, range(0, 110, 10), tumbling), riding([20, 40, 50, 100])
    run = run.chunk().assign_coords(step=run.step).isel(time=frames)
    with no_compute():
        seen = p3.relative_to(run, files)
    assert np.abs(vectors(seen) - POINTS).max() < 1e-12
    assert np.abs([vectors(seen, "v"), vectors(seen, "omega")]).max() < 1e-10


def test_files_without_steps_go_in_order(tmp_path):
    files = write_vessels(tmp_path, range(3), lambda points, time: 1000 * (points + 100 * time))
    run = p3.from_arrays(POINTS + np.arange(3)[:, None, None], 0.1)
    for each in run, run.assign_coords(step=("time", [500, 600, 700])):
        assert np.abs(vectors(p3.relative_to(each, files, scale=0.001)) - POINTS).max() < 1e-12
    with pytest.raises(ValueError, match="3 vessel files for 2 frames"):
        p3.relative_to(run.isel(time=[0, 1]), files)


@pytest.mark.parametrize(
    "place",
    [
        lambda points, time: points * (1 + time / 50),
        lambda points, time: points * [1, 1, -1 if time else 1],
        lambda points, time: points[::-1] if time else points,
    ],
    ids=["swelling", "mirrored", "reordered"],
)
def test_a_vessel_that_is_not_rigid_is_refused(place, tmp_path):
    with pytest.raises(ValueError, match=r"wall_10\.stl: it is not wall_0\.stl moved rigidly"):
        p3.relative_to(riding([0, 10]), write_vessels(tmp_path, [0, 10], place))


def test_a_frame_with_no_vessel_is_refused(tmp_path):
    with pytest.raises(ValueError, match="no vessel file is for step 20"):
        p3.relative_to(riding([10, 20]), write_vessels(tmp_path, [0, 10], tumbling))


TURNTABLE = """
atom_style granular
atom_modify map array
boundary f f f
newton off
communicate single vel yes
units si
region domain block -1 1 -1 1 -1 1 units box
create_box 1 domain
neighbor 0.01 bin
timestep 0.0001
fix m1 all property/global youngsModulus peratomtype 5.e6
fix m2 all property/global poissonsRatio peratomtype 0.3
fix m3 all property/global coefficientRestitution peratomtypepair 1 0.5
fix m4 all property/global coefficientFriction peratomtypepair 1 0.5
pair_style gran model hertz tangential history
pair_coeff * *
create_atoms 1 single 0.8 0 0 units box
set atom 1 diameter 0.02 density 1000
fix motion all nve/sphere
fix jar all mesh/surface file wall_0.stl type 1 scale 0.1
fix walls all wall/gran model hertz tangential history mesh n_meshes 1 meshes jar
run 0
fix turn all move/mesh mesh jar rotate origin 0.1 0 0 axis 0 0 1 period 0.2
dump grains all custom/vtk 200 grains_*.vtk id x y z vx vy vz radius
dump wall all mesh/vtk 200 jar_*.vtk id
run 2000
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("liggghts"), reason="LIGGGHTS is not installed")
def test_a_turning_mesh_from_liggghts(tmp_path):
    write_vessels(tmp_path, [0], tumbling)
    subprocess.run(
        "liggghts", input=TURNTABLE.encode(), cwd=tmp_path, check=True, capture_output=True
    )
    run = p3.open_particles(tmp_path / "grains_*.vtk", timestep=1e-4)
    seen = p3.relative_to(run, tmp_path / "jar_*.vtk").squeeze("particle")
    arm = 0.7 * np.exp(-10j * np.pi * (run.time - run.time[0]).values)
    np.testing.assert_allclose(seen.x + 1j * seen.y, 0.1 + arm, atol=1e-5)
    np.testing.assert_allclose(seen.vx + 1j * seen.vy, -10j * np.pi * arm, atol=1e-2)
