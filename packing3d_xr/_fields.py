"""Reading the cells back from a result's coordinates, so that it can be drawn and written."""

from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr

from ._meshes import Mesh, layout_of
from ._meshes.arguments import ACROSS
from ._types import Floats, Indices

Field = TypeVar("Field", xr.DataArray, xr.Dataset)


class Placement(NamedTuple):
    """Where the axis of a cylindrical result lies."""

    axis: str
    centre: dict[str, float]
    """On the direction of angle 0, then on that of a quarter turn."""

    def cartesian(self, r: Floats, theta: Floats) -> dict[str, Floats]:
        (first, u), (second, v) = self.centre.items()
        return {first: u + r * np.cos(theta), second: v + r * np.sin(theta)}


def placement(field: xr.DataArray | xr.Dataset) -> Placement | None:
    """None for a Cartesian result."""
    if "r_min" not in field.coords:
        return None
    attrs = field["r_min"].attrs
    axis = attrs.get("cylinder_axis", "z")
    centre = map(float, attrs.get("cylinder_centre", (0, 0)))
    return Placement(axis, dict(zip(ACROSS[axis], centre, strict=True)))


def directions(field: xr.DataArray | xr.Dataset) -> list[str]:
    """Those of x, y, z, theta and r on which the result still knows its cells' edges."""
    names = ("x", "y", "z", "theta", "r")
    return [name for name in names if {f"{name}_min", f"{name}_max"} <= field.coords.keys()]


def is_unstructured(field: xr.DataArray | xr.Dataset) -> bool:
    return "cell" in field.dims and not directions(field)


def cell_dims(field: xr.DataArray | xr.Dataset) -> list[str]:
    """The dimensions that run over cells, in the result's order."""
    spatial = {"cell"} | {dim for name in directions(field) for dim in field[f"{name}_min"].dims}
    return [str(dim) for dim in field.dims if dim in spatial]


def edges(field: xr.DataArray | xr.Dataset, name: str) -> Floats:
    """The edges along a direction that has a dimension to itself, or just one cell."""
    low, high = (np.atleast_1d(field[f"{name}_{end}"]) for end in ("min", "max"))
    if not len(low) or not np.array_equal(low[1:], high[:-1]):
        raise ValueError(
            f"the cells along {name} must be neighbours, in rising order; if the field was "
            "coarsened, use whole blocks (boundary='trim'), and give mesh= if it is from a file"
        )
    return np.append(low, high[-1])


def mesh_of(field: xr.DataArray | xr.Dataset, given: Mesh | None) -> Mesh | None:
    """The mesh behind a result. One that was read from a file has forgotten it."""
    if given is not None and not isinstance(given, Mesh):
        raise TypeError(f"mesh must be a mesh or a region, not {type(given).__name__}")
    linked = (label.encoding.get("mesh") for label in field.coords.variables.values())
    mesh = given or next(filter(None, linked), None)
    if is_unstructured(field):
        if mesh is None:
            raise ValueError(
                "this field does not hold the shapes of its cells, as happens once it is saved; "
                "give mesh=, the UnstructuredMesh that it was made on"
            )
        _check_same_cells(field, mesh)
    return mesh


def cell_numbers(field: xr.DataArray | xr.Dataset) -> Indices:
    """Which cells of its unstructured mesh a field holds, in the field's order."""
    return field["cell"].to_numpy()


def _check_same_cells(field: xr.DataArray | xr.Dataset, mesh: Mesh) -> None:
    cells, numbers = mesh.cell_volume, cell_numbers(field)
    same = is_unstructured(cells) and numbers.dtype.kind in "iu"
    same = same and bool(np.all((numbers >= 0) & (numbers < mesh.size)))
    for name in field.coords.keys() & {"x", "y", "z"} if same else ():
        along = cells[name].to_numpy()
        same = same and np.allclose(field[name], along[numbers], 0, 1e-6 * np.abs(along).max())
    if not same:
        raise ValueError(f"the field's cells are not those of {mesh!r}")


def with_true_edges(field: Field, mesh: Mesh | None) -> Field:
    """Mend what xarray's `coarsen` does: it averages the cells' edges along with their values."""
    for name in set(directions(field)) & set(field.dims):
        low, high = field[f"{name}_min"].variable, field[f"{name}_max"].variable
        if np.array_equal(low[1:], high[:-1]) and (mesh is None or low.size > 1):
            continue
        if mesh is not None and name in layout_of(mesh).sizes:
            fine = edges(mesh.cell_volume, name)
        else:
            fine = _even_edges(low.to_numpy(), high.to_numpy())
        if (walls := _merged_edges(fine, low.to_numpy(), high.to_numpy())) is not None:
            ends = {"min": low.copy(data=walls[:-1]), "max": high.copy(data=walls[1:])}
            field = field.assign_coords({f"{name}_{end}": at for end, at in ends.items()})
    return field


def _even_edges(low: Floats, high: Floats) -> Floats:
    """The edges of equal cells that would give these means, if there are enough to check that."""
    if len(low) < 3 or not 0 < (width := high[0] - low[0]) < low[1] - low[0] < 1e4 * width:
        return np.empty(0)
    merged = round((low[1] - low[0]) / width)
    return low[0] + width * (np.arange(merged * len(low) + 1) - (merged - 1) / 2)


def _merged_edges(fine: Floats, low: Floats, high: Floats) -> Floats | None:
    """Every so-manyth of `fine`, such that the blocks between have these mean edges."""
    if len(fine) < 2 or not len(low):
        return None
    place = np.interp(low, fine, np.arange(len(fine)))
    sizes = [round(place[-1] - place[-2])] if len(low) > 1 else [1, len(fine) - 1]
    for size in sizes:
        start = round(place[-1] - (size - 1) / 2) - size * (len(low) - 1)
        block = fine[max(start, 0) : start + size * len(low) + 1]
        if size > 0 and len(block) == size * len(low) + 1:
            means = [side.reshape(-1, size).mean(axis=1) for side in (block[:-1], block[1:])]
            if np.allclose(means, [low, high], 0, 1e-9 * np.ptp(fine)):
                return block[::size]
    return None
