import tracemalloc
import warnings

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import packing3d_xr as p3

from .runs import boxed, shuffled

TILTED = np.array([[2.0, 0, 0], [0.7, 3, 0], [-0.5, 1, 2.5]])


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([1, 3, 10**15 + 1]), st.booleans(), st.booleans())
def test_each_particle_gets_its_own_row(seed, spacing, closed, lazy):
    rng = np.random.default_rng(seed)
    positions, ids = rng.random((6, 9, 3)), np.arange(9) * spacing + spacing * 10
    present = (rng.random((6, 9)) < 0.4) | closed
    kinds = rng.integers(1, 4, (6, 9))
    run = shuffled(positions, ids, present, seed=seed, type=kinds)
    tracks = p3.by_id(run.chunk(time=2, particle=4) if lazy else run)
    seen = present.any(axis=0)
    assert_array_equal(tracks.particle, ids[seen])
    assert_array_equal(tracks.y, np.where(present, positions[..., 1], np.nan)[:, seen])
    assert_array_equal(tracks.type, np.where(present, kinds, -1)[:, seen])
    assert_array_equal(tracks.radius.notnull(), present[:, seen])


def test_interpolating_the_drum_keeps_its_density():
    drum = p3.examples.rotating_drum().isel(time=[-2, -1]).compute()
    # The second frame holds the first one's particles in another order.
    order = np.random.default_rng(0).permutation(drum.sizes["particle"])
    first = drum.isel(time=[0])
    still = xr.concat([first, first.isel(particle=order).assign_coords(time=[9.0])], "time")
    box = p3.Box((-0.01, 0.01), (-0.035, -0.02), (0.005, 0.025))
    between = p3.by_id(still).interp(time=8.9)
    assert_allclose(p3.packing_density(between, box), p3.packing_density(first, box)[0], 1e-6)
    for function in p3.by_id, p3.coordination_number:
        with pytest.raises(ValueError, match="call by_id before it"):
            function(still.interp(time=8.9))


def test_tracks_are_particles_still(tmp_path):
    drum = p3.examples.rotating_drum().isel(time=[0, 30, 60]).compute()
    tracks = p3.by_id(drum)
    mesh = p3.CylindricalMesh(r=0.04, z=(0, 0.03), cells=50, periodic=["z"])
    expected, found = (p3.concentration(p3.split(run, by="x"), mesh) for run in (drum, tracks))
    xr.testing.assert_allclose(found, expected)
    xr.testing.assert_identical(p3.by_id(tracks), tracks)
    assert tracks.x.units == "m" and tracks.periodic == "z"
    p3.save_particles(tracks, tmp_path / "tracks.nc")
    p3.write_vtk(tracks, tmp_path / "tracks.vtk")
    for name in "tracks.nc", "tracks_*.vtk":
        assert_array_equal(p3.by_id(p3.open_particles(tmp_path / name)).x, tracks.x)


def test_words_constants_and_sweeps_follow_their_particles():
    run = p3.from_arrays(np.arange(12.0).reshape(2, 2, 3), 1, id=[[5, 9], [9, 5]])
    run["name"] = run.id.astype(str).astype(object)
    other = run.assign(id=run.id + 4, radius=0.5)
    tracks = p3.by_id(xr.concat([run, other], "run").chunk(run=1))
    assert tracks.name.isel(time=1).values.tolist() == [["5", "9", ""], ["", "5", "9"]]
    assert_array_equal(tracks.radius.isel(time=0), [[1, 1, np.nan], [np.nan, 0.5, 0.5]])
    assert_array_equal(tracks.x.sel(particle=9), [[3, 6], [0, 9]])


def test_a_closed_run_is_read_only_at_its_ends_and_listed_ids_not_at_all(no_compute):
    read = []

    def frame(block, block_id):
        read.append(block_id[0])
        return block

    run = shuffled(np.zeros((9, 4, 3)), np.arange(4)).chunk(time=1)
    run["id"] = run.id.copy(data=run.id.data.map_blocks(frame, meta=run.id.data))
    p3.by_id(run)
    assert sorted(read) == [0, 8]
    with no_compute():
        some = p3.by_id(run, ids=[3, 1, 77], unwrap=True, periodic={"x": (0, 1)})
    assert_array_equal(some.x[4], [0, 0, np.nan])


def test_a_visitor_to_a_closed_run_is_not_lost_in_silence():
    run = p3.from_arrays(np.zeros((3, 2, 3)), 1, id=[[1, 2], [1, 3], [2, 1]])
    assert p3.by_id(run).sizes["particle"] == 3
    with pytest.raises(ValueError, match=r"frame 1.*id 3 is in neither.*ids="):
        p3.by_id(run.chunk(time=1)).compute()


@pytest.mark.slow
def test_memory_is_flat_when_particles_flow_through():
    frames, slots = 400, 2000
    ids = da.arange(frames, chunks=50)[:, None] * 200 + np.arange(slots)
    run = p3.from_arrays(da.zeros((frames, slots, 3), chunks=(50, -1, -1)), 1.0, id=ids)
    tracemalloc.start()
    with dask.config.set(scheduler="synchronous"):
        tracks = p3.by_id(run, unwrap=True, periodic={"x": (0, 1)})
        stay = tracks.x.count("time").compute()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert stay.sum() == frames * slots and stay.max() == 10
    assert peak < tracks.x.nbytes / 3


def wandering(edges, step, frames=30):
    """True paths, their images in the box, and the image flags."""
    periods = np.random.default_rng(1).normal(0.1, step, (frames, 20, 3)).cumsum(axis=0)
    periods -= np.floor(periods[0])
    return periods @ edges, (periods % 1) @ edges, np.floor(periods).astype(int)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    "edges", [np.diag([2.0, 3, 4]), TILTED, TILTED * np.linspace(1, 0.8, 30)[:, None, None]]
)
def test_unwrapping_recovers_the_paths(edges, lazy):
    paths, wrapped, _ = wandering(edges, 0.03)
    present = np.ones((30, 20), bool)
    present[7, :10] = present[20:, 3] = False
    run = boxed(shuffled(wrapped, np.arange(20), present), edges)
    with warnings.catch_warnings(action="error"):
        tracks = p3.by_id(run.chunk(time=4) if lazy else run, unwrap=True).compute()
    found = np.stack([tracks[axis] for axis in "xyz"], axis=-1)
    assert_allclose(found, np.where(present[..., None], paths, np.nan), atol=1e-12)


@pytest.mark.parametrize("columns", ["flags", "unwrapped"])
def test_what_the_files_record_makes_any_step_exact(columns):
    paths, wrapped, flags = wandering(TILTED, 2.0)
    extra = {f"i{axis}": flags[..., i] for i, axis in enumerate("xyz")}
    if columns == "unwrapped":
        extra = {f"{axis}u": paths[..., i] for i, axis in enumerate("xyz")}
    tracks = p3.by_id(boxed(shuffled(wrapped, np.arange(20), **extra), TILTED), unwrap=True)
    assert_allclose(np.stack([tracks[axis] for axis in "xyz"], axis=-1), paths, atol=1e-12)


def test_the_flags_of_clumps_are_not_trusted():
    paths, wrapped, flags = wandering(TILTED, 0.03)
    run = shuffled(wrapped, np.arange(20), ix=0 * flags[..., 0], mol=np.arange(20))
    tracks = p3.by_id(p3.shapes.clumps(boxed(run, TILTED), "mol"), unwrap=True)
    assert_allclose(tracks.x, paths[..., 0], atol=1e-12)


def test_long_steps_warn_once():
    run = shuffled(wandering(np.eye(3), 0.5)[1], np.arange(20)).chunk(time=5)
    with pytest.warns(p3.ResultWarning, match="period along z") as caught:
        tracks = p3.by_id(run, unwrap=True, periodic={"z": (0, 1)}).compute()
    assert len(caught) == 1
    assert "box_z_max" not in tracks


@pytest.mark.parametrize(
    ("ids", "options", "message"),
    [
        ([[1, 2], [2, 2]], {}, "frame 1.*id 2 belongs to several"),
        (None, {}, "needs an 'id'"),
        ([1, 2], {"unwrap": True}, "does not say which axes are periodic"),
        ([1, 2], {"unwrap": True, "periodic": ["z"]}, "to its two ends"),
        ([1, 2], {"periodic": {"z": (0, 1)}}, "needs unwrap=True"),
        ([1, 2], {"ids": [1.5]}, "whole numbers"),
    ],
)
def test_mistakes_are_named(ids, options, message):
    run = p3.from_arrays(np.zeros((2, 2, 3)), 1, **({"id": ids} if ids else {}))
    with pytest.raises(ValueError, match=message):
        p3.by_id(run, **options)
