"""The same results from threads, processes and a real cluster, with small graphs."""

import collections
import multiprocessing
import os
import pickle
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import dask
import dask.array as da
import distributed
import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from packing3d_xr._io import content
from tests.beds import ENCLOSING, MEASURES, random_bed
from tests.io.samples import FORMATS, assert_holds, legacy_text, make_frame, write_series

# Random spheres overlap.
pytestmark = pytest.mark.filterwarnings("ignore::packing3d_xr.ResultWarning")
MESH = ENCLOSING["cylindrical"]


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(
    scope="module",
    params=[
        "threads",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("processes", "cluster")),
    ],
)
def scheduling(request):
    if request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield {"scheduler": "processes", "pool": pool}
    else:
        yield {
            "scheduler": request.getfixturevalue("client")
            if request.param == "cluster"
            else "threads"
        }


@pytest.fixture
def files(tmp_path):
    for step in range(24):
        (tmp_path / f"bed_{step}.vtk").write_text(legacy_text(make_frame(50, step)))
    return tmp_path


@pytest.mark.parametrize("name", FORMATS)
def test_every_reader(name, scheduling, tmp_path):
    series = write_series(name, tmp_path)
    with dask.config.set(scheduling):
        assert_holds(p3.open_particles(series.paths), series.expected)


def test_every_measure_from_files_and_from_the_store(files, scheduling, tmp_path_factory):
    run, store = (
        p3.split(p3.open_particles(files), "radius"),
        tmp_path_factory.mktemp("s") / "run.nc",
    )
    in_memory = run.compute()
    with dask.config.set(scheduling):
        p3.save_particles(run, store)
        for particles, mesh in (run, MESH), (p3.open_particles(store), ENCLOSING["periodic"]):
            results = dask.compute(*(measure(particles, mesh) for measure in MEASURES.values()))
            for measure, result in zip(MEASURES.values(), results, strict=True):
                xr.testing.assert_allclose(result, measure(in_memory, mesh), atol=1e-12)


def test_a_time_mean(files, scheduling):
    run = p3.open_particles(files, chunks={"time": 2, "particle": 15})
    expected = p3.volume_fraction(run.compute(), MESH).mean("time")
    with dask.config.set(scheduling):
        xr.testing.assert_allclose(p3.volume_fraction(run, MESH, mean="time").compute(), expected)


def test_one_corrupt_frame_among_many_is_named(files, scheduling):
    broken = files / "bed_13.vtk"
    broken.write_text(broken.read_text()[:-60])
    with dask.config.set(scheduling), pytest.raises(p3.FormatError, match=r"bed_13\.vtk"):
        p3.volume_fraction(p3.open_particles(files), MESH).compute()


@pytest.mark.slow
def test_a_warning_on_a_worker_reaches_the_user(files, client):
    run = p3.split(p3.open_particles(files), "x")  # later frames have other ids
    with client.as_current(), pytest.warns(UserWarning, match="left out"):
        p3.lacey_index(run, MESH).compute(scheduler=client)


@pytest.mark.parametrize(("start", "expected"), [(50, 1), (-0.5, 0)], ids=["a miss", "sound"])
def test_a_doubt_of_every_chunk_is_told_once(scheduling, start, expected):
    run = random_bed(1, count=30, frames=8, radii=(0.01, 0.02))
    run = run.assign(x=run.x + 9 * (run.time < 5)).chunk(time=1)
    result = p3.packing_density(run, p3.Box((start, start + 1), (-1, 1), (-1, 1)))
    for _ in range(2):
        with dask.config.set(scheduling), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result.compute()
        assert sum(each.category is p3.ResultWarning for each in caught) == expected
    assert not list(Path(tempfile.gettempdir()).glob(f"packing3d_xr-*-{os.getpid()}"))


def test_workers_in_the_users_own_process_warn_once():
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    result = p3.packing_density(random_bed(1, frames=3).chunk(time=1), p3.Box(*[(8, 9)] * 3))
    with (
        distributed.Client(processes=False, set_as_default=False, **local) as client,
        pytest.warns(p3.ResultWarning) as caught,
    ):
        result.compute(scheduler=client)
    assert sum(each.category is p3.ResultWarning for each in caught) == 1


@pytest.mark.slow
def test_a_worker_killed_in_mid_run_changes_nothing(files, client):
    marker = files / "killed"

    def die_once(block, block_id=None):
        if block_id[0] == 15 and not marker.exists():
            marker.touch()
            os._exit(1)
        return block

    run = p3.split(p3.open_particles(files, chunks={"time": 1}), "radius")
    doomed = run.assign(x=run.x.copy(data=run.x.data.map_blocks(die_once, meta=np.empty((0, 0)))))
    survived = p3.lacey_index(doomed, MESH).compute(scheduler=client)
    assert marker.exists()
    xr.testing.assert_identical(survived, p3.lacey_index(run, MESH).compute())


@pytest.mark.filterwarnings("ignore:Particles with no species")
def test_several_measures_read_each_frame_once(files, monkeypatch):
    run, reads, read = p3.split(p3.open_particles(files), "x"), collections.Counter(), content.read
    monkeypatch.setattr(content, "read", lambda path, *a: reads.update([path]) or read(path, *a))
    meshes = MESH, ENCLOSING["box"], p3.CartesianMesh((0, 1), (0, 1), (0, 1), 70**3)
    dask.compute(*(MEASURES[n](run, m) for m in meshes for n in ("mixing_indices", "cell_mean")))
    assert {Path(path).name: n for path, n in reads.items()} == {
        f"bed_{i}.vtk": 1 for i in range(24)
    }


@pytest.mark.parametrize("cells", [10, 70**3])
def test_particle_chunks_share_one_reading(files, monkeypatch, cells):
    run, reads, read = p3.open_particles(files, chunks={"particle": 20}), [], content.read
    monkeypatch.setattr(content, "read", lambda path, *a: reads.append(path) or read(path, *a))
    p3.solid_volume(run, p3.CartesianMesh((0, 1), (0, 1), (0, 1), cells), by="x > 0").compute()
    assert len(reads) == 24


def test_a_fine_mesh_takes_a_few_tasks_a_frame(files):
    run, fine = p3.split(p3.open_particles(files), "radius"), p3.CartesianMesh(*[(0, 9)] * 3, 70**3)
    lacey = p3.lacey_index(run, fine)
    assert lacey.chunksizes["time"] == (1,) * 24
    assert len(dask.optimize(lacey.data)[0].dask) < 7 * 24
    one_by_one = [p3.lacey_index(run.isel(time=i).compute(), fine) for i in (0, 11, 23)]
    np.testing.assert_allclose(lacey[[0, 11, 23]], one_by_one, rtol=1e-12, equal_nan=False)


def test_ids_and_meshes_travel_once_and_tasks_are_few():
    frames, count = 200, 20_000
    bed = random_bed(1, count=count).assign(id=("particle", np.arange(count)))
    run = bed.chunk().assign(
        x=(("time", "particle"), da.random.default_rng(0).random((frames, count), chunks=(1, -1)))
    )
    mesh = p3.CartesianMesh(np.linspace(0, 1, 5000) ** 2, (0, 1), (0, 1))
    run = run.assign(id=run["id"] + xr.zeros_like(run.x, dtype=int))
    (lacey,) = dask.optimize(p3.lacey_index(p3.split(run, "x"), mesh).data)
    sizes = [len(pickle.dumps(task)) for task in dict(lacey.dask).values()]
    assert sum(size > 20_000 for size in sizes) < 10
    assert len(sizes) < 8 * frames


def test_results_share_one_copy_of_a_mesh():
    run = random_bed(1, count=9, frames=20).chunk(time=1)
    mesh = p3.CartesianMesh(np.linspace(0, 1, 20_000) ** 2, (0, 1), (0, 1))
    results = p3.solid_volume(run, mesh), p3.solid_volume(run, mesh, by="x > 0")
    tasks = dict(dask.optimize(*(result.data for result in results))[0].dask).values()
    assert sum(len(pickle.dumps(task)) > 8 * mesh.size for task in tasks) == 1
