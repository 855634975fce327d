"""A run's variables, from a look inside a few of its frames."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..options import Options
from ..reading.columns import Column, NoSize, choose_columns
from ..reading.errors import FormatError, Unreadable, blaming
from ..reading.fields import Contents
from ..reading.frames import Format, Frame, load_frame
from ..reading.names import describes_shapes

_BARE_SPHERES = {name: Column(name) for name in ("x", "y", "z", "radius")}


@dataclasses.dataclass(frozen=True)
class Sample:
    """A frame that was loaded at opening, by the names of the run's variables."""

    frame: Frame
    contents: Contents
    columns: dict[str, Column]

    def __getitem__(self, name: str) -> NDArray[Any]:
        field, component, factor, *_ = self.columns[name]
        if field is None:
            return np.full(self.contents.count, factor)
        values = self.contents.values(field)
        if component >= values.shape[1]:
            raise Unreadable(f"{field!r} has fewer components than in other frames")
        with np.errstate(invalid="ignore"):
            return values[:, component] * factor


def columns_of(contents: Contents, options: Options) -> dict[str, Column]:
    """The variables that a frame gives. A shape needs no radius, and is given a stand-in."""
    fields = options.fields or {}
    try:
        try:
            return choose_columns(contents.fields, fields, options.radius)
        except NoSize:
            if options.shapes and describes_shapes(
                [*contents.fields, *contents.frame_data, *fields]
            ):
                return choose_columns(contents.fields, fields, 1.0)
            raise
    except Unreadable as cause:
        raise Unreadable("; ".join(filter(None, [str(cause), contents.advice]))) from None


def first_sample(reader: Format, frames: Sequence[Frame], options: Options) -> Sample | None:
    """The first frame that holds particles and can be read. Those that cannot are marked."""
    for frame in frames:
        if frame.count and (contents := try_loading(reader, frame)):
            try:
                with blaming(frame.path):
                    return Sample(frame, contents, columns_of(contents, options))
            except FormatError:
                # The first frame alone may have been cut off between two arrays.
                if not any(_offers_more(reader, later, contents) for later in frames[-2:]):
                    raise
                frame.damage = "it lacks fields that later frames have"
    return None


def columns_without_particles(
    reader: Format, frames: Sequence[Frame], options: Options
) -> dict[str, Column]:
    """The variables of a run that has no sample. An empty frame need not declare any."""
    if all(frame.damage for frame in frames):
        with blaming(frames[0].place):
            raise Unreadable(frames[0].damage)
    for frame in frames:
        if contents := try_loading(reader, frame):
            try:
                return columns_of(contents, options)
            except Unreadable:
                break
    return dict(_BARE_SPHERES)


def later_sample(reader: Format, frame: Frame, first: Sample) -> Sample | None:
    """Another frame with the variables of the first. If it cannot be read, it is marked."""
    if frame is first.frame or not frame.count or not (contents := try_loading(reader, frame)):
        return None
    needed = {column.field for column in first.columns.values() if column.field}
    frame.is_short = not needed <= contents.fields.keys()
    return None if frame.is_short else Sample(frame, contents, first.columns)


def try_loading(reader: Format, frame: Frame) -> Contents | None:
    try:
        return load_frame(reader.load, frame)
    except Unreadable as cause:
        frame.damage = str(cause)
        return None


def _offers_more(reader: Format, frame: Frame, than: Contents) -> bool:
    contents = try_loading(reader, frame)
    return contents is not None and contents.fields.keys() > than.fields.keys()
