"""OpenFOAM's polyMesh: ASCII or binary, and plain or gzipped.

VTK's reader is not used, as it needs a whole case and rounds the points to float32.
"""

import re
import warnings
from pathlib import Path

import numpy as np

from ..._io import content
from ..._io.reading.errors import blaming
from ..._sharing.faces import FaceCells
from ..._types import Array
from ..._warnings import warn
from ..polygons import Fault, Polygons, check_limit, check_nodes, checked_offsets, checked_points
from ..polyhedra.checking import from_faces
from ..polyhedra.kinds import MAX_CELLS

_BLANK = rb"(?:\s+|//[^\n]*|/\*.*?\*/)*+"
_HEADER = re.compile(_BLANK + rb"FoamFile" + _BLANK + rb"\{(.*?)\}", re.S)
_ENTRY = re.compile(rb'(\w+)\s+("[^"]*"|[^;]*);')
_LIST = re.compile(_BLANK + rb"([0-9]{1,18})" + _BLANK + rb"([({]?)", re.S)
_COMMENT = re.compile(rb"//[^\n]*|/\*.*?\*/", re.S)
_NO_BRACKETS = bytes.maketrans(b"()", b"  ")


def read_case(path: Path, scale: float) -> FaceCells:
    folder = _mesh_folder(path)
    with blaming(file := _file(folder, "points")):
        points = checked_points(_File(file).numbers("scalar", 3).reshape(-1, 3), scale)
    with blaming(file := _file(folder, "faces")):
        faces = _File(file).faces()
        check_nodes(faces, len(points), "face")
    sides = np.full((2, faces.size), -1, np.int32)
    for side, name in zip(sides, ("owner", "neighbour"), strict=True):
        with blaming(file := _file(folder, name)):
            cells = _File(file).numbers("label")
            if len(cells) > faces.size or (name == "owner" and len(cells) < faces.size):
                raise Fault(f"it lists {len(cells):,} faces, but the mesh has {faces.size:,}")
            # Old versions give the boundary a neighbour of -1.
            if (bad := (cells < -(name == "neighbour")) | (cells >= faces.size)).any():
                raise Fault(f"face {bad.argmax()} names cell {cells[bad][0]}, which cannot exist")
            check_limit(cells.max(initial=0) + 1, MAX_CELLS, "cells")
            side[: len(cells)] = cells
    return from_faces(points, faces, sides[0], sides[1])


def _mesh_folder(path: Path) -> Path:
    for folder in path / "polyMesh", path:
        if any(folder.glob("faces*")):
            return folder
    if (folder := path / "constant" / "polyMesh").is_dir():
        if later := sorted(path.glob("[0-9]*/polyMesh")):
            warn(
                f"{path} also has a mesh in its folder {later[-1].parent.name}, as snappyHexMesh "
                "and moving meshes leave. The one in constant is read; name a polyMesh folder to "
                "choose."
            )
        return folder
    if any(path.glob("processor*/constant/polyMesh")):
        raise Fault("its mesh is only in processor folders; run reconstructParMesh -constant")
    if regions := sorted(each.parent.name for each in path.glob("constant/*/polyMesh")):
        raise Fault(f"it has the regions {', '.join(regions)}; name one, as constant/{regions[0]}")
    raise Fault("it has no constant/polyMesh, so it is not an OpenFOAM case that has been meshed")


def _file(folder: Path, name: str) -> str:
    for file in folder / name, folder / f"{name}.gz":
        if file.is_file():
            return str(file)
    raise Fault(f"there is no file {folder / name}")


class _File:
    """Reads the lists of one file in turn."""

    def __init__(self, path: str) -> None:
        self._data = content.read(path)
        if not (header := _HEADER.match(self._data)):
            raise Fault("it has no FoamFile header")
        self._entries = dict(_ENTRY.findall(_COMMENT.sub(b"", header[1])))
        self._binary, self._at = self._entries.get(b"format") == b"binary", header.end()
        if not self._binary:
            self._data, self._at = _COMMENT.sub(b" ", self._data[self._at :]), 0

    def numbers(self, kind: str, width: int = 1) -> Array:
        """The next list, flat. Its entries are `width` labels or scalars each."""
        count, bracket = self._opening()
        size, dtype = count * width, np.float64 if kind == "scalar" else np.int64
        if not count:
            return np.empty(0, dtype)
        if bracket == b"{":  # all alike
            check_limit(count, 10 * MAX_CELLS, "entries")
            values = np.tile(_parsed(self._text(self._data.find(b"}", self._at)), dtype), count)
        elif self._binary:
            values = self._raw(kind, size)
        else:
            stop = self._data.find(b")", self._at) if width == 1 else self._data.rfind(b")")
            text = self._text(stop)
            if text.count(b"(") != text.count(b")"):
                raise Fault("it is cut off")
            values = _parsed(text.translate(_NO_BRACKETS), dtype)
        if len(values) != size:
            raise Fault(f"it declares {count:,} entries, but holds {len(values) // width:,}")
        return values

    def faces(self) -> Polygons:
        if self._entries.get(b"class") == b"faceCompactList":
            faces = checked_offsets(self.numbers("label"), self.numbers("label"))
        elif self._binary:
            raise Fault("it is in the binary form of OpenFOAM 1; convert it with foamFormatConvert")
        else:
            faces = self._listed_faces()
        if (small := faces.sizes < 3).any():
            raise Fault(f"face {small.argmax()} has fewer than 3 points")
        return faces

    def _listed_faces(self) -> Polygons:
        """Faces written as ``4(0 1 2 3)``. A mark takes the place of each closing bracket."""
        count, mark = self._opening()[0], -(2**40)
        text = self._text(self._data.rfind(b")")).replace(b"(", b" ").replace(b")", b" %d " % mark)
        values = _parsed(text, np.int64)
        del text
        ends = np.flatnonzero(values == mark)
        if not count or len(ends) != count or ends[-1] != len(values) - 1:
            raise Fault(
                f"it is cut off or corrupt: it declares {count:,} faces, and has {len(ends):,}"
            )
        heads = np.append(0, ends[:-1] + 1)
        if (wrong := values[heads] != ends - heads - 1).any():
            raise Fault(f"face {wrong.argmax()} does not have as many points as it declares")
        return Polygons.of_sizes(values[heads], np.delete(values, np.append(heads, ends)))

    def _opening(self) -> tuple[int, bytes]:
        found = _LIST.match(self._data, self._at)
        if not found or (int(found[1]) and not found[2]):
            raise Fault("it is cut off, or has no list where one should begin")
        self._at = found.end()
        return int(found[1]), found[2]

    def _text(self, stop: int) -> bytes:
        if stop < self._at:
            raise Fault("it is cut off")
        text, self._at = self._data[self._at : stop], stop + 1
        return text

    def _raw(self, kind: str, size: int) -> Array:
        machine = self._entries.get(b"arch", b"").decode(errors="replace")
        stated = re.search(rf"{kind}=(32|64)", machine)
        # Not every version says how wide its numbers are, but the closing bracket shows it.
        usual = (8, 4) if kind == "scalar" else (4, 8)
        for width in [int(stated[1]) // 8] if stated else usual:
            stop = self._at + size * width
            if re.match(rb"\)(\s|$)", self._data[stop : stop + 2]):
                dtype = (
                    f"{'>' if 'MSB' in machine else '<'}{'f' if kind == 'scalar' else 'i'}{width}"
                )
                values, self._at = np.frombuffer(self._data, dtype, size, self._at), stop + 1
                return values
        raise Fault(
            f"it is cut off or corrupt: the {size:,} numbers that it declares are not there"
        )


def _parsed(text: bytes, dtype: type) -> Array:
    with warnings.catch_warnings(action="error", category=DeprecationWarning):
        try:
            return np.fromstring(text, dtype, sep=" ")
        except (ValueError, DeprecationWarning):  # which one depends on numpy's version
            raise Fault("its list holds something that is not a number") from None
