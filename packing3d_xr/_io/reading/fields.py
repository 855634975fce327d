"""A frame in memory: its fields, each converted when it is first needed."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from dask.utils import SerializableLock
from numpy.typing import NDArray

from . import numbers
from .cells import Cells
from .errors import Unreadable

#: The field in which a VTK file's own coordinates are offered.
POINTS = "Points"
#: How many rows show whether a column holds words.
SAMPLED_ROWS = 100
_NEEDED_TOGETHER = ("x", "y", "z", "radius", "diameter")


class Field(NamedTuple):
    """A per-particle array as the file declares it."""

    components: int = 1
    integer: bool = False
    words: bool = False


class Contents(ABC):
    """One frame. Each numeric field is converted only once."""

    #: What to do if it lacks positions or a size, where the format has a particular remedy.
    advice: str | None = None
    #: A doubt to tell the user of, when the run is opened.
    caution: str | None = None
    #: Whether its points are the corners of lines, faces or cells.
    has_faces = False

    def __init__(self, count: int, fields: dict[str, Field], nbytes: int) -> None:
        self.count = count
        self.fields = fields
        self.nbytes = nbytes
        #: What describes the whole frame, such as the shape of each type.
        self.frame_data: dict[str, Any] = {}
        self._converted: dict[str, NDArray[Any]] = {}
        self._lock = SerializableLock()

    def values(self, name: str) -> NDArray[Any]:
        """A numeric field as a (particle, component) array."""
        self._require(name)
        with self._lock:
            if name not in self._converted:
                try:
                    values = self.convert(name)
                except Unreadable as cause:
                    raise Unreadable(f"in {name!r}, {cause}") from None
                self._converted[name] = values.reshape(self.count, self.fields[name].components)
            return self._converted[name]

    def words(self, name: str) -> NDArray[np.object_]:
        """A field as text, even in a frame where every word happens to be a number."""
        self._require(name)
        return self.convert_words(name)

    @abstractmethod
    def convert(self, name: str) -> NDArray[Any]: ...

    @abstractmethod
    def convert_words(self, name: str) -> NDArray[np.object_]: ...

    def _require(self, name: str) -> None:
        if name not in self.fields:
            raise Unreadable(f"it has no field {name!r}, only {', '.join(self.fields)}")


class Arrays(Contents):
    """Contents that need no converting. Words are arrays of objects."""

    def __init__(self, count: int, arrays: dict[str, NDArray[Any]]) -> None:
        fields = {
            name: Field(int(np.prod(a.shape[1:])), a.dtype.kind in "iub", a.dtype.kind == "O")
            for name, a in arrays.items()
        }
        super().__init__(count, fields, sum(array.nbytes for array in arrays.values()))
        self._arrays = arrays

    def convert(self, name: str) -> NDArray[Any]:
        if self.fields[name].words:
            raise Unreadable("there are words, where other frames have numbers")
        return self._arrays[name]

    def convert_words(self, name: str) -> NDArray[np.object_]:
        if not self.fields[name].words:
            raise Unreadable(f"{name!r} holds numbers, where other frames have words")
        return self._arrays[name]


class Rows(Contents):
    """Contents written one particle a line, with white space between the columns."""

    def __init__(self, data: bytes, names: Sequence[str], start: int = 0) -> None:
        self._cells = Cells(numbers.as_bytes(data, start), len(names))
        self._columns = {name: column for column, name in enumerate(distinct(names))}
        ends = [self._cells.row(0), self._cells.row(-1)] if self._cells.rows else []
        fields = {
            name: Field()
            if all(numbers.is_number(row[column]) for row in ends)
            else Field(words=numbers.are_words(self._cells.sample(column, SAMPLED_ROWS)))
            for name, column in self._columns.items()
        }
        super().__init__(self._cells.rows, fields, self._cells.nbytes)
        self._together = [name for name in self._columns if name in _NEEDED_TOGETHER]
        self._ahead: dict[str, NDArray[Any]] = {}

    def convert(self, name: str) -> NDArray[Any]:
        if name in self._together:
            # One pass over the text fetches it from memory once.
            names, self._together = self._together, []
            words = self._cells.words([self._columns[each] for each in names])
            with contextlib.suppress(Unreadable):  # Only the column that is at fault should fail.
                values = numbers.words_to_floats(self._cells.text, words).reshape(-1, len(names))
                self._ahead = dict(zip(names, values.T, strict=True))
        if name in self._ahead:
            return self._ahead.pop(name)
        return numbers.words_to_floats(self._cells.text, self._cells.words([self._columns[name]]))

    def convert_words(self, name: str) -> NDArray[np.object_]:
        return numbers.words_to_text(self._cells.text, self._cells.words([self._columns[name]]))


class Joined(Contents):
    """The pieces of one frame, end to end. It has the fields that all of them have."""

    def __init__(self, pieces: Sequence[Contents]) -> None:
        # An empty piece need not declare its fields.
        self._pieces = [piece for piece in pieces if piece.count] or list(pieces[:1])
        first = self._pieces[0]
        fields = {
            name: field
            for name, field in first.fields.items()
            if all(
                name in piece.fields and piece.fields[name].components == field.components
                for piece in self._pieces
            )
        }
        super().__init__(sum(p.count for p in pieces), fields, sum(p.nbytes for p in pieces))
        self.frame_data, self.advice, self.caution = first.frame_data, first.advice, first.caution

    def convert(self, name: str) -> NDArray[Any]:
        return np.concatenate([piece.convert(name).ravel() for piece in self._pieces])

    def convert_words(self, name: str) -> NDArray[np.object_]:
        return np.concatenate([piece.convert_words(name) for piece in self._pieces])


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with underscores added to repeats."""
    seen: dict[str, None] = {}
    for name in names:
        while name in seen:
            name += "_"
        seen[name] = None
    return list(seen)
