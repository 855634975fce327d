"""Pickled meshes load in every later release. Never rewrite the files that these tests read."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from dask.base import tokenize

import packing3d_xr as p3
from packing3d_xr._meshes import mesh as mesh_module
from tests.beds import random_bed
from tests.meshes.solids import block, cube, soup, volume

UNIT = (0, 1)


@pytest.fixture(autouse=True)
def new_process(monkeypatch):
    monkeypatch.setattr(mesh_module, "_latest", {})


def stored(name):
    return pickle.loads(Path(__file__).with_name(f"released_{name}.pickle").read_bytes())


def test_grids_pickled_by_the_first_release_load():
    drum = p3.Cylinder(r=(0.1, 0.9), y=UNIT, theta=(-0.5, 2), centre={"x": 0.2})
    assert stored("grids") == [
        p3.Box(UNIT, (0, 2), (0, 3)),
        p3.Box(UNIT, UNIT, UNIT, vessel=drum),
        drum,
        p3.CartesianMesh([0, 0.2, 1], UNIT, UNIT, {"z": 3}, ("y",), drum),
        p3.CylindricalMesh(r=1, x=UNIT, cells={"r": 2, "x": 3}, centre={"z": 0.5}, periodic="x"),
        p3.PolarMesh(r=[0, 0.5, 2], z=UNIT, theta=(0, 3), cells={"theta": 4}),
    ]


def test_pickled_surfaces_and_cells_load_and_measure():
    meshes, ball = stored("surfaces"), p3.from_arrays([[1, 0.5, 0.5]], 0.3)
    assert list(map(volume, meshes)) == pytest.approx([1, 0.5, 1, 8])
    shares = [p3.solid_volume(ball, mesh).sum().item() / (0.036 * np.pi) for mesh in meshes]
    assert shares == pytest.approx([0.5, 0.25, 0.5, 0.5])


def large_meshes(size):
    vessel = soup(cube(-1, size))
    return [
        vessel,
        p3.CartesianMesh(UNIT, UNIT, UNIT, 8, vessel=vessel),
        p3.Box(UNIT, UNIT, UNIT, obstacles=[soup(cube(0.5, size))]),
        p3.UnstructuredMesh(*block(2), scale=size),
    ]


@pytest.mark.parametrize("kind", range(4))
def test_they_are_values_that_a_worker_sets_up_once(kind):
    mesh, same, other = (large_meshes(size)[kind] for size in (0.9, 0.9, 0.8))
    sent = pickle.loads(pickle.dumps(mesh))
    assert sent is not mesh
    assert sent is pickle.loads(pickle.dumps(same))
    assert sent == same == copy.deepcopy(mesh) != other == pickle.loads(pickle.dumps(other))
    assert (hash(sent), tokenize(sent)) == (hash(mesh), tokenize(mesh))
    assert tokenize(other) != tokenize(mesh)
    np.testing.assert_array_equal(*(p3.solid_volume(random_bed(0), m) for m in (mesh, sent)))


def test_a_graph_holds_a_large_mesh_once():
    mesh = p3.UnstructuredMesh(*block(12))
    run = random_bed(0, count=5, frames=40).chunk(time=1)
    graph = pickle.dumps(dict(p3.packing_density(run, mesh).data.dask), 5)
    assert 1 < len(graph) / len(pickle.dumps(mesh, 5)) < 2
