"""What every format provides: cheap descriptions of frames, and their contents on demand."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from dask.utils import SerializableLock
from numpy.typing import NDArray

from . import content, numbers
from .errors import Unreadable

MAX_PARTICLES = 200_000_000

#: The field in which a VTK file's own coordinates are offered.
POINTS = "Points"


class Cell(NamedTuple):
    """A simulation box. With tilts, the bounds are those of the box before it is sheared."""

    x_min: float
    x_max: float
    y_min: float
    y_max: float
    z_min: float
    z_max: float
    xy: float = 0.0
    xz: float = 0.0
    yz: float = 0.0


@dataclass(slots=True)
class Frame:
    """Where one frame is, and what its header says."""

    path: str
    count: int = 0
    #: Its place in the file's content; by default all of it.
    start: int = 0
    stop: int | None = None
    #: The files that it is read from, where `path` lists them or has a companion.
    pieces: tuple[str, ...] = ()
    step: int | None = None
    time: float | None = None
    time_units: str | None = None
    cell: Cell | None = None
    #: The periodic axes, such as "xy", or None where the file does not say.
    periodic: str | None = None
    #: Why it cannot be read, where that is known without loading it.
    damage: str | None = None
    #: Its position along `time`.
    index: int = 0

    @property
    def place(self) -> str:
        step = "" if self.step is None else f" (step {self.step})"
        return f"{self.path}, frame {self.index}{step}"


class Field(NamedTuple):
    """A numeric per-particle array as the file declares it."""

    components: int = 1
    integer: bool = False


class Contents(ABC):
    """One frame in memory. Each field is converted when first asked for, and only once."""

    def __init__(self, count: int, fields: dict[str, Field], nbytes: int) -> None:
        self.count = count
        self.fields = fields
        self.nbytes = nbytes
        #: The names of arrays that describe the whole frame.
        self.frame_fields: list[str] = []
        self._converted: dict[str, NDArray[Any]] = {}
        self._lock = SerializableLock()

    def values(self, name: str) -> NDArray[Any]:
        """A field as a (particle, component) array."""
        if name not in self.fields:
            raise Unreadable(f"it has no field {name!r}, only {', '.join(self.fields)}")
        with self._lock:
            if name not in self._converted:
                try:
                    values = self.convert(name)
                except Unreadable as cause:
                    raise Unreadable(f"in {name!r}, {cause}") from None
                self._converted[name] = values.reshape(self.count, self.fields[name].components)
            return self._converted[name]

    @abstractmethod
    def convert(self, name: str) -> NDArray[Any]: ...


class Arrays(Contents):
    """Contents that need no converting."""

    def __init__(self, count: int, arrays: dict[str, NDArray[Any]]) -> None:
        fields = {
            name: Field(int(np.prod(array.shape[1:])), array.dtype.kind in "iub")
            for name, array in arrays.items()
        }
        super().__init__(count, fields, sum(array.nbytes for array in arrays.values()))
        self._arrays = arrays

    def convert(self, name: str) -> NDArray[Any]:
        return self._arrays[name]


class Rows(Contents):
    """Contents written one particle a line, with white space between the columns."""

    def __init__(self, data: bytes, names: Sequence[str], start: int = 0) -> None:
        self._text = numbers.as_bytes(data, start)
        self._cells = numbers.find_cells(self._text, len(names))
        self._columns = {name: column for column, name in enumerate(distinct(names))}
        fields = {name: Field() for name in self._columns if not self._holds_labels(name)}
        super().__init__(len(self._cells), fields, self._text.nbytes + self._cells.nbytes)

    def convert(self, name: str) -> NDArray[Any]:
        return numbers.words_to_floats(self._text, self._cells[:, self._columns[name]])

    def _holds_labels(self, name: str) -> bool:
        # Two rows, so that one bad number is reported and not taken for a label.
        if not len(self._cells):
            return False
        ends = self._cells[[0, -1], self._columns[name]]
        words = [self._text[start:stop].tobytes() for start, stop in ends]
        return not any(map(numbers.is_number, words))


@dataclass(frozen=True)
class Format:
    """A reader."""

    name: str
    #: Whether a file, given its path and the head of its content, is in this format.
    recognises: Callable[[str, bytes], bool]
    #: The frames of a file, from as little of it as possible.
    scan: Callable[[str], list[Frame]]
    load: Callable[[Frame], Contents]
    #: A quicker `scan`, for a file whose neighbours in a series hold one frame each.
    scan_single: Callable[[str], list[Frame]] | None = None


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with underscores added to repeats."""
    seen: dict[str, None] = {}
    for name in names:
        while name in seen:
            name += "_"
        seen[name] = None
    return list(seen)


def check_count(count: int, path: str, least_bytes: int) -> None:
    """Refuse a particle count that cannot be true, before anything of that size is allocated."""
    if count > MAX_PARTICLES:
        raise Unreadable(f"it declares {count:,} particles, past the limit of {MAX_PARTICLES:,}")
    if not content.could_hold(path, least_bytes):
        raise Unreadable(f"it declares {count:,} particles but is too short to hold them")


def check_grid(sizes: Sequence[float]) -> None:
    """Refuse a grid whose few numbers imply more points than can be listed."""
    if math.prod(max(size, 1) for size in sizes) > MAX_PARTICLES:
        raise Unreadable(f"its grid has more points than the limit of {MAX_PARTICLES:,}")
