"""XML VTK files and their collections."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..reading import content
from ..reading.errors import NoParticles, Unreadable, quoted, within
from ..reading.fields import POINTS, Arrays, Contents, Joined
from ..reading.frames import Format, Frame, check_count
from . import description
from .xml_decoding import (
    MOST_PARTICLES_PER_BYTE,
    PARTICLE_KINDS,
    field_data,
    numeric_arrays,
    points_of,
    read_with_vtk,
    string_arrays,
)
from .xml_markup import read_header, require_ending

_SIGNATURE = re.compile(rb"\s*<(\?xml.*<|!--.*<)?VTKFile\s", re.DOTALL)


def _gather(frame: Frame, path: str, nesting: int = 0) -> None:
    """Add to `frame` the particles of a file, or of the pieces that it lists."""
    with within(path, frame.path):
        header = read_header(path)
        require_ending(path)
        if header.kind in PARTICLE_KINDS:
            least_bytes = header.particles // MOST_PARTICLES_PER_BYTE
            check_count(header.particles, path, least_bytes)
            frame.count += header.particles
            frame.has_faces |= header.has_faces
            frame.sources += (path,)
        elif header.kind.removeprefix("P") not in PARTICLE_KINDS or nesting:
            raise NoParticles(f"it holds a {quoted(header.kind)}, not particles")
        wanted = (header.encoded_time and frame.time is None) or header.described
        arrays = field_data(path) if wanted and header.kind in PARTICLE_KINDS else {}
        if frame.time is None:
            frame.time, frame.time_units = header.time, header.time_units
            times = (
                array for name, array in arrays.items() if name.lower() in ("time", "timevalue")
            )
            single = (array for array in times if array.size == 1 and array.dtype != object)
            frame.time = next((float(array.item()) for array in single), frame.time)
        if description.NAME in arrays:
            frame.description = description.parse(str(arrays[description.NAME][0]))
    for member in header.members:
        _gather(frame, member.path, nesting + 1)


def _scan(path: str) -> list[Frame]:
    header = read_header(path) if b"Collection" in content.head(path) else None
    if header is None or header.kind != "Collection":
        _gather(frame := Frame(path), path)
        return [frame]

    require_ending(path)
    if not header.members:
        raise Unreadable("it lists no files")
    # Entries at one time are one frame until a part comes again, as it does after a restart.
    entries: dict[tuple[float | None, int], list[str]] = {}
    seen: Counter[tuple[Any, ...]] = Counter()
    for position, member in enumerate(dict.fromkeys(header.members)):
        seen[member[1:]] += 1
        turn = position if member.time is None else seen[member[1:]]
        entries.setdefault((member.time, turn), []).append(member.path)
    frames = []
    for (time, _), files in entries.items():
        frames.append(frame := Frame(path, time=time, listed=True))
        try:
            for file in dict.fromkeys(files):
                _gather(frame, file)
        except Unreadable as cause:
            frame.damage = str(cause)
    return frames


def listed_files(path: str) -> list[str]:
    """The files that a ``.pvd``, ``.pvtu`` or ``.pvtp`` names. A damaged one names none."""
    try:
        return [member.path for member in read_header(path).members]
    except Unreadable:
        return []


def _load(frame: Frame) -> Contents:
    pieces = []
    for path in frame.sources:
        with within(path, frame.path):
            dataset = read_with_vtk(path)
            data = dataset.GetPointData()
            arrays = numeric_arrays(data) | string_arrays(data)
            if arrays.pop("vtkGhostType", np.zeros(0)).any():
                raise Unreadable("it has ghost points, which would be counted twice")
            points = {POINTS: points_of(dataset)}
            pieces.append(piece := Arrays(len(points[POINTS]), points | arrays | points))
            piece.frame_data = numeric_arrays(dataset.GetFieldData())
    contents = pieces[0] if len(pieces) == 1 else Joined(pieces or [Arrays(0, {})])
    contents.has_faces = frame.has_faces
    return contents


def read_points(path: str) -> NDArray[np.float64]:
    """The points of any kind of data set, or of all the pieces that a parallel file lists."""
    header = read_header(path)
    if header.kind == "Collection":
        raise Unreadable("it is a collection of frames; name one of the files that it lists")
    points = []
    for piece in [member.path for member in header.members] or [path]:
        with within(piece, path):
            require_ending(piece)
            points.append(points_of(read_with_vtk(piece, point_data=False)))
    return np.concatenate(points, dtype=np.float64)


def _recognises(path: str, head: bytes) -> bool:
    return bool(_SIGNATURE.match(head))


FORMAT = Format("XML VTK", _recognises, _scan, _load)
