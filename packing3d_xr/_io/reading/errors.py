"""How readers report a file that they cannot read, or have doubts of."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..._warnings import ResultWarning


class FormatError(ValueError):
    """A file is damaged, or does not hold particles in a form that can be read.

    The message is one line that names the file, the frame where there is one, and the cause.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import packing3d_xr as p3
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "bed.csv")
    ...     path.touch()
    ...     try:
    ...         p3.open_particles(path)
    ...     except p3.FormatError as error:
    ...         print(str(error).rpartition("bed.csv: ")[2])
    the file is empty
    """


class Unreadable(Exception):
    """The cause of a `FormatError`, raised by code that does not know which file it reads."""


class NoParticles(Unreadable):
    """The file is whole, but holds something else, such as contacts or a box."""


class OtherFormat(Unreadable):
    """The file is in a format that has a name, and no reader."""


def caution(message: str) -> None:
    """Warn at the user's own line, however deep in the package the doubt arose."""
    package = __name__.partition(".")[0]
    level, caller = 1, sys._getframe()
    while caller.f_back and caller.f_globals.get("__name__", "").partition(".")[0] == package:
        level, caller = level + 1, caller.f_back
    warnings.warn(message, ResultWarning, stacklevel=level)


@contextmanager
def within(member: str, owner: str) -> Iterator[None]:
    """Name a piece, or a listed file, in the errors about it."""
    try:
        yield
    except Unreadable as cause:
        if member == owner:
            raise
        raise Unreadable(f"in {member}, {cause}") from None


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Turn `Unreadable` into a `FormatError` that names `place`."""
    try:
        yield
    except Unreadable as cause:
        raise FormatError(f"{place}: {' '.join(str(cause).split())}") from None


def quoted(text: bytes | str) -> str:
    """A short, printable excerpt of a file for a message."""
    if isinstance(text, bytes):
        text = text[:200].decode(errors="replace")
    text = text.strip()
    return repr(text if len(text) <= 50 else text[:50] + "…")
