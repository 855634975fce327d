"""The rate at which a mixing curve levels off."""

import math
from collections.abc import Hashable, Iterator
from numbers import Real

import numpy as np
import xarray as xr

from .._lazy import doubted
from .._types import Floats
from .._warnings import Doubt
from .decay import FEWEST_POINTS, FOLDS_TO_95, Fit, Verdict, fit_decay

_MESSAGES = {
    Verdict.TOO_SHORT: f"A curve has fewer than {FEWEST_POINTS} finite values, so its fit is NaN.",
    Verdict.FLAT: "A curve does not change by much more than its noise, so its fit is NaN. Mixing "
    "may not have begun, or may have been over from the start.",
    Verdict.UNFINISHED: "A curve has not levelled off, or not for long enough to show its plateau, "
    "so its fit is NaN. Run for longer; or, if you know where it will end, give plateau=.",
    Verdict.DRIFTING: "A curve has not levelled off: it goes on drifting after its first change, "
    "so one rate does not describe it. Fit each stage apart, with curve.sel(time=slice(...)).",
    Verdict.TOO_QUICK: "A curve levels off within its first frames, so it has a plateau but its "
    "rate is NaN. Write frames more often.",
    Verdict.OTHER_SHAPE: "A curve is not close to an exponential, so its rate means little. Plot "
    "it; if mixing starts late, leave out the wait with curve.sel(time=slice(start, None)). "
    "If you gave plateau=, check that the curve is heading there.",
}


def fit_mixing(
    curve: xr.DataArray, *, dim: Hashable = "time", plateau: float | None = None
) -> xr.Dataset:
    """Fit plateau − (plateau − start) exp(−rate t) to a rising or falling curve.

    Time is counted from the curve's first finite value. A curve that has not levelled off gets
    NaN and a `ResultWarning`. Each curve along any other dimensions is fitted by itself.

    Parameters
    ----------
    curve : xarray.DataArray
        Such as a `lacey_index`. NaN values are passed over.
    dim : str, optional
        The dimension, or a coordinate along it, that holds the time.
    plateau : float, optional
        The final value, if it is known. A curve then need not have levelled off to give a rate.

    Returns
    -------
    xarray.Dataset
        ``rate``, ``plateau``, ``start`` and ``time_95``, which is how long 95% of the change
        takes; the standard error of each, as ``rate_error`` and so on, allowing for noise that
        is correlated from frame to frame; and whether the curve has ``levelled`` off.

    Examples
    --------
    >>> time = xr.DataArray(np.arange(20.0), dims="time")
    >>> fit = fit_mixing((0.9 - 0.8 * np.exp(-0.5 * time)).assign_coords(time=time))
    >>> [round(fit[name].item(), 3) for name in ("rate", "plateau", "time_95")]
    [0.5, 0.9, 5.991]
    """
    time, time_unit = _times(curve, dim)
    if plateau is not None and not (isinstance(plateau, Real) and math.isfinite(plateau)):
        raise ValueError(f"plateau must be a finite number, not {plateau!r}")
    (along,) = curve[dim].dims
    found = xr.apply_ufunc(
        _fit_all,
        curve if curve.chunks is None else curve.chunk({along: -1}),
        input_core_dims=[[along]],
        output_core_dims=[["_found"]],
        kwargs={"time": time, "plateau": math.nan if plateau is None else float(plateau)},
        dask="parallelized",
        output_dtypes=[np.float64],
        dask_gufunc_kwargs={"output_sizes": {"_found": len(Fit._fields)}},
        keep_attrs="drop_conflicts",
    )
    found = doubted(found, _doubts)
    fit = {name: found.isel(_found=i) for i, name in enumerate(Fit._fields)}
    fit["time_95"] = FOLDS_TO_95 / fit["rate"]
    fit["time_95_error"] = fit["time_95"] * fit["rate_error"] / fit["rate"]

    own_unit = curve.attrs.get("units")
    labels = {
        "rate": ("mixing rate", time_unit and f"{time_unit}-1"),
        "plateau": ("plateau", own_unit),
        "start": ("starting value", own_unit),
        "time_95": ("time to 95% of the change", time_unit),
    }
    result = xr.Dataset()
    for name, (long_name, unit) in labels.items():
        for key, prefix in (name, ""), (f"{name}_error", "standard error of the "):
            result[key] = fit[key]
            result[key].attrs = {"long_name": prefix + long_name} | (
                {"units": unit} if unit else {}
            )
    result["levelled"] = fit["levelled"] > 0
    result["levelled"].attrs = {"long_name": "whether the curve has levelled off"}
    return result


def _times(curve: xr.DataArray, dim: Hashable) -> tuple[Floats, str | None]:
    if isinstance(curve, xr.Dataset):
        names = ", ".join(map(str, curve.data_vars))
        raise TypeError(f"curve must be a DataArray, not a Dataset; choose one of {names}")
    if not isinstance(curve, xr.DataArray):
        raise TypeError(
            f"curve must be a DataArray, not {type(curve).__name__}; "
            "xr.DataArray(values, coords={'time': times}) makes one"
        )
    if curve.dtype.kind not in "fiu":
        raise TypeError(f"curve must hold real numbers, not {curve.dtype}")
    if dim not in (*curve.dims, *curve.coords) or curve[dim].ndim != 1:
        raise ValueError(f"curve must run along {dim!r}, but its dimensions are {curve.dims}")
    time, unit = curve[dim].to_numpy(), curve[dim].attrs.get("units")
    if time.dtype.kind in "mM":
        time, unit = (time - time[:1]) / np.timedelta64(1, "s"), "s"
    if time.dtype.kind not in "fiu" or not np.isfinite(time).all():
        raise ValueError(f"{dim!r} must hold finite numbers or dates")
    if (repeated := np.diff(np.sort(time)) == 0).any():
        raise ValueError(
            f"{dim!r} holds {np.sort(time)[repeated.argmax()]} more than once; keep one of each "
            f"with curve.drop_duplicates({dim!r}, keep='last')"
        )
    return time.astype(np.float64), unit


def _fit_all(curves: Floats, time: Floats, plateau: float) -> Floats:
    order, found = time.argsort(), np.empty((*curves.shape[:-1], len(Fit._fields)))
    for index in np.ndindex(curves.shape[:-1]):
        found[index] = fit_decay(time[order], curves[index][order].astype(np.float64), plateau)
    return found


def _doubts(found: Floats) -> Iterator[Doubt]:
    for verdict, message in _MESSAGES.items():
        if (found[..., -1] == verdict).any():
            yield Doubt(verdict.name, message)
