"""What has been learned of a run's files, so that none is scanned twice."""

import copy
import os
from typing import NamedTuple

from ..reading.errors import NoParticles, Unreadable
from ..reading.frames import Format, Frame


class _Scan(NamedTuple):
    size: int
    modified: int
    frames: list[Frame]


class Survey:
    """It may be kept while a simulation runs: only new files and new ends are then scanned."""

    def __init__(self) -> None:
        #: The format of each series of names that is known to hold particles.
        self.series: dict[str, Format] = {}
        #: Whether the number at a place in the names is known to count pieces, or known not to.
        self.counts_pieces: dict[int, bool] = {}
        self._scans: dict[tuple[str, str], _Scan] = {}

    def frames(self, reader: Format, file: str, *, single: bool = False) -> list[Frame]:
        """A file's frames, for the caller to change. Damage is kept, to raise when it is computed.

        `single` says that the file's neighbours hold one frame each.
        """
        try:
            status = os.stat(file)  # noqa: PTH116 (a Path for each of 10,000 files is slow)
        except OSError as error:
            return [Frame(file, damage=f"it cannot be read ({error.strerror})")]
        stamp = status.st_size, status.st_mtime_ns
        known = self._scans.get((reader.name, file))
        # A list that is unchanged may name a file that has since been finished.
        if not known or known[:2] != stamp or any(f.damage and f.listed for f in known.frames):
            frames = _grown(reader, file, known) if known and known.size < stamp[0] else None
            known = _Scan(*stamp, frames or _scanned(reader, file, single))
            self._scans[reader.name, file] = known
        return list(map(copy.copy, known.frames))


def _scanned(reader: Format, file: str, single: bool) -> list[Frame]:
    try:
        return (reader.scan_single if single and reader.scan_single else reader.scan)(file)
    except NoParticles:
        raise
    except Unreadable as cause:
        return [Frame(file, damage=str(cause))]


def _grown(reader: Format, file: str, known: _Scan) -> list[Frame] | None:
    """The frames of a file that has grown, unless it has been written anew."""
    whole = [at for at, frame in enumerate(known.frames) if not frame.damage and frame.stop]
    if not reader.scan_from or len(whole) < 2:
        return None
    kept = known.frames[: whole[-2] + 1]
    try:
        # The last frame is scanned again, to see that it is still where it was.
        added = reader.scan_from(file, kept[-1].stop or 0)
    except Unreadable:
        return None
    return kept + added if known.frames[whole[-1]] in added else None
