"""Checking the offsets into an XML VTK file's appended data, which VTK follows on trust.

At each offset is a header that gives the array's length. A wrong offset makes other bytes pass for
it, and VTK then crashes, stalls or reads them as values.
"""

import base64
import binascii
import re
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from ..reading import content, numbers
from ..reading.errors import Unreadable, quoted
from .xml_markup import ATTRIBUTE, tags

POINT_PARTS = (b"Points", b"Coordinates")
CELL_PARTS = (b"Cells", b"Verts", b"Lines", b"Strips", b"Polys")
_PARTS = (*POINT_PARTS, *CELL_PARTS, b"PointData", b"CellData", b"FieldData")
_SMALLEST_USUAL_BLOCK = 1024
_OPENING = re.compile(rb"<AppendedData\b([^<>]*)>\s*_")


def _attributes(text: bytes) -> dict[str, str]:
    return {name: value for name, _, value in ATTRIBUTE.findall(content.as_text(text))}


def check_offsets(markup: bytes, appended: bytes, parts: Collection[bytes]) -> None:
    """Check the field data, and these parts of each piece. The rest is not read."""
    if not (opening := _OPENING.match(appended)):
        return
    data, encoded = memoryview(appended)[opening.end() :], b"base64" in opening[1]
    word, compressed = np.dtype("<u4"), False
    is_read = has_points = False
    for tag in tags(markup):
        if tag[2] == b"VTKFile":
            file = _attributes(tag[3])
            order = ">" if file.get("byte_order") == "BigEndian" else "<"
            word = np.dtype(order + ("u8" if file.get("header_type") == "UInt64" else "u4"))
            compressed = bool(file.get("compressor"))
        elif tag[2] == b"Piece":
            has_points = bool(_attributes(tag[3]).get("NumberOfPoints", "some").strip("0 "))
        elif tag[2] in _PARTS:
            is_read = tag[2] == b"FieldData" or (has_points and tag[2] in parts)
        elif is_read and tag[2] in (b"DataArray", b"Array") and b"appended" in tag[3]:
            array = _attributes(tag[3])
            if array.get("format") != "appended" or not array.get("offset", "").strip():
                continue
            rest = data[numbers.parse_count(array["offset"], "an offset") :]
            if compressed:
                sound = _blocks_fit(rest, word, encoded)
            else:
                # Some writers overstate a length, which VTK forgives, so this bound is loose.
                sound = bool((_words(rest, 1, word, encoded) <= 2 * len(data)).sum())
            if not sound:
                name = quoted(array.get("Name", "an array"))
                raise Unreadable(f"it is corrupt: the offset of {name} does not lead to its data")


def _words(data: memoryview, count: int, word: np.dtype, encoded: bool) -> NDArray[np.float64]:
    """The first `count` integers, or none if they are not there."""
    size = count * word.itemsize
    try:
        head = base64.b64decode(data[: -(-size // 3) * 4]) if encoded else data[:size]
    except binascii.Error:
        return np.empty(0)
    return np.frombuffer(head, word, count if len(head) >= size else 0).astype(np.float64)


def _blocks_fit(data: memoryview, word: np.dtype, encoded: bool) -> bool:
    """The header has the count of blocks, their size, the last one's, and each one's as packed."""
    if not len(start := _words(data, 3, word, encoded)) or start[0] > len(data):
        return False
    blocks, size, last = start
    if not blocks:  # An empty array has no last block, and no size that a shift has cut short.
        return not last and (not size or size >= _SMALLEST_USUAL_BLOCK)
    packed = _words(data, 3 + int(blocks), word, encoded)[3:]
    return bool(last <= size and len(packed) and packed.min() > 0 and packed.sum() <= len(data))
