"""HOOMD-blue's GSD files, through the `gsd` package."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._extras import import_extra
from ..finding.paths import name_of
from ..reading import content
from ..reading.errors import NoParticles, Unreadable
from ..reading.fields import Arrays, Contents
from ..reading.frames import Cell, Format, Frame, check_count

_MAGIC = (0x65DF65DF65DF65DF).to_bytes(8, "little")
# Each chunk's field, and the default that stands for it where it is not written.
_CHUNKS: dict[str, tuple[str, Any]] = {
    "position": ("position", [0.0] * 3),
    "typeid": ("type", 0),
    "diameter": ("diameter", 1.0),
    "mass": ("mass", 1.0),
    "velocity": ("velocity", [0.0] * 3),
    "image": ("i", [0] * 3),
    "charge": ("charge", 0.0),
    "body": ("body", -1),
}
_ALWAYS = ("position", "typeid", "diameter", "mass")
_QUATERNION = ("quatw", "quati", "quatj", "quatk")
_NO_SIZE = (
    "it gives neither diameters nor shapes, so each diameter is taken to be 1; if that is wrong, "
    "pass radius=, or set write_diameter on HOOMD-blue's GSD writer"
)


@contextmanager
def _opened(path: str) -> Iterator[Any]:
    library = import_extra("gsd.fl", "gsd", f"Reading {name_of(path)}")
    try:
        with library.open(path, "r") as file:
            if file.schema != "hoomd":
                raise NoParticles(f"its GSD schema is {file.schema!r}, and only 'hoomd' is read")
            yield file
    except (KeyError, IndexError, MemoryError, OSError, RuntimeError, ValueError) as error:
        raise Unreadable(f"gsd cannot read it ({error})") from None


def _chunk(file: Any, index: int, name: str) -> NDArray[Any] | None:
    """A frame's chunk. One that it lacks is that of the first frame."""
    found = next((at for at in (index, 0) if file.chunk_exists(at, name)), None)
    return None if found is None else file.read_chunk(found, name)


def _number(file: Any, index: int, name: str, default: int) -> int:
    chunk = _chunk(file, index, name)
    return default if chunk is None else int(chunk[0])


def _strings(file: Any, index: int, name: str) -> list[str]:
    chunk = _chunk(file, index, name)
    rows: Any = [] if chunk is None else chunk.reshape(len(chunk), -1)
    return [content.as_text(row.tobytes().rstrip(b"\0")) for row in rows]


def _scan(path: str) -> list[Frame]:
    frames = []
    with _opened(path) as file:
        for index in range(file.nframes):
            count = _number(file, index, "particles/N", 0)
            check_count(count, path, least_bytes=0)
            box = _chunk(file, index, "configuration/box")
            x, y, z, xy, xz, yz = (1, 1, 1, 0, 0, 0) if box is None else box.tolist()
            flat = _number(file, index, "configuration/dimensions", 3) == 2 or not z
            edges = np.array([[x, 0, 0], [xy * y, y, 0], [xz * z, yz * z, z or 1]], np.float64)
            frames.append(frame := Frame(path, count, start=index))
            frame.step = _number(file, index, "configuration/step", 0)
            frame.cell = Cell.from_edges(edges, (-edges.sum(axis=0) / 2).tolist())
            frame.periodic = "xy" if flat else "xyz"
    if not frames:
        raise Unreadable("it holds no frames")
    return frames


def _load(frame: Frame) -> Contents:
    index, count = frame.start, frame.count
    with _opened(frame.path) as file:

        def chunk(name: str) -> NDArray[Any] | None:
            values = _chunk(file, index, f"particles/{name}")
            if values is not None and len(values) != count:
                if file.chunk_exists(index, f"particles/{name}"):
                    raise Unreadable(f"it has {count:,} particles but {len(values):,} of {name}")
                return None
            return values

        written = set(file.find_matching_chunk_names("particles/"))
        arrays = {}
        for name, (ours, default) in _CHUNKS.items():
            if (values := chunk(name)) is not None:
                arrays[ours] = values
            elif name in _ALWAYS or f"particles/{name}" in written:
                arrays[ours] = np.full((count, *np.shape(default)), default)
        shapes = [json.loads(text) for text in _strings(file, index, "particles/type_shapes")]
        turns = chunk("orientation")
        names = _strings(file, index, "particles/types") or ["A"]
        by_hoomd = file.application.upper().startswith("HOOMD")

    types = arrays["type"]
    if types.dtype.kind not in "iu" or types.ndim > 1 or (count and types.max() >= len(names)):
        raise Unreadable(f"a particle's typeid is not that of one of its {len(names)} types")
    arrays["type_name"] = np.array(names, object)[types]
    shapes = [shape if isinstance(shape, dict) else {} for shape in shapes]
    shapes = (shapes + [{}] * len(names))[: len(names)]
    round_ones = all(shape.get("type", "Sphere") == "Sphere" for shape in shapes)
    if "particles/orientation" in written or not round_ones:
        turns = np.tile([1.0, 0, 0, 0], (count, 1)) if turns is None else turns
        arrays |= dict(zip(_QUATERNION, turns.T, strict=False))
    try:
        sizes = np.array([shape.get("diameter", np.nan) for shape in shapes], np.float64)[types]
    except (TypeError, ValueError):
        raise Unreadable("a diameter in its type_shapes is not a number") from None
    # Diameters of its own, which only a polydisperse run has, outrank those of a particle's type.
    if "particles/diameter" not in written:
        arrays["diameter"] = np.where(np.isnan(sizes), arrays["diameter"], sizes)
    contents = Arrays(count, arrays)
    contents.frame_data = {"type_shapes": shapes, "flat": frame.periodic == "xy"}
    if by_hoomd and "particles/diameter" not in written and not any(shapes):
        contents.caution = _NO_SIZE
    return contents


def _recognises(path: str, head: bytes) -> bool:
    return head.startswith(_MAGIC)


FORMAT = Format("GSD", _recognises, _scan, _load)
