"""What the top of a table says about the rest: separator, column names and first row."""

import csv
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..reading import content, names, numbers
from ..reading.errors import Unreadable, quoted
from ..reading.fields import distinct
from ..reading.frames import Cell
from ..reading.numbers import NUMBER

#: The start of a comment, which a spreadsheet's #DIV/0! or ##### in the first column is not.
COMMENT = r"[ \t]*#(?![A-Z/0]+[!?]|N/A|#*[,;\t]-?[0-9])"

_PREAMBLE_BYTES = 2**16
_SAMPLED_ROWS = 400
# None is any amount of white space. Commas come late because they may be decimal signs.
_DELIMITERS = (";", "\t", "|", ",", None)
_WORD = re.compile(r'[^\s,;|"]+')
_SPACE_BEFORE_UNIT = re.compile(r"\s+(?=[(\[][^\s\d]\S*[)\]])")
_LENGTH_UNIT = re.compile(
    r"[(\[].*[)\]]|[kdcmuµμn]?m|in(ch|ches)?|ft|px|pixels?|microns?|å|\w*met(re|er)s?|-|",
    re.IGNORECASE,
)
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
    top = content.read(path, 0, _PREAMBLE_BYTES)
    for raw in top.splitlines(keepends=True):
        line = content.as_text(raw).rstrip("\r\n")
        if _is_row(line, after_header=bool(header)):
            row = line
            break
        start += len(raw)
        if any(map(str.isalnum, line)):
            above.append(line)
            header = _as_header(line) or header
    if start == _PREAMBLE_BYTES:
        raise NotATable(f"it has no row of numbers in its first {_PREAMBLE_BYTES:,} bytes")

    delimiter, columns = _name_columns(row, above, header, top[start:])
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
    if delimiter == "|" and line.rstrip().endswith("|"):
        line = line.strip("| ")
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
        if delimiter == "|" and cells[:1] == [""] and header[0]:
            header = ["", *header]  # The rows are ruled on both sides, too.
        # A separator at the end of a line adds an empty cell, to either or both.
        spare = header[len(cells) :] + cells[len(header) :]
        if len(cells) >= 3 and not any(spare):
            return delimiter, (header + [""] * len(cells))[: len(cells)]
    return None


def _name_columns(
    row: str, above: list[str], header: list[str], rows: bytes
) -> tuple[str | None, list[str]]:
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
    if not declared and (named := _unfamiliar_header(row, above, delimiter)):
        return named
    # Names that do not fit the rows still show that the columns are not the usual ones.
    headed = any(_known(_split_names(line, d)) >= 2 for line in above[-2:] for d in _DELIMITERS)
    assumed = declared or ([] if headed else _usual_columns(delimiter, cells, rows))
    return delimiter, (assumed + [""] * len(cells))[: len(cells)]


def _unfamiliar_header(
    row: str, above: list[str], delimiter: str | None
) -> tuple[str | None, list[str]] | None:
    """A line above the rows with a name for each column, too few of which are in the table."""
    splits = [_split_names(line, d) for line in above[::-1] for d in (delimiter, *_DELIMITERS)]
    for cells in splits:
        if _known(cells) >= 2 and (fitted := _fit(cells, row)):
            return fitted
    for cells in splits[: 1 + len(_DELIMITERS)]:
        # Over the columns that Yade writes, a comment of as many words is only a remark.
        is_remark = re.match(COMMENT, above[-1]) and _is_usual(delimiter, _split(row, delimiter))
        if (_known(cells) or not is_remark) and (fitted := _fit(cells, row)):
            return fitted
    return None


def _is_usual(delimiter: str | None, cells: list[str]) -> bool:
    """Whether a row could be x y z, or Yade's x y z r with perhaps a whole number after."""
    values = list(filter(None, cells))
    as_yade = len(values) == 4 or (len(values) == 5 and values[4].lstrip("-").isdigit())
    return len(values) == 3 or (as_yade and delimiter in (None, "\t"))


def _usual_columns(delimiter: str | None, cells: list[str], rows: bytes) -> list[str]:
    """What columns without names are, where that is beyond reasonable doubt."""
    if not _is_usual(delimiter, cells):
        return []
    usual = ["x", "y", "z", "r"][: len(list(filter(None, cells)))]
    lines = content.as_text(rows).replace("−", "-").splitlines()
    sample = []
    for line in lines[:_SAMPLED_ROWS]:
        words = [cell.replace(",", ".") for cell in _split(line, delimiter) if cell][: len(usual)]
        if len(words) == len(usual) and all(map(numbers.is_number, words)):
            sample.append(list(map(float, words)))
    values = np.array(sample).reshape(-1, len(usual))
    return [] if _starts_with_labels(values) or (values[:, 3:] < 0).any() else usual


def _starts_with_labels(values: NDArray[np.float64]) -> bool:
    """Whether the first column looks like ids, types or times, and so is not plainly x."""
    first, rest = values[:, 0], values[:, 1:]
    # A chain of spheres along x counts up too, but without x they would all be in one place.
    if len(values) < 2 or not np.isfinite(values).all() or (rest == rest[0]).all():
        return False
    steps = np.diff(first)
    counts_up = len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0], 1e-4, 0)
    if (first % 1).any() or (first < 0).any():
        return counts_up and bool((rest[:, :2] != rest[0, :2]).any())
    # On a lattice of whole numbers x repeats, and y and z are whole as well.
    in_a_lattice = not (rest[:, :2] % 1).any() or not first.any()
    if len(np.unique(first)) == len(first):
        return len(first) > 2 or steps[0] == 1 or not in_a_lattice
    return not in_a_lattice and first.min() >= 1


def _with_units(header: list[str], last_line: list[str]) -> list[str]:
    """Attach units that have a row of their own below the names."""
    if len(last_line) != len(header) or _known(last_line) >= 3:
        return header
    pairs = list(zip(header, last_line, strict=True))
    if not all(_LENGTH_UNIT.fullmatch(unit) for name, unit in pairs if names.is_length(name)):
        return header
    return [
        f"{name} ({bare})" if (bare := unit.strip("()[]"))[:1].isalpha() else name
        for name, unit in pairs
    ]


def _periodic_cell(above: list[str]) -> Cell | None:
    for match in filter(None, map(_YADE_PERIODIC.match, above)):
        x, y, z = numbers.parse_floats(match[1].encode(), 3, "the size after ##PERIODIC::")
        return Cell(0, x, 0, y, 0, z)
    return None
