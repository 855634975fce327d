"""Each slip is told once, and sound work is not."""

import warnings
from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import packing3d_xr as p3
from packing3d_xr._lazy import doubted
from packing3d_xr._warnings import ABSTAIN, Doubt

DEPTH, WIDTH = (0, 0.03), (-0.04, 0.04)
INSIDE = {"x": (-0.005, 0.02), "y": (-0.03, -0.015), "z": (0.0075, 0.0225)}
FAR = p3.Box((1, 2), (1, 2), (1, 2))
rings = partial(p3.CylindricalMesh, r=0.04, z=DEPTH)
lacey = partial(p3.lacey_index, baseline="partial")


def told(result_of):
    """The warnings from making a result and computing it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result_of().compute()
    assert all(each.category is p3.ResultWarning for each in caught)
    return [str(each.message) for each in caught]


@pytest.fixture(scope="module")
def drum():
    return p3.split(p3.examples.rotating_drum().isel(time=[10, 30, 60]), "radius").compute()


@pytest.fixture(params=["in memory", "by frames", "by particles"])
def run(request, drum):
    chunks = {"by frames": {"time": 1}, "by particles": {"time": 2, "particle": 1500}}
    lazy = [name for name in drum if "particle" in drum[name].dims]
    return drum.assign(drum[lazy].chunk(chunks[request.param])) if request.param in chunks else drum


def doubled(run):
    return run.assign(radius=2 * run.radius)


def boxless(run):
    return run[["x", "y", "z", "radius"]].drop_attrs()


def scaled(run, factor):
    return boxless(run) * factor


SLAB = p3.CartesianMesh(**INSIDE, cells=8, periodic=["z"])
SLIPS = {
    "along y": (lambda r: lacey(r, p3.CylindricalMesh(r=0.04, y=DEPTH, cells=300)), "axis"),
    "along x": (lambda r: p3.packing_density(r, p3.Cylinder(r=0.04, x=DEPTH)), "axis"),
    "off centre": (lambda r: lacey(r, rings(cells=300, centre={"x": 0.03, "y": 0.03})), "centre"),
    "mesh in mm": (lambda r: lacey(r, rings(r=40, z=(0, 30), cells=300)), "far larger"),
    "region in mm": (lambda r: p3.packing_density(r, p3.Cylinder(40, (0, 30))), "far larger"),
    "bed in mm": (lambda r: p3.porosity(scaled(r, 1e3), p3.Box(**INSIDE)), "units"),
    "few cells": (
        lambda r: lacey(r, p3.CartesianMesh(*[(-0.5, 0.5)] * 3, 216)),
        "of the 216 cells hold",
    ),
    "no cells": (lambda r: p3.lacey_index(r, rings()), "cells="),
    "one species": (lambda r: lacey(r, rings(cells=99), by="radius > 1"), "one species"),
    "by position": (lambda r: lacey(r, rings(cells=99), by="x > 0"), "split"),
    "a miss": (lambda r: p3.packing_density(r, FAR), "No particle touches"),
    "no particles": (lambda r: p3.porosity(p3.select(r, "z > 5"), rings()), "No frame holds"),
    "a miss on average": (lambda r: p3.cell_mean(r, FAR, "vx", mean="time"), "No particle"),
    "diameters": (lambda r: p3.packing_density(doubled(r), p3.Box(**INSIDE)), "diameters"),
    "diameters, index": (lambda r: lacey(doubled(r), rings(cells=300)), "diameters"),
    "diameters, box": (lambda r: p3.packing_density(doubled(r)), "diameters"),
    "periodic slab": (lambda r: p3.volume_fraction(r, SLAB), "box is 0.03 long"),
    "slab, no box": (lambda r: p3.volume_fraction(boxless(r), SLAB), "periodic="),
    "walled axis": (
        lambda r: p3.volume_fraction(r, p3.CartesianMesh(**INSIDE, periodic=["x"])),
        "not periodic",
    ),
    **{
        f"{n} cells": (lambda r, n=n: p3.lacey_index(r, rings(cells=n)), "baseline='partial'")
        for n in (1000, 4000)
    },
    "blended": (
        lambda r: p3.packing_density(r.coarsen(time=3).mean(), rings()),
        "by_id",
    ),
}


@pytest.mark.parametrize("name", SLIPS)
def test_a_slip_is_told_once(run, name):
    slip, remedy = SLIPS[name]
    (message,) = told(lambda: slip(run))
    assert remedy in message


def falling(run, height):
    """The bed comes down from above, after an empty frame."""
    drop = xr.DataArray([0, height, 0], {"time": run.time})
    return p3.select(run.assign(y=run.y + drop), run.time > run.time[0])


SOUND = {
    "a sample": lambda r: p3.packing_density(r, p3.Box(**INSIDE)),
    "mixing in a sample": lambda r: lacey(r, p3.CartesianMesh(**INSIDE, cells=12)),
    "mixing in a slice": lambda r: lacey(r, rings(z=(0, 0.008), cells=100)),
    "the default baseline": lambda r: p3.mixing_indices(r, rings(cells=200)),
    "the partial baseline": lambda r: lacey(r, rings(cells=4000, periodic=["z"])),
    "a roomy mesh": lambda r: lacey(r, p3.CartesianMesh(*[(-0.2, 0.2)] * 3, 20**3)),
    "the free surface": lambda r: p3.porosity(r, p3.CartesianMesh(WIDTH, (0, 0.04), DEPTH, 200)),
    "a profile": lambda r: p3.porosity(
        r, p3.CartesianMesh((0, 0.01), WIDTH, (0.01, 0.02), {"y": 200})
    ),
    "centres": lambda r: p3.volume_fraction(r, rings(cells=30_000), method="centre"),
    "a time mean": lambda r: p3.volume_fraction(r, rings(cells=300), mean="time"),
    "all the solid": lambda r: p3.solid_volume(r, p3.Box(*[(-99, 99)] * 3)),
    "filling": lambda r: p3.packing_density(falling(r, 0.1), p3.Box(**INSIDE)),
    "mixing while filling": lambda r: p3.lacey_index(falling(r, 0.05), rings(cells=100)),
    "an empty frame": lambda r: p3.packing_density(falling(r, 0).isel(time=0), FAR),
    "unwrapped": lambda r: p3.porosity(r.assign(z=r.z + 0.03 * (r.id % 5)), rings(periodic=["z"])),
    "no values": lambda r: p3.cell_mean(r, rings(cells=9), r.vx * np.nan),
    "the box": p3.packing_density,
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_work_is_silent(run, name):
    assert told(lambda: SOUND[name](run)) == []


@settings(max_examples=25)
@given(st.lists(st.floats(0, 1), min_size=6, max_size=6), st.sampled_from([1, 30, 3000]))
def test_any_mesh_within_a_soft_bed_is_silent(places, cells):
    bed = p3.examples.face_centred_cubic(5, radius=1)
    bed["radius"] = bed.radius * 1.05
    low = 1 + 6 * np.array(places[:3])
    sides = np.column_stack([low, low + 1 + 4 * np.array(places[3:])])
    assert told(lambda: p3.volume_fraction(bed, p3.CartesianMesh(*sides, cells))) == []


def test_an_empty_frame_does_not_hide_a_miss(run):
    assert len(told(lambda: p3.packing_density(falling(run, 0), FAR))) == 1


def test_a_few_particles_in_much_padding_are_seen():
    radius = np.full(50_000, np.nan)
    radius[7] = 0.1
    assert (
        len(told(lambda: p3.packing_density(p3.from_arrays(np.zeros((50_000, 3)), radius), FAR)))
        == 1
    )


def test_the_warning_comes_with_each_computation_and_names_the_line_that_asked(drum):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = p3.packing_density(doubled(drum).chunk(time=1), p3.Box(**INSIDE))
    for part in result, result, result.isel(time=0):
        with pytest.warns(p3.ResultWarning) as caught:
            part.compute()
        assert [each.filename for each in caught] == [__file__]
    with warnings.catch_warnings(), pytest.raises(p3.ResultWarning):
        warnings.simplefilter("error")
        result.compute()


def test_one_frame_of_a_result_reads_only_that_frame(drum):
    read = []

    def spy(block, block_id=None):
        read.append(block_id[0])
        return block

    run = drum.chunk(time=1)
    run.x.data = run.x.data.map_blocks(spy, meta=np.empty((0, 0)))
    result = p3.lacey_index(run, rings(cells=2000))
    assert len(told(lambda: result.isel(time=-1))) == 1
    assert read == [2]


def test_a_flat_run_is_told_unless_it_is_discs_or_lies_on_a_floor():
    x, y = np.mgrid[:4, :4].reshape(2, -1) + 0.5
    flat = p3.from_arrays(np.column_stack([x, y, 0 * x + 1e-16]), 0.5)
    square = p3.Box((0, 4), (0, 4), (-0.5, 1))
    (message,) = told(lambda: p3.packing_density(flat, square))
    assert "shapes.discs" in message
    for sound in p3.shapes.discs(flat), flat.assign(z=flat.z + 0.5):
        assert told(partial(p3.packing_density, sound, square)) == []


def test_particles_outside_the_metal_of_a_wall():
    pytest.importorskip("manifold3d")
    bed = p3.select(
        p3.examples.simple_cubic(10, 0.1) - xr.Dataset({"x": 1, "y": 1, "z": 0, "radius": 0}),
        "r < 0.85",
    )
    tube = p3.Surface.revolved(r=[1, 1.1, 1.1, 1, 1], z=[0, 0, 2, 2, 0], facets=24)
    for mesh in tube, p3.CartesianMesh((-2, 2), (-2, 2), (0, 2), 27, vessel=tube):
        (message,) = told(partial(p3.packing_density, bed, mesh))
        assert "cavity()" in message
    assert told(lambda: p3.packing_density(bed, tube.cavity())) == []


def by_sign(block):
    yield from [Doubt("negative", "some are negative")] * bool((block < 0).any())
    yield from [Doubt("large", "all are large", unanimous=True)] * bool((block > 9).all())
    yield from [ABSTAIN] * bool(np.isnan(block).all())


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, -1, -2, -3], ["some are negative"]),
        ([10, 11, 1, 12], []),
        ([np.nan, 10, 11, 12], ["all are large"]),
        ([np.nan, np.nan], []),
    ],
)
def test_doubts_are_counted_over_the_chunks(values, expected):
    lazy = xr.DataArray(values, dims="time").chunk(1)
    assert told(lambda: doubted(lazy, by_sign)) == expected


@pytest.mark.parametrize("dtype", [np.int8, np.uint16, np.int64, np.float32])
def test_the_type_of_the_numbers_changes_no_warning(dtype):
    x, y, z = 8 * np.indices((8, 8, 8)).reshape(3, -1)
    columns = {"x": x, "y": y, "z": z, "radius": np.full_like(x, 8)}
    bed = xr.Dataset({name: ("particle", column) for name, column in columns.items()})
    for side, cause in ((0, 56), "Solid fractions reach"), ((0, 56_000), "far larger"):
        field = partial(p3.volume_fraction, mesh=p3.CartesianMesh(side, side, side, cells=64))
        (expected,) = told(partial(field, bed.astype(float)))
        assert cause in expected
        assert told(partial(field, bed.astype(dtype))) == [expected]
