"""XYZ files: for each frame a count, a line of ``key=value`` pairs or a comment, and the rows."""

import functools
import re

from ..reading import content, numbers
from ..reading.endings import doubt_of_ending, last_column
from ..reading.errors import Unreadable, quoted
from ..reading.fields import Contents, Field, Rows, distinct
from ..reading.frames import Cell, Format, Frame, scan_counted
from ..reading.lines import Lines

MAX_COLUMNS = 10_000

_EXTENDED = re.compile(rb"\s*\d+[ \t\r]*\n[^\n]*\b(properties|lattice)\s*=", re.IGNORECASE)
# A plain file is told from a table by the name that starts each row, or by LAMMPS's comment.
_PLAIN = re.compile(
    rb"\s*\d+[ \t\r]*\n(\s*Atoms\. Timestep|[^\n]*\n[ \t]*[a-z]\w*([ \t]+[-+.\d]\S*){3}[ \t\r]*\n)",
    re.IGNORECASE,
)
_PAIR = re.compile(r"""(\w+)\s*=\s*("[^"]*"|'[^']*'|\{[^}]*\}|\[[^=]*\]|\S+)""")
_LAMMPS_STEP = re.compile(r"Timestep:\s*(\S+)", re.IGNORECASE)
_USUAL_PROPERTIES = "species:S:1:pos:R:3"
# The names that OVITO and ASE write, where ours differ. OVITO's quaternion ends with w.
_RENAMED = {
    ("velo", 3): ["vx", "vy", "vz"],
    ("masses", 1): ["mass"],
    ("aspherical_shape", 3): ["semi_x", "semi_y", "semi_z"],
}
_OVITO_QUATERNION = ["quati", "quatj", "quatk", "quatw"]


def _pairs(line: bytes) -> dict[str, str]:
    text = content.as_text(line)
    pairs = {key.lower(): value.strip("\"'") for key, value in _PAIR.findall(text)}
    if step := _LAMMPS_STEP.search(text):
        pairs.setdefault("timestep", step[1])
    return pairs


def _items(value: str) -> str:
    return re.sub(r"[\[\]{},]", " ", value)


def _index_frame(lines: Lines, header: bytes, frame: Frame) -> None:
    frame.count = numbers.parse_count(header, "the number of particles")
    frame.start = lines.offset
    comment = lines.next(blank=True)
    if not comment.endswith(b"\n"):
        raise Unreadable("it is cut off in its header")
    pairs = _pairs(comment)

    def floats(key: str, count: int) -> list[float]:
        return numbers.parse_floats(_items(pairs[key]).encode(), count, key.capitalize())

    if "time" in pairs:
        (frame.time,) = floats("time", 1)
    if step := pairs.get("step") or pairs.get("timestep"):
        # Some programs give the length of a step under this name.
        frame.step = numbers.parse_count(step, "the step") if step.isdigit() else None
    if "lattice" in pairs:
        origin = floats("origin", 3) if "origin" in pairs else [0.0] * 3
        frame.cell = Cell.from_edges(floats("lattice", 9), origin)
        flags = _items(pairs.get("pbc", "T T T")).upper().split()
        if len(flags) != 3 or any(flag[0] not in "TF10" for flag in flags):
            raise Unreadable(f"pbc should be three of T and F, not {quoted(pairs['pbc'])}")
        frame.periodic = "".join(a for a, on in zip("xyz", flags, strict=True) if on[0] in "T1")


def _columns(properties: str) -> dict[str, Field]:
    parts = properties.split(":")
    if len(parts) % 3 or not all(kind.upper() in ("S", "R", "I", "L") for kind in parts[1::3]):
        raise Unreadable(f"Properties should be name:type:width triples, not {quoted(properties)}")
    widths = [numbers.parse_count(width, "a width in Properties") for width in parts[2::3]]
    if sum(widths) > MAX_COLUMNS:
        raise Unreadable(f"it declares {sum(widths):,} columns, past the limit of {MAX_COLUMNS:,}")
    renamed = _RENAMED
    if "aspherical_shape" in properties.lower():
        renamed = renamed | {("orientation", 4): _OVITO_QUATERNION}
    names, fields = [], []
    for name, kind, width in zip(parts[::3], map(str.upper, parts[1::3]), widths, strict=True):
        suffixes = "xyz" if width == 3 else range(width)
        usual = [name] if width == 1 else [f"{name}_{suffix}" for suffix in suffixes]
        names += renamed.get((name.lower(), width), usual)
        fields += [Field(integer=kind == "I", words=kind in "SL")] * width
    return dict(zip(distinct(names), fields, strict=True))


def _load(frame: Frame) -> Contents:
    data = content.read(frame.path, frame.start, frame.stop)
    start = data.find(b"\n") + 1
    columns = _columns(_pairs(data[:start]).get("properties", _USUAL_PROPERTIES))
    rows = Rows(data, list(columns), start)
    rows.fields = columns
    if not data[-1:].isspace():
        rows.caution = doubt_of_ending(list(columns)[-1], last_column(data, rows.count))
    return rows


def _recognises(path: str, head: bytes) -> bool:
    return bool(_EXTENDED.match(head) or _PLAIN.match(head))


_scan = functools.partial(scan_counted, _index_frame)
FORMAT = Format("XYZ", _recognises, _scan, _load, scan_from=_scan)
