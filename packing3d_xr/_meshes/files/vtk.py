"""The points and cells of a VTK file of any kind."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._extras import import_extra
from ..._io import content, read_points
from ..._io.formats.xml_appended import CELL_PARTS, check_offsets
from ..._io.formats.xml_decoding import output_of
from ..._io.formats.xml_markup import split_appended
from ..._types import Array, Floats
from ..polygons import Fault, Polygons, check_limit, check_nodes, checked_offsets
from ..polyhedra.kinds import KINDS, MAX_CELLS, POLYGON, POLYHEDRON, STRIP, CellList
from .legacy_vtk import legacy_cells

_WITHOUT_VOLUME = [*range(10), 21, 22, 23, 28, 30, 34, 35, 36]
_XML_KIND = re.compile(rb"<VTKFile[^>]*?\stype\s*=\s*[\"'](\w+)")
_FLAT_SIZES = {0: 0, 1: 1, 3: 2, 5: 3, 8: 4, 9: 4}


def is_vtk(head: bytes) -> bool:
    return head.lstrip().lower().startswith(b"# vtk") or bool(_XML_KIND.search(head))


def read_vtk(path: str) -> tuple[Floats, CellList]:
    kind = _XML_KIND.search(content.head(path))
    if kind and kind[1].startswith(b"vtk"):
        raise Fault("it lists several blocks; name the file of one, such as internal.vtu")
    # This refuses a file that is cut off or that overstates its size, either of which VTK would
    # read in part. It also keeps all the digits of text that is declared as float32.
    points = read_points(path)
    cells = (
        _xml_cells(path, kind[1].decode(), len(points)) if kind else legacy_cells(path, len(points))
    )
    check_limit(len(cells.kinds), MAX_CELLS, "cells")
    if not len(cells.kinds):
        raise Fault("it has no cells")
    sizes = cells.corners.sizes
    for number, size in _FLAT_SIZES.items():  # a cell of the wrong type would be left out
        if len(wrong := np.flatnonzero((cells.kinds == number) & (sizes != size))):
            raise Fault(f"cell {wrong[0]} has {sizes[wrong[0]]} points, which its type cannot have")
    return points, cells


def volumes_among(cells: CellList) -> CellList:
    """Without the faces, lines and points that meshers list beside the cells."""
    flat = np.isin(cells.kinds, _WITHOUT_VOLUME)
    if len(odd := np.flatnonzero(~flat & ~np.isin(cells.kinds, [*KINDS, POLYHEDRON]))):
        raise Fault(
            f"cell {odd[0]} is of VTK's type {cells.kinds[odd[0]]}, which is curved or unknown; "
            "save the mesh with linear cells"
        )
    if not flat.any():
        return cells
    kept = np.flatnonzero(~flat)
    faces_of = cells.faces_of and cells.faces_of.take(kept)
    return CellList(cells.kinds[kept], cells.corners.take(kept), cells.faces, faces_of)


def _vtk(module: str) -> Any:
    return import_extra(f"vtkmodules.{module}", "vtk", "Reading an XML VTK file")


def _xml_cells(path: str, kind: str, points: int) -> CellList:
    dataset = _read_xml(path, kind)
    if dataset.GetNumberOfPoints() != points:
        raise Fault("VTK cannot read all of its points")
    if not dataset.GetNumberOfCells():
        raise Fault("it has no cells")
    if dataset.IsA("vtkPolyData"):
        polygons, strips = _polygons(dataset.GetPolys()), _polygons(dataset.GetStrips())
        kinds = np.repeat([POLYGON, STRIP], [polygons.size, strips.size])
        return CellList(kinds, Polygons.joined([polygons, strips]))
    if not dataset.IsA("vtkUnstructuredGrid"):
        explicit = _vtk("vtkFiltersCore").vtkAppendFilter()
        explicit.AddInputData(dataset)
        explicit.Update()
        dataset = explicit.GetOutput()
    return _cell_list(dataset)


def _read_xml(path: str, kind: str) -> Any:
    reader = getattr(_vtk("vtkIOXML"), f"vtkXML{kind}Reader", None)
    if reader is None:
        raise Fault(f"it holds a {kind}, which is not one data set")
    check_offsets(*split_appended(content.read(path)), CELL_PARTS)
    reader = reader()
    if Path(path).suffix.lower() == ".gz":
        reader.ReadFromInputStringOn()
        reader.SetInputString(content.read(path))
    else:
        reader.SetFileName(path)
    return output_of(reader, point_data=False)


def _cell_list(grid: Any) -> CellList:
    types, corners = grid.GetCellTypes(), _polygons(grid.GetCells())
    kinds = _numpy(types) if types is not None else np.empty(0)
    if len(kinds) != corners.size:
        raise Fault(f"it has {corners.size:,} cells, but types for {len(kinds):,}")
    if POLYHEDRON not in kinds:
        return CellList(kinds, corners)
    if grid.GetPolyhedronFaces() is None or grid.GetPolyhedronFaceLocations() is None:
        raise Fault("it has polyhedra, but not their faces")
    faces, faces_of = map(_polygons, (grid.GetPolyhedronFaces(), grid.GetPolyhedronFaceLocations()))
    if faces_of.size != len(kinds) or (faces.sizes < 3).any():
        raise Fault("the faces of its polyhedra are corrupt")
    check_nodes(faces_of, faces.size, "the list of faces of cell")
    return CellList(kinds, corners, faces, faces_of)


def _polygons(array: Any) -> Polygons:
    if not array.GetNumberOfCells():
        return Polygons(np.zeros(1, np.int64), np.empty(0, np.int64))
    return checked_offsets(_numpy(array.GetOffsetsArray()), _numpy(array.GetConnectivityArray()))


def _numpy(array: Any) -> Array:
    return np.array(_vtk("util.numpy_support").vtk_to_numpy(array))
