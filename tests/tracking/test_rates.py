import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit
from scipy.signal import lfilter

import packing3d_xr as p3

TIME = xr.DataArray(np.linspace(0, 20, 60), dims="time", attrs={"units": "s"})
TIME = TIME.assign_coords(time=TIME)


def model(time, rate, plateau=0.9, start=0.1):
    return plateau - (plateau - start) * np.exp(-rate * time)


def noise(runs, size=0.02, memory=0.0):
    white = np.random.default_rng(0).normal(0, size, (runs, 100 + len(TIME)))
    coloured = lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)
    return xr.DataArray(coloured[:, 100:], dims=("run", "time"))


@settings(max_examples=15)
@given(st.floats(0.2, 5), st.sampled_from([1e-6, 1, 1e7]), st.sampled_from([-3, 1e-9, 1]))
def test_made_rates_are_recovered_in_any_units(rate, per_second, size):
    curve = (size * model(TIME, rate)).assign_coords(time=(TIME + 100) * per_second)
    with warnings.catch_warnings(action="error"):
        fit = p3.fit_mixing(curve)
    found = [fit.rate * per_second, fit.plateau / size, fit.start / size, fit.time_95 / per_second]
    assert_allclose(found, [rate, 0.9, 0.1, np.log(20) / rate], rtol=1e-5)


def test_fits_are_scipys_and_keep_their_labels(no_compute):
    curves = (model(TIME, 0.5) + noise(2)).assign_coords(run=["a", "b"]).where(TIME[9] != TIME)
    with no_compute():
        fit = p3.fit_mixing(curves.chunk(time=7, run=1).isel(time=slice(None, None, -1)))
    own = curves.sel(run="b").dropna("time")
    best, covariance = curve_fit(model, own.time.values, own.values, p0=(1, 1, 0))
    fit = fit.sel(run="b").compute()
    assert_allclose([fit.rate, fit.plateau, fit.start], best, rtol=1e-5)
    assert_allclose(fit.rate_error, covariance[0, 0] ** 0.5, rtol=0.4)
    assert (fit.rate.units, fit.time_95_error.units, fit.levelled.item()) == ("s-1", "s", True)


@pytest.mark.filterwarnings("ignore::packing3d_xr.ResultWarning")
@pytest.mark.parametrize(
    ("memory", "runs"), [(0, 300), pytest.param(0.7, 1500, marks=pytest.mark.slow)]
)
def test_errors_cover_the_truth_as_often_as_they_claim(memory, runs):
    fit = p3.fit_mixing(model(TIME, 0.5) + noise(runs, memory=memory))
    for name, truth in {"rate": 0.5, "plateau": 0.9, "time_95": np.log(20) / 0.5}.items():
        misses = abs(fit[name] - truth) / fit[f"{name}_error"]
        assert 0.61 < (misses < 1).mean() < 0.76
        assert 0.91 < (misses < 2).mean() < 0.985


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (model(TIME, 0.08), "has not levelled off"),
        (0.03 * TIME, "has not levelled off"),
        (TIME**2 / 400, "has not levelled off"),
        (model(TIME, 2) + 0.008 * TIME, "goes on drifting"),
        (0 * TIME, "does not change"),
        (model(TIME, 1).where(TIME < 1), "fewer than 6"),
    ],
)
def test_no_plateau_is_invented(curve, message):
    with pytest.warns(p3.ResultWarning, match=message):
        fit = p3.fit_mixing(curve + noise(20, 0.01))
    assert fit.plateau.isnull().all() and fit.rate.isnull().all() and not fit.levelled.any()


def test_a_known_plateau_gives_the_rate_of_an_unfinished_curve():
    fit = p3.fit_mixing(model(TIME, 0.03, plateau=1) + noise(1, 0.005)[0], plateau=1)
    assert abs(fit.rate - 0.03) < 3 * fit.rate_error < 0.002
    assert not fit.levelled


def test_many_noisy_frames_still_give_a_rate():
    time = np.linspace(0, 40, 1000)
    values = model(time, 0.5) + np.random.default_rng(0).normal(0, 0.2, 1000)
    fit = p3.fit_mixing(xr.DataArray(values, {"time": time}))
    assert abs(fit.rate - 0.5) < 3 * fit.rate_error < 0.2


def test_a_jump_has_a_plateau_but_no_rate():
    with pytest.warns(p3.ResultWarning, match="Write frames more often"):
        fit = p3.fit_mixing(model(TIME, 100) + noise(10, 0.01))
    assert fit.rate.isnull().all() and fit.levelled.all()
    assert_allclose(fit.plateau, 0.9, atol=0.005)


def test_a_late_start_is_pointed_out():
    with pytest.warns(p3.ResultWarning, match="not close to an exponential"):
        p3.fit_mixing(model((TIME - 2).clip(0), 1))


def test_mistakes_are_named():
    curve = model(TIME, 1)
    with pytest.raises(TypeError, match="choose one of lacey"):
        p3.fit_mixing(curve.to_dataset(name="lacey"))
    with pytest.raises(ValueError, match="must run along 'time'"):
        p3.fit_mixing(curve[0])
    with pytest.raises(ValueError, match="more than once"):
        p3.fit_mixing(curve.isel(time=[0, 1, 1, 2]))


@pytest.mark.parametrize("plateau", [1.2, 5, 90])
def test_a_plateau_that_the_curve_is_not_heading_for_is_doubted(plateau):
    with pytest.warns(p3.ResultWarning, match="plateau="):
        p3.fit_mixing(model(TIME, 0.5), plateau=plateau)


def test_a_curve_that_creeps_on_for_ever_gets_no_plateau():
    noise = np.random.default_rng(0).normal(0, 0.01, len(TIME))
    with pytest.warns(p3.ResultWarning, match="not levelled off"):
        fit = p3.fit_mixing(np.log1p(2.5 * TIME) + noise)
    assert fit.plateau.isnull()
