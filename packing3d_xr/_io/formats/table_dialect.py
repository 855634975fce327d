"""What the top of a table says about the rest: separator, column names and first row."""

import csv
import re
from typing import NamedTuple

from ..reading import content, names, numbers
from ..reading.errors import Unreadable, quoted
from ..reading.frames import Cell, distinct

NUMBER = re.compile(r"[-+−]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
#: The start of a comment, which a spreadsheet's #DIV/0! or ##### in the first column is not.
COMMENT = r"[ \t]*#(?![A-Z/0]+[!?]|N/A|#*[,;\t]-?[0-9])"

_PREAMBLE_BYTES = 2**16
# None is any amount of white space. Commas come late because they may be decimal signs.
_DELIMITERS = (";", "\t", "|", ",", None)
_WORD = re.compile(r'[^\s,;|"]+')
_SPACE_BEFORE_UNIT = re.compile(r"\s+(?=[(\[][^\s\d]\S*[)\]])")
_YADE_FORMAT = re.compile(r"#\s*format\s+(\w*x_y_z_r\w*)", re.IGNORECASE)
_YADE_PERIODIC = re.compile(r"##PERIODIC::(.*)")


class Dialect(NamedTuple):
    delimiter: str | None
    columns: list[str]
    #: Where the first row of particles starts.
    start: int
    #: The periodic box of a Yade SpherePack.
    cell: Cell | None


class NotATable(Unreadable):
    """Neither a header nor a row of numbers was found."""


def find_dialect(path: str) -> Dialect:
    above: list[str] = []
    header: list[str] = []
    row, start = "", 0
    for raw in content.read(path, 0, _PREAMBLE_BYTES).splitlines(keepends=True):
        line = content.as_text(raw).rstrip("\r\n")
        if _is_row(line, after_header=bool(header)):
            row = line
            break
        start += len(raw)
        if _WORD.search(line):
            above.append(line)
            header = _as_header(line) or header
    if start == _PREAMBLE_BYTES:
        raise NotATable(f"it has no row of numbers in its first {_PREAMBLE_BYTES:,} bytes")

    delimiter, columns = _name_columns(row, above, header)
    columns = [name or f"column_{at + 1}" for at, name in enumerate(columns)]
    return Dialect(delimiter, distinct(columns), start, _periodic_cell(above))


def _is_row(line: str, after_header: bool) -> bool:
    words = _WORD.findall(line)
    count = sum(bool(NUMBER.fullmatch(word)) for word in words)
    if re.match(COMMENT, line):
        return False
    # Above the header, a title may hold numbers too. Below it, a bad row must not be passed over.
    return count >= 1 if after_header else count >= max(3, len(words) / 2)


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _split_names(line: str, delimiter: str | None) -> list[str]:
    line = line.lstrip("#%/ ")
    return _split(line if delimiter else _SPACE_BEFORE_UNIT.sub("", line), delimiter)


def _known(cells: list[str]) -> int:
    return sum(map(names.is_known, cells))


def _as_header(line: str) -> list[str]:
    """The names in a line, if at least three are in the table of names."""
    cells = max((_split_names(line, delimiter) for delimiter in _DELIMITERS), key=_known)
    return cells if _known(cells) >= 3 else []


def _fit(header: list[str], row: str) -> tuple[str | None, list[str]] | None:
    """The separator that gives `row` a value under each name, and a name for each value."""
    for delimiter in _DELIMITERS:
        cells = _split(row, delimiter)
        # A separator at the end of a line adds an empty cell, to either or both.
        spare = header[len(cells) :] + cells[len(header) :]
        if len(cells) >= 3 and not any(spare):
            return delimiter, (header + [""] * len(cells))[: len(cells)]
    return None


def _name_columns(row: str, above: list[str], header: list[str]) -> tuple[str | None, list[str]]:
    yade = next(filter(None, map(_YADE_FORMAT.match, above)), None)
    declared = yade[1].removesuffix("_attrs").split("_") if yade else []
    if not row:
        # A frame without particles still has its header.
        if header and _as_header(above[-1]):
            return None, header
        if declared:
            return None, declared
        raise NotATable("it has no rows of three or more numbers")

    if header and (fitted := _fit(header, row)):
        return fitted[0], _with_units(fitted[1], _split_names(above[-1], fitted[0]))
    if header and not declared:
        raise Unreadable(
            f"its header has {len(header)} names, which do not match its first row, {quoted(row)}; "
            "give every column a name, and do not use one sign for both separator and decimals"
        )

    def merit(delimiter: str | None) -> tuple[int, int]:
        cells = _split(row, delimiter)
        return sum(bool(NUMBER.fullmatch(cell)) for cell in cells), -abs(len(cells) - len(declared))

    delimiter = max(_DELIMITERS, key=merit)
    cells = _split(row, delimiter)
    assumed = declared or _usual_columns(delimiter, cells)
    if above and not declared:
        unfamiliar = _split_names(above[-1], delimiter)
        is_remark = re.match(COMMENT, above[-1]) and assumed and not _known(unfamiliar)
        if not is_remark and (fitted := _fit(unfamiliar, row)):
            return fitted
    return delimiter, (assumed + [""] * len(cells))[: len(cells)]


def _usual_columns(delimiter: str | None, cells: list[str]) -> list[str]:
    """What columns without names are, where that is beyond reasonable doubt."""
    values = list(filter(None, cells))
    if len(values) == 3:
        return ["x", "y", "z"]
    # Yade writes x y z r, perhaps with a whole number after. A leading id would give five
    # columns too, but then the last would not be whole.
    as_yade = len(values) == 4 or (len(values) == 5 and values[4].lstrip("-").isdigit())
    return ["x", "y", "z", "r"] if as_yade and delimiter in (None, "\t") else []


def _with_units(header: list[str], last_line: list[str]) -> list[str]:
    """Attach units that have a row of their own below the names."""
    if len(last_line) != len(header) or _known(last_line) >= 3:
        return header
    units = [unit.strip("()[]") for unit in last_line]
    return [
        f"{name} ({unit})" if unit[:1].isalpha() else name
        for name, unit in zip(header, units, strict=True)
    ]


def _periodic_cell(above: list[str]) -> Cell | None:
    for match in filter(None, map(_YADE_PERIODIC.match, above)):
        x, y, z = numbers.parse_floats(match[1].encode(), 3, "the size after ##PERIODIC::")
        return Cell(0, x, 0, y, 0, z)
    return None
