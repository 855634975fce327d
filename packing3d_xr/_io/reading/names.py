"""The one table of field names."""

import functools
import re
from collections.abc import Iterable

# Names are compared in lower case, without spaces, punctuation or a unit in brackets.
SCALARS = {
    "radius": "radius radii rad r particleradius",
    "diameter": "diameter diameters diam dia d dp particlediameter",
    "id": "id ids particleid atomid",
    "type": (
        "type types particletype atomtype speciestype materialid matid particlephaseid clumptype"
    ),
    "mass": "mass particlemass",
    "density": "density particledensity",
}
# Each of these is followed by x, y and z, or by 0, 1 and 2.
VECTORS = {
    "": "points point position positions pos coordinate coordinates coords centre center",
    "v": "v vel velocity velocities linvelvec",
    "omega": "omega angularvelocity angvelvec",
    "f": "f force forcevec",
    "tq": "tq torque torquevec",
    "i": "i",
}
# These serve where none of the above is found, and are kept under their own names as well.
RARER_VECTORS = {"": "p", "v": "velocitylin", "omega": "velocityang w"}
RESERVED = ("time", "particle", "step")
_UNIT = re.compile(r"(.+?)\s*[(\[]\s*([^\d\s()\[\]][^()\[\]]*?)\s*[)\]]\s*")


def split_unit(name: str) -> tuple[str, str | None]:
    """Separate "x (mm)" or "x [mm]" into name and unit."""
    match = _UNIT.fullmatch(name)
    return (match[1], match[2]) if match else (name, None)


def simplified(name: str) -> str:
    return re.sub(r"[\W_]", "", split_unit(name)[0].casefold())


def is_known(name: str) -> bool:
    """Whether a word names a position, a size or another variable of the table."""
    return simplified(name) in _known_names()


@functools.cache
def _known_names() -> set[str]:
    components = (name for ours in VECTORS for axis in "xyz" for name in spellings(ours, axis))
    return {*" ".join(SCALARS.values()).split(), *components, "px", "py", "pz"}


def spellings(vector: str, axis: str) -> list[str]:
    """The names that a component of one of `VECTORS` may have, such as velx, xvel and vel0."""
    stems = VECTORS[vector].split()
    return [
        vector + axis,
        *(stem + suffix for stem in stems for suffix in (axis, str("xyz".index(axis)))),
        *(axis + stem for stem in stems if len(stem) > 1),
    ]


def is_length(name: str) -> bool:
    """Whether a word names a position or a size."""
    positions = (spelling for axis in "xyz" for spelling in spellings("", axis))
    return simplified(name) in {*positions, *f"{SCALARS['radius']} {SCALARS['diameter']}".split()}


def describes_shapes(names: Iterable[str]) -> bool:
    """Whether a file with these fields gives sizes in some other way than by a radius."""
    keys = set(map(simplified, names))
    sizes = {"semix", "axisx", "shapex", "axesscales", "shapesby"}
    return bool(keys & sizes) or any(re.fullmatch(r"sqp\d+", key) for key in keys)
