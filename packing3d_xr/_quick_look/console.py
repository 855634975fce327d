"""Writing to the terminal."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dask.callbacks import Callback

from .arguments import with_flags


def say(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"  # a console may lack the letters of a file's name
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def complain(kind: str, message: object) -> None:
    line = " ".join(str(message).split()) or type(message).__name__
    print(f"{kind}: {with_flags(line)}", file=sys.stderr, flush=True)


@contextmanager
def warnings_as_lines(told: set[str]) -> Iterator[None]:
    """If the block succeeds, print those of its warnings that have not been `told`."""
    with warnings.catch_warnings(record=True) as caught:
        yield
    for message in (str(warning.message) for warning in caught):
        if message not in told:
            told.add(message)
            complain("warning", message)


class Progress(Callback):
    """The share of tasks done, redrawn on a terminal and in a few steps in a log."""

    def __init__(self, activity: str) -> None:
        super().__init__()
        self._activity, self._shown = activity, -1

    def _posttask(self, key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
        done = len(state["finished"])
        percent = 100 * done // (done + sum(len(state[k]) for k in ("ready", "waiting", "running")))
        if sys.stderr.isatty():
            text = f"\r{self._activity} {percent}%"
        else:
            percent -= percent % 20
            text = f"{self._activity if self._shown < 0 else ''} {percent}%"
        if percent != self._shown:
            self._shown = percent
            print(text, end="", file=sys.stderr, flush=True)

    def _finish(self, graph: Any, state: Any, failed: bool) -> None:
        if self._shown >= 0:
            print(file=sys.stderr)
