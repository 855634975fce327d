"""Following a run that is still being written."""

import os
import re
import time
import warnings
from collections.abc import Hashable, Iterable
from typing import Any

import xarray as xr

from ..finding.paths import Origin, PathLike, find_origins
from ..finding.sifting import choose_files
from ..finding.survey import Survey
from ..options import Options
from ..reading.errors import FormatError
from ..reading.frames import Format, Frame
from .assembly import assemble
from .clock import Timeline, make_timeline
from .variables import Sample, first_sample, later_sample

#: How long a file must be left alone to be taken as finished, where nothing in it shows that.
SETTLING_SECONDS = 2.0


class Follower:
    """Gives each frame of a run once, when it is whole. The options are `open_particles`'s."""

    def __init__(self, paths: PathLike | Iterable[PathLike], **options: Any) -> None:
        self._paths = (
            list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else paths
        )
        self._options = Options(**options)
        self._survey = Survey()
        self._first: Sample | None = None
        self._given: set[Hashable] = set()
        self._told: set[str] = set()

    def new_frames(self) -> xr.Dataset | None:
        """The whole frames that have not yet been given, as a lazy run; None if there are none."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            run = self._look()
        for warning in caught:
            kind = re.sub(r"\d+", "", str(warning.message))
            # Pieces that are missing now are waited for.
            if run is not None and kind not in self._told and "unfinished" not in kind:
                self._told.add(kind)
                warnings.warn(warning.message, stacklevel=2)
        return run

    def _look(self) -> xr.Dataset | None:
        try:
            origins = find_origins(self._paths)
        except FileNotFoundError:
            return None
        try:
            reader, files = choose_files(origins, self._survey, self._options)
            timeline = make_timeline(reader, files, self._survey, self._options)
            new = self._new(reader, timeline.frames, [*origins.values()] == [Origin.NAMED])
        except FormatError:
            # Until a first frame is whole, a run may look like anything. An empty file may stay so.
            if _is_settled(origins) and any(map(os.path.getsize, origins)):
                raise
            return None
        if not new:
            return None
        places = [frame.index for frame in new]
        coords = {name: labels[places] for name, labels in timeline.coords.items()}
        run = assemble(reader, Timeline(new, coords, timeline.files), self._options, self._first)
        self._given.update(map(_identity, new))
        return run

    def _new(self, reader: Format, frames: list[Frame], is_one_file: bool) -> list[Frame]:
        most_pieces = max(len(frame.pieces) for frame in frames)
        new = [frame for frame in frames if _identity(frame) not in self._given]
        # A first frame may yet gain pieces or arrays, and there is no other to show that.
        shows_its_end = reader.counted and (len(frames) > 1 or (is_one_file and frames[0].stop))
        if new and new[-1] is frames[-1] and not shows_its_end:
            paths = [piece.path for piece in new[-1].pieces or new[-1:]]
            new = new if _is_settled(paths) else new[:-1]
        self._first = self._first or first_sample(reader, new, self._options)
        while new:
            last = new[-1]
            if self._first:
                later_sample(reader, last, self._first)
            if not (
                last.damage or last.is_short or last.is_unended or len(last.pieces) < most_pieces
            ):
                break
            new.pop()
        return new


def _identity(frame: Frame) -> Hashable:
    return frame.path, frame.start, frame.sources, frame.time, frame.step_is_named or frame.step


def _is_settled(files: Iterable[str]) -> bool:
    return all(abs(time.time() - os.path.getmtime(file)) > SETTLING_SECONDS for file in files)  # noqa: PTH204
