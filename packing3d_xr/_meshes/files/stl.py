"""STL files. trimesh reads one that is cut off in part, and takes ten times its size in memory."""

import re

import numpy as np

from ..._io.reading import numbers
from ..._types import Array, Floats
from ..polygons import Fault, check_limit
from ..surfaces.triangles import MAX_TRIANGLES

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_VERTEX = re.compile(rb"vertex(\s+\S+\s+\S+\s+\S+)")
_NAME = re.compile(rb"solid(?!\s+facet\s+normal)[^\n]*")
_BYTES_AT_ONCE = 2**22


def read_stl(data: bytes) -> tuple[Floats, Array]:
    """Three points for each triangle. The stored normals are often wrong, and are not used."""
    # A binary file may begin with "solid" too, but its count of triangles has a zero byte.
    is_text = data[:1000].lstrip().lower().startswith(b"solid") and b"\0" not in data[80:134]
    points = (_text_points if is_text else _binary_points)(data).reshape(-1, 3)
    return points, np.arange(len(points)).reshape(-1, 3)


def _binary_points(data: bytes) -> Floats:
    declared, room = int.from_bytes(data[80:84], "little"), (len(data) - 84) // _FACET.itemsize
    if declared != room:
        raise Fault(
            f"it is cut off, or is no STL file: it declares {declared:,} triangles, but has room "
            f"for {max(room, 0):,}"
        )
    check_limit(declared, MAX_TRIANGLES, "triangles")
    return np.frombuffer(data, _FACET, declared, 84)["corners"]


def _text_points(data: bytes) -> Floats:
    if not re.search(rb"end\s*solid[^\n]*\s*\Z", data[-1000:], re.I):
        raise Fault("it is cut off: it does not end with 'endsolid'")
    start, facets, values = 0, 0, []
    while start < len(data):
        stop = data.find(b"\n", start + _BYTES_AT_ONCE) + 1 or len(data)
        block, start = _NAME.sub(b"", data[start:stop].lower()), stop
        text = numbers.as_bytes(b"".join(_VERTEX.findall(block)).replace(b",", b"."))
        values.append(numbers.words_to_floats(text, numbers.find_words(text)).copy())
        facets += block.count(b"endloop")
    if (count := sum(map(len, values))) != 9 * facets:
        raise Fault(f"it has {count // 3:,} vertices for {facets:,} triangles")
    return np.concatenate(values)
