"""What holds for all the readers alike."""

import csv
import multiprocessing
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import dask
import numpy as np
import pytest
import xarray as xr

from packing3d_xr._io import FormatError, open_particles, save_particles

from .samples import FORMATS, assert_holds, write_series


@pytest.fixture(scope="module", params=FORMATS)
def series(request, tmp_path_factory):
    return write_series(request.param, tmp_path_factory.mktemp("série à part"))


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        yield pool


def test_opens_lazily_and_holds_what_was_written(series, no_compute):
    with no_compute():
        run = open_particles(series.paths)
    assert run.x.dims == ("time", "particle")
    assert list(run.x.coords) in (["time"], ["time", "step"])
    assert run.x.chunks is not None
    assert_holds(run, series.expected)


@pytest.mark.parametrize("chunks", [{"time": 3, "particle": 2}, {"time": -1, "particle": 5}])
def test_chunks_change_nothing(series, chunks):
    run = open_particles(series.paths, chunks=chunks)
    for dim, size in chunks.items():
        assert run.x.chunksizes[dim][0] == (size if size > 0 else run.sizes[dim])
    assert_holds(run, series.expected)


@pytest.mark.slow
def test_reads_and_saves_in_other_processes(series, pool, tmp_path):
    run = open_particles(series.paths)
    with dask.config.set(scheduler="processes", pool=pool):
        save_particles(run, tmp_path / "run.h5")
    assert_holds(open_particles(tmp_path / "run.h5"), series.expected)
    xr.testing.assert_identical(open_particles(tmp_path / "run.h5"), run)


def test_the_folder_opens_like_its_files(series):
    run = open_particles(series.paths.rpartition("/")[0])
    assert_holds(run, series.expected)


def test_xarray_backend(series):
    run = xr.open_dataset(series.paths, engine="packing3d", drop_variables="z")
    assert "z" not in run
    picks = {"time": [3, 1], "particle": [4, 0, 2]}
    assert_holds(run.isel(picks), series.expected.drop_vars("z").isel(picks))
    assert run.x[1, 6] == series.expected.x[1, 6]


def test_xarray_backend_takes_chunks_and_options(tmp_path):
    series = write_series("dump", tmp_path)
    run = xr.open_dataset(series.paths, engine="packing3d", chunks={}, timestep=0.5)
    assert run.x.chunks is not None
    assert run.time.values.tolist() == [0, 25, 50, 500]
    assert_holds(run, series.expected)


def test_the_error_survives_pickling():
    error = pickle.loads(pickle.dumps(FormatError("bed.vtk, frame 2: it is cut off")))
    assert isinstance(error, ValueError)
    assert str(error) == "bed.vtk, frame 2: it is cut off"


@pytest.mark.slow
def test_importing_loads_no_extras():
    script = "import sys, packing3d_xr._io; print({'vtkmodules', 'distributed'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


REFUSED = {
    "PolydisperseInsertionBoundarySelfTest.data": "2D simulation",
    "ContactChain_initial.csv": "no radius or diameter: its fields are X, Y, Z, Qw.*radius=",
}


def test_every_file_in_the_manifest(reference_data):
    pytest.importorskip("vtkmodules")
    with (reference_data / "formats/manifest.tsv").open() as file:
        manifest = list(csv.DictReader(file, delimiter="\t"))
    assert len(manifest) > 40
    for entry in manifest:
        path = reference_data / "formats" / entry["path"]
        if path.name in REFUSED or entry["frames"] == "-":
            with pytest.raises(FormatError, match=f"{path.name}.*{REFUSED.get(path.name, '')}"):
                open_particles(path)
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            run = open_particles(path)
        assert ("shape_kind" in run) == ("SUPERQUADRICS" in entry["notes"]), path
        assert len(caught) == (path.name == "DEMdemo_output_0001.csv"), path
        radius = run.radius[0].compute()
        assert run.sizes["time"] == int(entry["frames"]), path
        assert radius.count() == int(entry["particles_in_first_frame"]), path
        volume = float(entry["solid_volume_of_first_frame"])
        assert 4 / 3 * np.pi * float((radius**3).sum()) == pytest.approx(volume, rel=1e-6, abs=0)
        if "COUNT MISMATCH" in entry["notes"]:
            with pytest.raises(FormatError, match=r"traj.dump, frame 1 .*2,253.*2,737"):
                run.compute()
        else:
            run.compute()


@pytest.mark.parametrize(
    ("name", "plain"),
    [("scaled", "plain"), ("unwrapped", "plain"), ("triclinic_scaled", "triclinic")],
)
def test_liggghts_positions_agree_however_they_were_dumped(reference_data, name, plain):
    folder = reference_data / "formats/generated-liggghts"
    found, expected = (open_particles(folder / f"{stem}.dump") for stem in (name, plain))
    for variable in ("x", "y", "z", "radius"):
        error = (found[variable] - expected[variable]).fillna(0).values
        if name == "unwrapped":
            # LIGGGHTS lets particles stray outside until it next rebuilds its neighbour lists.
            error -= 0.025 * np.round(error / 0.025)
        assert abs(error).max() < 1e-7, "the dumps hold six digits"
        assert found[variable].count() == expected[variable].count()
