"""Yade's ``export.textPolyhedra``: for each body a heading, its vertices and its faces."""

import re

import numpy as np
from numpy.typing import NDArray

from ..reading import content, numbers
from ..reading.errors import Unreadable
from ..reading.fields import Arrays, Contents
from ..reading.frames import Format, Frame

MAX_BODIES = 100_000

_COMMENT = re.compile(rb"#[^\n]*")
_WHOLE_NUMBERS = re.compile(rb"\s*\d+(\s+\d+){2,}\s*")


def _lines(data: bytes) -> list[bytes]:
    return [line for line in _COMMENT.sub(b"", data).splitlines() if line.strip()]


def _bodies(path: str) -> list[tuple[int, NDArray[np.float64]]]:
    """Each body's id and vertices. Only its heading says where the next one starts."""
    lines, at = _lines(content.read(path)), 0
    bodies: list[tuple[int, NDArray[np.float64]]] = []
    while at < len(lines):
        heading = [*lines[at].split(), b"", b""][:3]
        body, corners, faces = (numbers.parse_count(w, "a body's heading") for w in heading)
        start, at = at + 1, at + 1 + corners + faces
        if at > len(lines) or corners < 4:
            raise Unreadable(f"it is cut off or corrupt in body {body}")
        if len(bodies) == MAX_BODIES:
            raise Unreadable(f"it holds more bodies than the limit of {MAX_BODIES:,}")
        rows = lines[start : start + corners]
        bodies.append((body, np.array([numbers.parse_floats(row, 3, "a vertex") for row in rows])))
    return bodies


def _scan(path: str) -> list[Frame]:
    return [Frame(path, len(_bodies(path)))]


def _load(frame: Frame) -> Contents:
    ids, vertices = zip(*_bodies(frame.path), strict=True)
    centres = np.array([corners.mean(axis=0) for corners in vertices])
    arrays = {"position": centres, "id": np.array(ids), "template": np.arange(len(ids))}
    contents = Arrays(len(ids), arrays)
    described = [
        {"type": "ConvexPolyhedron", "vertices": corners - centre}
        for corners, centre in zip(vertices, centres, strict=True)
    ]
    contents.frame_data = {"type_shapes": described, "shapes_by": "template"}
    return contents


def _recognises(path: str, head: bytes) -> bool:
    """A heading that could be a closed surface's, then vertices, then faces that number them."""
    lines = _lines(head[: head.rfind(b"\n") + 1])
    heading = lines[0].split()[:3] if lines else []
    if len(heading) < 3 or not all(word.isdigit() and len(word) < 10 for word in heading):
        return False
    corners, faces = map(int, heading[1:])
    vertices, numbered = lines[1 : 1 + corners], lines[1 + corners :][:faces]
    return (
        4 <= faces <= 2 * corners - 4
        and len(vertices) >= 4
        and all(len(line.split()) == 3 and b"." in line for line in vertices)
        and all(map(_WHOLE_NUMBERS.fullmatch, numbered))
    )


FORMAT = Format("Yade polyhedra", _recognises, _scan, _load, counted=False)
