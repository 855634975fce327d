"""What every format provides: cheap descriptions of frames, and their contents on demand."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import content
from .content import CorruptArchive
from .errors import NoParticles, Unreadable, within
from .fields import Contents, Joined
from .lines import Lines

MAX_PARTICLES = 200_000_000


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
    #: Only a general triclinic box, whose first edge need not lie along x, has these.
    yx: float = 0.0
    zx: float = 0.0
    zy: float = 0.0

    @classmethod
    def from_edges(cls, edges: ArrayLike, origin: Sequence[float] = (0, 0, 0)) -> "Cell":
        """The box that three vectors span, given as rows."""
        (ax, ay, az), (bx, by, bz), (cx, cy, cz) = np.reshape(edges, (3, 3)).tolist()
        x, y, z = origin
        return cls(x, x + ax, y, y + by, z, z + cz, bx, cx, cy, ay, az, bz)

    @property
    def origin(self) -> NDArray[np.float64]:
        return np.array([self.x_min, self.y_min, self.z_min], np.float64)

    @property
    def edges(self) -> NDArray[np.float64]:
        """The three vectors that span it, as columns."""
        return np.array(
            [
                [self.x_max - self.x_min, self.xy, self.xz],
                [self.yx, self.y_max - self.y_min, self.yz],
                [self.zx, self.zy, self.z_max - self.z_min],
            ],
            np.float64,
        )


@dataclass(slots=True)
class Frame:
    """Where one frame is, and what its header says."""

    path: str
    count: int = 0
    #: Its place in the file's content; by default all of it.
    start: int = 0
    stop: int | None = None
    #: The files that it is read from, where `path` lists them or has a companion.
    sources: tuple[str, ...] = ()
    #: The frames that were joined to make it, if any were.
    pieces: tuple["Frame", ...] = ()
    #: Whether it is an entry in a list of files, such as a ``.pvd``.
    listed: bool = False
    #: Whether its header shows that its points are the corners of lines, faces or cells.
    has_faces: bool = False
    step: int | None = None
    #: Whether the step is only a number in its name.
    step_is_named: bool = False
    time: float | None = None
    time_units: str | None = None
    cell: Cell | None = None
    #: The periodic axes, such as "xy", or None where the file does not say.
    periodic: str | None = None
    #: What `write_vtk` noted in it.
    description: dict[str, Any] | None = None
    #: Why it cannot be read, where that is known without loading it.
    damage: str | None = None
    #: Whether it is known to lack a field that the first frame has, as if cut between two arrays.
    is_short: bool = False
    #: Whether it stops in a number, which may yet gain digits.
    is_unended: bool = False
    #: Its position along `time`.
    index: int = 0

    @property
    def place(self) -> str:
        step = "" if self.step is None else f" (step {self.step})"
        return f"{self.path}, frame {self.index}{step}"


Loader = Callable[[Frame], Contents]


@dataclass(frozen=True)
class Format:
    """A reader."""

    name: str
    #: Whether a file, given its path and the head of its content, is in this format.
    recognises: Callable[[str, bytes], bool]
    #: The frames of a file, from as little of it as possible.
    scan: Callable[[str], list[Frame]]
    load: Loader
    #: A quicker `scan`, for a file whose neighbours in a series hold one frame each.
    scan_single: Callable[[str], list[Frame]] | None = None
    #: The frames that follow an offset at which one stops, for a file that grows.
    scan_from: Callable[[str, int], list[Frame]] | None = None
    #: Whether a file says how many particles it holds, so that a cut can be seen.
    counted: bool = True
    #: Whether such a file is a simulation's input, and so is not the run that it lies beside.
    is_input: bool = False


def load_frame(load: Loader, frame: Frame) -> Contents:
    """Load a frame, and hold it to what its header promised."""
    if frame.damage:
        raise Unreadable(frame.damage)
    if frame.pieces:
        pieces = []
        for piece in frame.pieces:
            with within(piece.path, frame.path):
                pieces.append(load_frame(load, piece))
        return Joined(pieces)
    contents = load(frame)
    if contents.count != frame.count:
        raise Unreadable(f"it holds {contents.count:,} particles, but declared {frame.count:,}")
    return contents


def scan_counted(
    index: Callable[[Lines, bytes, Frame], None], path: str, start: int = 0
) -> list[Frame]:
    """The frames of a file in which each is a header, which `index` reads, and then its rows."""
    lines = Lines(path, start)
    frames: list[Frame] = []
    while True:
        frame = Frame(path)
        try:
            header = lines.next()
            if not header and (frames or start):
                return frames
            if not header.endswith(b"\n"):
                raise Unreadable("it is cut off in its header")
            index(lines, header, frame)
            check_count(frame.count, path, least_bytes=0)
            rows = lines.skip_rows(frame.count)
            frame.is_unended = rows == frame.count - 1 and bool(lines.next())
            if rows + frame.is_unended < frame.count:
                raise Unreadable(
                    f"it declares {frame.count:,} particles but is cut off after {rows:,}"
                )
            frame.stop = lines.offset
        except content.CorruptArchive:
            raise
        except Unreadable as cause:
            # Nothing marks where a frame starts, so none can be trusted after a bad one.
            frame.damage = str(cause)
            return [*frames, frame]
        frames.append(frame)


def check_count(count: int, path: str, least_bytes: int) -> None:
    """Refuse a particle count that cannot be true, before anything of that size is allocated."""
    if count > MAX_PARTICLES:
        raise Unreadable(f"it declares {count:,} particles, past the limit of {MAX_PARTICLES:,}")
    if least_bytes and not content.could_hold(path, least_bytes):
        raise Unreadable(f"it declares {count:,} particles but is too short to hold them")


def check_grid(sizes: Sequence[float]) -> None:
    """Refuse a grid whose few numbers imply more points than can be listed."""
    if math.prod(max(size, 1) for size in sizes) > MAX_PARTICLES:
        raise Unreadable(f"its grid has more points than the limit of {MAX_PARTICLES:,}")


def frame_damage(cause: Unreadable, first: bool) -> str:
    """What is wrong with one frame of many. A fault of the whole file is raised instead."""
    if isinstance(cause, CorruptArchive) or (first and isinstance(cause, NoParticles)):
        raise cause
    return str(cause)
