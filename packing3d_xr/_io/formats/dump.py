"""LAMMPS and LIGGGHTS text dumps, of one frame or many."""

import re
from collections.abc import Callable, Container
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..finding.paths import numbers_in_name
from ..reading import content, numbers
from ..reading.errors import NoParticles, Unreadable, quoted
from ..reading.fields import Contents, Field, Rows
from ..reading.frames import Cell, Format, Frame, check_count, frame_damage
from ..reading.lines import Lines

_SIGNATURE = re.compile(rb"\s*ITEM:", re.IGNORECASE)
_COLUMNS = re.compile(rb"\s*ITEM:\s*ATOMS(.*)\n", re.IGNORECASE)
_SEPARATOR = b":"
_BOX_KINDS = (b"xy", b"xz", b"yz", b"abc", b"origin")
_TIME_UNITS = {
    "si": "s",
    "cgs": "s",
    "micro": "µs",
    "nano": "ns",
    "metal": "ps",
    "real": "fs",
    "electron": "fs",
}
# In order of preference: plain, scaled, unwrapped, scaled and unwrapped.
_POSITION_SUFFIXES = ("", "s", "u", "su")
_ELLIPSOID_ADVICE = (
    "for ellipsoids, name their columns as in fields={'axis_x': 'c_a[1]', 'axis_y': …, "
    "'axis_z': …, 'quatw': …, 'quati': …, 'quatj': …, 'quatk': …}"
)


class _Particles(Rows):
    """Offers ``x``, ``y`` and ``z`` in the box, however the dump gives positions."""

    def __init__(self, frame: Frame) -> None:
        data = content.read(frame.path, frame.start, frame.stop)
        if not (heading := _COLUMNS.match(data)):
            raise Unreadable("it has been rewritten since it was opened; open it again")
        if frame.stop is None and data.find(_SEPARATOR, heading.end()) >= 0:
            raise Unreadable("it holds several frames, unlike the files at the ends of its series")
        numbers.require_line_end(data)
        names = content.as_text(heading[1]).split()
        super().__init__(data, names, heading.end())
        self._cell, self._periodic = frame.cell, frame.periodic or ""

        spelled = {name.lower(): name for name in self.fields}
        self._suffixes = _position_suffixes(spelled)
        self._sources = [spelled[a + s] for a, s in zip("xyz", self._suffixes, strict=False)]
        if any(self._suffixes):
            self.fields |= dict.fromkeys("xyz", Field())
        self._positions: NDArray[np.float64] | None = None
        if any(name.startswith(("c_", "f_", "v_")) for name in names):
            self.advice = _ELLIPSOID_ADVICE

    def convert(self, name: str) -> NDArray[Any]:
        if not any(self._suffixes) or name not in ("x", "y", "z"):
            return super().convert(name)
        if self._positions is None:
            given = np.array([Rows.convert(self, source) for source in self._sources])
            with np.errstate(invalid="ignore", over="ignore"):
                self._positions = self._in_box(given)
        return self._positions["xyz".index(name)]

    def _in_box(self, given: NDArray[np.float64]) -> NDArray[np.float64]:
        if (cell := self._cell) is None:
            raise Unreadable("its positions need BOX BOUNDS, which it lacks")
        origin, edges = cell.origin[:, None], cell.edges
        if len(set(self._suffixes)) > 1 and any(cell[6:]):
            raise Unreadable("a tilted box needs x, y and z dumped alike, such as xu yu zu")
        scaled = [["s" in suffix] for suffix in self._suffixes]
        positions = np.where(scaled, origin + edges @ given, given)
        wraps = [
            ["u" in suffix and axis in self._periodic]
            for axis, suffix in zip("xyz", self._suffixes, strict=True)
        ]
        if np.any(wraps):
            positions -= edges @ np.where(wraps, np.floor(_fractions(edges, positions - origin)), 0)
        return positions


def _position_suffixes(names: Container[str]) -> list[str]:
    """How each axis is given: alike if that is possible, and none if one axis is missing."""
    each = [[suffix for suffix in _POSITION_SUFFIXES if axis + suffix in names] for axis in "xyz"]
    if alike := [suffix for suffix in each[0] if suffix in each[1] and suffix in each[2]]:
        return alike[:1] * 3
    return [suffixes[0] for suffixes in each] if all(each) else []


def _fractions(edges: NDArray[np.float64], offsets: NDArray[np.float64]) -> NDArray[np.float64]:
    """Positions in units of the box's edges."""
    if np.tril(edges, -1).any():
        return np.linalg.pinv(edges) @ offsets
    # Dividing, from z down, keeps a particle that is exactly on a face on its own side of it.
    fractions = np.zeros_like(offsets)
    for axis in (2, 1, 0):
        if edges[axis, axis]:
            fractions[axis] = (offsets[axis] - edges[axis] @ fractions) / edges[axis, axis]
    return fractions


def _read_header(lines: Lines, first: bytes, frame: Frame) -> None:
    """Fill in `frame` from the items up to ``ITEM: ATOMS``, at which its `start` is left."""

    def value() -> bytes:
        line = lines.next()
        if not line.endswith(b"\n"):
            raise Unreadable("it is cut off in its header")
        return line

    line, count = first, None
    if not line.endswith(b"\n"):
        raise Unreadable("it is cut off in its header")
    while not (heading := _COLUMNS.match(line)):
        match line.lower().replace(_SEPARATOR, b": ").split():
            case [b"item:", b"timestep"] if frame.step is None:
                frame.step = numbers.parse_count(value(), "the TIMESTEP")
            case [b"item:", b"time"]:
                (frame.time,) = numbers.parse_floats(value(), 1, "the TIME")
            case [b"item:", b"units"]:
                frame.time_units = _TIME_UNITS.get(content.as_text(value()).strip().lower())
            case [b"item:", b"number", b"of", b"atoms"]:
                count = numbers.parse_count(value(), "the NUMBER OF ATOMS")
            case [b"item:", b"box", b"bounds", *flags]:
                _read_box(value, flags, frame)
            case [b"item:", b"label"]:
                value()
            case [b"item:", b"number", b"of", other] if other.isalpha():
                raise NoParticles("it is a 'dump local' of contacts or bonds, not of particles")
            case [b"item:", b"dimension"]:
                raise NoParticles("it is a 'dump grid', not a dump of particles")
            case _:
                raise Unreadable(f"{quoted(line)} does not belong in a dump's header")
        line = value()
    if count is None or frame.step is None:
        raise Unreadable("its header lacks TIMESTEP or NUMBER OF ATOMS")
    if not heading[1].strip():
        raise Unreadable("its ITEM: ATOMS line names no columns")
    frame.count, frame.start = count, lines.offset - len(line)


def _read_box(value: Callable[[], bytes], flags: list[bytes], frame: Frame) -> None:
    if len(walls := [flag for flag in flags if flag not in _BOX_KINDS]) == 3:
        frame.periodic = "".join(a for a, wall in zip("xyz", walls, strict=True) if wall == b"pp")
    if b"abc" in flags:
        meaning = "a line of general triclinic BOX BOUNDS"
        rows = [numbers.parse_floats(value(), 4, meaning) for _ in "abc"]
        frame.cell = Cell.from_edges([row[:3] for row in rows], [row[3] for row in rows])
        return
    tilted = b"xy" in flags
    x, y, z = (numbers.parse_floats(value(), 2 + tilted, "a line of BOX BOUNDS") for _ in "xyz")
    xy, xz, yz = (x[2], y[2], z[2]) if tilted else (0.0, 0.0, 0.0)
    # A triclinic header gives the box that encloses the sheared one.
    frame.cell = Cell(
        x[0] - min(0, xy, xz, xy + xz),
        x[1] - max(0, xy, xz, xy + xz),
        y[0] - min(0, yz),
        y[1] - max(0, yz),
        z[0],
        z[1],
        xy,
        xz,
        yz,
    )


def _scan(path: str, start: int = 0) -> list[Frame]:
    """Index every frame, in one pass that counts rows and converts none."""
    lines = Lines(path, start)
    frames: list[Frame] = []
    line = lines.next()
    while line or not (frames or start):
        frames.append(frame := Frame(path))
        try:
            _read_header(lines, line, frame)
            line = _pass_rows(lines, frame)
        except Unreadable as cause:
            frame.damage = frame_damage(cause, first=len(frames) == 1)
            line = _next_frame(lines)
    return frames


def _pass_rows(lines: Lines, frame: Frame) -> bytes:
    """Find where a frame stops, and return the line after it."""
    rows = lines.skip_to(_SEPARATOR)
    frame.stop = lines.offset
    line = lines.next()
    if line and not b"ITEM:".startswith(line.lstrip()[:5].upper()):
        if _SEPARATOR in line:
            raise Unreadable(f"it is cut off or corrupt at {quoted(line)}")
        rows, frame.stop, line = rows + 1, lines.offset, b""
    if rows != frame.count:
        # Only now is it worth looking for blank lines.
        text = content.read(frame.path, frame.start, frame.stop)
        rows = sum(bool(row.strip()) for row in text.splitlines()) - 1
    if rows != frame.count:
        frame.damage = f"it declares {frame.count:,} particles but holds {rows:,} rows"
    return line


def _next_frame(lines: Lines) -> bytes:
    """After damage, the line that starts the next frame, or nothing."""
    try:
        while True:
            lines.skip_to(_SEPARATOR)
            line = lines.next()
            if not line or line.upper().startswith(b"ITEM: TIME"):
                return line
    except content.CorruptArchive:
        raise
    except Unreadable:
        return b""


def _scan_single(path: str) -> list[Frame]:
    """Read only the header of a file that is named after its step, as ``dump*.txt`` are."""
    lines, frame = Lines(path), Frame(path)
    _read_header(lines, lines.next(), frame)
    if frame.step not in numbers_in_name(path) or not frame.count:
        return _scan(path)
    check_count(frame.count, path, least_bytes=6 * frame.count)
    return [frame]


def _recognises(path: str, head: bytes) -> bool:
    return bool(_SIGNATURE.match(head))


def _load(frame: Frame) -> Contents:
    return _Particles(frame)


FORMAT = Format("LAMMPS dump", _recognises, _scan, _load, _scan_single, scan_from=_scan)
