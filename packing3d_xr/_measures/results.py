"""What the measures share: when a cell is empty, and how a result is labelled.

Formulas work on bare `Variable`s, which cost far less than DataArrays, and take their labels last.
"""

import xarray as xr

from .._accumulation import BareSums
from .._accumulation.graph import Coords
from .._meshes import Mesh, layout_of

EMPTY = 1e-12
"""A cell with a smaller share of solid than this holds only rounding error, and counts as empty."""


def usable_volume(sums: xr.Dataset | BareSums) -> xr.Variable:
    """The cells' volumes; NaN for those outside the vessel."""
    volume = BareSums.of(sums).coords["cell_volume"]
    return volume if volume.to_numpy().all() else volume.where(volume > 0)


def where_occupied(weight: xr.Variable, sums: BareSums) -> xr.Variable:
    """`weight`, with NaN in empty cells, ready to divide by."""
    if (solid := sums.terms.get("solid")) is None:
        return weight.where(weight > usable_volume(sums) * EMPTY)
    solid = solid.sum([dim for dim in solid.dims if dim not in weight.dims], skipna=False)
    return weight.where((weight > 0) & (solid > usable_volume(sums) * EMPTY))


def labelled(
    result: xr.DataArray | xr.Variable,
    name: str,
    long_name: str,
    units: str | None = None,
    coords: Coords | None = None,
) -> xr.DataArray:
    """The result under a name. A bare `Variable` takes those of `coords` that fit it."""
    known = result.coords.variables if isinstance(result, xr.DataArray) else coords or {}
    own = {key: coord for key, coord in known.items() if set(coord.dims) <= set(result.dims)}
    attrs = {"long_name": long_name} | ({"units": units} if units else {})
    return xr.DataArray(xr.Variable(result.dims, result.data, attrs), own, name=name)


def frame_coords(sums: BareSums, mesh: Mesh) -> Coords:
    """The coordinates less the mesh's, for results that speak of all of it."""
    layout = layout_of(mesh)
    if layout.sizes and all(coord.ndim for coord in sums.coords.values()):
        return {key: c for key, c in sums.coords.items() if layout.sizes.keys().isdisjoint(c.dims)}
    names = {*layout.positions(), "cell_volume"}
    return {key: coord for key, coord in sums.coords.items() if key not in names}
