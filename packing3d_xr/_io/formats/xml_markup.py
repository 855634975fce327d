"""What the tags of an XML VTK file say, found without decoding its data."""

import html
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..reading import content, numbers
from ..reading.errors import Unreadable
from . import description

_TAG = re.compile(rb"<(?:!--(.*?)-->|(\w+)([^<>]*)>)", re.DOTALL)
ATTRIBUTE = re.compile(r"""(\w+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
# MFiX writes "Time = 1.5 sec." and MercuryDPM "time 1.5".
_TIME_COMMENT = re.compile(rb"\s*time\s*=?\s*([-+.0-9e]+)\s*(sec)?", re.IGNORECASE)


class _Member(NamedTuple):
    """A file that another lists."""

    path: str
    time: float | None
    #: What tells the pieces of one frame apart.
    part: tuple[str, str]


class Header(NamedTuple):
    kind: str
    #: The particles in the file itself.
    particles: int
    has_faces: bool
    members: list[_Member]
    time: float | None
    time_units: str | None
    #: Whether its time is in an array that only VTK can decode.
    encoded_time: bool
    #: Whether `write_vtk` left its note in it.
    described: bool


def split_appended(data: bytes) -> tuple[bytes, bytes]:
    """The XML proper, and the appended data that may follow it."""
    at = next((tag.start() for tag in tags(data) if tag[2] == b"AppendedData"), len(data))
    return data[:at], data[at:]


def _markup(path: str) -> bytes:
    """The file up to its appended data. Without that, pieces may start anywhere in it."""
    for stop in (4 * content.HEAD_BYTES, None):
        markup, appended = split_appended(content.read(path, 0, stop))
        if appended:
            break
    return markup


def tags(markup: bytes) -> Iterator[re.Match[bytes]]:
    # bytes.find leaps over the data between tags far faster than a regular expression.
    at = 0
    while (at := markup.find(b"<", at)) >= 0:
        if tag := _TAG.match(markup, at):
            yield tag
        elif markup.startswith(b"<!--", at):
            return
        at = tag.end() if tag else at + 1


def read_header(path: str) -> Header:
    return parse_header(_markup(path), path)


def parse_header(markup: bytes, path: str) -> Header:
    kind, particles, members = "", 0, []
    time, time_units, encoded_time = None, None, False
    in_piece = has_faces = described = False
    for tag in tags(markup):
        if tag[1] and (said := _TIME_COMMENT.match(tag[1])) and numbers.is_number(said[1]):
            time, time_units = float(said[1]), "s" if said[2] else None
        if tag[2] not in (b"VTKFile", b"Piece", b"DataSet") and (in_piece or not tag[2]):
            continue
        attrs = {
            name: html.unescape(value)
            for name, _, value in ATTRIBUTE.findall(content.as_text(tag[3]))
        }
        if tag[2] == b"VTKFile":
            kind = attrs.get("type", "")
        elif member := attrs.get("Source") or attrs.get("file"):
            said_time = attrs.get("timestep", "").encode()
            when = numbers.parse_floats(said_time, 1, "a timestep")[0] if said_time else None
            # Lists that were written on Windows have backslashes.
            listed = Path(path).parent / member.replace("\\", "/")
            part = attrs.get("group", "").strip(), attrs.get("part", "").strip() or "0"
            members.append(_Member(os.path.normpath(listed), when, part))
        elif tag[2] == b"Piece":
            in_piece = True
            points = numbers.parse_count(attrs.get("NumberOfPoints", "0"), "NumberOfPoints")
            particles += points
            has_faces |= attrs.get("NumberOfCells", "0").strip() not in ("0", str(points)) or any(
                attrs.get(f"NumberOf{cells}", "").strip("0 ") for cells in ("Lines", "Polys")
            )
        elif attrs.get("Name") == description.NAME:
            described = True
        elif attrs.get("Name", "").lower() in ("time", "timevalue"):
            text = markup[tag.end() : markup.find(b"<", tag.end())]
            if attrs.get("format", "ascii") == "ascii" and numbers.is_number(text):
                time = float(text)
            else:
                encoded_time = tag[2] == b"DataArray"
    if not kind:
        raise Unreadable("it is cut off in its header, or is not an XML VTK file")
    return Header(kind, particles, has_faces, members, time, time_units, encoded_time, described)


def require_ending(path: str) -> None:
    """VTK reads some files that are cut off without complaint."""
    with content.opened(path) as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 256))
        tail = file.read()
    if b"</VTKFile>" not in tail and b"</VTKFile>" not in content.read(path)[-256:]:
        raise Unreadable("it is cut off before </VTKFile>")
