"""The triangles of an STL, OBJ, PLY or VTK file, as the file has them."""

import io
import re
from pathlib import Path

import numpy as np

from ..._extras import import_extra
from ..._io import content, read_points
from ..._types import Array, Floats
from ..polygons import Fault, Polygons, check_limit, check_nodes, checked_points
from ..polyhedra.building import from_nodes
from ..polyhedra.checking import boundary
from ..polyhedra.kinds import PIXEL, POLYGON, QUAD, STRIP, TRIANGLE
from ..surfaces.triangles import MAX_TRIANGLES
from . import vtk
from .stl import read_stl


def read_surface(path: str) -> tuple[Floats, Array]:
    head = content.head(path)
    if not head:
        raise Fault("the file is empty")
    if vtk.is_vtk(head):
        return _read_vtk(path)
    kind = Path(path.lower().removesuffix(".gz")).suffix[1:]
    if kind == "stl":
        return read_stl(content.read(path))
    if kind not in _CHECKS:
        raise Fault("it is not an STL, OBJ, PLY or VTK file")
    data = _CHECKS[kind](content.read(path))
    trimesh = import_extra("trimesh", "surfaces", f"Reading {Path(path).name}")
    try:
        with np.errstate(all="ignore"):
            mesh = trimesh.load_mesh(io.BytesIO(data), kind, process=False, skip_materials=True)
            points, triangles = np.array(mesh.vertices), np.array(mesh.faces)
    except IndexError:
        raise Fault("it is cut off, or a face names a point that is not there") from None
    except Exception as error:  # trimesh lets whatever its parsers raise come through
        raise Fault(f"it is not a sound {kind.upper()} file ({error})") from None
    if not len(triangles):
        raise Fault("it has no triangles")
    return points, triangles


def read_surface_points(path: str) -> Floats:
    """In the file's order. A VTK file's cells are not read."""
    return read_points(path) if vtk.is_vtk(content.head(path)) else read_surface(path)[0]


# A file that is cut off would be read in part, and its hole might then be capped.


def _whole_obj(data: bytes) -> bytes:
    if re.search(rb"^f(\s+\S+)*?\s+0\b", data, re.M):
        raise Fault("a face names point 0, but an OBJ file counts from 1")
    if re.match(rb"v|f(\s+\S+){0,2}\s*\Z", data[-1000:].rpartition(b"\n")[2]):
        raise Fault("it is cut off in its last line")
    return re.sub(rb"[\x80-\xff]", b"_", data)


def _whole_ply(data: bytes) -> bytes:
    header, found, body = data.partition(b"end_header")
    if not found or not header.lstrip().lower().startswith(b"ply"):
        raise Fault("it has no PLY header")
    counts = dict(re.findall(rb"^element\s+(\S+)\s+([0-9]+)", header, re.M))
    check_limit(int(counts.get(b"face", 0)), MAX_TRIANGLES, "faces")
    rows = sum(map(int, counts.values()))
    if re.search(rb"^format\s+ascii", header, re.M):
        last = body.rstrip().rpartition(b"\n")[2].split()
        short = b"face" in counts and last[:1] and last[0].isdigit() and len(last) <= int(last[0])
        if body.rstrip().count(b"\n") < rows or (short and list(counts)[-1] == b"face"):
            raise Fault(f"it is cut off: it declares {rows:,} points and faces")
    elif len(body) < rows:
        raise Fault(f"it is cut off: it declares {rows:,} points and faces")
    return re.sub(rb"[\x80-\xff]", b"_", header) + found + body


_CHECKS = {"obj": _whole_obj, "ply": _whole_ply}


def _read_vtk(path: str) -> tuple[Floats, Array]:
    points, cells = vtk.read_vtk(path)
    check_nodes(cells.corners, len(points), "cell")
    if len((volumes := vtk.volumes_among(cells)).kinds):
        return boundary(from_nodes(checked_points(points, 1), volumes))
    if (curved := cells.kinds > 21).any():
        raise Fault(f"cell {curved.argmax()} is curved; save the surface with linear cells")

    def of_kind(*kinds: int) -> Polygons:
        return cells.corners.take(np.flatnonzero(np.isin(cells.kinds, kinds)))

    # A pixel is a strip of two triangles. Their winding is mended later.
    strips = of_kind(STRIP, PIXEL)
    strip = np.arange(strips.size).repeat(strips.sizes)
    in_strips = strips.nodes[np.flatnonzero(strip[:-2] == strip[2:])[:, None] + np.arange(3)]
    return points, np.vstack([of_kind(TRIANGLE, POLYGON, QUAD).fanned(), in_strips])
