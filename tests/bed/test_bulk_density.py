import tracemalloc
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import packing3d_xr as p3
from tests.bed.made import CLOSE, SIMPLE, boxed, carved, centres_of, endless, turned

pytestmark = pytest.mark.filterwarnings("error::packing3d_xr.ResultWarning")


def bulk(particles, **options):
    return p3.bulk_density(particles, **options).values.item()


@pytest.fixture(scope="module")
def drum():
    return p3.examples.rotating_drum().isel(time=-1).compute()


@pytest.mark.parametrize("n", [5, 6, 7, 8, 11])
def test_lattices(n):
    assert bulk(p3.examples.face_centred_cubic(n, 1e-3)) == pytest.approx(CLOSE, abs=0.004)
    assert bulk(p3.examples.simple_cubic(n + 3, 7.0)) == pytest.approx(SIMPLE, abs=0.001)


@pytest.mark.parametrize(
    ("path", "expected", "tolerance"),
    [
        ("vibrated-bed/particles_0.vtk", 0.614, 0.002),
        ("formats/liggghts-vtk/up4", 0.59, 0.015),
        ("formats/yade-text/trunk/checkJCFpm.spheres", 0.555, 0.005),
        ("formats/xyzd/packing.xyzd", 1 - 0.355087955113, 1e-10),
    ],
)
def test_real_beds(reference_data, path, expected, tolerance):
    assert bulk(p3.open_particles(reference_data / path)) == pytest.approx(expected, abs=tolerance)


def test_the_drum_agrees_with_an_exact_region_inside_it():
    run = p3.examples.rotating_drum().isel(time=slice(30, None)).compute()
    inside = p3.Cylinder(r=0.011, z=(0.003, 0.027), centre={"x": 0.011, "y": -0.017})
    exact = p3.packing_density(run, inside).mean().item()
    assert p3.bulk_density(run).mean().item() == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(
    "outline",
    [
        lambda x, y, z: (z > 0) & (z < 0.7 * (17 - np.hypot(x, y))),
        lambda x, y, z: np.hypot(np.hypot(x, y) - 12, z) < 5,
        lambda x, y, z: (np.abs(x) > 1) & (np.hypot(x, y) < 12) & (np.abs(z) < 6),
        lambda x, y, z: np.linalg.norm([x, y, z], axis=0) > 8,
    ],
    ids=["heap", "ring", "divided", "hollow"],
)
def test_any_outline(outline):
    assert bulk(carved(outline, 17)) == pytest.approx(CLOSE, abs=0.003)


@pytest.mark.parametrize("margin", [2, 3.5, 6])
def test_the_margin_sets_the_volume_sampled(margin):
    ball = p3.from_arrays(2 * endless(14), 1.0)
    ball["x"].attrs["units"] = "mm"
    sampled = p3.bulk_density(ball, margin=margin).sampled_volume
    radius = (sampled.item() / (4 / 3 * np.pi)) ** (1 / 3) / 2
    assert 14 - margin - 0.6 < radius < 14 - margin
    assert sampled.attrs["units"] == "mm3"


@settings(max_examples=15)
@given(st.integers(0, 1000), st.floats(-9, 9), st.floats(-1e3, 1e3))
def test_turning_scaling_and_shifting_change_nothing(drum, seed, decades, shift):
    scale = 10.0**decades
    moved = p3.from_arrays((turned(centres_of(drum), seed) + shift) * scale, drum.radius * scale)
    assert bulk(moved) == pytest.approx(bulk(drum), abs=0.006)


def test_a_box_left_behind_by_turning_or_scaling_is_ignored(drum):
    swapped = drum.assign(x=drum.z, z=drum.x)
    millimetres = drum.assign({name: 1000 * drum[name] for name in ("x", "y", "z", "radius")})
    for stale in swapped, millimetres:
        assert bulk(stale) == pytest.approx(bulk(drum), abs=0.006)


def test_strays_change_neither_the_figure_nor_the_memory():
    centres = endless(12)
    spray = np.random.default_rng(0).uniform(-24_000, 24_000, (200, 3))
    results = []
    for strays in np.zeros((0, 3)), [[24_000] * 3], spray, [[1e300, -1e30, 0]]:
        bed = p3.from_arrays(np.concatenate([centres, strays]), 0.5)
        tracemalloc.start()
        results.append((bulk(bed), tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    density, memory = np.transpose(results)
    np.testing.assert_allclose(density, density[0], atol=1e-6)
    assert memory.max() < 1.1 * memory[0]


def test_two_beds_far_apart_are_both_sampled():
    one = endless(9)
    alone = p3.bulk_density(p3.from_arrays(one, 0.5))
    both = p3.bulk_density(p3.from_arrays(np.concatenate([one, one + 50_000]), 0.5))
    assert both.item() == pytest.approx(CLOSE, abs=0.002)
    assert both.sampled_volume.item() == pytest.approx(2 * alone.sampled_volume.item(), rel=0.03)


def test_boulders_count_as_solid():
    small = endless(22)
    boulders = 14.0 * (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5)
    clear = np.linalg.norm(small[:, None] - boulders, axis=-1).min(axis=1) > 4
    # Each boulder has the place of the spheres that it displaces, so it adds a quarter of itself.
    radius = np.repeat([0.5, 4.0], [clear.sum(), 8])
    found = p3.bulk_density(p3.from_arrays(np.concatenate([small[clear], boulders]), radius))
    share = 8 * 4 / 3 * np.pi * 4**3 / found.sampled_volume.item()
    assert share > 0.05
    assert found.item() == pytest.approx(CLOSE + share * (1 - CLOSE), abs=0.004)


@pytest.mark.parametrize("n", [1, 2, 5, 9])
@pytest.mark.parametrize("tilts", [{}, {"xy": 1.0, "xz": -1.0, "yz": 1.0}])
def test_a_filled_periodic_box_is_exact(n, tilts):
    box = boxed(p3.examples.simple_cubic(n, 0.5), x=n, y=n, z=n, **tilts)
    found = p3.bulk_density(box.assign(x=box.x + n * (box.id % 7 - 3)))  # unwrapped
    np.testing.assert_allclose([found, found.sampled_volume], [SIMPLE, n**3], rtol=1e-12)


def test_a_loose_periodic_gas_has_no_surfaces():
    centres = np.random.default_rng(0).uniform(0, 20, (4000, 3))
    gas = boxed(p3.from_arrays(centres, 0.5), x=20, y=20, z=20)
    assert bulk(gas) == pytest.approx(SIMPLE / 2, abs=0.005)


def test_a_thin_periodic_slab_has_an_interior_that_spans_it():
    lattice = p3.examples.simple_cubic(14, 0.5)
    slab = boxed(p3.select(lattice, "y < 2"), "x y", x=14, y=2, z=1e4, xy=1.0)
    found = p3.bulk_density(slab)
    assert found.item() == pytest.approx(SIMPLE, abs=1e-3)
    assert found.sampled_volume.item() == pytest.approx(14 * 2 * 9.5, rel=0.05)


def test_a_changing_box_in_a_lazy_sweep(no_compute):
    side = xr.DataArray([[6.0, 5, 4], [5.5, 4.5, 4.2]], dims=("run", "time"))
    lattice = p3.examples.simple_cubic(4, 0.5)
    sweep = lattice.assign({axis: lattice[axis] * side / 4 for axis in "xyz"})
    sweep = boxed(sweep, x=side, y=side, z=side).assign_coords(run=["a", "b"])
    with no_compute():
        found = p3.bulk_density(sweep.chunk(run=1, time=2, particle=20))
    assert found.run.values.tolist() == ["a", "b"]
    np.testing.assert_allclose(found.transpose(*side.dims), SIMPLE * (4 / side) ** 3, rtol=1e-12)


def test_an_empty_frame_is_nan_in_silence():
    run = p3.examples.simple_cubic(9, 0.5).expand_dims(time=[0, 1])
    np.testing.assert_allclose(p3.bulk_density(p3.select(run, run.time > 0)), [np.nan, SIMPLE])


@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
@pytest.mark.parametrize("width", [4, 30, 3000], ids=["small", "cloud", "spray"])
def test_no_interior_is_nan_with_one_warning(width, scheduler):
    count = 60 if width == 4 else 2000
    run = p3.from_arrays(np.random.default_rng(0).uniform(0, width, (4, count, 3)), 0.5)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = p3.bulk_density(run.chunk(time=1)).compute(scheduler=scheduler)
    assert found.isnull().all()
    assert [w.category for w in caught] == [p3.ResultWarning]
    assert "no interior" in str(caught[0].message)


def test_doubtful_figures_come_with_a_warning():
    with pytest.warns(p3.ResultWarning, match="radii and not diameters"):
        assert bulk(p3.from_arrays(endless(12), 1.0)) > 5
    with pytest.warns(p3.ResultWarning, match="under 20 particles"):
        assert bulk(p3.examples.face_centred_cubic(4, 1)) == pytest.approx(CLOSE, abs=0.02)


def test_frames_blended_by_interp_warn():
    lattice = p3.examples.simple_cubic(10, 0.5)
    run = xr.concat([lattice, lattice.roll(particle=1)], "time").assign_coords(time=[0, 1])
    with pytest.warns(p3.ResultWarning, match="by_id"):
        p3.bulk_density(run.interp(time=0.3))


def test_bad_arguments_and_values(drum):
    for margin in -1, np.nan, "2", 1e9:
        with pytest.raises(ValueError, match="margin must be"):
            p3.bulk_density(drum, margin=margin)
    with pytest.raises(ValueError, match="method must be"):
        p3.bulk_density(drum, method="centre")
    run = p3.examples.simple_cubic(9, 0.5).expand_dims(time=[0, 5]).copy(deep=True)
    run["x"] = run.x.where((run.id != 4) | (run.time == 0))
    with pytest.raises(ValueError, match=r"time = 5 \(frame 1\), particle slot 3: 'x' is nan"):
        p3.bulk_density(run)
