"""LAMMPS and LIGGGHTS data files, as ``write_data`` writes and ``read_data`` reads them."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..reading import content, numbers
from ..reading.cells import Cells
from ..reading.endings import doubt_of_ending, last_column
from ..reading.errors import Unreadable, quoted
from ..reading.fields import Arrays, Contents
from ..reading.frames import Cell, Format, Frame, check_count
from . import atom_styles

_FLAGS = re.IGNORECASE | re.MULTILINE
_ATOMS = re.compile(rb"^[ \t]*(\S+)[ \t]+atoms[ \t\r]*(#.*)?$", _FLAGS)
_TYPES = re.compile(rb"^[ \t]*(\d{1,9})[ \t]+atom[ \t]+types\b", _FLAGS)
_STEP = re.compile(rb"[^\n]*timestep[^=\w]*=\W*(\d{1,18})\b", re.IGNORECASE)
# Every line of the header and of a section starts with a number.
_SECTION = re.compile(rb"\n[ \t]*([a-z][^#\n]*)(?:#([^\n]*))?", re.IGNORECASE)
_COMMENT = re.compile(rb"#[^\n]*")
_HEADER_BYTES = 2**16


def _header(path: str) -> bytes:
    top = content.read(path, 0, _HEADER_BYTES)
    section = _SECTION.search(top)
    return top[: section.start() if section else None]


def _entry(header: bytes, keyword: str, count: int) -> list[float] | None:
    words = rb"[ \t]+".join(keyword.encode().split())
    line = re.search(rb"\n([^#\n]*?)[ \t]" + words + rb"\b", header, re.IGNORECASE)
    return numbers.parse_floats(line[1], count, repr(keyword)) if line else None


def _box(header: bytes) -> Cell:
    edges = [_entry(header, f"{edge}vec", 3) for edge in "abc"]
    if all(edges):
        return Cell.from_edges(np.array(edges), _entry(header, "abc origin", 3) or (0, 0, 0))
    # A flat run may leave z out, which LAMMPS then takes to be this.
    x, y = (_entry(header, f"{axis}lo {axis}hi", 2) for axis in "xy")
    z = _entry(header, "zlo zhi", 2) or [-0.5, 0.5]
    if not (x and y):
        raise Unreadable("its header lacks the box: 'xlo xhi', 'ylo yhi' and 'zlo zhi'")
    return Cell(*x, *y, *z, *(_entry(header, "xy xz yz", 3) or ()))


def _scan(path: str) -> list[Frame]:
    header = _header(path)
    if not (atoms := _ATOMS.search(header, header.find(b"\n") + 1)):
        raise Unreadable("its header does not say how many atoms there are")
    count = numbers.parse_count(atoms[1], "the number of atoms")
    check_count(count, path, least_bytes=10 * count)
    step = _STEP.match(header)
    return [Frame(path, count, step=int(step[1]) if step else None, cell=_box(header))]


def _sections(data: bytes) -> dict[str, tuple[str, bytes]]:
    """Each section's comment and lines, by its name in lower case."""
    headings = list(_SECTION.finditer(data))
    stops = [*(heading.start() + 1 for heading in headings[1:]), len(data)]
    return {
        " ".join(content.as_text(heading[1]).lower().split()): (
            content.as_text(heading[2] or b"").strip().lower(),
            data[heading.end() : stop].lstrip(),
        )
        for heading, stop in zip(headings, stops, strict=False)
    }


def _table(lines: bytes, section: str, labels: dict[str, int]) -> list[NDArray[np.float64]]:
    """The columns of a section. Type labels become the numbers that they stand for."""
    if b"#" in lines:
        lines = _COMMENT.sub(b"", lines).lstrip()
    width = len(lines[:4096].partition(b"\n")[0].split())
    columns = []
    try:
        cells = Cells(numbers.as_bytes(lines), width)
        for column in range(width if cells.rows else 0):
            words = cells.words([column])
            if labels and column in (1, 2):
                kinds, codes = np.unique(
                    numbers.words_to_text(cells.text, words).astype(str), return_inverse=True
                )
                if all(kind in labels or kind.isdecimal() for kind in kinds):
                    columns.append(np.array([float(labels.get(k) or k) for k in kinds])[codes])
                    continue
            columns.append(numbers.words_to_floats(cells.text, words))
    except Unreadable as cause:
        raise Unreadable(f"in {section}, {cause}") from None
    return columns


def _by_id(ids: NDArray[Any], table: list[NDArray[Any]], section: str) -> list[NDArray[Any]]:
    """The other columns of a section whose rows start with an id, in the order of the atoms."""
    ours, theirs = np.argsort(ids), np.argsort(table[0] if table else [])
    if not table or not np.array_equal(ids[ours], table[0][theirs]):
        raise Unreadable(f"its {section} section is cut off, or lacks a row for some atom")
    order = np.empty_like(ours)
    order[ours] = theirs
    return [column[order] for column in table[1:]]


def _load(frame: Frame) -> Contents:
    data = content.read(frame.path)
    if not frame.count:
        return Arrays(0, {})
    sections = _sections(data)
    if "atoms" not in sections:
        raise Unreadable("it is cut off before its Atoms section, or has none")
    pairs = content.as_text(_COMMENT.sub(b"", sections.get("atom type labels", ("", b""))[1]))
    words = pairs.split()
    labels = {b: int(a) for a, b in zip(words[::2], words[1::2], strict=False) if a.isdecimal()}
    comment, lines = sections["atoms"]
    table = _table(lines, "Atoms", labels)
    if (rows := len(table[0]) if table else 0) != frame.count:
        raise Unreadable(f"it declares {frame.count:,} atoms but holds {rows:,} rows")

    types = _TYPES.search(data, 0, _HEADER_BYTES)
    evidence = atom_styles.Evidence(int(types[1]) if types else None, frame.cell, set(sections))
    atoms, advice = atom_styles.name_columns(table, comment, evidence)
    ids = table[0]
    last_of = {"atoms": list(atoms)[-1], "velocities": "Velocities", "ellipsoids": "quatk"}
    if "velocities" in sections:
        moving = _by_id(ids, _table(sections["velocities"][1], "Velocities", {}), "Velocities")
        turning = "angmom" if "ellipsoidflag" in atoms else "omega"
        named = [vector + axis for vector in ("v", turning) for axis in "xyz"]
        atoms |= dict(zip(named[: 6 if len(moving) == 6 else 3], moving, strict=False))
    if "ellipsoidflag" in atoms:
        lines = sections.get("ellipsoids", ("", b""))[1]
        shape = _by_id(ids, _table(lines, "Ellipsoids", {}), "Ellipsoids")
        if len(shape) != len(atom_styles.ELLIPSOID):
            raise Unreadable(f"{quoted(lines)} should be an id, three diameters and a quaternion")
        atoms |= dict(zip(atom_styles.ELLIPSOID, shape, strict=True))
    contents = Arrays(frame.count, atoms)
    contents.advice = advice
    if not data[-1:].isspace() and list(sections)[-1] in last_of:
        name = last_of[list(sections)[-1]]
        contents.caution = doubt_of_ending(name, last_column(data, frame.count))
    return contents


def _recognises(path: str, head: bytes) -> bool:
    return bool(_ATOMS.search(head) and re.search(rb"(?i)\s(xlo\s+xhi|avec|atom\s+types)\b", head))


FORMAT = Format("LAMMPS data", _recognises, _scan, _load, is_input=True)
