"""One module for each format that DEM codes write."""

from ..reading import content
from ..reading.errors import OtherFormat, Unreadable, quoted
from ..reading.frames import Format
from . import (
    dump,
    edem,
    gsd,
    lammps_data,
    legacy_vtk,
    mercury,
    series,
    table,
    xml_vtk,
    xyz,
    xyzd,
    yade_polyhedra,
)
from .others import refuse_other_format


def identify(path: str) -> Format:
    """The format of a file, from the start of its content."""
    head = content.head(path)
    if not head:
        raise Unreadable("the file is empty")
    for reader in _SIGNED:
        if reader.recognises(path, head):
            return reader
    if not path.lower().endswith(".xyzd"):
        refuse_other_format(path, head)
    for reader in _UNSIGNED:
        if reader.recognises(path, head):
            return reader
    if head.startswith(b"\x89HDF"):
        raise OtherFormat("it is an HDF5 file, which must be opened by itself and not gzipped")
    raise Unreadable(
        f"it starts {quoted(head[:40])}, and is not VTK, a LAMMPS dump or data file, MercuryDPM "
        "data, XYZ, GSD, .xyzd, an EDEM export, a table of three or more columns of numbers, "
        "or a particle store"
    )


def listed_files(path: str) -> list[str]:
    """The files that are read through this one, if its name says that it is a list."""
    if path.lower().endswith((".pvd", ".pvtu", ".pvtp")):
        return xml_vtk.listed_files(path)
    return series.listed_files(path) if path.lower().endswith(".series") else []


VTK = (legacy_vtk.FORMAT, xml_vtk.FORMAT)
# Those with a signature are tried first, and the least particular last.
_SIGNED = (
    *VTK,
    dump.FORMAT,
    gsd.FORMAT,
    series.format_over(identify),
    xyz.FORMAT,
    edem.FORMAT,
    lammps_data.FORMAT,
)
_UNSIGNED = (xyzd.FORMAT, mercury.FORMAT, yade_polyhedra.FORMAT, table.FORMAT)
