"""Tables of one particle a row: CSV in its many dialects, white space, and Yade's text."""

import itertools
import re
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..reading import content, names, numbers
from ..reading.errors import Unreadable, quoted
from ..reading.fields import SAMPLED_ROWS, Contents, Field, Rows
from ..reading.frames import Format, Frame, check_count
from ..reading.numbers import NUMBER
from .table_dialect import COMMENT, Dialect, NotATable, find_dialect

# Comments, and rows that hold nothing as spreadsheets write them.
_NOT_A_ROW = re.compile(rf'^(?:[ \t\r,;|"]*|{COMMENT}[^\n]*)(?:\n|\Z)'.encode(), re.MULTILINE)
_STARTS_A_ROW = np.array([chr(code).isalnum() or chr(code) in "+-." for code in range(256)])
_CLOCKS = {"time": "time", "timestep": "step", "step": "step", "frame": "step"}
_TYPOGRAPHIC_MINUS = "−".encode()
_MOST_RESTARTS = 100
_TEMPLATE_ADVICE = (
    "these are DEM-Engine's clumps, so open them with radius=1 and shapes=False, drop that radius, "
    "and give their templates to shapes.clumps"
)


def _row_starts(data: bytes) -> tuple[NDArray[np.intp], bool]:
    """Where each row of particles starts, and whether there are no other lines."""
    text = numbers.as_bytes(data)
    starts = np.concatenate([[0], np.flatnonzero(text[:-1] == ord("\n")) + 1])[: len(text)]
    is_row = _STARTS_A_ROW[text[starts]]
    if not is_row.all():
        is_row = ~np.isin(starts, [line.start() for line in _NOT_A_ROW.finditer(data)])
    return starts[is_row], bool(is_row.all())


class _Delimited(Contents):
    """Rows that are split into cells of text, to be converted a column at a time."""

    def __init__(self, data: bytes, dialect: Dialect) -> None:
        from pyarrow import csv

        as_text = dict.fromkeys(dialect.columns, pa.string())
        try:
            self._table = csv.read_csv(
                pa.py_buffer(data),
                csv.ReadOptions(column_names=dialect.columns, use_threads=False),
                csv.ParseOptions(delimiter=dialect.delimiter),
                csv.ConvertOptions(column_types=as_text, check_utf8=False),
            )
        except (pa.ArrowInvalid, UnicodeDecodeError) as error:
            cause = str(error).removeprefix("CSV parse error: ")
            raise Unreadable(f"its rows are uneven: {ascii(cause[:150])[1:-1]}") from None
        fields = {name: field for name in dialect.columns if (field := self._field(name))}
        super().__init__(self._table.num_rows, fields, self._table.nbytes)
        # A row of totals would pass for a particle, were its label in a column that is not used.
        if (first := dialect.columns[0]) in fields and not fields[first].words:
            label = self._words(self._table[first][-1:])[0]
            if label and not NUMBER.fullmatch(label):
                raise Unreadable(f"its last row starts with {quoted(label)} and is not a particle")

    def convert(self, name: str) -> NDArray[Any]:
        import pyarrow.compute as pc

        cells = self._table[name].combine_chunks()
        try:
            floats = cells.cast(pa.float64())
        except pa.ArrowInvalid:
            cells = pc.ascii_trim(cells, ' \t"')
            # Beside decimal points, a comma would be a thousands separator.
            if not pc.any(pc.match_substring(cells, ".")).as_py():
                cells = pc.replace_substring(cells, ",", ".")
            cells = pc.if_else(pc.equal(cells, ""), None, cells)
            floats = numbers.cast_to_floats(cells.cast(pa.binary()))
        return floats.to_numpy(zero_copy_only=False)

    def convert_words(self, name: str) -> NDArray[np.object_]:
        return numbers.cast_to_text(self._table[name].combine_chunks().cast(pa.binary()))

    def _field(self, name: str) -> Field | None:
        """What a column holds, or None if it is blank."""
        cells = self._table[name]
        spread = np.linspace(0, len(cells) - 1, min(len(cells), SAMPLED_ROWS)).astype(np.int64)
        words = self._words(cells.take(spread))
        has_numbers = any(map(NUMBER.fullmatch, words))
        if numbers.are_words(words) and not (has_numbers and names.is_length(name)):
            return Field(words=True)
        return Field() if has_numbers else None

    @staticmethod
    def _words(cells: pa.ChunkedArray) -> list[str]:
        return [content.as_text(cell).strip(' \t"') for cell in cells.cast(pa.binary()).to_pylist()]


def _parse(data: bytes, dialect: Dialect) -> Contents:
    starts, tidy = _row_starts(data)
    if not tidy:
        data = _NOT_A_ROW.sub(b"", data)
    if not data.isascii():
        data = data.replace(_TYPOGRAPHIC_MINUS, b"-")
    if dialect.delimiter and len(starts):
        table = _Delimited(data, dialect)
        if table.count != len(starts):
            raise Unreadable("a cell in quotation marks runs over more than one line")
        return table
    if b"," in data and b"." not in data:
        data = data.replace(b",", b".")
    return Rows(data.replace(b'"', b" "), dialect.columns)


def _clock_columns(dialect: Dialect) -> dict[str, str]:
    """The columns that hold a frame's "time" and "step"."""
    keys = {column: names.simplified(column) for column in dialect.columns}
    return {_CLOCKS[key]: column for column, key in keys.items() if key in _CLOCKS}


def _scan(path: str) -> list[Frame]:
    dialect = find_dialect(path)
    data = content.read(path, dialect.start)
    starts, _ = _row_starts(data)
    check_count(len(starts), path, least_bytes=0)
    columns = _clock_columns(dialect)
    if not columns or not len(starts):
        periodic = "xyz" if dialect.cell else None
        return [Frame(path, len(starts), dialect.start, cell=dialect.cell, periodic=periodic)]

    # A column of times or steps divides the rows into frames.
    table = _parse(data, dialect)
    readings = {clock: table.values(column)[:, 0] for clock, column in columns.items()}
    if not all(np.isfinite(values).all() for values in readings.values()):
        raise Unreadable(f"a row has no value of {' or '.join(map(repr, columns.values()))}")
    if "step" in readings and (readings["step"] % 1).any():
        # What ParaView calls a time step may be a time.
        readings.setdefault("time", readings.pop("step"))
        columns.setdefault("time", columns.pop("step"))
    leading = "time" if "time" in readings else "step"
    ticks = np.diff(readings[leading])
    if not _in_frames(readings[leading]):
        raise Unreadable(
            f"its rows are not in order of {columns[leading]!r}; sort them, or rename that column "
            "if it does not tell frames apart"
        )
    offsets = (dialect.start + np.append(starts, len(data))).tolist()
    edges = [0, *(np.flatnonzero(ticks) + 1).tolist(), len(starts)]
    frames = []
    for first, stop in itertools.pairwise(sorted([*edges, *_second_copies(table, edges)])):
        frames.append(frame := Frame(path, stop - first, offsets[first], offsets[stop]))
        if "time" in readings:
            frame.time = float(readings["time"][first])
            frame.time_units = names.split_unit(columns["time"])[1]
        if "step" in readings:
            frame.step = numbers.parse_count(f"{readings['step'][first]:.0f}", "a step")
    return frames


def _in_frames(clock: NDArray[np.float64]) -> bool:
    """Whether rows are grouped by time. A restart goes back seldom, and not to before the start."""
    ticks = np.diff(clock)
    restarts = np.count_nonzero(ticks < 0)
    grouped = np.count_nonzero(ticks) < len(clock) / 2
    return not restarts or bool(grouped and restarts <= _MOST_RESTARTS and clock[0] == clock.min())


def _second_copies(table: Contents, edges: list[int]) -> list[int]:
    """The rows at which a restart writes the last frame again, which only the ids show."""
    column = next(
        (n for n in table.fields if names.simplified(n) in names.SCALARS["id"].split()), ""
    )
    try:
        ids = table.values(column)[:, 0]
    except Unreadable:
        return []
    found = []
    for first, stop in itertools.pairwise(edges):
        middle = (first + stop) // 2
        if middle - first > 1 and ids[first] in ids[middle:stop]:
            once = np.unique(ids[first:middle])
            if len(once) == middle - first and np.array_equal(once, np.sort(ids[middle:stop])):
                found.append(middle)
    return found


def _load(frame: Frame) -> Contents:
    dialect = find_dialect(frame.path)
    table = _parse(content.read(frame.path, frame.start, frame.stop), dialect)
    for column in _clock_columns(dialect).values():
        table.fields.pop(column, None)
    if {"Qw", "clump_type"} <= table.fields.keys():
        table.advice = _TEMPLATE_ADVICE
    return table


def _recognises(path: str, head: bytes) -> bool:
    # Text holds no control characters, but for the odd one in a label.
    if sum(byte < ord("\t") for byte in head) > 1 + len(head) // 100:
        return False
    try:
        find_dialect(path)
    except NotATable:
        return False
    return True


FORMAT = Format("table", _recognises, _scan, _load, counted=False)
