"""Naming where geometry came from, in its description and in errors."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from .._io.reading.errors import blaming
from .mesh import Mesh
from .polygons import Fault, place


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def described(mesh: Mesh, name: str, contents: str) -> str:
    """The `repr` of a mesh that is too large to spell out. Its extent shows up wrong units."""
    outline = mesh._cells.outline
    low, high = (outline * (abs(outline) > 1e-9 * abs(outline).max()) + 0).T
    summary = f"{contents} from {place(low)} to {place(high)}"
    return f"<{type(mesh).__name__} {', '.join(filter(None, [name, summary]))}>"


@contextmanager
def faults_of(source: str, *, file: bool = False) -> Iterator[None]:
    """Turn a `Fault` into a `FormatError` for a file, and otherwise into a `ValueError`."""
    if file:
        with blaming(source):
            yield
        return
    try:
        yield
    except Fault as fault:
        raise ValueError(f"{source}: {fault}") from None
