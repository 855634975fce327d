"""Finding the frames of a long text file without converting them."""

import numpy as np
from numpy.typing import NDArray

from .content import blocks
from .errors import Unreadable

MAX_LINE_BYTES = 2**20


class Lines:
    """Walks once through content of any length, in constant memory."""

    def __init__(self, path: str, start: int = 0) -> None:
        self._blocks = blocks(path, start)
        self._buffer = b""
        self._at = 0
        self._passed = start
        self._row_stops: NDArray[np.intp] | None = None

    @property
    def offset(self) -> int:
        return self._passed + self._at

    def next(self, *, blank: bool = False) -> bytes:
        """The next line, with its end if it has one. Blank ones are passed over unless `blank`."""
        while True:
            while not (stop := self._buffer.find(b"\n", self._at) + 1) and self._refill():
                pass
            line = self._buffer[self._at : stop or None]
            self._at += len(line)
            if blank or not line.isspace():
                return line

    def skip_to(self, mark: bytes) -> int:
        """Go to the next line that holds the byte `mark`, and count the line ends on the way."""
        passed = 0
        while True:
            found = self._buffer.find(mark, self._at)
            stop = self._buffer.rfind(b"\n", self._at, None if found < 0 else found) + 1
            if stop:
                # Several times as fast as bytes.count.
                text = np.frombuffer(self._buffer, np.uint8)[self._at : stop]
                passed += int(np.count_nonzero(text == ord("\n")))
                self._at = stop
            if found >= 0 or not self._refill():
                return passed

    def skip_rows(self, count: int) -> int:
        """Pass up to `count` whole lines that are not blank, and say how many there were."""
        passed = 0
        while True:
            stops = self._stops_of_rows()
            stops = stops[np.searchsorted(stops, self._at, "right") :][: count - passed]
            if len(stops):
                passed, self._at = passed + len(stops), int(stops[-1])
            if passed == count or not self._refill():
                return passed

    def _stops_of_rows(self) -> NDArray[np.intp]:
        if self._row_stops is None:
            text = np.frombuffer(self._buffer, np.uint8)
            stops = np.flatnonzero(text == ord("\n")) + 1
            if len(stops):
                highest = np.maximum.reduceat(text[: stops[-1]], np.append(0, stops[:-1]))
                stops = stops[highest > ord(" ")]
            self._row_stops = stops
        return self._row_stops

    def _refill(self) -> bool:
        if len(self._buffer) - self._at > MAX_LINE_BYTES:
            raise Unreadable(f"a line is longer than the limit of {MAX_LINE_BYTES:,} bytes")
        block = next(self._blocks, b"")
        self._passed += self._at
        self._buffer, self._at = self._buffer[self._at :] + block, 0
        self._row_stops = None
        return bool(block)
