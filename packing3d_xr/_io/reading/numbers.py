"""Numbers from text, in numpy and Arrow calls that release the GIL."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .errors import Unreadable, quoted

Text = NDArray[np.uint8]

_SPACE = ord(" ")


def as_bytes(data: bytes, start: int = 0, stop: int | None = None) -> Text:
    """A view of `data` for numpy."""
    return np.frombuffer(data, np.uint8)[start:stop]


def find_words(text: Text) -> NDArray[np.int64]:
    """The start and stop of each run of characters between white space, as an (n, 2) array."""
    inked = np.zeros(len(text) + 2, bool)
    np.greater(text, _SPACE, out=inked[1:-1])
    return np.flatnonzero(inked[1:] != inked[:-1]).astype(np.int64, copy=False).reshape(-1, 2)


def find_cells(text: Text, columns: int) -> NDArray[np.int64]:
    """The words of a table as a (rows, columns, 2) array. Blank lines are passed over."""
    words = find_words(text)
    line_ends = np.append(np.flatnonzero(text == ord("\n")), len(text))
    # Each word has two edges, and its stop may be the line end itself.
    widths = np.diff(np.searchsorted(words.ravel(), line_ends, side="right") // 2, prepend=0)
    widths = widths[widths > 0]
    if (wrong := np.flatnonzero(widths != columns)).size:
        raise Unreadable(f"row {wrong[0] + 1} has {widths[wrong[0]]} values instead of {columns}")
    return words.reshape(len(widths), columns, 2)


def words_to_floats(text: Text, words: NDArray[np.int64]) -> NDArray[np.float64]:
    """Convert the given words of `text`, without copying any of it."""
    if not len(words):
        return np.empty(0)
    # Arrow's strings lie end to end, so the gaps between words become null strings.
    length = 2 * len(words) - 1
    every_other = b"\x55" * (length // 8 + 1)
    buffers = [pa.py_buffer(part) for part in (every_other, words.ravel(), text)]
    floats = cast_to_floats(pa.Array.from_buffers(pa.large_binary(), length, buffers))
    return np.frombuffer(floats.buffers()[1], np.float64, length)[::2]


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
