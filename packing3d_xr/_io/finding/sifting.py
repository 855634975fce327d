"""Which of the files hold the run. All else is passed over, judged by its content."""

import dataclasses
import os
from collections.abc import Mapping
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from .. import formats
from ..formats import table
from ..options import Options
from ..reading.errors import FormatError, NoParticles, OtherFormat, Unreadable, blaming, caution
from ..reading.frames import Format, load_frame
from ..runs.variables import columns_of
from .paths import Origin, numbers_in_name, series_pattern
from .survey import Survey


class _Holds(IntEnum):
    """What a series of files holds, from the likeliest to be the run that was meant."""

    PARTICLES = 0
    #: Frames that are all damaged, which must not vanish.
    DAMAGE = 1
    OTHER_FORMAT = 2
    #: Points that lack a size, or rows that lack positions.
    TOO_LITTLE = 3
    EMPTY_FRAMES = 4
    OTHER_THINGS = 5
    UNKNOWN = 6
    NO_BYTES = 7


class _Verdict(NamedTuple):
    holds: _Holds
    file: str
    reader: Format | None = None
    cause: str = ""


def choose_files(
    origins: Mapping[str, Origin], survey: Survey, options: Options
) -> tuple[Format, list[str]]:
    """The format of the run, and its files without the others that lie beside them."""
    files = _without_listed(list(origins))
    series: dict[str, list[str]] = {}
    for file in files:
        series.setdefault(series_pattern(file), []).append(file)
    verdicts = {
        pattern: _judge(pattern, members, survey, options if len(series) > 1 else None)
        for pattern, members in series.items()
    }
    found = _runs_among(verdicts)
    reader = next(iter(found.values()))
    in_folder = any(origins[series[pattern][0]] is Origin.FOLDER for pattern in found)
    if len(set(found.values())) > 1 or (in_folder and len(found) > 1):
        listing = ", ".join(f"{pattern} ({each.name})" for pattern, each in found.items())
        folder = os.path.commonpath(files)
        raise FormatError(f"{folder}: there are several runs, {listing}; name the files of one")

    chosen = {file for pattern in found for file in series[pattern]}
    for pattern, verdict in verdicts.items():
        origin = origins[verdict.file]
        if pattern not in found and origin is not Origin.FOLDER:
            if _is_part_of_run(verdict, origin, reader, chosen):
                chosen.update(series[pattern])
            elif _may_be_missed(verdict, chosen):
                caution(
                    f"passing over {pattern}, which holds no particles that can be read "
                    f"({verdict.file}: {verdict.cause})"
                )
    return reader, [file for file in files if file in chosen]


def _without_listed(files: list[str]) -> list[str]:
    """Leave out the files that are read through another of the files."""
    listed = {member for file in files for member in formats.listed_files(file)}
    return [file for file in files if os.path.normpath(file) not in listed] or files


def _judge(pattern: str, members: list[str], survey: Survey, options: Options | None) -> _Verdict:
    """What a series holds. Without `options` it has no rival, so its format is enough."""
    if pattern in survey.series:
        return _Verdict(_Holds.PARTICLES, members[0], survey.series[pattern])
    # A file that was cut off short may look like another format, or none.
    file = max(members, key=os.path.getsize)
    try:
        reader = formats.identify(file)
    except NoParticles as cause:
        return _Verdict(_Holds.OTHER_THINGS, file, None, str(cause))
    except OtherFormat as cause:
        return _Verdict(_Holds.OTHER_FORMAT, file, None, str(cause))
    except Unreadable as cause:
        holds = _Holds.UNKNOWN if Path(file).stat().st_size else _Holds.NO_BYTES
        return _Verdict(holds, file, None, str(cause))
    if options is None:
        return _Verdict(_Holds.PARTICLES, file, reader)
    holds, cause_text = _look_inside(reader, file, survey, options)
    if holds is _Holds.PARTICLES:
        survey.series[pattern] = reader
    return _Verdict(holds, file, reader, cause_text)


def _look_inside(reader: Format, file: str, survey: Survey, options: Options) -> tuple[_Holds, str]:
    try:
        frames = survey.frames(reader, file)
        filled = [frame for frame in frames if frame.count or frame.damage] or frames
        frame = max(filled, key=lambda frame: (not frame.damage, frame.count))
        contents = load_frame(reader.load, frame)
    except NoParticles as cause:
        return _Holds.OTHER_THINGS, str(cause)
    except Unreadable as cause:
        # Any log looks something like a table.
        return (_Holds.UNKNOWN if reader is table.FORMAT else _Holds.DAMAGE), str(cause)
    try:
        # radius= does not make spheres of a wall's corners.
        columns_of(
            contents, dataclasses.replace(options, radius=None) if contents.has_faces else options
        )
    except Unreadable as cause:
        if not contents.count:
            return _Holds.EMPTY_FRAMES, str(cause)
        return (_Holds.OTHER_THINGS if contents.has_faces else _Holds.TOO_LITTLE), str(cause)
    return (_Holds.PARTICLES if contents.count else _Holds.EMPTY_FRAMES), ""


def _runs_among(verdicts: Mapping[str, _Verdict]) -> dict[str, Format]:
    def holding(*kinds: _Holds) -> dict[str, Format]:
        return {p: v.reader for p, v in verdicts.items() if v.reader and v.holds in kinds}

    found = holding(_Holds.PARTICLES, _Holds.DAMAGE)
    found = {pattern: reader for pattern, reader in found.items() if not reader.is_input} or found
    if found:
        return found
    # An empty frame is a run that has only begun, unless something is more likely to be meant.
    best = min(
        verdicts.values(),
        key=lambda v: _Holds.UNKNOWN if v.reader is table.FORMAT and v.cause else v.holds,
    )
    if best.holds is _Holds.EMPTY_FRAMES:
        return holding(_Holds.EMPTY_FRAMES)
    with blaming(best.file):
        raise Unreadable(best.cause)


def _is_part_of_run(verdict: _Verdict, origin: Origin, reader: Format, run: set[str]) -> bool:
    """Whether files that hold no particles are frames all the same, empty or damaged."""
    if verdict.holds is _Holds.EMPTY_FRAMES and verdict.reader is reader:
        # Walls and contacts are written at the steps of the particles.
        steps = {tuple(numbers_in_name(file)[-1:]) for file in run}
        is_meant = origin is Origin.NAMED and not verdict.cause
        return is_meant or tuple(numbers_in_name(verdict.file)[-1:]) not in steps
    is_unreadable = verdict.holds in (_Holds.UNKNOWN, _Holds.NO_BYTES)
    return is_unreadable and origin is Origin.NAMED and _ends_alike(verdict.file, run)


def _may_be_missed(verdict: _Verdict, run: set[str]) -> bool:
    doubtful = (_Holds.OTHER_FORMAT, _Holds.TOO_LITTLE, _Holds.UNKNOWN)
    return verdict.holds in doubtful and _ends_alike(verdict.file, run)


def _ends_alike(file: str, run: set[str]) -> bool:
    return Path(file).suffix.lower() == Path(min(run)).suffix.lower()
