"""Numbers and words from text, in numpy and Arrow calls that release the GIL."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .content import as_text
from .errors import Unreadable, quoted

Text = NDArray[np.uint8]

NUMBER = re.compile(r"[-+−]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)

_SPACE = ord(" ")
_LINE_END = ord("\n")
# What spreadsheets and C libraries write in place of a number.
_NO_VALUE = re.compile(r"|n/?a|null|none|-+|#.*|-?nan\(.*|.*#(ind|inf|qnan).*", re.IGNORECASE)


def as_bytes(data: bytes, start: int = 0, stop: int | None = None) -> Text:
    """A view of `data` for numpy."""
    return np.frombuffer(data, np.uint8)[start:stop]


def find_words(text: Text) -> NDArray[np.int64]:
    """The start and stop of each run of characters between white space, as an (n, 2) array."""
    inked = np.zeros(len(text) + 2, bool)
    np.greater(text, _SPACE, out=inked[1:-1])
    return np.flatnonzero(inked[1:] != inked[:-1]).astype(np.int64, copy=False).reshape(-1, 2)


class Cells:
    """Where the words of a table are. Blank lines are passed over."""

    def __init__(self, text: Text, columns: int) -> None:
        self.text = text
        self._starts: NDArray[np.int64] | None
        stops = _single_gaps(text, columns)
        if stops is None:
            words = _find_cells(text, columns)
            self._stops, self._starts = words[..., 1], words[..., 0]
        else:
            self._stops, self._starts = stops, None
        self.rows = len(self._stops)
        self.nbytes = text.nbytes + self._stops.nbytes * (1 if self._starts is None else 2)
        self._columns = columns

    def column(self, column: int) -> NDArray[np.int64]:
        """The start and stop of each word of a column, as an (n, 2) array."""
        words = np.empty((self.rows, 2), np.int64)
        words[:, 1] = self._stops[:, column]
        if self._starts is not None:
            words[:, 0] = self._starts[:, column]
        elif column:
            np.add(self._stops[:, column - 1], 1, out=words[:, 0])
        else:
            words[0, 0] = 0
            np.add(self._stops[:-1, -1], 1, out=words[1:, 0])
        return words

    def row(self, row: int) -> list[bytes]:
        row %= self.rows
        start = self._stops[row - 1, -1] if row else 0
        line = self.text[start : self._stops[row, self._columns - 1]]
        return np.maximum(line, _SPACE).tobytes().split()

    def sample(self, column: int, most: int) -> list[str]:
        """Some words of a column, from top to bottom."""
        words = self.column(column)[:: -(-self.rows // most)]
        return [as_text(self.text[start:stop].tobytes()) for start, stop in words]


def _single_gaps(text: Text, columns: int) -> NDArray[np.int64] | None:
    """The white space of each row, if there is one byte between words and every row ends alike.

    Most codes write so, and then a word starts where the last gap is, which halves the search.
    """
    first_line = text[:4096].tobytes().partition(b"\n")[0]
    spare = len(first_line) - len(first_line.rstrip())
    if len(first_line.split()) != columns or len(first_line.split(b" ")) > columns + spare:
        return None
    blank = text <= _SPACE
    gaps: NDArray[Any] = np.flatnonzero(blank)
    rows, uneven = divmod(len(gaps), columns + spare)
    if uneven or not rows or blank[0] or gaps[-1] != len(text) - 1:
        return None
    gaps = gaps.astype(np.int64, copy=False).reshape(rows, columns + spare)
    ends = gaps[:, -1].copy()
    regular = (
        (text[ends] == _LINE_END).all()
        and (not spare or (ends - gaps[:, columns - 1] == spare).all())
        and np.count_nonzero(blank[1:] & blank[:-1]) == rows * spare
        and np.count_nonzero(np.equal(text, _LINE_END, out=blank)) == rows
    )
    return gaps if regular else None


def _find_cells(text: Text, columns: int) -> NDArray[np.int64]:
    """The words of any table, as a (rows, columns, 2) array."""
    words = find_words(text)
    line_ends = np.append(np.flatnonzero(text == _LINE_END), len(text))
    # Each word has two edges, and its stop may be the line end itself.
    widths = np.diff(np.searchsorted(words.ravel(), line_ends, side="right") // 2, prepend=0)
    widths = widths[widths > 0]
    if (wrong := np.flatnonzero(widths != columns)).size:
        raise Unreadable(f"row {wrong[0] + 1} has {widths[wrong[0]]} values instead of {columns}")
    return words.reshape(len(widths), columns, 2)


def _as_strings(text: Text, words: NDArray[np.int64]) -> pa.Array:
    # Arrow's strings lie end to end, so the gaps between words become null strings.
    length = 2 * len(words) - 1
    every_other = b"\x55" * (length // 8 + 1)
    buffers = [pa.py_buffer(part) for part in (every_other, words.ravel(), text)]
    return pa.Array.from_buffers(pa.large_binary(), length, buffers)


def words_to_floats(text: Text, words: NDArray[np.int64]) -> NDArray[np.float64]:
    """Convert the given words of `text`, without copying any of it."""
    if not len(words):
        return np.empty(0)
    floats = cast_to_floats(_as_strings(text, words))
    return np.frombuffer(floats.buffers()[1], np.float64, len(floats))[::2]


def words_to_text(text: Text, words: NDArray[np.int64]) -> NDArray[np.object_]:
    """The given words of `text` as strings."""
    return cast_to_text(_as_strings(text, words).drop_null()) if len(words) else np.empty(0, object)


def cast_to_text(strings: pa.Array) -> NDArray[np.object_]:
    """Decode Arrow's bytes. Equal words share one object."""
    coded = strings.dictionary_encode()
    words = [as_text(word).strip(' \t"') for word in coded.dictionary.to_pylist()]
    return np.array(words, object)[coded.indices.to_numpy()]


def are_words(sample: Iterable[str]) -> bool:
    """Whether a column holds names. One slip among numbers is an error to report instead."""
    given = [word for word in sample if not _NO_VALUE.fullmatch(word)]
    names = sum(not (NUMBER.fullmatch(word) or is_number(word)) for word in given)
    return names > 1 or names == len(given) > 0


def cast_to_floats(strings: pa.Array) -> pa.Array:
    """Convert Arrow strings, or quote the first that is not a number."""
    try:
        return strings.cast(pa.float64())
    except pa.ArrowInvalid:
        while len(strings) > 1:
            half = len(strings) // 2
            try:
                strings[:half].cast(pa.float64())
                strings = strings[half:]
            except pa.ArrowInvalid:
                strings = strings[:half]
        raise Unreadable(f"{quoted(strings[0].as_py())} is not a number") from None


def is_number(word: bytes | str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def parse_count(word: bytes | str, meaning: str) -> int:
    """A whole number from a header."""
    digits = word.strip()
    if not (digits.isascii() and digits.isdigit() and len(digits) < 19):
        raise Unreadable(f"{meaning} should be a whole number, not {quoted(word)}")
    return int(digits)


def parse_floats(line: bytes, count: int, meaning: str) -> list[float]:
    """A header line of exactly `count` finite numbers."""
    words = line.split()
    values = [float(word) for word in words if is_number(word)]
    if not len(words) == len(values) == count or not all(abs(value) < np.inf for value in values):
        amount = "a number" if count == 1 else f"{count} numbers"
        raise Unreadable(f"{meaning} should be {amount}, not {quoted(line)}")
    return values


def require_line_end(data: bytes) -> None:
    """Refuse text that stops in a number, which may have lost digits."""
    if not data[-1:].isspace():
        raise Unreadable(
            "its last line has no end, so it seems cut off; if it is whole, add a line end"
        )
