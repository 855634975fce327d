"""What the measures share: when a cell is empty, and how a result is labelled."""

from collections.abc import Hashable

import xarray as xr

from .._meshes import Mesh, layout_of

EMPTY = 1e-12
"""A cell with a smaller share of solid than this holds only rounding error, and counts as empty."""


def usable_volume(sums: xr.Dataset) -> xr.Variable:
    """The cells' volumes; NaN for those outside the vessel."""
    volume = sums["cell_volume"].variable
    return volume if volume.to_numpy().all() else volume.where(volume > 0)


def where_occupied(solid: xr.DataArray, sums: xr.Dataset) -> xr.DataArray:
    """`solid`, with NaN in empty cells, ready to divide by."""
    return solid.where(solid > usable_volume(sums) * EMPTY)


def labelled(
    result: xr.DataArray, name: str, long_name: str, units: str | None = None
) -> xr.DataArray:
    result = result.rename(name)
    result.attrs = {"long_name": long_name} | ({"units": units} if units else {})
    return result


def without_cells(sums: xr.Dataset, mesh: Mesh) -> xr.Dataset:
    """The sums without the mesh's coordinates, for results that speak of all of it."""
    names: list[Hashable] = [*layout_of(mesh).positions(), "cell_volume"]
    return sums.drop_vars(names)
