"""From a list of files to one ordered run of frames."""

import itertools
import os
import warnings
from collections.abc import Callable, Mapping, Sequence

from .. import formats
from ..finding.paths import name_of, series_pattern, steps_in_names
from ..formats import table, xml_vtk
from ..reading.errors import FormatError, Unreadable, blaming
from ..reading.frames import Contents, Field, Format, Frame
from ..reading.names import Column, NoSize, describes_other_shapes
from .graph import load_frame

Chooser = Callable[[Mapping[str, Field]], dict[str, Column]]

_BARE_SPHERES = dict.fromkeys(("x", "y", "z", "radius"), Field())


def warn(message: str) -> None:
    """Warn at the line that called `open_particles`, from a function that it called."""
    warnings.warn(message, stacklevel=4)


def choose_files(files: list[str], from_folder: bool, choose: Chooser) -> tuple[Format, list[str]]:
    """The format of the run, and its files without the others that lie beside them."""
    series: dict[str, list[str]] = {}
    for file in _without_pieces(files):
        series.setdefault(series_pattern(file), []).append(file)

    found: dict[str, Format] = {}
    refusals: dict[str, FormatError] = {}
    for pattern, members in series.items():
        # A file that was cut off short may look like another format, or none.
        largest = max(members, key=os.path.getsize)
        reader = None
        try:
            with blaming(largest):
                reader = formats.identify(largest)
                if len(series) > 1:
                    _refuse_bystander(reader, largest, choose, from_folder)
                found[pattern] = reader
        except FormatError as error:
            # Any file may lie in a folder, but one that was asked for must be readable.
            if reader is None and not from_folder:
                raise
            refusals[pattern] = error
    if not found:
        raise next(iter(refusals.values()))
    if len(set(found.values())) > 1 or (from_folder and len(found) > 1):
        listing = ", ".join(f"{pattern} ({reader.name})" for pattern, reader in found.items())
        folder = os.path.commonpath(files)
        raise FormatError(f"{folder}: there are several runs, {listing}; name the files of one")
    if not from_folder:
        for pattern, refusal in refusals.items():
            warn(f"passing over {pattern}, which holds no particles ({refusal})")
    chosen = {file for pattern in found for file in series[pattern]}
    return next(iter(found.values())), [file for file in files if file in chosen]


def scan_run(reader: Format, files: list[str]) -> list[Frame]:
    """Every frame, in order. One that cannot be read is kept, to raise when it is computed."""
    named_steps = steps_in_names(files)
    step_of = dict(zip(files, named_steps, strict=True)) if named_steps else {}
    files = sorted(files, key=lambda file: step_of.get(file, 0))

    ends = {file: _scan(reader.scan, file) for file in dict.fromkeys([files[0], files[-1]])}
    one_frame_each = all(len(frames) == 1 for frames in ends.values())
    scan = reader.scan_single if reader.scan_single and one_frame_each else reader.scan
    per_file = [ends.get(file) or _scan(scan, file) for file in files]

    frames = [frame for frames in per_file for frame in frames]
    if all(frame.step is None for frame in frames) and len(frames) == len(files):
        for frame, file in zip(frames, files, strict=True):
            frame.step = step_of.get(file)
    if clock := clock_of(frames):
        # Whole files move, so that a step counter reset within one does not shuffle its frames.
        starts = dict(zip(map(id, frames), readings(frames, clock), strict=True))
        per_file.sort(key=lambda frames: starts[id(frames[0])])
        frames = [frame for frames in per_file for frame in frames]
        _warn_of_repeats(frames, clock)
    for index, frame in enumerate(frames):
        frame.index = index
    return frames


def clock_of(frames: Sequence[Frame]) -> str | None:
    """Which of "time" and "step" orders the frames, if either does."""
    return next((clock for clock in ("time", "step") if has_clock(frames, clock)), None)


def has_clock(frames: Sequence[Frame], clock: str) -> bool:
    whole = [frame for frame in frames if not frame.damage]
    return bool(whole) and all(getattr(frame, clock) is not None for frame in whole)


def readings(frames: Sequence[Frame], clock: str) -> list[float]:
    """Each frame's time or step. A frame cut off before it says is placed after the one before."""
    known = [getattr(frame, clock) for frame in frames]
    values = [value for value in known if value is not None]
    spacing = min((b - a for a, b in itertools.pairwise(values) if b > a), default=1)
    previous = values[0] - spacing * (known.index(values[0]) + 1)
    filled = []
    for value in known:
        previous = previous + spacing if value is None else value
        filled.append(previous)
    return filled


def find_columns(reader: Format, frames: list[Frame], choose: Chooser) -> dict[str, Column]:
    """The run's variables, from the first frame that holds particles and can be read."""
    for frame in frames:
        if frame.count and (contents := _try_loading(reader, frame)):
            if describes_other_shapes([*contents.fields, *contents.frame_fields]):
                warn(f"{frame.path} holds particles that are not spheres; they are read as spheres")
            try:
                with blaming(frame.path):
                    return choose(contents.fields)
            except FormatError:
                # The first frame alone may have been cut off between two arrays.
                if not any(_offers_more(reader, later, contents) for later in frames[-2:]):
                    raise
                frame.damage = "it lacks fields that later frames have"
    if all(frame.damage for frame in frames):
        with blaming(frames[0].place):
            raise Unreadable(frames[0].damage)
    # No frame holds particles, and an empty frame need not declare any variables.
    for frame in frames:
        if contents := _try_loading(reader, frame):
            try:
                return choose(contents.fields)
            except Unreadable:
                break
    return {name: Column(name) for name in _BARE_SPHERES}


def _offers_more(reader: Format, frame: Frame, than: Contents) -> bool:
    contents = _try_loading(reader, frame)
    return contents is not None and contents.fields.keys() > than.fields.keys()


def _try_loading(reader: Format, frame: Frame) -> Contents | None:
    try:
        return load_frame(reader.load, frame)
    except Unreadable as cause:
        frame.damage = str(cause)
        return None


def _scan(scan: Callable[[str], list[Frame]], file: str) -> list[Frame]:
    try:
        return scan(file)
    except Unreadable as cause:
        return [Frame(file, damage=str(cause))]


def _without_pieces(files: list[str]) -> list[str]:
    """Leave out the files that are read through another of the files."""
    listed = {
        piece
        for file in files
        if file.lower().endswith((".pvd", ".pvtu", ".pvtp"))
        for piece in xml_vtk.listed_files(file)
    }
    return [file for file in files if os.path.normpath(file) not in listed] or files


def _refuse_bystander(reader: Format, file: str, choose: Chooser, from_folder: bool) -> None:
    """Raise for a file that is plainly not a frame, such as a vessel's surface or a log."""
    try:
        frame = max(reader.scan(file), key=lambda frame: frame.count)
        if frame.count:
            choose(load_frame(reader.load, frame).fields)
    except Unreadable as cause:
        is_surface = isinstance(cause, NoSize) and reader in formats.VTK
        if is_surface or (from_folder and reader is table.FORMAT):
            raise


def _warn_of_repeats(frames: Sequence[Frame], clock: str) -> None:
    for first, second in itertools.pairwise(frames):
        value = getattr(first, clock)
        if value is not None and value == getattr(second, clock) and first.path != second.path:
            warnings.warn(
                f"{first.path} and {name_of(second.path)} are both at {clock} {value}; "
                "they are kept as separate frames",
                stacklevel=4,
            )
            return
