"""packing-generation's ``.xyzd``: x, y, z and diameter as little-endian float64, and no header."""

import re
from pathlib import Path

import numpy as np

from ..reading import content, numbers
from ..reading.errors import Unreadable
from ..reading.fields import Arrays, Contents
from ..reading.frames import Cell, Format, Frame, check_count

_RECORD_BYTES = 32
# The program's own figures leave out a small margin round each sphere.
_SAME_DENSITY = 5e-3
_WITHOUT_SUMMARY = (
    "it has no .nfo file of the same name beside it, so its diameters are taken as they are and "
    "may need scaling: packing-generation writes those that it started from"
)
_SUMMARY_LINE = re.compile(rb"^\s*([a-z ]+?)\s*:([^(\n]*)", re.IGNORECASE | re.MULTILINE)


def _recognises(path: str, head: bytes) -> bool:
    if path.lower().endswith(".xyzd"):
        return True
    # Under another name: not text, and every value of a size that a length could have.
    if not head or len(head) % _RECORD_BYTES or head.isascii():
        return False
    records = np.frombuffer(head, "<f8").reshape(-1, 4)
    with np.errstate(invalid="ignore"):
        plausible = (records == 0) | ((np.abs(records) > 1e-25) & (np.abs(records) < 1e12))
        return bool(plausible.all() and (records[:, 3] > 0).all())


def _summary_path(path: str) -> Path:
    return Path(path).with_suffix(".nfo")


def _summary(path: str) -> tuple[int, Cell, float, float] | None:
    """The count, the box, and the first and final densities, from the ``.nfo`` beside it."""
    summary = _summary_path(path)
    if not summary.is_file():
        return None
    try:
        lines = _SUMMARY_LINE.findall(content.head(str(summary)))
        entries = {name.decode().lower(): value for name, value in lines}

        def entry(name: str, count: int) -> list[float]:
            return numbers.parse_floats(entries.get(name.lower(), b""), count, repr(name))

        count = numbers.parse_count(entries.get("n", b""), "'N'")
        x, y, z = entry("Dimensions", 3)
        (final,), (theoretical,) = entry("Final Porosity", 1), entry("Theoretical Porosity", 1)
        if not (final < 1 and theoretical < 1):
            raise Unreadable("porosities should be below 1")
    except Unreadable as cause:
        raise Unreadable(f"in {summary.name}, {cause}") from None
    return count, Cell(0, x, 0, y, 0, z), 1 - theoretical, 1 - final


def _scan(path: str) -> list[Frame]:
    with content.opened(path) as file:
        count, spare = divmod(file.seek(0, 2), _RECORD_BYTES)
    if spare or not count:
        raise Unreadable(f"it is cut off, or is not {_RECORD_BYTES}-byte records of x, y, z, d")
    check_count(count, path, least_bytes=0)
    if not (summary := _summary(path)):
        return [Frame(path, count)]
    declared, cell, *_ = summary
    if declared != count:
        raise Unreadable(f"it holds {count:,} particles, but its .nfo file declares {declared:,}")
    return [Frame(path, count, sources=(str(_summary_path(path)),), cell=cell, periodic="xyz")]


def _load(frame: Frame) -> Contents:
    # Not through content.read: these bytes may happen to begin like gzip or a byte-order mark.
    with content.opened(frame.path) as file:
        data = file.read(frame.count * _RECORD_BYTES)
    count = len(data) // _RECORD_BYTES
    x, y, z, diameter = np.frombuffer(data, "<f8", 4 * count).reshape(count, 4).T
    factor = 1.0
    doubt: str | None = _WITHOUT_SUMMARY
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        if summary := _summary(frame.path):
            _, cell, first, final = summary
            density = np.pi / 6 * (diameter**3).sum() / np.prod(cell.edges.diagonal())
            factor, doubt = _scaling(density, first, final)
        contents = Arrays(count, {"x": x, "y": y, "z": z, "diameter": diameter * factor})
    contents.caution = doubt
    return contents


def _scaling(density: float, first: float, final: float) -> tuple[float, str | None]:
    """The factor for diameters that now give this density, and any doubt about it.

    The program shrinks or grows the spheres as it packs them, but writes the original diameters.
    Its manual asks users to rescale them, so the file may be in either state.
    """
    from_first, from_final = abs(density / first - 1), abs(density / final - 1)
    if from_final < min(from_first, _SAME_DENSITY):
        return 1.0, None
    doubt = (
        f"its spheres fill {density:.4g} of the box, which matches neither porosity in its .nfo "
        "file; they were scaled as if they were the original diameters, so check the two files"
    )
    return (final / first) ** (1 / 3), None if from_first < _SAME_DENSITY else doubt


FORMAT = Format("packing-generation xyzd", _recognises, _scan, _load, counted=False)
