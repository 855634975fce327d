"""`mean=`, against the frame-by-frame results that it stands for."""

from functools import partial

import dask
import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback
from hypothesis import given
from hypothesis import strategies as st

import packing3d_xr as p3
from packing3d_xr._accumulation import mean_over
from tests.beds import ENCLOSING, random_bed

pytestmark = pytest.mark.filterwarnings("ignore::packing3d_xr.ResultWarning")
MESH = ENCLOSING["cartesian"]
assert_close = partial(xr.testing.assert_allclose, rtol=1e-11, atol=1e-14)


@pytest.fixture(scope="module")
def run():
    """Seventy frames that differ in size, the first of them empty."""
    bed = random_bed(3, count=30, frames=70)
    present = xr.DataArray(np.arange(30) < np.arange(70)[:, None], dims=bed.x.dims)
    return p3.split(p3.select(bed, present), by="type", values=[1, 2], at=69)


@pytest.mark.parametrize("mesh", ENCLOSING.values(), ids=ENCLOSING)
@pytest.mark.parametrize("measure", [p3.solid_volume, p3.volume_fraction])
def test_volumes_are_plain_means(run, mesh, measure, no_compute):
    expected = measure(run, mesh, by="species").mean("time", keep_attrs=True)
    with no_compute():
        lazy = measure(run.chunk(time=9, particle=20), mesh, by="species", mean="time")
    for result in measure(run, mesh, by="species", mean="time"), lazy.compute():
        assert_close(result, expected)
        xr.testing.assert_identical(result.copy(data=expected.values), expected)


@pytest.mark.parametrize(
    "measure", [p3.concentration, partial(p3.cell_mean, variable="vx"), p3.granular_temperature]
)
def test_ratios_are_those_of_all_the_frames_as_one(run, measure):
    as_one = xr.concat([run.isel(time=i, drop=True) for i in range(70)], "particle")
    assert_close(measure(run, MESH, mean="time"), measure(as_one, MESH))


@pytest.mark.slow
@given(st.integers(1, 70), st.integers(10, 30), st.permutations(["time", "run", "particle"]))
def test_any_chunking_and_order_of_dimensions(run, frames, particles, order):
    sweep = run.assign(x=run.x + xr.DataArray([0, 0.1, 0.2], {"run": list("abc")}))
    lazy = sweep.transpose(*order).chunk(time=frames, particle=particles, run=2)
    for dim in "time", "run":
        result = p3.solid_volume(lazy[["x", "y", "z", "radius"]], ENCLOSING["box"], mean=dim)
        assert_close(result, p3.solid_volume(sweep, ENCLOSING["box"]).mean(dim))


def test_a_mean_of_sums_that_are_also_needed_frame_by_frame(run):
    expected = p3.solid_volume(run, MESH, mean="time")
    for particles in run, run.chunk(time=9):
        assert_close(mean_over(p3.solid_volume(particles, MESH), "time"), expected)


def test_batches_of_frames_that_straddle_two_runs():
    sweep = xr.concat([random_bed(n, 60_000, (0.001, 0.01), frames=3) for n in range(3)], "run")
    expected = [p3.solid_volume(sweep.isel(run=n), MESH).mean("time") for n in range(3)]
    assert_close(p3.solid_volume(sweep, MESH, mean="time"), xr.concat(expected, "run"))


@pytest.mark.parametrize(
    "curves", [[], [p3.packing_density, p3.mixing_indices]], ids=["alone", "with curves"]
)
@pytest.mark.slow
def test_a_longer_run_holds_no_more_fields(run, curves):
    def most_held(frames):
        long = run.isel(time=np.arange(frames) % 70, particle=[0]).drop_vars("time").chunk(time=1)
        held = []

        def count(key, result, graph, state, worker):
            tables = (getattr(value, "table", value) for value in state["cache"].values())
            arrays = (value for value in tables if isinstance(value, np.ndarray))
            held.append(sum(array.size == MESH.size for array in arrays))

        others = (curve(long, ENCLOSING["box"]) for curve in curves)
        with Callback(posttask=count):
            dask.compute(p3.solid_volume(long, MESH, mean="time"), *others, scheduler="synchronous")
        return max(held)

    assert 0 < most_held(400) <= most_held(70) < 6


def test_batches_stay_whole_on_a_fine_mesh(run):
    fine = p3.CartesianMesh((0, 1), (0, 1), (0, 1), 100**3)
    batched = run.chunk(time=35)
    (mean,) = dask.optimize(p3.volume_fraction(batched, fine, mean="time").data)
    assert len(mean.dask) < 40


def test_a_fault_is_placed_in_its_frame(run):
    faulty = run.copy(deep=True)
    faulty.y[41, 7] = np.inf
    for particles in faulty, faulty.chunk(time=9):
        with pytest.raises(ValueError, match=r"\(frame 41\), particle slot 7"):
            p3.volume_fraction(particles, MESH, mean="time").compute()


@pytest.mark.parametrize(
    ("frames", "mean"),
    [(0, "time"), (slice(0), "time"), *((slice(3), m) for m in ("particle", "z", True, ["time"]))],
)
def test_only_a_dimension_with_frames_can_be_averaged(run, frames, mean):
    with pytest.raises(ValueError, match=r"mean must name one|no frames to average"):
        p3.volume_fraction(run.isel(time=frames), MESH, mean=mean)
