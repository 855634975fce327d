"""Finding and ordering files, naming variables, checking arguments, and the shape of the graph."""

import collections
import os
import pickle
import re

import dask
import numpy as np
import pytest

from packing3d_xr._io import FormatError, content, open_particles, save_particles
from packing3d_xr._io.formats import legacy_vtk

from .samples import assert_holds, dump_text, legacy_text, make_frame, write_series

FRAME = make_frame(3)
EMPTY_VTK = "# vtk DataFile Version 5.1\ntitle\nASCII\nDATASET POLYDATA\nPOINTS 0 float\n"
SURFACE_VTK = EMPTY_VTK.replace("0 float\n", "1 float\n0 0 0\n")


@pytest.mark.parametrize(
    ("names", "times", "long_name"),
    [
        (["a_9", "a_10", "a_100"], [9, 10, 100], "step"),
        (["run2_5_v3", "run2_40_v3"], [5, 40], "step"),
        (["out.00100.0000", "out.00200.0000"], [100, 200], "step"),
        (["settle_5", "mix_20"], [5, 20], "step"),
        (["t_0.25", "t_0.5"], [0, 1], "frame"),
        (["t_0.75", "t_1.25", "t_1.5", "t_10.0"], [0, 1, 2, 3], "frame"),
        (["after", "before"], [0, 1], "frame"),
    ],
)
def test_order_and_time_from_names(names, times, long_name, write, tmp_path):
    for position, name in enumerate(names):
        write(f"x,y,z,r\n{position},0,0,1\n", f"{name}.csv")
    run = open_particles(tmp_path / "*.csv")
    assert run.x.values.ravel().tolist() == list(range(len(names)))
    assert (run.time.values.tolist(), run.time.attrs) == (times, {"long_name": long_name})


def test_a_list_is_sorted_only_if_it_has_steps(write):
    stepped = [write(f"x,y,z,r\n{x},0,0,1\n", f"a_{x}") for x in (10, 9)]
    assert open_particles(stepped).x.values.ravel().tolist() == [9, 10]
    unnumbered = [write(f"x,y,z,r\n{x},0,0,1\n", name) for x, name in enumerate("ba")]
    assert open_particles(unnumbered).x.values.ravel().tolist() == [0, 1]


def test_the_header_outranks_the_name(write):
    run = open_particles([write(dump_text(FRAME, 30 - at), f"d{at}") for at in (1, 2)], timestep=2)
    assert (run.step.values.tolist(), run.time.values.tolist()) == ([28, 29], [56, 58])


@pytest.fixture
def post(write, tmp_path):
    """A LIGGGHTS folder: an empty first frame, bounding boxes, a vessel and a log."""
    write(EMPTY_VTK, "drum_0.vtk")
    write(legacy_text(FRAME), "drum_10.vtk")
    write("", "drum_boundingBox_10.vtk")
    write(SURFACE_VTK, "wall_10.vtk")
    write("LIGGGHTS\nStep Atoms KinEng\n0 3 0.5\n10 3 0.25\n", "log.liggghts")
    return tmp_path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pattern", ["", "drum_*.vtk"])
def test_files_beside_the_run_are_passed_over(post, pattern):
    run = open_particles(post / pattern)
    assert run.id.values.tolist() == [[-1] * 3, FRAME["id"].tolist()]
    assert run.attrs == {"source": "2 files, drum_0.vtk to drum_10.vtk", "format": "legacy VTK"}


def test_a_surface_that_a_glob_matches_is_passed_over_with_a_warning(post):
    with pytest.warns(UserWarning, match=r"passing over wall_\*.vtk") as caught:
        assert open_particles(post / "*.vtk").sizes["time"] == 2
    assert caught[0].filename == __file__


def test_a_listed_frame_that_cannot_be_read_is_not_passed_over(write):
    paths = [write(legacy_text(FRAME), "before.vtk"), write("", "after.vtk")]
    with pytest.raises(FormatError, match=r"after.vtk"):
        open_particles(paths).compute()


def test_two_runs_are_not_merged_quietly(post, write):
    write(legacy_text(FRAME), "hopper_10.vtk")
    with pytest.raises(FormatError, match=r"several runs, drum_\*.vtk .*hopper_\*.vtk"):
        open_particles(post)
    with pytest.warns(UserWarning, match="both at step 10") as caught:
        open_particles([post / "drum_*.vtk", post / "hopper_*.vtk"])
    assert caught[0].filename == __file__


def test_a_run_without_particles(write):
    run = open_particles(write(EMPTY_VTK))
    assert list(run) == ["x", "y", "z", "radius"]
    assert run.radius.count() == 0


def test_relative_paths_survive_a_change_of_folder(tmp_path, monkeypatch):
    series = write_series("csv", tmp_path)
    (tmp_path / "csv").rename(tmp_path / "run [1]")
    monkeypatch.chdir(tmp_path)
    run = open_particles("run [1]/bed_*.csv")
    monkeypatch.chdir(tmp_path.parent)
    assert_holds(run, series.expected)


@pytest.mark.parametrize(
    ("header", "options", "radius"),
    [
        ("RADII,a", {}, 4),
        ("Particle Diameter,a", {}, 2),
        ("diameter,Radius", {}, 6),
        ("r,radius", {}, 6),
        ("size,a", {"fields": {"radius": "SIZE"}}, 4),
        ("r,size", {"fields": {"diameter": "size"}}, 3),
        ("a,b", {"radius": 0.5}, 0.5),
        ("radius,b", {"radius": 0.5}, 0.5),
    ],
)
def test_the_size(header, options, radius, write):
    run = open_particles(write(f"X,Y,Z,{header}\n1,2,3,4,6\n"), **options)
    assert (run.radius.values.item(), run.radius.dtype) == (radius, np.float64)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("a,b", {}, "no radius or diameter: its fields are X, Y, Z, a, b; name one with fields="),
        ("r,d", {}, "its size could be 'r' or 'd'"),
        ("r,b", {"fields": {"radius": "Rad"}}, "fields= asks for 'Rad', but its fields are X,"),
    ],
)
def test_a_size_is_never_guessed(header, options, message, write):
    with pytest.raises(FormatError, match=re.escape(message)):
        open_particles(write(f"X,Y,Z,{header}\n1,2,3,4,6\n"), **options)


def test_other_names(write):
    header = "x,y,z,r,Particle_ID,v1,v2,v3,particle,heat,heat"
    run = open_particles(write(f"{header}\n{','.join('12345678912')}\n"))
    assert list(run)[4:] == ["id", "v1", "v2", "v3", "particle_", "heat", "heat_"]


def test_fields_renames_a_whole_vector(write):
    run = open_particles(write(legacy_text(FRAME).replace("\nv 3", "\nU 3")), fields={"v": "U"})
    np.testing.assert_array_equal(run.vy[0], FRAME["vy"])
    assert "U_y" not in run


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"paths": "nothing_*.vtk"}, FileNotFoundError, "no file matches nothing_"),
        ({"paths": "nothing.vtk"}, FileNotFoundError, "there is no file nothing.vtk"),
        ({"paths": []}, ValueError, "empty list"),
        ({"paths": ""}, ValueError, "empty name"),
        ({"paths": 3}, TypeError, "paths must be"),
        ({"radius": -1}, ValueError, "radius must be"),
        ({"radius": "r"}, ValueError, "radius must be"),
        ({"timestep": np.nan}, ValueError, "timestep must be"),
        ({"timestep": 1}, ValueError, "timestep= needs step numbers"),
        ({"fields": ["x"]}, TypeError, "fields must map"),
        ({"fields": {"radius": "r"}, "radius": 1}, ValueError, "pass one of them"),
        ({"fields": {"time": "r"}}, ValueError, "fields cannot name a variable 'time'"),
        ({"chunks": 5}, TypeError, "chunks must be a mapping"),
        ({"chunks": {"frame": 5}}, ValueError, "chunks names 'frame'"),
        ({"chunks": {"time": 0}}, ValueError, "positive integer"),
    ],
)
def test_bad_arguments(options, error, message, write):
    with pytest.raises(error, match=message):
        open_particles(**{"paths": write("x,y,z,r\n0,0,0,1\n")} | options)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "the file is empty"),
        (b"Dear reader,\n", "is not VTK"),
        (b"PK\x03\x04\0\0\0\0", "save it as CSV"),
        (np.random.default_rng(0).bytes(8192), "is not VTK"),
    ],
    ids=["empty", "prose", "spreadsheet", "noise"],
)
def test_other_files_are_refused(data, cause, write):
    with pytest.raises(FormatError, match=f"bed: .*{cause}"):
        open_particles(write(data))


def test_a_frame_past_the_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr(content, "MAX_FRAME_BYTES", 5000)
    with pytest.raises(FormatError, match="larger than the limit"):
        open_particles(write(legacy_text(make_frame(200))))


@pytest.fixture
def watched(write, tmp_path, monkeypatch):
    """A run of 20 files, and counts of the files loaded and the fields converted from now on."""
    for step in range(20):
        write(legacy_text(make_frame(100, step)), f"bed_{step}.vtk")
    loads, conversions = collections.Counter(), collections.Counter()
    read, convert = content.read, legacy_vtk._Particles.convert

    def counting_read(path, start=0, stop=None):
        loads[path] += stop is None
        return read(path, start, stop)

    def counting_convert(self, name):
        conversions[name] += 1
        return convert(self, name)

    monkeypatch.setattr(content, "read", counting_read)
    monkeypatch.setattr(legacy_vtk._Particles, "convert", counting_convert)
    run = open_particles(tmp_path)
    assert (loads.total(), conversions.total()) == (2, 0), "only the first and last frames"
    loads.clear()
    return run, loads, conversions


@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
def test_each_file_is_read_once_and_only_for_what_is_used(watched, scheduler):
    run, loads, conversions = watched
    results = (run.x * run.radius).sum("particle"), run.y.max(), run.z + run.x
    dask.compute(*results, scheduler=scheduler)
    assert list(loads.values()) == [1] * 20
    assert conversions == {"Points": 20, "radius": 20}


def test_saving_reads_each_file_once(watched, tmp_path):
    run, loads, conversions = watched
    save_particles(run.assign(top=run.z.max("particle")), tmp_path / "run.h5")
    assert list(loads.values()) == [1] * 20
    assert set(conversions.values()) == {20}


def test_one_frame_costs_only_its_own_batch(watched):
    run, loads, _ = watched
    run.isel(time=0).compute()
    assert loads.total() == run.chunksizes["time"][0] == 5


def test_the_graph_of_a_long_run_is_small(write):
    run = open_particles(write("".join(dump_text(FRAME, step) for step in range(3000))))
    batches = run.chunksizes["time"]
    assert len(set(batches[:-1])) == 1 and batches[-1] <= batches[0], "Zarr needs even chunks"
    assert 4 < len(batches) < 20
    graph = dict(run.x.data.__dask_graph__())
    assert len(graph) == 2 * len(batches)
    sizes = [len(pickle.dumps(task)) for task in graph.values()]
    assert max(sizes) < sum(sizes) / 8


def test_names_follow_the_file_and_the_options(write):
    path = write("x,y,z,r\n0,0,0,1\n")
    name = open_particles(path).radius.data.name
    assert open_particles(path).radius.data.name == name
    assert open_particles(path, fields={"diameter": "r"}).radius.data.name != name
    os.utime(path, (1, 1))
    assert open_particles(path).radius.data.name != name
