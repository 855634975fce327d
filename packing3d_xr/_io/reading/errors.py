"""How readers report a file that they cannot read."""

from collections.abc import Iterator
from contextlib import contextmanager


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
