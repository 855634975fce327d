"""EDEM's export of results data: for each ``TIME:``, a line of values for each query."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..reading import content, names, numbers
from ..reading.endings import doubt_of_ending
from ..reading.errors import NoParticles, Unreadable, quoted
from ..reading.fields import SAMPLED_ROWS, Contents, Field
from ..reading.frames import Format, Frame, check_count, frame_damage

_SIGNATURE = re.compile(
    rb'^[\s"]*(QUERY DESCRIPTIONS|EXTRACTED DATA|TIME:[^\n]*\n[\s",;]*Q\d+\s*:)',
    re.IGNORECASE | re.MULTILINE,
)
_TIME = re.compile(rb'[ \t"]*TIME\s*:"?[ ]*([,;\t]?)([^\n]*)\n', re.IGNORECASE)
_QUERY = re.compile(rb'[ \t"]*(Q\d+)\s*:\s*([^:\n]+?)\s*:"?', re.IGNORECASE)
_DESCRIPTION = re.compile(r'^[ \t"]*(?:(Q\d+)\s*:|UNITS\s*:[",;\t ]*([^",;\t\r\n]*))', re.I | re.M)
_NO_DATA = re.compile(rb'[\s",;]*no data[\s",;]*', re.IGNORECASE)
_NEEDED = ("Position X", "Position Y", "Position Z", "Diameter")
_SAMPLED_BYTES = 2**12
_DESCRIPTION_BYTES = 2**16


class _Queries(Contents):
    """One frame's queries that have a value for each particle."""

    def __init__(self, data: bytes, units: dict[str, str]) -> None:
        if not (heading := _TIME.match(data)):
            raise Unreadable("it is cut off in its TIME: line, or has been rewritten")
        self._separator = heading[1] or b","
        (self.time,) = numbers.parse_floats(self._spaced(heading[2]), 1, "the TIME")
        self._lists: dict[str, bytes] = {}
        for number, name, values in _split_queries(data, heading.end()):
            label = f"{name} ({units[number]})" if number in units else name
            if label in self._lists and names.is_known(name):
                raise Unreadable(
                    f"two of its queries are {name}; export each once, for all types of particle"
                )
            self._lists[label] = b"" if _NO_DATA.fullmatch(values) else values
        self.queries = len(self._lists)

        worded = {label for label in self._lists if self._holds_words(label)}
        sizes = {
            label: len(self._cells(label) if label in worded else self._words(label)[1])
            for label in self._lists
        }
        lengths = [label for label in sizes if names.is_length(label)]
        if sizes and not lengths:
            raise NoParticles(f"it holds no positions; in EDEM, add the queries {_listed(_NEEDED)}")
        count = max((sizes[label] for label in lengths), default=0)
        for label, size in sizes.items():
            # A total has one value, and the queries of contacts have a number of their own.
            if size != count and names.is_known(label):
                raise Unreadable(f"it has {count:,} particles but {size:,} values of {label!r}")
        fields = {
            label: Field(words=label in worded)
            for label, size in sizes.items()
            if size == count and not label.lower().startswith("total")
        }
        super().__init__(count, fields, len(data))
        if sizes and not data[-1:].isspace():
            last = list(sizes)[-1]
            words = self._spaced(self._lists[last]).split()[-SAMPLED_ROWS:]
            self.caution = doubt_of_ending(last, words) if words else None
        given = {names.simplified(label) for label in sizes}
        if missing := [name for name in _NEEDED if names.simplified(name) not in given]:
            self.advice = f"or in EDEM, export again with the queries {_listed(missing)} added"

    def convert(self, name: str) -> NDArray[Any]:
        return numbers.words_to_floats(*self._words(name))

    def convert_words(self, name: str) -> NDArray[np.object_]:
        return np.array(self._cells(name), object)

    def _spaced(self, values: bytes) -> bytes:
        """With spaces for separators, and points for any commas that are then left."""
        table = bytes.maketrans(b',"' + self._separator, b".  ")
        return values.translate(table)

    def _words(self, label: str) -> tuple[numbers.Text, NDArray[np.int64]]:
        text = numbers.as_bytes(self._spaced(self._lists[label]))
        return text, numbers.find_words(text)

    def _cells(self, label: str, most_bytes: int | None = None) -> list[str]:
        """Values as text, in which a name may have spaces."""
        text = content.as_text(self._lists[label][:most_bytes].replace(self._separator, b"\n"))
        return [cell for line in text.splitlines() if (cell := line.strip(' \t"'))]

    def _holds_words(self, label: str) -> bool:
        sample = self._cells(label, _SAMPLED_BYTES)[:SAMPLED_ROWS]
        return not names.is_length(label) and numbers.are_words(sample)


def _listed(queries: Iterable[str]) -> str:
    return ", ".join(f"Particle {name}" for name in queries)


def _split_queries(data: bytes, start: int) -> Iterator[tuple[str, str, bytes]]:
    """Each query's number, name and values, which may run on over the following lines."""
    labels = []
    # Only labels hold colons.
    while (colon := data.find(b":", start)) >= 0:
        line = data.rfind(b"\n", 0, colon) + 1
        if line < start:
            raise Unreadable("a line holds several queries; export with one query a row")
        if not (label := _QUERY.match(data, line)):
            raise Unreadable(f"{quoted(data[line : colon + 1])} is not a query")
        labels.append(label)
        start = label.end()
    stops = [*(label.start() for label in labels[1:]), len(data)]
    for label, stop in zip(labels, stops, strict=False):
        name = re.sub(r"(?i)^particle\s+", "", content.as_text(label[2]))
        yield label[1].decode().upper(), name, data[label.end() : stop]


def _units(path: str) -> dict[str, str]:
    """The unit of each query that has one, from the descriptions at the top."""
    top = content.as_text(content.read(path, 0, _DESCRIPTION_BYTES))
    units, query = {}, ""
    for number, unit in _DESCRIPTION.findall(re.split(r'(?im)^[ \t"]*TIME\s*:', top)[0]):
        query = number.upper() or query
        if unit.strip() and names.split_unit(f"a ({unit})")[1] and unit.lower() != "none":
            units[query] = unit.strip()
    return units


def _frame_starts(path: str) -> list[int]:
    """Where each ``TIME:`` line starts. Lines are far too long to hold one at a time."""
    starts: dict[int, None] = {}
    text, passed = b"\n", -1
    for block in content.blocks(path):
        text += block
        colon = -1
        while (colon := text.find(b":", colon + 1)) >= 0:
            line = text.rfind(b"\n", max(colon - 16, 0), colon) + 1
            if line and text[line:colon].strip(b' \t"').upper() == b"TIME":
                starts[passed + line] = None
        passed += len(text) - len(text := text[-16:])
    return list(starts)


def _scan(path: str) -> list[Frame]:
    frames, queries = [], 0
    for start, stop in itertools.pairwise([*_frame_starts(path), None]):
        frames.append(frame := Frame(path, start=start or 0, stop=stop, time_units="s"))
        try:
            found = _Queries(content.read(path, frame.start, stop), {})
            frame.count, frame.time = found.count, found.time
            frame.is_unended = bool(found.caution)
            check_count(frame.count, path, least_bytes=0)
            if found.queries < max(queries, 1):
                raise Unreadable(f"it is cut off after {found.queries} queries")
            queries = found.queries
        except Unreadable as cause:
            frame.damage = frame_damage(cause, first=len(frames) == 1)
    if not frames:
        raise Unreadable("it is an EDEM export, but has no TIME: line")
    return frames


def _load(frame: Frame) -> Contents:
    return _Queries(content.read(frame.path, frame.start, frame.stop), _units(frame.path))


def _recognises(path: str, head: bytes) -> bool:
    return bool(_SIGNATURE.search(head))


FORMAT = Format("EDEM export", _recognises, _scan, _load)
