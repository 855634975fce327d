"""From ordered frames to the lazy Dataset."""

import hashlib
import os
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..finding.paths import name_of
from ..options import Options
from ..reading.columns import Column
from ..reading.frames import Cell, Format, Frame
from .chunking import checked_chunks, even_chunks, frame_batches, frames_per_text_batch
from .clock import Timeline
from .described import as_described
from .doubts import tell_of_doubts
from .graph import lazy_variables
from .recognition import with_shapes
from .variables import Sample, columns_without_particles, first_sample, later_sample

_DIMS = ("time", "particle")


def assemble(
    reader: Format, timeline: Timeline, options: Options, first: Sample | None = None
) -> xr.Dataset:
    """The run. Its variables are those of `first`, or else of its first frame with particles."""
    sizes = checked_chunks(options.chunks, _DIMS)
    frames = timeline.frames
    first = first or first_sample(reader, frames, options)
    columns = first.columns if first else columns_without_particles(reader, frames, options)
    # The last frame may be half written, and then must not share a chunk with any other.
    last = first and later_sample(reader, frames[-1], first)
    samples = [sample for sample in (first, last) if sample]

    attrs = {"source": _describe(timeline.files), "format": reader.name} | _periodic_axes(frames)
    variables = _lazy_variables(reader, timeline, columns, sizes)
    run = xr.Dataset(variables | _box(frames), timeline.coords, attrs)
    run = as_described(run, frames, options)
    if not samples:
        return run
    if options.shapes:
        run = with_shapes(run, samples, options)
    tell_of_doubts(run, samples, options)
    return run


def _lazy_variables(
    reader: Format, timeline: Timeline, columns: dict[str, Column], sizes: dict[str, int]
) -> dict[str, xr.Variable]:
    frames = timeline.frames
    whole = [frame for frame in frames if not frame.damage]
    pieces = [piece for frame in whole for piece in frame.pieces or [frame]]
    files = dict.fromkeys(file for piece in pieces for file in (piece.path, *piece.sources))
    identity, total_bytes = _fingerprint(list(files), frames)

    slots = max((frame.count for frame in whole), default=0)
    if "time" in sizes:
        batches = even_chunks(len(frames), sizes["time"])
    else:
        size = frames_per_text_batch(slots, total_bytes / (frames[-1].index + 1))
        damaged = [at for at, frame in enumerate(frames) if frame.damage or frame.is_short]
        batches = frame_batches(len(frames), size, damaged)
    # A chunk of no slots would never be read, and so would hide a damaged frame.
    chunks = batches, even_chunks(max(slots, 1), sizes.get("particle", -1))
    arrays = lazy_variables(reader.load, frames, columns, chunks, identity)
    return {
        name: xr.Variable(_DIMS, arrays[name], {"units": column.units} if column.units else {})
        for name, column in columns.items()
    }


def _fingerprint(files: Sequence[str], frames: Sequence[Frame]) -> tuple[str, int]:
    """A token that changes when the files do, or the frames made of them; and the files' size."""
    statuses = list(map(os.stat, files))
    stamps = [(status.st_size, status.st_mtime_ns) for status in statuses]
    layout = [
        (frame.path, frame.start, frame.sources, frame.count, frame.damage) for frame in frames
    ]
    token = hashlib.sha256(ascii((files, stamps, layout)).encode()).hexdigest()
    return token, sum(status.st_size for status in statuses)


def _describe(files: Sequence[str]) -> str:
    if len(files) == 1:
        return name_of(files[0])
    return f"{len(files)} files, {name_of(files[0])} to {name_of(files[-1])}"


def _box(frames: Sequence[Frame]) -> dict[str, xr.Variable]:
    """The simulation box. As coordinates it would trail after every variable and result."""
    if not any(frame.cell for frame in frames):
        return {}
    unknown = (np.nan,) * len(Cell._fields)
    cells = np.array([frame.cell or unknown for frame in frames], np.float64)
    used = next((stop for stop in (12, 9) if np.nan_to_num(cells[:, stop - 3 : stop]).any()), 6)
    return {f"box_{Cell._fields[at]}": xr.Variable("time", cells[:, at]) for at in range(used)}


def _periodic_axes(frames: Sequence[Frame]) -> dict[str, str]:
    flags = {frame.periodic for frame in frames if frame.periodic is not None}
    axes = [axis for axis in "xyz" if all(axis in periodic for periodic in flags)]
    return {"periodic": " ".join(axes)} if flags else {}
