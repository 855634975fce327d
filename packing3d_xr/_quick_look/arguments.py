"""The quick look's flags."""

import argparse
import math
import re
from collections.abc import Sequence
from typing import Any, NoReturn


def _field_flags(match: re.Match[str]) -> str:
    entries = [entry.partition(":") for entry in re.sub("['\" ]", "", match[1]).split(",")]
    flags = [f"--field {name}={column}" for name, _, column in entries if column]
    return " ".join(flags).replace("…", "COLUMN") or "--field NAME=COLUMN"


_KEYWORDS: dict[str, Any] = {
    r"\bfields=\{([^{}]*)\}": _field_flags,
    r"\bfields=": "--field NAME=COLUMN",
    r"\bshapes=False": "--spheres",
    r"\b(p3\.)?shapes\.discs(\(\w*\))?": "--discs",
    r"""\bmethod=['"]union['"]""": "--union",
    r"""\brepeats=['"](\w+)['"]""": r"--repeats \1",
    r"\bscale=(?=[\d.])": "--vessel-scale ",
    r"\bscale=": "--vessel-scale",
    r"\b(radius|timestep|repeats|margin|up)=(?=\W|$)": r"--\1",
}


def with_flags(message: str) -> str:
    """A message of the library's, with our flags in place of its keywords."""
    for keyword, flag in _KEYWORDS.items():
        message = re.sub(keyword, flag, message)
    return message


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message} (see --help)\n")


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"it takes a positive number, not {text!r}")


def _field(text: str) -> tuple[str, str]:
    name, _, column = text.partition("=")
    if not (name and column):
        raise argparse.ArgumentTypeError(f"write it as radius=Rad, not {text!r}")
    return name, column


def _parser() -> _Parser:
    parser = _Parser(
        prog="packing3d-xr",
        description="Print the bulk density, fill level and mixing of a DEM run, and save a "
        "figure and a netCDF file.",
        allow_abbrev=False,
    )
    # argparse takes -1e-2 and -y for flags.
    parser._negative_number_matcher = re.compile(r"-\.?\d|-[xyz]$")
    parser.add_argument(
        "files", nargs="*", metavar="FILES", help="files, a glob or a folder (default: an example)"
    )

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", default="quick_look", metavar="NAME", help="write NAME.png and NAME.nc")
    add("--csv", action="store_true", help="also write each frame's figures to NAME.csv")
    add("--table", action="store_true", help="print every frame, not just a few")
    add("--watch", action="store_true", help="follow a running simulation until Ctrl-C")
    add("--interval", type=_positive, default=2.0, metavar="SECONDS", help="between looks (2)")

    add = parser.add_argument_group("measuring").add_argument
    add("--by", metavar="VARIABLE", help="split into species by this (default: type, else radius)")
    add("--cells", type=int, metavar="N", help="cells for mixing (default: 2.5 diameters wide)")
    add("--cylinder", choices=list("xyz"), help="use rings and sectors about this axis")
    add("--centre", nargs=2, type=float, metavar=("A", "B"), help="of that axis (default: 0 0)")
    add("--vessel", action="append", metavar="FILE", help="its surface; repeat for more parts")
    add("--vessel-scale", type=_positive, metavar="S", help="0.001 turns millimetres into metres")
    add("--up", choices=["x", "y", "z", "-x", "-y", "-z"], help="against gravity (default: found)")
    add("--margin", type=float, default=2, metavar="D", help="diameters left out at the edge (2)")
    add("--union", action="store_true", help="count the overlaps between spheres once")

    add = parser.add_argument_group("reading").add_argument
    add("--radius", type=float, metavar="R", help="the particles' radius, if the files lack it")
    add("--timestep", type=float, metavar="DT", help="turns step numbers into times")
    add("--field", action="append", type=_field, metavar="NAME=COLUMN", help="as in radius=Rad")
    add("--repeats", choices=["join", "last", "keep"], help="for frames that share a time")
    add("--spheres", action="store_true", help="take clumps and other shapes as plain spheres")
    add("--discs", action="store_true", help="a 2D run, in x and y")
    return parser


def parsed(argv: Sequence[str] | None) -> argparse.Namespace:
    """The flags, and from them `method`, `name`, and the keywords for `reading`."""
    parser = _parser()
    options = parser.parse_intermixed_args(argv)
    reading = {
        "radius": options.radius,
        "timestep": options.timestep,
        "fields": options.field and dict(options.field),
        "repeats": options.repeats,
        "shapes": False if options.spheres else None,
    }
    options.reading = {name: value for name, value in reading.items() if value is not None}
    options.method = "union" if options.union else "exact"
    options.csv |= options.output.lower().endswith(".csv")
    options.name = re.sub(r"\.(nc|png|csv)$", "", options.output, flags=re.IGNORECASE)

    if options.centre and not (options.cylinder and all(map(math.isfinite, options.centre))):
        parser.error("--centre takes two finite numbers, and goes with --cylinder")
    if options.vessel and options.cylinder:
        parser.error("give --vessel or --cylinder, not both")
    if options.vessel_scale and not options.vessel:
        parser.error("--vessel-scale goes with --vessel")
    if not options.files and (options.reading or options.watch):
        parser.error("--watch and the flags for reading apply to FILES, not to the example")
    return options
