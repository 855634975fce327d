"""The data of an XML VTK file, which VTK's own reader decodes."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._extras import import_extra
from ..finding.paths import name_of
from ..reading import content, numbers
from ..reading.errors import Unreadable, quoted
from ..reading.frames import check_grid
from .xml_appended import POINT_PARTS, check_offsets
from .xml_markup import ATTRIBUTE, parse_header, split_appended, tags

_FLOAT32_AS_TEXT = re.compile(rb"""(<DataArray\b(?=[^<>]*["']ascii["'])[^<>]*?\btype=.)Float32""")
_CACHED_RANGES = re.compile(rb"<InformationKey\b.*?</InformationKey>", re.DOTALL)
_CELL_COUNT = re.compile(
    rb"""(NumberOf(?:Cells|Verts|Lines|Strips|Polys))\s*=\s*["'][^"'<>]*["']"""
)
_POINT_COUNT = re.compile(rb"""NumberOfPoints\s*=\s*["'][^"'<>]*["']""")
PARTICLE_KINDS = ("PolyData", "UnstructuredGrid")
_KINDS = (*PARTICLE_KINDS, "StructuredGrid", "RectilinearGrid", "ImageData")
# Even a lattice, which compresses best, needs more than a byte for this many particles.
MOST_PARTICLES_PER_BYTE = 100
_MOST_COMPONENTS = 1000


def _check_sizes(markup: bytes, length: int) -> None:
    """VTK allocates and fills whatever is declared, before it looks for the data."""
    for tag in tags(markup):
        for name, _, value in ATTRIBUTE.findall(content.as_text(tag[3] or b"")):
            if name.startswith("NumberOf") and value.strip():
                per_point = name == "NumberOfComponents"
                limit = _MOST_COMPONENTS if per_point else MOST_PARTICLES_PER_BYTE * length
                if (size := numbers.parse_count(value, name)) > limit:
                    raise Unreadable(f"its {name} is {size:,}, past the limit of {limit:,}")


def _for_vtk(markup: bytes) -> bytes:
    """Edit the XML so that VTK reads just the points and their data, in full."""
    # Cells and cached ranges are of no use here, and corrupt ones can abort or hang VTK.
    markup = _CACHED_RANGES.sub(b"", _CELL_COUNT.sub(rb'\1="0"', markup))
    # VTK would round text to the declared float32, and lose written digits.
    markup = _FLOAT32_AS_TEXT.sub(rb"\1Float64", markup)
    # The content is UTF-8 by now, whatever encoding its declaration names.
    return markup.partition(b"?>")[2] if markup.lstrip().startswith(b"<?xml") else markup


def read_with_vtk(path: str, *, point_data: bool = True, points: bool = True) -> Any:
    markup, appended = split_appended(content.read(path))
    kind = parse_header(markup, path).kind
    if kind not in _KINDS:
        raise Unreadable(f"it holds a {quoted(kind)}, which is not one data set")
    _check_sizes(markup, len(markup) + len(appended))
    xml = import_extra("vtkmodules.vtkIOXML", "vtk", f"Reading {name_of(path)}")
    reader = getattr(xml, f"vtkXML{kind}Reader")()
    reader.ReadFromInputStringOn()
    markup = _for_vtk(markup if points else _POINT_COUNT.sub(b'NumberOfPoints="0"', markup))
    check_offsets(markup, appended, (*POINT_PARTS, b"PointData") if point_data else POINT_PARTS)
    reader.SetInputString(markup + appended)
    return output_of(reader, point_data=point_data)


def output_of(reader: Any, *, point_data: bool) -> Any:
    """Run one of VTK's XML readers, and raise what it would only print."""
    complaints: list[str] = []

    def note(source: Any, event: str, message: str) -> None:
        complaints.append(message or "")

    note.CallDataType = "string0"  # type: ignore[attr-defined]
    for source in (reader, reader.GetExecutive()):
        source.AddObserver("ErrorEvent", note)
    reader.UpdateInformation()
    reader.GetCellDataArraySelection().DisableAllArrays()
    if not point_data:
        reader.GetPointDataArraySelection().DisableAllArrays()
    if not complaints:
        reader.Update()
    if complaints:
        # Without VTK's source line and object address.
        raise Unreadable(f"VTK cannot read it: {complaints[0].rpartition('): ')[2][:200]}")
    return reader.GetOutput()


def numeric_arrays(data: Any) -> dict[str, NDArray[Any]]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    arrays = (data.GetArray(at) for at in range(data.GetNumberOfArrays()))
    return {
        content.as_text(name) if isinstance(name, bytes) else name: vtk_to_numpy(array)
        for array in arrays
        if array is not None and (name := array.GetName()) and not array.IsA("vtkBitArray")
    }


def points_of(dataset: Any) -> NDArray[Any]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    if (count := dataset.GetNumberOfPoints()) <= 0:
        return np.empty((0, 3))
    if dataset.IsA("vtkPointSet"):
        if dataset.GetPoints() is None:
            raise Unreadable("it has no Points")
        return vtk_to_numpy(dataset.GetPoints().GetData())
    # Grids only imply their points.
    from vtkmodules.vtkFiltersCore import vtkAppendFilter

    check_grid([count])
    explicit = vtkAppendFilter()
    explicit.SetOutputPointsPrecision(explicit.DOUBLE_PRECISION)
    explicit.AddInputData(dataset)
    explicit.Update()
    return points_of(explicit.GetOutput())


def field_data(path: str) -> dict[str, NDArray[Any]]:
    """The arrays that describe the whole frame, without decoding its points."""
    data = read_with_vtk(path, point_data=False, points=False).GetFieldData()
    return numeric_arrays(data) | string_arrays(data)


def string_arrays(data: Any) -> dict[str, NDArray[np.object_]]:
    def text(value: bytes | str) -> str:
        return content.as_text(value) if isinstance(value, bytes) else value

    arrays = (data.GetAbstractArray(at) for at in range(data.GetNumberOfArrays()))
    return {
        text(name): np.array([text(array.GetValue(at)) for at in range(size)], object)
        for array in arrays
        if array.IsA("vtkStringArray") and (name := array.GetName())
        if array.GetNumberOfComponents() == 1 and (size := array.GetNumberOfValues())
    }
