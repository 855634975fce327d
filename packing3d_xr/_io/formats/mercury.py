"""MercuryDPM ``.data`` files: for each frame, a line ``N t min… max…`` and then N rows."""

import functools
import itertools

from ..reading import content, numbers
from ..reading.errors import Unreadable
from ..reading.fields import Contents, Rows
from ..reading.frames import Cell, Format, Frame, scan_counted
from ..reading.lines import Lines

_COLUMNS = (
    *("x", "y", "z", "vx", "vy", "vz", "radius"),
    *("angle_x", "angle_y", "angle_z", "omegax", "omegay", "omegaz"),
    # MercuryDPM writes the species here, unless a driver overrides getInfo().
    "type",
)
_HEADER_WIDTH = 8
# The widths of a header and of a row in two dimensions.
_PLANAR_WIDTHS = (6, 8)


def _recognises(path: str, head: bytes) -> bool:
    whole_lines = head[: head.rfind(b"\n") + 1]
    lines = [words for line in whole_lines.splitlines() if (words := line.split())]
    if not lines or not lines[0][0].isdigit() or not all(map(numbers.is_number, lines[0])):
        return False
    # A table's rows are all equally wide, so look for the first row of particles.
    width = len(lines[0])
    rest = list(itertools.dropwhile(lambda words: words[0] == b"0" and len(words) == width, lines))
    if len(rest) < 2:
        return width == _HEADER_WIDTH
    return (width, len(rest[1])) in ((_HEADER_WIDTH, len(_COLUMNS)), _PLANAR_WIDTHS)


def _index_frame(lines: Lines, header: bytes, frame: Frame) -> None:
    if len(header.split()) == _PLANAR_WIDTHS[0]:
        raise Unreadable("it is from a 2D simulation, whose particles are discs and not spheres")
    _, frame.time, *corners = numbers.parse_floats(header, _HEADER_WIDTH, "a frame's header")
    frame.cell = Cell(*corners[0::3], *corners[1::3], *corners[2::3])
    frame.count = numbers.parse_count(header.split()[0], "the number of particles")
    frame.start = lines.offset


def _load(frame: Frame) -> Contents:
    data = content.read(frame.path, frame.start, frame.stop)
    numbers.require_line_end(data or b"\n")
    return Rows(data, _COLUMNS)


_scan = functools.partial(scan_counted, _index_frame)
FORMAT = Format("MercuryDPM data", _recognises, _scan, _load, scan_from=_scan)
