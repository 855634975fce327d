"""Where the arrays of a legacy VTK file lie."""

import copy
import re
from typing import Any, NamedTuple
from urllib.parse import unquote, unquote_to_bytes

import numpy as np
from numpy.typing import NDArray

from ..reading import content, numbers
from ..reading.errors import Unreadable, quoted
from ..reading.fields import POINTS

SIGNATURE = re.compile(rb"\s*#\s*vtk\s+DataFile", re.IGNORECASE)
_INK = re.compile(rb"\S")
_DTYPES = {
    name: np.dtype(f">{code}")
    for code, names in {
        "i1": "char signed_char vtktypeint8",
        "u1": "unsigned_char vtktypeuint8",
        "i2": "short vtktypeint16",
        "u2": "unsigned_short vtktypeuint16",
        "i4": "int vtkidtype vtktypeint32",
        "u4": "unsigned_int vtktypeuint32",
        "i8": "long vtktypeint64",
        "u8": "unsigned_long vtktypeuint64",
        "f4": "float vtktypefloat32",
        "f8": "double vtktypefloat64",
    }.items()
    for name in names.split()
} | {"bit": np.dtype(bool)}
_CELL_LISTS = {"VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS", "CELLS"}
AXES = ("X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES")
_ATTRIBUTE_COMPONENTS = {
    "VECTORS": 3,
    "NORMALS": 3,
    "TENSORS": 9,
    "TENSORS6": 6,
    "GLOBAL_IDS": 1,
    "PEDIGREE_IDS": 1,
    "EDGE_FLAGS": 1,
}
_GRIDS = {"RECTILINEAR_GRID", "STRUCTURED_POINTS"}
_SEARCH_BYTES = 2**17
# Every heading has a letter that "nan", "inf" and "1e5" lack, if only in its type.
_MARKS_HEADING = np.array(
    [code > ord("9") and chr(code) not in "aefinAEFIN" for code in range(256)]
)


class _Array(NamedTuple):
    """Where an array's values lie."""

    start: int
    stop: int
    tuples: int
    components: int
    dtype: np.dtype[Any]


class Layout:
    """Walks through a file's headings, and notes where each array is without converting it."""

    def __init__(self, data: bytes, *, header_only: bool = False) -> None:
        self.data = data
        self.count: int | None = None
        self.geometry: dict[str, _Array] = {}
        self.cells: dict[str, _Array] = {}
        self.grid: dict[str, list[float]] = {}
        self.point_data: dict[str, _Array] = {}
        self.run_data: dict[str, _Array] = {}
        self.has_faces = False
        self._header_only = header_only
        self._at = 0
        self._last: _Array | None = None
        # Where arrays go, and how long they are, since the last POINT_DATA or CELL_DATA.
        self._section, self._tuples = self.run_data, 0

        self._read_preamble()
        while not (header_only and (self.count is not None or self.kind in _GRIDS)):
            if not (words := self._words()):
                self._check_ending()
                break
            try:
                self._read_section(words)
            except IndexError:
                raise Unreadable(f"the heading {quoted(' '.join(words))} is incomplete") from None

    def convert(self, array: _Array) -> NDArray[Any]:
        size = array.tuples * array.components
        if array.dtype == object:
            raise Unreadable("there are words, where other frames have numbers")
        if not self.binary:
            text = numbers.as_bytes(self.data, array.start, array.stop)
            return numbers.words_to_floats(text, self._words_of(array))
        if array.dtype == bool:
            return np.unpackbits(numbers.as_bytes(self.data, array.start, array.stop), count=size)
        return np.frombuffer(self.data, array.dtype, size, array.start)

    def strings(self, array: _Array) -> NDArray[np.object_]:
        if array.dtype != object:
            raise Unreadable("it holds numbers where other frames have words")
        reader = copy.copy(self)
        reader._at = array.start
        strings = reader._read_strings(array.tuples, self.binary)
        decoded = {
            raw: content.as_text(raw if self.binary else unquote_to_bytes(raw.strip()))
            for raw in set(strings)
        }
        return np.array(list(map(decoded.get, strings)), object)

    def _words_of(self, array: _Array) -> NDArray[np.int64]:
        words = numbers.find_words(numbers.as_bytes(self.data, array.start, array.stop))
        if len(words) != (size := array.tuples * array.components):
            raise Unreadable(f"an array declares {size:,} values but holds {len(words):,}")
        return words

    def _line(self) -> bytes:
        stop = self.data.find(b"\n", self._at) + 1 or len(self.data)
        line, self._at = self.data[self._at : stop], stop
        return line

    def _words(self) -> list[str]:
        """The next line that is not blank."""
        if not (ink := _INK.search(self.data, self._at)):
            return []
        self._at = ink.start()
        return [content.as_text(word) for word in self._line()[:1000].split()]

    def _next_is(self, keyword: bytes) -> bool:
        ink = _INK.search(self.data, self._at)
        start = ink.start() if ink else self._at
        return self.data[start : start + len(keyword) + 1].upper().rstrip() == keyword

    def _read_preamble(self) -> None:
        if not (signature := SIGNATURE.match(self.data)):
            raise Unreadable("it does not start with '# vtk DataFile'")
        self._at = signature.end()
        self._line()
        self._line()  # The title, which may be blank.
        words = [word.upper() for word in self._words() + self._words()]
        if len(words) != 3 or words[0] not in ("ASCII", "BINARY") or words[1] != "DATASET":
            raise Unreadable("its header lacks the lines 'ASCII' or 'BINARY', and 'DATASET …'")
        self.binary, self.kind = words[0] == "BINARY", words[2]

    def _read_section(self, words: list[str]) -> None:
        keyword = words[0].upper()

        def count(position: int) -> int:
            return numbers.parse_count(words[position], f"the size of {keyword}")

        if keyword == "POINTS":
            self.count = count(1)
            _dtype(words[2])
            if not self._header_only:
                self._add(self.geometry, POINTS, self.count, 3, words[2])
        elif keyword in AXES:
            self._add(self.geometry, keyword, count(1), 1, words[2])
        elif keyword in ("DIMENSIONS", "ORIGIN", "SPACING", "ASPECT_RATIO"):
            values = numbers.parse_floats(" ".join(words[1:]).encode(), 3, keyword)
            self.grid["SPACING" if keyword == "ASPECT_RATIO" else keyword] = values
        elif keyword in _CELL_LISTS and self._next_is(b"OFFSETS"):
            self.has_faces |= keyword != "VERTICES" and count(2) > count(1)
            for part, size in (("offsets", count(1)), ("nodes", count(2))):
                self._add(self.cells, f"{keyword} {part}", size, 1, self._words()[1])
        elif keyword in _CELL_LISTS:
            self.has_faces |= keyword != "VERTICES" and count(2) > 2 * count(1)
            self._add(self.cells, keyword, count(2), 1, "int")
        elif keyword == "CELL_TYPES":
            self._add(self.cells, keyword, count(1), 1, "int")
        elif keyword in ("POINT_DATA", "CELL_DATA"):
            self._section = self.point_data if keyword == "POINT_DATA" else {}
            self._tuples = count(1)
        elif keyword == "FIELD":
            self._read_field(count(2))
        elif keyword == "SCALARS":
            if self._next_is(b"LOOKUP_TABLE"):
                self._words()
            components = count(3) if len(words) > 3 else 1
            self._add(self._section, words[1], self._tuples, components, words[2])
        elif keyword in _ATTRIBUTE_COMPONENTS:
            components = _ATTRIBUTE_COMPONENTS[keyword]
            self._add(self._section, words[1], self._tuples, components, words[2])
        elif keyword == "TEXTURE_COORDINATES":
            self._add(self._section, words[1], self._tuples, count(2), words[3])
        elif keyword == "COLOR_SCALARS":
            self._add({}, keyword, self._tuples, count(2), "unsigned_char")
        elif keyword == "LOOKUP_TABLE":
            self._add({}, keyword, count(2), 4, "unsigned_char")
        else:
            raise Unreadable(f"{quoted(' '.join(words))} is neither numbers nor a VTK heading")

    def _read_field(self, arrays: int) -> None:
        for found in range(arrays):
            words = self._words()
            if not words:
                raise Unreadable(f"it is cut off after {found} of its {arrays} arrays")
            if words[0].upper() == "NULL_ARRAY":
                continue
            if len(words) != 4:
                raise Unreadable(
                    f"{quoted(' '.join(words))} is neither numbers nor an array's name"
                )
            components, tuples = (
                numbers.parse_count(word, f"the size of {quoted(words[0])}") for word in words[1:3]
            )
            self._add(self._section, words[0], tuples, components, words[3])

    def _add(
        self, section: dict[str, _Array], name: str, tuples: int, components: int, kind: str
    ) -> None:
        """Pass the array that starts here, and note it in `section`."""
        start, size = self._at, tuples * components
        least_bytes = size // 8 if kind.lower() == "bit" else size
        if least_bytes > len(self.data) - start or components > len(self.data):
            raise Unreadable(f"it is cut off in {quoted(name)}, which declares {size:,} values")
        if kind.lower() in ("string", "utf8_string", "variant"):
            self._last = None
            self._read_strings(size, self.binary and kind.lower() != "variant")
            if components == 1 and kind.lower() != "variant":
                section[unquote(name)] = _Array(start, self._at, tuples, 1, np.dtype(object))
        else:
            dtype = _dtype(kind)
            if self.binary:
                self._at += (size + 7) // 8 if dtype.kind == "b" else size * dtype.itemsize
            else:
                self._at = self._next_heading()
            self._last = section[unquote(name)] = _Array(start, self._at, tuples, components, dtype)
        if self._at > len(self.data):
            raise Unreadable(f"it is cut off in {quoted(name)}")
        if self._next_is(b"METADATA"):
            self._skip_metadata(components)

    def _next_heading(self) -> int:
        """The start of the next line that is not numbers."""
        start = self._at
        while start < len(self.data):
            block = numbers.as_bytes(self.data, start, start + _SEARCH_BYTES)
            letters = np.flatnonzero(block > ord("9"))
            marks = letters[_MARKS_HEADING[block[letters]]]
            if not marks.size:
                start += _SEARCH_BYTES
                continue
            mark = start + int(marks[0])
            if self.data[mark - 6 : mark + 2].lower() != b"infinity":
                return max(self._at, self.data.rfind(b"\n", self._at, mark) + 1)
            start = mark + 2
        return len(self.data)

    def _read_strings(self, count: int, binary: bool) -> list[bytes]:
        strings = []
        for _ in range(count):
            if self._at >= len(self.data):
                raise Unreadable("it is cut off in an array of strings")
            if binary:
                # The top two bits give the width of the length that they begin.
                width = 8 >> (self.data[self._at] >> 6)
                start = self._at + width
                self._at = start + int.from_bytes(self.data[self._at : start]) % 2 ** (
                    8 * width - 2
                )
                strings.append(self.data[start : self._at])
            else:
                strings.append(self._line())
        return strings

    def _skip_metadata(self, components: int) -> None:
        self._words()
        while line := self._line().strip():
            if line.upper() == b"COMPONENT_NAMES":
                self._read_strings(components, binary=False)

    def _check_ending(self) -> None:
        """Catch a cut in the last array now, whether or not that array is ever converted."""
        if self.count is None and self.kind not in _GRIDS:
            raise Unreadable("it has no POINTS")
        last = self._last
        if not self.binary and last and last.tuples and last.stop == len(self.data):
            try:
                self._words_of(last)
            except Unreadable as cause:
                raise Unreadable(f"it is cut off or corrupt at its end: {cause}") from None
            numbers.require_line_end(self.data)


def _dtype(kind: str) -> np.dtype[Any]:
    if kind.lower() not in _DTYPES:
        raise Unreadable(f"{quoted(kind)} is not a VTK data type")
    return _DTYPES[kind.lower()]
