"""Handing arrays to VTK, and one frame of a field as a VTK dataset."""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._extras import import_extra
from .._fields import cell_dims, cell_numbers, directions, edges, placement
from .._meshes import Mesh, layout_of
from .._types import Array, Floats, Indices
from .frames import Arrays, by_species, joined, vectors_among


class Shapes(NamedTuple):
    dataset: Any
    holder: Any
    """The part of `dataset` that takes the arrays."""
    arrays: Arrays
    description: str | None = None
    """What our own reader needs besides, as JSON."""


_LONGEST_CHORD = np.radians(5)
_HEXAHEDRON = 12
# As (outward, round, along), in VTK's order of corners.
_CORNERS = np.array(
    [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
)


def vtk(module: str) -> ModuleType:
    return import_extra(f"vtkmodules.{module}", "vtk", "Writing VTK files")


def filled(shapes: Shapes, time: float | None, spelling: Callable[[str], str]) -> Any:
    """The dataset with its arrays in place, under names as `spelling` gives them."""
    dataset, holder, arrays, description = shapes
    for name, values in arrays.items():
        holder.AddArray(vtk_array(values, spelling(name)))
    if description is not None:
        dataset.GetFieldData().AddArray(vtk_array(np.array([description]), "packing3d_xr"))
    if time is not None:
        dataset.GetFieldData().AddArray(vtk_array(np.array([time]), "TimeValue"))
    return dataset


def rectilinear(frame: xr.Dataset) -> Shapes:
    dataset = vtk("vtkCommonDataModel").vtkRectilinearGrid()
    walls = {name: edges(frame, name) for name in "xyz"}
    dataset.SetDimensions(*map(len, walls.values()))
    for name, along in walls.items():
        getattr(dataset, f"Set{name.upper()}Coordinates")(vtk_array(along, name))
    dims = [dim for dim in "zyx" if dim in frame.dims]
    return Shapes(dataset, dataset.GetCellData(), _cell_arrays(frame, dims))


def hexahedra(frame: xr.Dataset) -> Shapes:
    """One hexahedron for each box, and a fan of them for each curved cell."""
    dims, where = cell_dims(frame), placement(frame)
    sizes = {dim: frame.sizes[dim] for dim in dims}
    ends = {
        name: np.array([frame[f"{name}_{e}"].variable.set_dims(sizes) for e in ("min", "max")])
        for name in directions(frame)
    }
    ends = {name: pair.reshape(2, -1) for name, pair in ends.items()}
    arrays = _cell_arrays(frame, dims)
    if where is None:
        corners = {name: ends[name][_CORNERS[:, i]] for i, name in enumerate("xyz")}
    else:
        start, width = ends["theta"][0], np.diff(ends["theta"], axis=0)[0]
        slices = np.ceil(width / _LONGEST_CHORD - 1e-9).astype(np.intp).clip(1)
        cell = np.repeat(np.arange(len(slices)), slices)
        nth = np.arange(len(cell)) - (np.cumsum(slices) - slices)[cell]
        theta = start[cell] + (width / slices)[cell] * (nth + _CORNERS[:, 1, None])
        corners = where.cartesian(ends["r"][:, cell][_CORNERS[:, 0]], theta)
        corners[where.axis] = ends[where.axis][:, cell][_CORNERS[:, 2]]
        arrays = {"cell_index": cell} | {name: values[cell] for name, values in arrays.items()}

    dataset = vtk("vtkCommonDataModel").vtkUnstructuredGrid()
    points = np.transpose([corners[name] for name in "xyz"]).reshape(-1, 3)
    cells = place(dataset, points, np.arange(len(points)).reshape(-1, 8))
    dataset.SetCells(_HEXAHEDRON, cells)
    return Shapes(dataset, dataset.GetCellData(), arrays)


def unstructured(mesh: Mesh, frame: xr.Dataset) -> Shapes:
    """The mesh's own cells, or those of them that the field holds."""
    numbers, grid = cell_numbers(frame), layout_of(mesh).vtk_grid()
    arrays, dataset = _cell_arrays(frame, ["cell"]), grid.NewInstance()
    if not np.array_equal(numbers, np.arange(mesh.size)):
        numbers, order = np.unique(numbers, return_index=True)
        arrays = {"cell_index": numbers} | {name: at[order] for name, at in arrays.items()}
        chosen = vtk("vtkFiltersCore").vtkExtractCells()
        chosen.SetInputData(grid)
        chosen.SetCellIds(numbers.tolist(), len(numbers))
        chosen.Update()
        grid = chosen.GetOutput()
    dataset.CopyStructure(grid)
    return Shapes(dataset, dataset.GetCellData(), arrays)


def _cell_arrays(frame: xr.Dataset, dims: list[str]) -> Arrays:
    """Each variable flat, with `vx`, `vy` and `vz` as a `v` that ParaView can draw as arrows."""
    sizes = {dim: frame.sizes[dim] for dim in dims}
    names = list(map(str, frame.data_vars.keys() | frame.coords.keys() & {"cell_volume"}))
    variables = by_species(frame, names)
    arrays = {name: part.set_dims(sizes).to_numpy().ravel() for name, part in variables.items()}
    return joined(arrays, vectors_among(arrays))


def place(dataset: Any, points: Floats, corners: Indices) -> Any:
    """Give `dataset` the points, and return cells whose corners are those with these numbers."""
    count, each = corners.shape
    positions = vtk("vtkCommonCore").vtkPoints()
    positions.SetData(vtk_array(points.astype(np.float64), "Points"))
    dataset.SetPoints(positions)
    cells = vtk("vtkCommonDataModel").vtkCellArray()
    indices = vtk("util.numpy_support").numpy_to_vtkIdTypeArray
    offsets, members = np.arange(count + 1) * each, corners.astype(np.int64).ravel()
    cells.SetData(indices(offsets, deep=True), indices(members, deep=True))
    return cells


def vtk_array(values: Array, name: str) -> Any:
    if values.dtype.kind not in "fiub":
        array = vtk("vtkCommonCore").vtkStringArray()
        for text in values:
            array.InsertNextValue(str(text) if text == text else "")  # xarray masks with NaN
    else:
        # The readers that people have know int, float and double, and often nothing else.
        if values.dtype.kind != "f":
            narrow = values.astype(np.int32)
            values = narrow if np.array_equal(narrow, values) else values.astype(np.int64)
        elif values.itemsize != 4:
            values = values.astype(np.float64)
        array = vtk("util.numpy_support").numpy_to_vtk(np.ascontiguousarray(values), deep=True)
    array.SetName(name)
    return array
