"""XML VTK files and their collections. Headers are read here, and the data by VTK."""

import html
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._extras import import_extra
from ..finding.paths import name_of
from ..reading import content, numbers
from ..reading.errors import Unreadable, quoted
from ..reading.frames import POINTS, Arrays, Contents, Format, Frame, check_count, check_grid

_SIGNATURE = re.compile(rb"\s*<(\?xml.*<|!--.*<)?VTKFile\s", re.DOTALL)
_TAG = re.compile(rb"<(?:!--(.*?)-->|(\w+)([^<>]*)>)", re.DOTALL)
_ATTRIBUTE = re.compile(r"""(\w+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
# MFiX writes "Time = 1.5 sec." and MercuryDPM "time 1.5".
_TIME_COMMENT = re.compile(rb"\s*time\s*=?\s*([-+.0-9e]+)\s*(sec)?", re.IGNORECASE)
_FLOAT32_AS_TEXT = re.compile(rb"""(<DataArray\b(?=[^<>]*["']ascii["'])[^<>]*?\btype=.)Float32""")
_CACHED_RANGES = re.compile(rb"<InformationKey\b.*?</InformationKey>", re.DOTALL)
_CELL_COUNT = re.compile(
    rb"""(NumberOf(?:Cells|Verts|Lines|Strips|Polys))\s*=\s*["'][^"'<>]*["']"""
)
_PARTICLE_KINDS = ("PolyData", "UnstructuredGrid")
_KINDS = (*_PARTICLE_KINDS, "StructuredGrid", "RectilinearGrid", "ImageData")
# Even a lattice, which compresses best, needs more than a byte for this many particles.
_MOST_PARTICLES_PER_BYTE = 100
_MOST_COMPONENTS = 1000


class _Header(NamedTuple):
    kind: str
    #: The particles in the file itself.
    particles: int
    #: The files that it lists, each with its time if it has one.
    members: list[tuple[str, float | None]]
    time: float | None
    time_units: str | None
    #: Whether its time is in an array that only VTK can decode.
    encoded_time: bool


@contextmanager
def _within(member: str, owner: str) -> Iterator[None]:
    """Name a listed file in the errors about it."""
    try:
        yield
    except Unreadable as cause:
        raise Unreadable(f"in {member}, {cause}" if member != owner else str(cause)) from None


def _split_appended(data: bytes) -> tuple[bytes, bytes]:
    """The XML proper, and the appended data that may follow it."""
    at = next((tag.start() for tag in _tags(data) if tag[2] == b"AppendedData"), len(data))
    return data[:at], data[at:]


def _markup(path: str) -> bytes:
    """The file up to its appended data. Without that, pieces may start anywhere in it."""
    for stop in (4 * content.HEAD_BYTES, None):
        markup, appended = _split_appended(content.read(path, 0, stop))
        if appended:
            break
    return markup


def _tags(markup: bytes) -> Iterator[re.Match[bytes]]:
    # bytes.find leaps over the data between tags far faster than a regular expression.
    at = 0
    while (at := markup.find(b"<", at)) >= 0:
        if tag := _TAG.match(markup, at):
            yield tag
        elif markup.startswith(b"<!--", at):
            return
        at = tag.end() if tag else at + 1


def _read_header(path: str) -> _Header:
    return _parse_header(_markup(path), path)


def _parse_header(markup: bytes, path: str) -> _Header:
    kind, particles, members = "", 0, []
    time, time_units, encoded_time = None, None, False
    in_piece = False
    for tag in _tags(markup):
        if tag[1] and (said := _TIME_COMMENT.match(tag[1])) and numbers.is_number(said[1]):
            time, time_units = float(said[1]), "s" if said[2] else None
        if tag[2] not in (b"VTKFile", b"Piece", b"DataSet") and (in_piece or not tag[2]):
            continue
        attrs = {
            name: html.unescape(value)
            for name, _, value in _ATTRIBUTE.findall(content.as_text(tag[3]))
        }
        if tag[2] == b"VTKFile":
            kind = attrs.get("type", "")
        elif member := attrs.get("Source") or attrs.get("file"):
            said_time = attrs.get("timestep", "").encode()
            when = numbers.parse_floats(said_time, 1, "a timestep")[0] if said_time else None
            # Lists that were written on Windows have backslashes.
            listed = Path(path).parent / member.replace("\\", "/")
            members.append((os.path.normpath(listed), when))
        elif tag[2] == b"Piece":
            in_piece = True
            particles += numbers.parse_count(attrs.get("NumberOfPoints", "0"), "NumberOfPoints")
        elif attrs.get("Name", "").lower() in ("time", "timevalue"):
            text = markup[tag.end() : markup.find(b"<", tag.end())]
            if attrs.get("format", "ascii") == "ascii" and numbers.is_number(text):
                time = float(text)
            else:
                encoded_time = tag[2] == b"DataArray"
    if not kind:
        raise Unreadable("it is cut off in its header, or is not an XML VTK file")
    return _Header(kind, particles, members, time, time_units, encoded_time)


def _require_ending(path: str) -> None:
    """VTK reads some files that are cut off without complaint."""
    with content.opened(path) as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 256))
        tail = file.read()
    if b"</VTKFile>" not in tail and b"</VTKFile>" not in content.read(path)[-256:]:
        raise Unreadable("it is cut off before </VTKFile>")


def _gather(frame: Frame, path: str, nesting: int = 0) -> None:
    """Add to `frame` the particles of a file, or of the pieces that it lists."""
    with _within(path, frame.path):
        header = _read_header(path)
        _require_ending(path)
        if header.kind in _PARTICLE_KINDS:
            least_bytes = header.particles // _MOST_PARTICLES_PER_BYTE
            check_count(header.particles, path, least_bytes)
            frame.count += header.particles
            frame.pieces += (path,)
        elif header.kind.removeprefix("P") not in _PARTICLE_KINDS or nesting:
            raise Unreadable(f"it holds a {quoted(header.kind)}, not particles")
        if frame.time is None:
            frame.time, frame.time_units = header.time, header.time_units
            if header.encoded_time and header.kind in _PARTICLE_KINDS:
                frame.time = _encoded_time(path)
    for member, _ in header.members:
        _gather(frame, member, nesting + 1)


def _scan(path: str) -> list[Frame]:
    header = _read_header(path) if b"Collection" in content.head(path) else None
    if header is None or header.kind != "Collection":
        _gather(frame := Frame(path), path)
        return [frame]

    _require_ending(path)
    # Entries at one time are the parts of one frame.
    parts: dict[tuple[float, int], list[str]] = {}
    for position, (member, time) in enumerate(header.members):
        parts.setdefault((math.inf, position) if time is None else (time, 0), []).append(member)
    if not header.members:
        raise Unreadable("it lists no files")
    frames = []
    for (time, _), files in sorted(parts.items()):
        frames.append(frame := Frame(path, time=time if time < math.inf else None))
        try:
            for file in dict.fromkeys(files):
                _gather(frame, file)
        except Unreadable as cause:
            frame.damage = str(cause)
    return frames


def listed_files(path: str) -> list[str]:
    """The files that a ``.pvd``, ``.pvtu`` or ``.pvtp`` names. A damaged one names none."""
    try:
        return [member for member, _ in _read_header(path).members]
    except Unreadable:
        return []


def _check_sizes(markup: bytes, length: int) -> None:
    """VTK allocates and fills whatever is declared, before it looks for the data."""
    for tag in _tags(markup):
        for name, _, value in _ATTRIBUTE.findall(content.as_text(tag[3] or b"")):
            if name.startswith("NumberOf") and value.strip():
                per_point = name == "NumberOfComponents"
                limit = _MOST_COMPONENTS if per_point else _MOST_PARTICLES_PER_BYTE * length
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


def _read_with_vtk(path: str, *, point_data: bool = True) -> Any:
    markup, appended = _split_appended(content.read(path))
    kind = _parse_header(markup, path).kind
    if kind not in _KINDS:
        raise Unreadable(f"it holds a {quoted(kind)}, which is not one data set")
    _check_sizes(markup, len(markup) + len(appended))
    xml = import_extra("vtkmodules.vtkIOXML", "vtk", f"Reading {name_of(path)}")
    reader = getattr(xml, f"vtkXML{kind}Reader")()
    complaints: list[str] = []

    def note(source: Any, event: str, message: str) -> None:
        complaints.append(message or "")

    note.CallDataType = "string0"  # type: ignore[attr-defined]
    for source in (reader, reader.GetExecutive()):
        source.AddObserver("ErrorEvent", note)
    reader.ReadFromInputStringOn()
    reader.SetInputString(_for_vtk(markup) + appended)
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


def _numeric_arrays(data: Any) -> dict[str, NDArray[Any]]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    arrays = (data.GetArray(at) for at in range(data.GetNumberOfArrays()))
    return {
        content.as_text(name) if isinstance(name, bytes) else name: vtk_to_numpy(array)
        for array in arrays
        if array is not None and (name := array.GetName()) and not array.IsA("vtkBitArray")
    }


def _points(dataset: Any) -> NDArray[Any]:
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
    return _points(explicit.GetOutput())


def _encoded_time(path: str) -> float | None:
    arrays = _numeric_arrays(_read_with_vtk(path, point_data=False).GetFieldData())
    times = (array for name, array in arrays.items() if name.lower() in ("time", "timevalue"))
    return next((float(array.item()) for array in times if array.size == 1), None)


def _load(frame: Frame) -> Contents:
    pieces = []
    frame_fields: list[str] = []
    for path in frame.pieces:
        with _within(path, frame.path):
            dataset = _read_with_vtk(path)
            arrays = _numeric_arrays(dataset.GetPointData())
            if arrays.pop("vtkGhostType", np.zeros(0)).any():
                raise Unreadable("it has ghost points, which would be counted twice")
            if len(points := _points(dataset)):
                pieces.append({POINTS: points} | arrays | {POINTS: points})
            frame_fields += _numeric_arrays(dataset.GetFieldData())
    shared = {
        name: np.concatenate([piece[name] for piece in pieces])
        for name, first in (pieces[0].items() if pieces else ())
        if all(name in piece and piece[name].shape[1:] == first.shape[1:] for piece in pieces)
    }
    contents = Arrays(sum(len(piece[POINTS]) for piece in pieces), shared)
    contents.frame_fields = frame_fields
    return contents


def read_points(path: str) -> NDArray[np.float64]:
    """The points of any kind of data set, or of all the pieces that a parallel file lists."""
    header = _read_header(path)
    if header.kind == "Collection":
        raise Unreadable("it is a collection of frames; name one of the files that it lists")
    points = []
    for piece in [member for member, _ in header.members] or [path]:
        with _within(piece, path):
            _require_ending(piece)
            points.append(_points(_read_with_vtk(piece, point_data=False)))
    return np.concatenate(points, dtype=np.float64)


def _recognises(path: str, head: bytes) -> bool:
    return bool(_SIGNATURE.match(head))


FORMAT = Format("XML VTK", _recognises, _scan, _load)
