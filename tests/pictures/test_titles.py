"""The titles that a result's own `.plot()` gets."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from packing3d_xr.plot import _titles

SIDE, LENGTH = (-0.04, 0.04), (0, 0.03)


@pytest.fixture(scope="module")
def run():
    drum = p3.examples.rotating_drum().sel(time=[0, 9]).compute()
    return p3.split(drum, by="radius", names=["$small$", "large"])


def field(run, **cells):
    return p3.volume_fraction(run, p3.CartesianMesh(SIDE, SIDE, LENGTH, cells, periodic=["z"]))


def title_of(array):
    figure, ax = plt.subplots()
    array.plot(ax=ax)
    figure.canvas.draw()
    plt.close(figure)
    return ax.get_title()


def test_a_map_and_a_profile_say_when_and_where(run):
    last = run.sel(time=9)
    assert title_of(field(last, x=4, y=4)) == "time 9 s, z from 0 to 0.03 m"
    assert title_of(field(last, y=4)) == "time 9 s, x from -0.04 to 0.04 m,\nz from 0 to 0.03 m"
    assert title_of(field(last, x=4, y=4, z=3).isel(z=1)) == "time 9 s, z = 0.015 m"


def test_a_long_title_is_wrapped_and_nothing_is_cut(run):
    mesh = p3.PolarMesh(r=0.04, z=LENGTH, cells={"r": 4, "theta": 4}, periodic=["z"])
    title = title_of(p3.volume_fraction(run, mesh).isel(r=1, theta=2))
    assert title.replace("\n", " ") == "z from 0 to 0.03 m, theta = 3.93 rad, r = 0.0241 m"
    assert max(map(len, title.splitlines())) <= 51


def test_a_species_name_stays_text(run):
    mesh = p3.CartesianMesh(SIDE, SIDE, LENGTH, {"x": 4, "y": 4}, periodic=["z"])
    small = p3.concentration(run, mesh).sel(time=9, species="$small$")
    assert title_of(small) == r"time 9 s, \$small\$, z from 0 to 0.03 m"


def test_merged_and_interpolated_layers_are_named_by_their_middles(run):
    layers = field(run.sel(time=9), x=4, y=4, z=6)
    assert title_of(layers.coarsen(z=2).mean().isel(z=0)) == "time 9 s, z = 0.005 m"
    assert title_of(layers.interp(z=0.01)) == "time 9 s, z = 0.01 m"
    assert title_of(layers.interp(z=0.001)) == "time 9 s, z = 0.001 m"


def test_a_region_gives_its_sides(run):
    title = title_of(p3.volume_fraction(run, p3.Box((-0.01, 0.01), (-0.03, -0.02), LENGTH)))
    assert title == "x from -0.01 to 0.01 m, y from -0.03 to -0.02 m,\nz from 0 to 0.03 m"


def test_a_saved_result_is_titled_in_words(run, tmp_path):
    field(run.sel(time=9), x=4, y=4).to_netcdf(tmp_path / "field.nc")
    saved = xr.load_dataarray(tmp_path / "field.nc")
    assert title_of(1 - saved) == "time 9 s, z = 0.015 m"


def test_the_ends_of_a_thin_layer_far_from_the_origin_differ():
    assert _titles.range_name("z", 1000.1, 1000.2, "m") == "z from 1000.1 to 1000.2 m"


def test_other_arrays_keep_the_title_of_xarray():
    other = xr.DataArray(np.arange(3), {"z_min": 0, "z_max": 1, "cell_volume": 2}, "n")
    assert title_of(other) == "z_min = 0, z_max = 1, cell_volume = 2"
