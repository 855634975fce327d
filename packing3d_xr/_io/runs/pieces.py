"""Joining the pieces of a frame that several processors wrote.

Files are pieces if their names differ in one number, they agree on the time and the box, and a
sample shows that they hold different particles. Two separate runs fail the last test.
"""

import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..finding.paths import changing_numbers, counts_up, split_numbers
from ..finding.survey import Survey
from ..options import Options
from ..reading.errors import Unreadable
from ..reading.frames import Format, Frame, load_frame
from .variables import Sample, columns_of

# MercuryDPM ends each processor's file so, and writes no ids.
_MERCURY_PIECE = re.compile(r"\.data\d+(\.gz)?$", re.IGNORECASE)
# A few particles may have strayed into the next processor's domain, or across a periodic face.
_CORE_QUANTILES = (0.1, 0.9)
_FEWEST_TO_PLACE = 4


class Part(NamedTuple):
    """Frames that were written one after another: a file, or several files of pieces."""

    #: The file's path, without the number of the piece.
    name: str
    frames: list[Frame]


def join_pieces(parts: list[Part], reader: Format, survey: Survey, options: Options) -> list[Part]:
    """The parts, with those that are plainly pieces made one."""
    if len(parts) < 2:
        return parts
    names = [split_numbers(part.name) for part in parts]
    whole = (frame for part in parts for frame in part.frames if not frame.damage)
    timed = all(frame.step is not None or frame.time is not None for frame in whole)
    changing = changing_numbers(names)
    for place in changing:
        if not timed and not _may_count_pieces(names, place, len(changing)):
            continue
        families = _families(parts, names, place)
        groups = [group for family in families.values() for group in family]
        if place not in survey.counts_pieces:
            # With no clock, frames of a falling bed might pass for pieces that lie side by side.
            by_place = timed or (len(changing) > 1 and not is_fraction(names, place))
            verdict = _are_pieces(groups, reader, options, by_place)
            if verdict is None:
                full = timed and all(len(group) > 1 for group in groups)
                verdict = full and any(len({bool(f.count) for f in g}) > 1 for g in groups)
            else:
                survey.counts_pieces[place] = verdict
        else:
            verdict = survey.counts_pieces[place]
        if verdict:
            return [Part(name, list(map(joined, family))) for name, family in families.items()]
    return parts


def joined(frames: Sequence[Frame]) -> Frame:
    """One frame that holds the particles of all these."""
    if len(frames) == 1:
        return frames[0]
    pieces = tuple(piece for frame in frames for piece in frame.pieces or [frame])
    faults = (f"in {piece.path}, {piece.damage}" for piece in pieces if piece.damage)
    return dataclasses.replace(
        next((piece for piece in pieces if not piece.damage), pieces[0]),
        count=sum(piece.count for piece in pieces),
        pieces=pieces,
        sources=tuple(source for piece in pieces for source in piece.sources),
        damage=next(faults, None),
    )


def is_fraction(names: Sequence[Sequence[str]], place: int) -> bool:
    """Whether the number may be either side of the point in a decimal, such as ``t_1.5``."""
    wholes = [at for at in (place, place - 2) if -len(names[0]) < at < -2]
    return any(
        all(
            len(name) > -at and name[at + 1] == "." and name[at] == str(int(name[at]))
            for name in names
        )
        for at in wholes
    )


def _may_count_pieces(names: Sequence[Sequence[str]], place: int, changing: int) -> bool:
    """Where only names give the time, they must have one number for that and one for the piece."""
    follows_step = len(names[0]) > 2 - place and names[0][place - 1] in (".", "_", "-")
    return (changing > 1 or follows_step) and counts_up(int(name[place]) for name in names)


def _families(
    parts: Sequence[Part], names: Sequence[list[str]], place: int
) -> dict[str, list[list[Frame]]]:
    """For each name without the number at `place`, its frames grouped by what they share."""
    families: dict[str, dict[Hashable, list[Frame]]] = {}
    for part, name in zip(parts, names, strict=True):
        groups = families.setdefault("".join([*name[:place], *name[place + 1 :]]), {})
        turns: Counter[Hashable] = Counter()
        for position, frame in enumerate(part.frames):
            moment = frame.step, frame.time
            turns[moment] += 1
            unknown = frame.damage and moment == (None, None)
            groups.setdefault(position if unknown else (moment, turns[moment]), []).append(frame)
    for groups in families.values():
        # A piece that was cut off before it gave its time belongs where it stands in its file.
        timed = [group for key, group in groups.items() if not isinstance(key, int)]
        for position in [key for key in groups if isinstance(key, int) and key < len(timed)]:
            timed[position] += groups.pop(position)
    return {name: list(groups.values()) for name, groups in families.items()}


def _are_pieces(
    groups: Sequence[list[Frame]], reader: Format, options: Options, by_place: bool
) -> bool | None:
    """Judged by the fullest group, or None if none has two members with particles."""
    filled = ([frame for frame in group if frame.count and not frame.damage] for group in groups)
    frames = max(filled, key=lambda group: (len(group), sum(frame.count for frame in group)))
    if len(frames) < 2:
        return None
    if all(_MERCURY_PIECE.search(frame.path) for frame in frames):
        return True
    if len({frame.cell for frame in frames}) > 1:
        return False
    cores: list[NDArray[np.float64]] = []
    ids: NDArray[Any] = np.empty(0)
    try:
        for frame in frames:
            contents = load_frame(reader.load, frame)
            sample = Sample(frame, contents, columns_of(contents, options))
            if "id" in sample.columns:
                if np.isin(sample["id"], ids).any():
                    return False
                ids = np.concatenate([ids, sample["id"]])
            elif not by_place:
                return False
            elif frame.count >= _FEWEST_TO_PLACE:
                cores.append(np.quantile([sample[a] for a in "xyz"], _CORE_QUANTILES, axis=1))
    except Unreadable:
        return None
    apart = [((a[1] < b[0]) | (b[1] < a[0])).any() for a, b in itertools.combinations(cores, 2)]
    return bool(len(ids)) or (bool(apart) and all(apart))
