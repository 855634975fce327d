"""Numbers and words from text, in numpy and Arrow calls that release the GIL."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .content import as_text
from .errors import Unreadable, quoted

Text = NDArray[np.uint8]

NUMBER = re.compile(r"[-+−]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)

UNENDED = "its last line has no end, so it seems cut off; if it is whole, add a line end"

_SPACE = ord(" ")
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
        raise Unreadable(UNENDED)
