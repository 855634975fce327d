"""Legacy VTK files, ASCII or binary, versions 2.0 to 5.1."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..reading import content
from ..reading.errors import NoParticles, Unreadable
from ..reading.fields import POINTS, Contents, Field
from ..reading.frames import Format, Frame, check_count, check_grid
from . import description
from .legacy_layout import AXES, SIGNATURE, Layout


class _Particles(Contents):
    def __init__(self, data: bytes) -> None:
        self._layout = Layout(data)
        if POINTS not in self._layout.geometry:
            raise Unreadable("it has no POINTS")
        points = self._layout.geometry[POINTS]
        self._arrays = {POINTS: points} | self._layout.point_data | {POINTS: points}
        for name, array in self._arrays.items():
            if array.tuples != points.tuples:
                raise Unreadable(
                    f"it has {points.tuples:,} points but {array.tuples:,} values of {name!r}"
                )
        fields = {
            name: Field(array.components, array.dtype.kind in "iub", array.dtype == object)
            for name, array in self._arrays.items()
        }
        super().__init__(points.tuples, fields, len(data))
        self.has_faces = self._layout.has_faces

    def convert(self, name: str) -> NDArray[Any]:
        return self._layout.convert(self._arrays[name])

    def convert_words(self, name: str) -> NDArray[np.object_]:
        return self._layout.strings(self._arrays[name])


def _scan(path: str) -> list[Frame]:
    head = content.head(path)
    try:
        layout = Layout(head, header_only=True)
    except Unreadable:
        if len(head) < content.HEAD_BYTES:
            raise
        layout = Layout(content.read(path), header_only=True)
    if layout.count is None:
        raise NoParticles(f"it holds a {layout.kind}, not particles")
    check_count(layout.count, path, least_bytes=3 * layout.count)
    frame = Frame(path, layout.count)
    for name, array in layout.run_data.items():
        single = array.tuples * array.components == 1 and array.dtype != object
        if single and name.lower() in ("time", "timevalue"):
            frame.time = float(layout.convert(array)[0])
        elif name == description.NAME and array.dtype == object and array.tuples:
            frame.description = description.parse(layout.strings(array)[0])
    return [frame]


def read_points(path: str) -> NDArray[np.float64]:
    """The points of any kind of data set."""
    layout = Layout(content.read(path))
    if POINTS in layout.geometry:
        return layout.convert(layout.geometry[POINTS]).astype(np.float64).reshape(-1, 3)
    if all(axis in layout.geometry for axis in AXES):
        check_grid([layout.geometry[axis].tuples for axis in AXES])
        axes = [layout.convert(layout.geometry[axis]) for axis in AXES]
    elif layout.kind == "STRUCTURED_POINTS" and len(layout.grid) == 3:
        sizes, origin, spacing = (layout.grid[key] for key in ("DIMENSIONS", "ORIGIN", "SPACING"))
        check_grid(sizes)
        axes = [o + s * np.arange(n) for n, o, s in zip(sizes, origin, spacing, strict=True)]
    else:
        raise Unreadable(f"its {layout.kind} lacks coordinates")
    z, y, x = np.meshgrid(*reversed(axes), indexing="ij")
    return np.stack([x.ravel(), y.ravel(), z.ravel()], axis=1, dtype=np.float64)


def _recognises(path: str, head: bytes) -> bool:
    return bool(SIGNATURE.match(head))


def _load(frame: Frame) -> Contents:
    return _Particles(content.read(frame.path))


FORMAT = Format("legacy VTK", _recognises, _scan, _load)
