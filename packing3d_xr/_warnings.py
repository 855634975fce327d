"""Telling users that a figure is probably not what they meant."""

import sys
import warnings
from collections import defaultdict
from typing import Any, NamedTuple

_SHOWN: dict[str, dict[Any, Any]] = defaultdict(dict)
"""Python's record of the warnings that it has shown, for each file."""
_LIBRARIES = (__package__, "xarray", "dask", "functools", "contextlib")


class ResultWarning(UserWarning):
    """A figure is probably not what was meant. The message says why, and what to do.

    It is given once for a result, when the result is computed. docs/warnings.md lists the causes.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ResultWarning)  # stop, rather than give such a figure
    """


class Doubt(NamedTuple):
    """What one chunk of a result suspects. Each kind is told once for the whole result."""

    kind: str
    message: str | None
    """None from a chunk that has nothing to add, but does not object."""
    unanimous: bool = False
    """Whether to tell it only if every chunk has this doubt, or abstains."""


ABSTAIN = Doubt("", None, unanimous=True)
"""From a chunk with no particles, which objects to no doubt. Its message is for when all do."""


class Origin(NamedTuple):
    """The user's line that asked for a result, which may be computed much later."""

    file: str
    line: int
    module: str


def origin() -> Origin:
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame = frame.f_back
    return Origin(frame.f_code.co_filename, frame.f_lineno, frame.f_globals.get("__name__", ""))


def warn(message: str) -> None:
    """Warn now. Code that runs for each chunk raises a `Doubt` instead."""
    if in_cluster_worker():
        # Only distributed's own function reaches the user's session.
        sys.modules["distributed"].warn(message, ResultWarning)
    else:
        show(message, origin())


def show(message: str, at: Origin) -> None:
    """Warn in this process."""
    warnings.warn_explicit(message, ResultWarning, at.file, at.line, at.module, _SHOWN[at.file])


def in_cluster_worker() -> bool:
    try:
        sys.modules["distributed"].get_worker()
    except (KeyError, AttributeError, ValueError):
        return False
    return True
