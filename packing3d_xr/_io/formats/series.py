"""ParaView's ``.series`` files: a JSON list of files, each with its time."""

import json
import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..reading import content
from ..reading.errors import Unreadable, within
from ..reading.fields import Contents
from ..reading.frames import Format, Frame

MAX_BYTES = 64 * 2**20


def _entries(path: str) -> list[tuple[str, float]]:
    text = content.read(path, 0, MAX_BYTES + 1)
    if len(text) > MAX_BYTES:
        raise Unreadable(f"it is larger than the limit of {MAX_BYTES // 2**20} MiB")
    try:
        listing = json.loads(
            content.as_text(text), object_hook=lambda keys: {k.lower(): keys[k] for k in keys}
        )
        entries = [
            (os.path.normpath(Path(path).parent / e["name"].replace("\\", "/")), float(e["time"]))
            for e in listing["files"]
        ]
    except (AttributeError, KeyError, OverflowError, TypeError):
        raise Unreadable('it should hold "files", each with a "name" and a "time"') from None
    except (RecursionError, ValueError) as error:
        raise Unreadable(f"it is cut off or is not valid JSON ({error})") from None
    if not entries:
        raise Unreadable("it lists no files")
    if not all(math.isfinite(time) and "\0" not in name for name, time in entries):
        raise Unreadable("it holds a time that is not finite, or a name that no file can have")
    return entries


def listed_files(path: str) -> list[str]:
    """The files that it names. A damaged one names none."""
    try:
        return [name for name, _ in _entries(path)]
    except Unreadable:
        return []


def _recognises(path: str, head: bytes) -> bool:
    says_so = b'"file-series-version"' in head.lower() or path.lower().endswith(".series")
    return says_so and head.lstrip().startswith(b"{")


@dataclass(frozen=True)
class _Members:
    """Reads the listed files, which may be in any other format."""

    identify: Callable[[str], Format]

    def scan(self, path: str) -> list[Frame]:
        return [self._frame(path, name, time) for name, time in _entries(path)]

    def load(self, frame: Frame) -> Contents:
        return self.identify(frame.path).load(frame)

    def _frame(self, path: str, name: str, time: float) -> Frame:
        try:
            with within(name, path):
                reader = self.identify(name)
                frames = [] if reader.recognises is _recognises else reader.scan(name)
                if len(frames) != 1:
                    raise Unreadable("there should be one frame")
            (frame,) = frames
            frame.sources = frame.sources or (name,)
        except Unreadable as cause:
            frame = Frame(path, damage=str(cause))
        frame.time, frame.step, frame.listed = time, None, True
        return frame


def format_over(identify: Callable[[str], Format]) -> Format:
    """The reader, given the function that tells the format of a listed file."""
    members = _Members(identify)
    return Format("file series", _recognises, members.scan, members.load)
