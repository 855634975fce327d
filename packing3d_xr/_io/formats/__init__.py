"""One module for each format that DEM codes write."""

from ..reading import content
from ..reading.errors import Unreadable, quoted
from ..reading.frames import Format
from . import dump, legacy_vtk, mercury, table, xml_vtk, xyzd

VTK = (legacy_vtk.FORMAT, xml_vtk.FORMAT)
# In the order they are tried: those with a signature first, and the least particular last.
_READERS = (*VTK, dump.FORMAT, xyzd.FORMAT, mercury.FORMAT, table.FORMAT)


def identify(path: str) -> Format:
    """The format of a file, from the start of its content."""
    head = content.head(path)
    if not head:
        raise Unreadable("the file is empty")
    for reader in _READERS:
        if reader.recognises(path, head):
            return reader
    if head.startswith(b"\x89HDF"):
        raise Unreadable("it is an HDF5 file, which must be opened by itself and not gzipped")
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise Unreadable("it is a spreadsheet or a zip archive; save it as CSV, or unpack it")
    raise Unreadable(
        f"it starts {quoted(head[:40])}, and is not VTK, a text dump, MercuryDPM data, .xyzd, "
        "a table of three or more columns of numbers, or a particle store"
    )
