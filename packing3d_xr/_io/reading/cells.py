"""Where the words of a white-space table are."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .content import as_text
from .errors import Unreadable
from .numbers import Text, find_words

_SPACE = ord(" ")
_LINE_END = ord("\n")
# Small enough that each pass over a block finds it in the cache.
_BLOCK_BYTES = 2**18
_LINE_BYTES = 2**12


class Cells:
    """The start and stop of every word, by column. Blank lines are passed over."""

    def __init__(self, text: Text, columns: int) -> None:
        self.text = text
        self._stops: NDArray[np.integer]
        self._starts: NDArray[np.integer] | None
        if (gaps := _single_gaps(text, columns)) is None:
            self._starts, self._stops = _any_gaps(text, columns).T
        else:
            self._starts, self._stops = None, gaps
        self.rows = self._stops.shape[1]
        self.nbytes = text.nbytes + self._stops.nbytes * (1 if self._starts is None else 2)
        self._columns = columns

    def words(self, columns: Sequence[int]) -> NDArray[np.int64]:
        """The words of these columns, which must be in order, row by row as an (n, 2) array."""
        words = np.empty((self.rows, len(columns), 2), np.int64)
        for (starts, stops), column in zip(words.transpose(1, 2, 0), columns, strict=True):
            stops[:] = self._stops[column]
            if self._starts is not None:
                starts[:] = self._starts[column]
            elif column:
                np.add(self._stops[column - 1], 1, out=starts)
            else:
                starts[0] = 0
                np.add(self._stops[-1, :-1], 1, out=starts[1:])
        return words.reshape(-1, 2)

    def row(self, row: int) -> list[bytes]:
        row %= self.rows
        start = self._stops[-1, row - 1] if row else 0
        line = self.text[start : self._stops[self._columns - 1, row]]
        return np.maximum(line, _SPACE).tobytes().split()

    def sample(self, column: int, most: int) -> list[str]:
        """Some words of a column, from top to bottom."""
        words = self.words([column])[:: -(-self.rows // most)]
        return [as_text(self.text[start:stop].tobytes()) for start, stop in words]


def _single_gaps(text: Text, columns: int) -> NDArray[np.int32] | None:
    """The white space by column, if there is one byte between words and every row ends alike.

    Most codes write so, and then a word starts where the last gap is, which halves the search.
    """
    first_line = text[:_LINE_BYTES].tobytes().partition(b"\n")[0]
    spare = len(first_line) - len(first_line.rstrip())
    if len(first_line.split()) != columns or not 0 < len(text) < 2**31:
        return None
    blocks, start = [], 0
    while start < len(text):
        stop = min(start + _BLOCK_BYTES, len(text))
        last_line = text[max(start, stop - _LINE_BYTES) : stop].tobytes()
        stop -= len(last_line) - last_line.rfind(b"\n") - 1
        gaps = _gaps_in_block(text[start:stop], columns, spare) if stop > start else None
        if gaps is None:
            return None
        blocks.append(gaps.astype(np.int32) + np.int32(start))
        start = stop
    return (blocks[0] if len(blocks) == 1 else np.concatenate(blocks)).T


def _gaps_in_block(text: Text, columns: int, spare: int) -> NDArray[np.intp] | None:
    blank = text <= _SPACE
    found = blank.nonzero()[0]
    rows, uneven = divmod(len(found), columns + spare)
    if uneven or blank[0] or not rows or found[-1] != len(text) - 1:
        return None
    gaps = found.reshape(rows, columns + spare)
    regular = (
        (text[gaps[:, -1]] == _LINE_END).all()
        and (not spare or (gaps[:, -1] - gaps[:, columns - 1] == spare).all())
        and np.count_nonzero(blank[1:] & blank[:-1]) == rows * spare
        and np.count_nonzero(np.equal(text, _LINE_END, out=blank)) == rows
    )
    return gaps if regular else None


def _any_gaps(text: Text, columns: int) -> NDArray[np.int64]:
    """The words of any table, as a (rows, columns, 2) array."""
    words = find_words(text)
    line_ends = np.append(np.flatnonzero(text == _LINE_END), len(text))
    # Each word has two edges, and its stop may be the line end itself.
    widths = np.diff(np.searchsorted(words.ravel(), line_ends, side="right") // 2, prepend=0)
    widths = widths[widths > 0]
    if (wrong := np.flatnonzero(widths != columns)).size:
        raise Unreadable(f"row {wrong[0] + 1} has {widths[wrong[0]]} values instead of {columns}")
    return words.reshape(len(widths), columns, 2)
