"""The solid behind a mean over particles, which pictures need to average it across cells.

It rides in the result's `encoding`. As a coordinate it would clash when results are merged, and be
computed whenever two are subtracted. xarray drops an encoding as soon as the values change.
"""

from typing import Any

import xarray as xr

_KEY = "weights"


class _Weights:
    """Shared by copies and left out of pickles, as it may hold a graph."""

    def __init__(self, total: xr.DataArray, dims: set[Any]) -> None:
        self.total, self.dims = total, dims

    def __deepcopy__(self, memo: object) -> "_Weights":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def with_weights(result: xr.DataArray, total: xr.Variable, weight: str) -> xr.DataArray:
    """A ratio on a mesh, with the `total` that it is over."""
    if result.coords.variables["cell_volume"].ndim:
        labels = {dim: result[dim].variable for dim in total.dims if dim in result.coords}
        result.attrs["weighted_by"] = weight
        result.encoding[_KEY] = _Weights(xr.DataArray(total, labels), set(result.dims))
    return result


def weights_of(field: xr.DataArray) -> xr.Variable | None:
    """The weights of the cells and frames that are left in `field`; None if they are not known."""
    weights = field.encoding.get(_KEY)
    if not isinstance(weights, _Weights) or not weights.dims.issuperset(field.dims):
        return None
    total = weights.total
    for dim, size in weights.total.sizes.items():
        if dim not in total.coords or dim not in field.coords:
            if size == 1:
                total = total.squeeze(dim, drop=True)
            elif field.sizes.get(dim) != size:
                return None
        elif not total[dim].variable.equals(field[dim].variable):
            # Repeated labels, as after a concat, do not say whose weights are meant.
            if dim in field.indexes and not field.indexes[dim].is_unique:
                return None
            if not (total.indexes[dim].is_unique and field[dim].isin(total[dim].values).all()):
                return None
            total = total.sel({dim: field[dim].to_numpy()})
    return total.variable
