"""What all measures promise, on every kind of mesh."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import packing3d_xr as p3
from tests.beds import ENCLOSING, MEASURES, random_bed, volume_of

pytestmark = pytest.mark.filterwarnings("ignore::packing3d_xr.ResultWarning")
each_measure = pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)
each_mesh = pytest.mark.parametrize("mesh", ENCLOSING.values(), ids=ENCLOSING)
MESH = ENCLOSING["cartesian"]


@pytest.fixture(scope="module")
def run():
    """Four frames: an empty one, then three that differ in size."""
    bed = random_bed(8, count=80, frames=4)
    present = xr.DataArray(np.arange(80) < np.array([[0], [80], [61], [75]]), dims=bed.x.dims)
    bed = p3.split(p3.select(bed, present), by="type")
    bed.x.attrs["units"] = "m"
    return bed.assign_coords(time=("time", [0, 0.5, 1, 1.5], {"units": "s"}))


@each_mesh
@each_measure
def test_lazy_in_lazy_out_and_the_same_as_in_memory(run, mesh, measure, no_compute, tmp_path):
    eager = measure(run, mesh)
    with no_compute():
        lazy = measure(run.chunk(time=3, particle=50), mesh)
    assert lazy.chunks is not None
    assert not eager.chunks
    xr.testing.assert_allclose(lazy.compute(), eager, rtol=1e-9, atol=1e-13)
    assert eager.time.attrs == {"units": "s"}

    arrays = eager.values() if isinstance(eager, xr.Dataset) else [eager]
    assert all(array.attrs["long_name"] and array.dims[0] == "time" for array in arrays)
    eager.to_netcdf(tmp_path / "result.nc", engine="h5netcdf")
    load = xr.load_dataset if isinstance(eager, xr.Dataset) else xr.load_dataarray
    xr.testing.assert_identical(load(tmp_path / "result.nc", decode_timedelta=False), eager)


@each_mesh
def test_totals_agree_between_meshes_that_enclose_the_bed(run, mesh):
    volume = p3.solid_volume(run, mesh, by="species")
    total = volume.sum(mesh.cell_volume.dims)
    expected = [np.nansum(volume_of(run.radius.where(run.type == t)), axis=1) for t in (1, 2)]
    np.testing.assert_allclose(total.T, expected, rtol=1e-13)
    density = p3.packing_density(run, mesh, by="species")
    np.testing.assert_allclose(density * mesh.cell_volume.sum(), total, rtol=1e-13)
    assert density.dims == ("time", "species")
    assert volume.units == volume.cell_volume.units == "m3"
    assert {c.units for name, c in volume.coords.items() if name.endswith("_min")} <= {"m", "rad"}


@pytest.mark.slow
@given(st.data())
def test_any_chunking_gives_the_same_result(run, data):
    def chunking(size):
        cuts = data.draw(st.sets(st.integers(1, size - 1), max_size=3))
        return tuple(np.diff([0, *sorted(cuts), size]))

    mixed = run.copy()
    for name in data.draw(st.sets(st.sampled_from(["x", "y", "radius", "species"]), min_size=1)):
        mixed[name] = run[name].chunk(time=chunking(4), particle=chunking(80)).T
    measure = MEASURES[data.draw(st.sampled_from(["solid_volume", "lacey_index", "cell_mean"]))]
    xr.testing.assert_allclose(measure(mixed, MESH).compute(), measure(run, MESH), rtol=1e-11)


@each_measure
@pytest.mark.parametrize("lazy", [False, True])
def test_other_dimensions_pass_through(run, measure, lazy):
    fixed = run.isel(time=[1, 1]).assign_coords(time=[0, 1])
    fixed["radius"] = fixed.radius.isel(time=0, drop=True)
    sweep = fixed.assign(x=fixed.x + xr.DataArray([0, 0.1, 0.2], {"run": ["a", "b", "c"]}))
    result = measure(sweep.chunk(run=2) if lazy else sweep, MESH)
    expected = measure(fixed.assign(x=fixed.x + 0.1), MESH)
    xr.testing.assert_allclose(result.sel(run="b", drop=True).compute(), expected, atol=1e-12)


@pytest.mark.parametrize("name", sorted(MEASURES.keys() - {"values_at"}))
@pytest.mark.parametrize("nothing", [{"particle": slice(0)}, {"time": slice(0)}], ids=str)
@pytest.mark.parametrize("lazy", [False, True])
def test_no_particles_or_no_frames(run, name, nothing, lazy):
    empty = run.isel(time=[0]).isel(nothing)
    result = MEASURES[name](empty.chunk() if lazy else empty, MESH).compute()
    padded = MEASURES[name](run.isel(time=[0]), MESH)
    xr.testing.assert_equal(result, padded.isel(nothing, missing_dims="ignore"))


def test_a_dataset_built_by_hand_in_other_types():
    by_hand = xr.Dataset(
        {
            "x": ("particle", np.float32([0.1, 0.7])),
            "y": ("particle", [0, 1]),
            "z": 0,
            "radius": np.float32(0.3),
        }
    )
    wide = p3.from_arrays(
        [[np.float32(0.1), 0, 0], [np.float32(0.7), 1, 0]], float(np.float32(0.3))
    )
    for mesh in ENCLOSING.values():
        expected = p3.solid_volume(wide.astype(float), mesh)
        xr.testing.assert_identical(p3.solid_volume(by_hand, mesh), expected)


@each_mesh
@pytest.mark.parametrize("method", ["exact", "centre"])
@pytest.mark.parametrize(
    ("name", "value"),
    [("radius", -1), ("radius", np.inf), ("x", np.nan), ("y", -np.inf), ("z", np.inf)],
)
def test_impossible_values_are_named_with_their_frame(run, mesh, method, name, value):
    broken = run.copy(deep=True)
    broken[name][2, 55] = value
    message = rf"time = 1.0 \(frame 2\), particle slot 55: '{name}' is {value}"
    for particles in broken, broken.chunk(time=2, particle=30):
        with pytest.raises(ValueError, match=message):
            p3.volume_fraction(particles, mesh, method=method).compute()


@pytest.mark.parametrize("name", ["box", "cylinder", "periodic", "cylindrical"])
def test_a_frame_of_many_blocks_is_the_sum_of_its_small_parts(name):
    bed = random_bed(9, count=420_000, radii=(0.002, 0.04), spread=1.5)
    bed.radius[300_000::7] = np.nan
    whole, in_parts = (
        p3.solid_volume(particles, ENCLOSING[name], by="type", labels=[1, 2]).compute()
        for particles in (bed, bed.chunk(60_000))
    )
    xr.testing.assert_allclose(whole, in_parts, rtol=1e-12, atol=0)


@each_mesh
@pytest.mark.parametrize("stray", [-1, 0, 10**9])
def test_the_species_of_an_empty_slot_means_nothing(mesh, stray):
    bed = random_bed(4, radii=(0.001, 0.002))
    bed["type"] += 500
    bed.radius[::10], bed.type[::10] = np.nan, stray
    padded, compact = (
        p3.cell_mean(particles, mesh, "vx", by="type")
        for particles in (bed, bed.dropna("particle"))
    )
    xr.testing.assert_allclose(padded, compact)


def test_a_fault_deep_in_a_large_frame_is_placed_exactly():
    bed = p3.from_arrays(np.zeros((2, 4_300_000, 3), np.float32), 0.01)
    bed.y[1, 4_250_000] = np.nan
    with pytest.raises(ValueError, match=r"\(frame 1\), particle slot 4250000"):
        p3.packing_density(bed, ENCLOSING["box"])


@each_mesh
def test_radius_zero_is_allowed_and_weighs_nothing(run, mesh):
    shrunk = run.assign(radius=run.radius.where(run.vz > 0, 0 * run.radius))
    xr.testing.assert_allclose(
        p3.mixing_indices(shrunk, mesh), p3.mixing_indices(p3.select(run, "vz > 0"), mesh)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: p3.volume_fraction(run.drop_vars("radius"), MESH), "no 'radius'"),
        (lambda run: p3.lacey_index(run.drop_vars("species"), MESH), r"split\(particles"),
        (lambda run: p3.volume_fraction(run.rename(particle="n"), MESH), "'particle' dimension"),
        (lambda run: p3.volume_fraction(run.x, MESH), "must be an xarray Dataset"),
        (lambda run: p3.volume_fraction(run, (0, 1)), "mesh must be a Box"),
        (lambda run: p3.volume_fraction(run, MESH, method="fast"), "'exact' or 'centre'"),
        (lambda run: p3.volume_fraction(run, MESH, method="tangent"), "for a CartesianMesh"),
        (lambda run: p3.volume_fraction(run, MESH, labels=[1]), "by=, which is not given"),
        (lambda run: p3.lacey_index(run, MESH, baseline="best"), "baseline must be"),
        (lambda run: p3.concentration(run, MESH, by=None), "by must name the species"),
        (lambda run: p3.granular_temperature(run.drop_vars("vz"), MESH), "needs vx, vy and vz"),
        (lambda run: p3.cell_mean(run, MESH, run.vx[:2]), "does not line up"),
        (lambda run: p3.solid_volume(run.rename(time="term"), MESH), "rename that dimension"),
    ],
)
def test_bad_arguments_fail_before_anything_is_computed(run, call, message, no_compute):
    with no_compute(), pytest.raises((TypeError, ValueError), match=message):
        call(run.chunk())


def test_a_result_too_large_for_memory_is_refused_unless_lazy():
    mesh = p3.CartesianMesh((0, 1), (0, 1), (0, 1), cells=10**6)
    with pytest.raises(ValueError, match=r"over the limit.*make it lazy"):
        p3.volume_fraction(p3.from_arrays(np.zeros((2000, 1, 3)), 0.1), mesh)
    lazy = p3.volume_fraction(p3.from_arrays(da.zeros((2000, 1, 3)), 0.1), mesh)
    assert max(lazy.chunksizes["time"]) == 1
    assert lazy[7].mean().compute().item() == pytest.approx(volume_of(0.1) / 8)
