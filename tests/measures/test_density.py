"""Porosity, the simulation box, and results that are stored or have frames missing."""

import pickle

import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from packing3d_xr._measures.solid_weights import weights_of
from tests.beds import ENCLOSING, MEASURES, random_bed, volume_of

pytestmark = pytest.mark.filterwarnings("ignore::packing3d_xr.ResultWarning")
MESH = ENCLOSING["cartesian"]


def boxed(particles, periodic, side=1.0, **tilts):
    side = ("time", side) if np.ndim(side) else side
    ends = {f"box_{a}_{end}": at for a in "xyz" for end, at in (("min", 0.0), ("max", side))}
    boxed = particles.assign(ends | {f"box_{name}": tilt for name, tilt in tilts.items()})
    return boxed if periodic is None else boxed.assign_attrs(periodic=periodic)


def test_porosity_is_the_rest_of_each_cell():
    bed = random_bed(1, frames=2)
    void = p3.porosity(bed, MESH, mean="time")
    xr.testing.assert_allclose(void, 1 - p3.volume_fraction(bed, MESH).mean("time"))
    assert (void.name, void.long_name) == ("porosity", "porosity")


@pytest.mark.parametrize("chunks", [None, {"time": 3, "particle": 70}])
@pytest.mark.parametrize("tilts", [{}, {"xy": 0.5, "yz": -0.3}])
def test_a_periodic_box_that_shrinks_holds_all_the_solid(chunks, tilts):
    sides = np.array([3, 3, 2, 1.5])
    run = boxed(random_bed(2, frames=4), "x y z", sides, **tilts)
    found = p3.packing_density(run.chunk(chunks) if chunks else run, by="type")
    assert found.dims == ("time", "species")
    expected = volume_of(run.radius).sum(axis=1) / sides**3
    np.testing.assert_allclose(found.sum("species"), expected, rtol=1e-13)


@pytest.mark.parametrize("method", ["exact", "centre"])
@pytest.mark.parametrize("periodic", ["", "x", "y z"])
def test_walls_cut_the_solid_however_the_box_is_turned(method, periodic):
    bed = random_bed(3)
    sides = ((-9, 9) if axis in periodic else (0, 1) for axis in "xyz")
    expected = p3.solid_volume(bed, p3.Box(*sides), method=method).item()
    found = p3.packing_density(boxed(bed, periodic), method=method)
    assert found.item() == pytest.approx(expected, rel=1e-12)

    cos, sin = np.cos(0.4), np.sin(0.4)
    turned = bed.assign(x=cos * bed.x - sin * bed.y, y=sin * bed.x + cos * bed.y)
    turned = boxed(turned, periodic, xy=-sin, yx=sin).assign(box_x_max=cos, box_y_max=cos)
    assert p3.packing_density(turned, method=method).item() == pytest.approx(expected, rel=1e-11)


def test_a_box_that_is_missing_or_may_be_periodic():
    run = random_bed(4, frames=2)
    with pytest.raises(ValueError, match=r"no simulation box.*bulk_density"):
        p3.packing_density(run)
    with pytest.warns(p3.ResultWarning, match="assign_attrs"):
        p3.packing_density(boxed(run, None))
    with pytest.warns(p3.ResultWarning, match="no simulation box"):
        found = p3.packing_density(boxed(run, "xyz", [np.nan, 2]))
    assert found.isnull().values.tolist() == [True, False]


def test_a_fault_is_placed_in_its_frame_when_the_box_changes():
    run = boxed(random_bed(4, frames=3), "x", [1, 2, 3])
    run.y[2, 5] = np.inf
    with pytest.raises(ValueError, match=r"\(frame 2\), particle slot 5"):
        p3.packing_density(run)


@pytest.mark.parametrize("lazy", [False, True])
def test_frames_that_a_run_lacks_are_nan_and_left_out_of_means(lazy):
    long, short = random_bed(1, 40, frames=3), random_bed(2, 40, frames=2)
    sweep = xr.concat([long, short], "run", join="outer")
    sweep = sweep.assign_coords(recorded=sweep.radius.notnull().any("particle"))
    sweep = sweep.chunk(time=2, run=1) if lazy else sweep
    for particles in sweep, sweep.isel(run=[1]), sweep.isel(run=1):
        last = {"run": -1} if "run" in particles.dims else {}
        assert p3.packing_density(particles, MESH)[last].isnull().values.tolist() == [0, 0, 1]
        mean = p3.volume_fraction(particles, MESH, mean="time")[last]
        np.testing.assert_allclose(mean, p3.volume_fraction(short, MESH).mean("time"))


def test_a_ratio_carries_the_solid_that_it_is_over():
    run = random_bed(5, frames=3)
    solid = p3.solid_volume(run, MESH)
    share = p3.concentration(run, MESH, by="type")
    np.testing.assert_allclose(weights_of(share), solid)
    part = {"time": [2, 0], "x": 1, "y": slice(1, None)}
    np.testing.assert_allclose(weights_of(share.isel(part).sel(species=1)), solid.isel(part))
    pooled = p3.cell_mean(run, MESH, "vx", mean="time")
    np.testing.assert_allclose(weights_of(pooled), solid.mean("time"))
    for other in (
        share * solid,
        share.mean("time"),
        share.isel(time=0, drop=True),
        xr.concat([share, share], "run"),
        xr.concat([share, share], "time"),
        pickle.loads(pickle.dumps(share)),
        p3.values_at(run, share, MESH),
    ):
        assert weights_of(other) is None


def test_ratios_of_different_particles_combine_lazily_and_save(no_compute, tmp_path):
    runs = [random_bed(seed, frames=2).chunk(time=1) for seed in (1, 2)]
    with no_compute():
        first, second = (p3.cell_mean(run, MESH, "vx") for run in runs)
        both = xr.Dataset({"first": first, "second": second, "change": second - first})
    both.to_netcdf(tmp_path / "both.nc", engine="h5netcdf")
    saved = xr.load_dataset(tmp_path / "both.nc", engine="h5netcdf")
    np.testing.assert_allclose(saved["change"], second.values - first.values)
    np.testing.assert_allclose(weights_of(both["second"]), p3.solid_volume(runs[1], MESH))


@pytest.mark.parametrize("name", sorted(MEASURES))
@pytest.mark.parametrize("empty", [{"time": (0, 2, 0, 1)}, {"particle": (0, 30, 0)}], ids=str)
def test_chunks_of_no_length(name, empty):
    run = p3.split(random_bed(6, count=30, frames=3), "type")
    found = MEASURES[name](run.chunk(empty), MESH)
    xr.testing.assert_allclose(found.compute(), MEASURES[name](run, MESH), atol=1e-13)


def test_batches_are_cut_evenly():
    run = random_bed(7, count=5, frames=16).chunk(time=6)
    fine = p3.CartesianMesh(*[(-1, 1)] * 3, cells=60**3)  # four frames to a task, at most
    assert p3.volume_fraction(run, fine).chunksizes["time"] == (3, 3, 3, 3, 3, 1)


@pytest.mark.filterwarnings("ignore:.*Zarr", "ignore:Consolidated")
@pytest.mark.parametrize("name", ["concentration", "mixing_indices"])
def test_lazy_results_go_to_zarr(name, tmp_path):
    pytest.importorskip("zarr")
    run = p3.split(p3.examples.rotating_drum(), "radius", names=["small", "large"])
    result = MEASURES[name](run, p3.CartesianMesh(*[(-0.04, 0.04)] * 3, cells=8))
    result.to_zarr(tmp_path / "result.zarr")
    load = xr.load_dataset if isinstance(result, xr.Dataset) else xr.load_dataarray
    xr.testing.assert_equal(load(tmp_path / "result.zarr", engine="zarr"), result.compute())
