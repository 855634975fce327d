"""Bringing the doubts of a result's chunks to one place, so that each is told once.

No task waits for another's doubts, so any part of a result still reads only its own frames. A
chunk with doubts sends a ballot to the process that holds the graph, which counts them:

- From the user's own threads, by a call.
- From a cluster's worker, through its scheduler.
- From dask's pool of processes, which has no way back but results, by a temporary file that is
  collected when the computation ends.

A chunk with no doubts sends nothing.
"""

import atexit
import json
import multiprocessing
import os
import sys
import tempfile
import threading
import uuid
import warnings
from collections import OrderedDict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from dask.callbacks import Callback

from .._warnings import ABSTAIN, Doubt, Origin, ResultWarning, in_cluster_worker, show, warn

_RESULTS_REMEMBERED = 1000
_SESSION = uuid.uuid4().hex


class Ballot(NamedTuple):
    result: str
    chunks: int
    chunk: int
    doubts: Sequence[Doubt]
    origin: Origin


class Tally:
    """The ballots of one result so far."""

    def __init__(self) -> None:
        self.voted: set[int] = set()
        self.votes: dict[str, set[int]] = {}
        self.doubts: dict[str, Doubt] = {}
        self.told: set[str] = set()

    def count(self, chunk: int, doubts: Sequence[Doubt], chunks: int) -> list[str]:
        """The messages that are now due."""
        self.voted.add(chunk)
        for doubt in doubts:
            self.votes.setdefault(doubt.kind, set()).add(chunk)
            if doubt.message is not None:
                self.doubts[doubt.kind] = doubt
        abstaining = len(self.votes.get(ABSTAIN.kind, ()))
        needed = dict.fromkeys(self.doubts, chunks - abstaining) | {ABSTAIN.kind: chunks}
        due = {
            kind: str(doubt.message)
            for kind, doubt in self.doubts.items()
            if kind not in self.told
            and (not doubt.unanimous or len(self.votes[kind]) >= needed[kind])
        }
        self.told.update(due)
        return list(due.values())


class Address(NamedTuple):
    """Where the user's process can be reached."""

    session: str
    process: int
    folder: str


_TALLIES: OrderedDict[str, Tally] = OrderedDict()
_COUNTING = threading.Lock()


def home(result: str) -> Address:
    """Get ready for the ballots of a new result."""
    with _COUNTING:
        _TALLIES.pop(result, None)
    _COLLECTOR.register()
    return Address(_SESSION, os.getpid(), os.fspath(_folder()))


def send(ballot: Ballot, to: Address) -> None:
    away = (to.session, to.process) != (_SESSION, os.getpid())
    parent = multiprocessing.parent_process()
    if away and in_cluster_worker():
        # The user's session shows it, and often shares its terminal with the workers.
        warnings.filterwarnings("ignore", category=ResultWarning)
        for message in sys.modules["distributed"].get_client().run_on_scheduler(_count, ballot):
            warn(message)
    elif not (away and parent and parent.pid == to.process and _posted(ballot, to.folder)):
        for message in _count(ballot):
            show(message, ballot.origin)


def _count(ballot: Ballot) -> list[str]:
    with _COUNTING:
        tally = _TALLIES.pop(ballot.result, None)
        # A second ballot from one chunk means that the result is being computed again.
        if tally is None or (tally.told and ballot.chunk in tally.voted):
            tally = Tally()
        _TALLIES[ballot.result] = tally
        if len(_TALLIES) > _RESULTS_REMEMBERED:
            _TALLIES.popitem(last=False)
        return tally.count(ballot.chunk, ballot.doubts, ballot.chunks)


def _folder() -> Path:
    # With nowhere to write, a pool's processes warn for themselves.
    with suppress(FileNotFoundError):
        return Path(tempfile.gettempdir(), f"packing3d_xr-{_SESSION}-{os.getpid()}")
    return Path(os.devnull)


def _posted(ballot: Ballot, folder: str) -> bool:
    draft = Path(folder, uuid.uuid4().hex)
    try:
        draft.parent.mkdir(mode=0o700, exist_ok=True)
        draft.write_text(json.dumps(ballot), "utf-8")
        draft.rename(draft.with_suffix(".json"))
    except OSError:
        return False
    return True


def _collect(*_: object) -> None:
    if not (folder := _folder()).is_dir():
        return
    due: list[tuple[str, Origin]] = []
    for path in folder.glob("*.json"):
        with suppress(FileNotFoundError):  # another thread's computation took it
            result, chunks, chunk, doubts, at = json.loads(path.read_text("utf-8"))
            path.unlink()
            ballot = Ballot(result, chunks, chunk, [Doubt(*d) for d in doubts], Origin(*at))
            due += [(message, ballot.origin) for message in _count(ballot)]
    with suppress(OSError):
        folder.rmdir()
    for message, at in due:
        show(message, at)


_COLLECTOR = Callback(finish=_collect)
atexit.register(_collect)
