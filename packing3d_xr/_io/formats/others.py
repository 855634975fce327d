"""Formats that have no reader, but whose users should hear what to export instead."""

import re
import struct

from ..reading.errors import NoParticles, OtherFormat

_FLAGS = re.IGNORECASE | re.MULTILINE
_TEXT_DUMP = "write a text dump with 'dump custom'"
_BINARY_DUMP = (
    "it is a binary LAMMPS or LIGGGHTS dump, which is not read; convert it with LAMMPS's tool "
    "binary2txt, or dump to a name that does not end in .bin"
)
EDEM_DECK = (
    "it is part of an EDEM deck, which is not read; in EDEM's Analyst, use File > Export > "
    "Results Data to write a CSV of Particle Position X, Y and Z, and Particle Diameter"
)
_MUSEN = "a MUSEN file", "export the particles' coordinates and radii as a CSV table"
_UNPACK = "unpack it, or compress it with gzip instead"
# How each starts, what it is, and what to do.
_SIGNATURES = [
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", f"{_UNPACK} (in LAMMPS, 'custom/gz')"),
    (rb"\xfd7zXZ\0", "compressed with xz", _UNPACK),
    (rb"BZh[1-9]1AY&SY", "compressed with bzip2", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed with lz4", _UNPACK),
    (
        rb"PK\x03\x04|\xd0\xcf\x11\xe0",
        "a spreadsheet or a zip archive",
        "save it as CSV, or unpack it",
    ),
    (rb"LammpS RestartT", "a LAMMPS restart file", "use read_restart and then write_data"),
    (rb"(#.*\n|\s)*Number of particles\s*=", "an AtomEye cfg file", _TEXT_DUMP),
    (rb"---\s+creator: LAMMPS", "a YAML dump", _TEXT_DUMP),
    (rb"(?s:.{4})CORD", "a DCD trajectory", _TEXT_DUMP),
    (rb"CDF[\x01\x02\x05]", "a netCDF-3 file", f"{_TEXT_DUMP}, or save it as netCDF-4"),
    (
        rb"\s*(MercuryDPM .*)?restart_version|\s*MercuryDPM \S+ +(name|runNumber)\b",
        "a MercuryDPM restart file",
        "open the run's .data file or its particle VTK output",
    ),
    (
        rb"(//.*\n|\s)*Begin (ModelPartData|Properties|Nodes)|\s*GiD Post Results"
        rb"|(#.*\n|\s)*MESH .*dimension +\d +ElemType",
        "a Kratos or GiD file",
        "turn on Kratos's VTK output, with RADIUS among its variables",
    ),
    (rb"\s*0 \d+ 1 \d+ 5 \S+ (.* )?(23|24|12) ", *_MUSEN),
    (
        rb"(?s:.*?)^\s*Dimension\s*:\s*\d\s+(?s:.*?)^\s*Particles\s*:\s*\d",
        "MFiX's particle_input.dat or particle_output.dat",
        "write MFiX's particle VTK output, with the diameter",
    ),
    (
        rb"(?s:.{0,200})(boost_serialization|serialization::archive)",
        "a saved Yade simulation",
        "load it in Yade and call export.text",
    ),
]
_SUFFIXES = {".mdem": _MUSEN, ".mdpa": ("a Kratos file", "turn on Kratos's VTK output")}


def refuse_other_format(path: str, head: bytes) -> None:
    """Raise if the file is in a known format that is not read."""
    name = path.lower()
    if _is_binary_dump(head):
        raise OtherFormat(_BINARY_DUMP)
    if name.endswith(".dem"):
        raise OtherFormat(EDEM_DECK)
    if name.endswith(".stl") or re.match(rb"(?i)\s*solid\b.*\s+facet normal", head):
        raise NoParticles("it is an STL surface, not particles; Surface(path) reads it")
    found = [about for suffix, about in _SUFFIXES.items() if name.endswith(suffix)]
    found += [
        (what, advice) for start, what, advice in _SIGNATURES if re.match(start, head, _FLAGS)
    ]
    if found:
        raise OtherFormat("it is {}, which is not read; {}".format(*found[0]))


def _is_binary_dump(head: bytes) -> bool:
    if head[8:12] == b"DUMP":
        return head[7] == 0xFF
    if len(head) < 92:
        return False
    # Before 2020 there was no signature: a step, a count, whether it tilts, the walls, the box.
    step, count, tilted, *rest = struct.unpack_from("<qq7i6d", head)
    walls, box = rest[:6], rest[6:]
    plausible = 0 <= step < 2**48 and 0 <= count < 2**40 and tilted in (0, 1)
    return plausible and set(walls) <= {0, 1, 2, 3} and all(box[i] < box[i + 1] for i in (0, 2, 4))
