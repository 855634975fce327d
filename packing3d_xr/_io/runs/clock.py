"""The one rule for a run's clock: what orders the frames, and what a repeated time means."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..finding.paths import (
    changing_numbers,
    counts_up,
    name_of,
    series_pattern,
    split_numbers,
    steps_in_names,
)
from ..finding.survey import Survey
from ..options import Options
from ..reading.errors import NoParticles, Unreadable, blaming, caution
from ..reading.frames import Format, Frame
from .pieces import Part, is_fraction, join_pieces, joined

_CHOICES = (
    "pass repeats='last' if a restart should replace what it repeats, 'join' if they are pieces "
    "of one frame, or 'keep' to keep them without this warning"
)


class Timeline(NamedTuple):
    """A run's frames in order, with their labels."""

    frames: list[Frame]
    #: `time`, and `step` where that says something more.
    coords: dict[str, xr.Variable]
    files: list[str]


def make_timeline(reader: Format, files: list[str], survey: Survey, options: Options) -> Timeline:
    """Every frame, in order. One that cannot be read is kept, to raise when it is computed."""
    parts = _scan(reader, files, survey)
    files = [part.name for part in parts]
    if options.repeats != "keep":
        parts = join_pieces(parts, reader, survey, options)
        _tell_of_missing_pieces(parts)
    written, known_order = _as_written(parts, options)
    frames = [frame for stretch in written for frame in stretch]
    clock = _ruling_clock(written)
    if clock:
        in_order = _sorted(written, clock)
        _tell_of_disorder(frames if known_order else in_order, clock, options)
        if options.repeats == "last":
            frames = _latest(frames if known_order else in_order, clock)
        elif options.repeats == "join":
            frames = _joined_by(in_order, clock)
        else:
            frames = in_order
    for index, frame in enumerate(frames):
        frame.index = index
    return Timeline(frames, _labels(frames, clock, options), files)


def _scan(reader: Format, files: list[str], survey: Survey) -> list[Part]:
    named_steps = steps_in_names(files) or [0] * len(files)
    files = [file for _, file in sorted(zip(named_steps, files, strict=True), key=lambda p: p[0])]
    found: dict[str, list[Frame]] = {}
    others: dict[str, str] = {}

    def scan(file: str, single: bool) -> None:
        try:
            found[file] = survey.frames(reader, file, single=single)
        except NoParticles as cause:
            others[file] = str(cause)

    for file in dict.fromkeys([files[0], files[-1]]):
        scan(file, False)
    single = all(len(frames) == 1 for frames in found.values())
    for file in files[1:-1]:
        scan(file, single)
    if not found:
        with blaming(files[0]):
            raise Unreadable(others[files[0]])
    return [Part(file, found[file]) for file in files if file in found]


def _as_written(parts: list[Part], options: Options) -> tuple[list[list[Frame]], bool]:
    """The stretches of frames that move as one, and whether they were written in this order."""
    frames = [frame for part in parts for frame in part.frames]
    if any(frame.listed for frame in frames):
        return [[frame] for frame in frames], len(parts) == 1
    if len(frames) > len(parts) or any(frame.step is not None for frame in frames):
        return [part.frames for part in parts], False
    names = [part.name for part in parts]
    steps = steps_in_names(names)
    if steps is None and not has_clock(frames, "time"):
        steps = _steps_beside_labels(names, options)
    if steps is None:
        return [[frame] for frame in frames], False
    for frame, step in zip(frames, steps, strict=True):
        frame.step, frame.step_is_named = step, True
    in_turn = sorted(frames, key=lambda frame: frame.step or 0)
    return [[frame] for frame in in_turn], len(set(map(series_pattern, names))) == 1


def _steps_beside_labels(names: list[str], options: Options) -> list[int] | None:
    """For names such as ``part2_500``: the steps, but only if the user says what repeats mean."""
    split = [split_numbers(name) for name in names]
    if len(places := changing_numbers(split)) != 2:
        return None
    values = {place: [int(name[place]) for name in split] for place in places}
    labels = [place for place in places if counts_up(values[place])]
    if not labels:
        return None
    del values[min(labels, key=lambda place: len(set(values[place])))]
    (steps,) = values.values()
    if options.repeats in ("join", "last"):
        return steps
    step, times = Counter(steps).most_common(1)[0]
    if times > 1 and options.repeats is None and not is_fraction(split, places[0]):
        first, second, *_ = (name for name, at in zip(names, steps, strict=True) if at == step)
        caution(
            f"by their names, {first} and {name_of(second)} are both at step {step}; the files are "
            f"kept as separate frames, numbered in the order of their names: {_CHOICES}"
        )
    return None


def has_clock(frames: Sequence[Frame], clock: str) -> bool:
    whole = [frame for frame in frames if not frame.damage]
    return bool(whole) and all(getattr(frame, clock) is not None for frame in whole)


def _readings(frames: Sequence[Frame], clock: str) -> list[Any]:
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


def _ruling_clock(written: list[list[Frame]]) -> str | None:
    """Time, unless the headers also count steps. A restart may set either back to zero."""
    frames = [frame for stretch in written for frame in stretch]
    clocks = [clock for clock in ("time", "step") if has_clock(frames, clock)]
    if len(clocks) < 2 or any(frame.step_is_named for frame in frames):
        return next(iter(clocks), None)
    steady = (c for c in ("step", "time") if not _first_fault(_sorted(written, c), c))
    return next(steady, "step")


def _sorted(written: list[list[Frame]], clock: str) -> list[Frame]:
    """Whole files move, so that a counter that is reset within one does not shuffle its frames."""
    frames = [frame for stretch in written for frame in stretch]
    reading = dict(zip(map(id, frames), _readings(frames, clock), strict=True))
    starts = [reading[id(stretch[0])] for stretch in written]
    if len(set(starts)) < len(starts):
        # Of two stages that share a step, the one that began earlier wrote it first.
        stages = [series_pattern(stretch[0].path) for stretch in written]
        began = dict(sorted(zip(stages, starts, strict=True), key=lambda pair: -pair[1]))
        starts = [(start, began[stage]) for start, stage in zip(starts, stages, strict=True)]
    order = sorted(range(len(written)), key=starts.__getitem__)
    return [frame for at in order for frame in written[at]]


def _first_fault(frames: Sequence[Frame], clock: str) -> tuple[Frame, Frame] | None:
    timed = (frame for frame in frames if getattr(frame, clock) is not None)
    pairs = itertools.pairwise(timed)
    return next(((a, b) for a, b in pairs if getattr(b, clock) <= getattr(a, clock)), None)


def _tell_of_disorder(frames: Sequence[Frame], clock: str, options: Options) -> None:
    if options.repeats is None and (fault := _first_fault(frames, clock)):
        first, second = fault
        before, after = (getattr(frame, clock) for frame in fault)
        if before != after:
            what = f"{second.path} goes back from {clock} {before} to {after}"
        elif first.path == second.path:
            what = f"two frames of {first.path} are both at {clock} {after}"
        else:
            what = f"{first.path} and {name_of(second.path)} are both at {clock} {after}"
        caution(f"{what}; all are kept as separate frames: {_CHOICES}")


def _tell_of_missing_pieces(parts: Sequence[Part]) -> None:
    frames = [frame for part in parts for frame in part.frames]
    most = max(len(frame.pieces) for frame in frames)
    if short := [f for f in frames if max(len(f.pieces), 1) < most and not f.damage]:
        first = short[0]
        step = "" if first.step is None else f" at step {first.step}"
        caution(
            f"the frame of {first.path}{step} has {max(len(first.pieces), 1)} pieces where others "
            f"have {most} ({len(short)} such frames in all), so it lacks particles unless the "
            "number of processors changed; look for a missing or unfinished file"
        )


def _latest(frames: Sequence[Frame], clock: str) -> list[Frame]:
    """Without the frames that a restart went back over."""
    kept: list[tuple[Any, Frame]] = []
    for reading, frame in zip(_readings(frames, clock), frames, strict=True):
        while kept and kept[-1][0] >= reading:
            kept.pop()
        kept.append((reading, frame))
    return [frame for _, frame in kept]


def _joined_by(frames: Sequence[Frame], clock: str) -> list[Frame]:
    groups: dict[Any, list[Frame]] = {}
    for reading, frame in zip(_readings(frames, clock), frames, strict=True):
        groups.setdefault(reading, []).append(frame)
    return [joined(groups[reading]) for reading in sorted(groups)]


def _labels(frames: Sequence[Frame], clock: str | None, options: Options) -> dict[str, xr.Variable]:
    def labelled(values: Any, long_name: str) -> xr.Variable:
        return xr.Variable("time", values, {"long_name": long_name})

    coords = {}
    if has_clock(frames, "step"):
        coords["step"] = labelled(np.array(_readings(frames, "step"), np.int64), "step")
    timed = has_clock(frames, "time")
    reset = timed and clock == "step" and not _first_fault(frames, "step")
    if reset and (fault := _first_fault(frames, "time")):
        timed = options.timestep is None
        if timed and options.repeats != "keep":
            caution(
                f"the time goes back from {fault[0].time} to {fault[1].time} at step "
                f"{fault[1].step} of {fault[1].path}, as after a restart; the frames are in order "
                "of step, so pass timestep= for a time that runs on"
            )
    if timed:
        time = labelled(np.array(_readings(frames, "time"), np.float64), "time")
        if units := next((frame.time_units for frame in frames if frame.time_units), None):
            time.attrs["units"] = units
    elif options.timestep is None:
        time = coords.pop("step") if coords else labelled(np.arange(len(frames)), "frame")
    elif coords:
        time = labelled(coords["step"].values * options.timestep, "time")
    else:
        raise ValueError(
            f"timestep= needs step numbers, and {frames[0].path} has none in its header or name"
        )
    return {"time": time} | coords
