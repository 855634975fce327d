"""The one table of field names, and how a file's fields become the Dataset's variables."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .errors import Unreadable
from .frames import POINTS, Field, distinct

# Names are compared in lower case, without spaces, punctuation or a unit in brackets.
_SCALARS = {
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
_VECTORS = {
    "": "points point position positions pos coordinate coordinates coords centre center",
    "v": "v vel velocity velocities linvelvec",
    "omega": "omega angularvelocity angvelvec",
    "f": "f force forcevec",
    "tq": "tq torque torquevec",
    "i": "i",
}
_INTEGERS = {"id", "type", "ix", "iy", "iz"}
RESERVED = ("time", "particle", "step")
_UNIT = re.compile(r"(.+?)\s*[(\[]\s*([^\d\s()\[\]][^()\[\]]*?)\s*[)\]]\s*")


class Column(NamedTuple):
    """Where a variable's values come from."""

    #: None for a variable that is `factor` for every particle.
    field: str | None
    component: int = 0
    factor: float = 1.0
    integer: bool = False
    units: str | None = None


class NoSize(Unreadable):
    """The file has points, but nothing that says how large they are."""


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
    components = (name for ours in _VECTORS for axis in "xyz" for name in _spellings(ours, axis))
    return {*" ".join(_SCALARS.values()).split(), *components}


def _spellings(vector: str, axis: str) -> list[str]:
    """The names that a component of one of `_VECTORS` may have, such as velx, xvel and vel0."""
    stems = _VECTORS[vector].split()
    return [
        vector + axis,
        *(stem + suffix for stem in stems for suffix in (axis, str("xyz".index(axis)))),
        *(axis + stem for stem in stems if len(stem) > 1),
    ]


def describes_other_shapes(names: Iterable[str]) -> bool:
    """Whether these fields are those of superquadrics, in MFiX or LIGGGHTS."""
    return any(name.lower().startswith(("sqp_", "blockiness", "roundness")) for name in names)


def choose_columns(
    offered: Mapping[str, Field], fields: Mapping[str, str], radius: float | None
) -> dict[str, Column]:
    """The Dataset's variables, from a file's fields and the user's `fields=` and `radius=`."""
    columns = _one_column_per_component(offered)
    listing = f"its fields are {', '.join(offered)}"
    chosen = _requested(fields, offered, columns, listing)

    def free(labels: list[str]) -> list[str]:
        return [label for label in labels if label not in chosen.values()]

    for name, labels in _candidates(columns, POINTS in offered).items():
        if name not in chosen and (label := _best(name, free(labels))):
            chosen[name] = label
    if missing := [axis for axis in "xyz" if axis not in chosen]:
        example = ", ".join(f"{axis!r}: …" for axis in missing)
        raise Unreadable(
            f"no single field holds {', '.join(missing)}: {listing}; pass fields={{{example}}}"
        )

    variables = {name: columns[label] for name, label in chosen.items()}
    if radius is not None:
        variables["radius"] = Column(None, factor=radius, units=variables["x"].units)
    elif "radius" not in chosen:
        if "diameter" in chosen:
            size, factor = chosen["diameter"], 0.5
            del variables["diameter"]
        else:
            size, factor = _size(free(list(columns)), listing)
        chosen["radius"] = size
        variables["radius"] = columns[size]._replace(factor=factor)
    _check_units(variables)

    first = [name for name in ("x", "y", "z", "radius", "id", "type") if name in variables]
    variables = dict.fromkeys(first, variables["x"]) | variables
    others = free(list(columns))
    names = distinct([*RESERVED, *variables, *(split_unit(label)[0] for label in others)])
    return {
        name: column._replace(
            integer=name in _INTEGERS or (column.integer and name not in first[:4])
        )
        for name, column in zip(
            names[len(RESERVED) :],
            [*variables.values(), *(columns[label] for label in others)],
            strict=True,
        )
    }


def _component_labels(name: str, field: Field) -> list[str]:
    if field.components == 1:
        return [name]
    suffixes = "xyz" if field.components == 3 else range(field.components)
    return [f"{name}_{suffix}" for suffix in suffixes]


def _one_column_per_component(offered: Mapping[str, Field]) -> dict[str, Column]:
    pairs = [
        (label, Column(name, component, integer=field.integer, units=split_unit(name)[1]))
        for name, field in offered.items()
        for component, label in enumerate(_component_labels(name, field))
    ]
    labels = distinct([label for label, _ in pairs])
    return {label: column for label, (_, column) in zip(labels, pairs, strict=True)}


def _requested(
    fields: Mapping[str, str],
    offered: Mapping[str, Field],
    columns: dict[str, Column],
    listing: str,
) -> dict[str, str]:
    """The column that `fields=` gives for each name. A vector gives three."""
    chosen = {}
    known = list(dict.fromkeys([*columns, *offered]))
    for ours, theirs in fields.items():
        alike = [name for name in known if simplified(name) == simplified(theirs)]
        if theirs not in known and len(alike) != 1:
            raise Unreadable(f"fields= asks for {theirs!r}, but {listing}")
        name = theirs if theirs in known else alike[0]
        if name in columns:
            chosen[ours] = name
        elif ours in _SCALARS or ours in ("x", "y", "z"):
            labels = ", ".join(_component_labels(name, offered[name]))
            raise Unreadable(f"fields= asks for {theirs!r} as {ours}; choose one of {labels}")
        else:
            for label in _component_labels(name, offered[name]):
                suffix = label.removeprefix(name)
                chosen[ours + (suffix[1:] if ours in _VECTORS else suffix)] = label
    return chosen


def _candidates(columns: Mapping[str, Column], has_points: bool) -> dict[str, list[str]]:
    """The columns that might be each of our variables, the size apart."""
    keys = {label: simplified(label) for label in columns}

    def matching(spellings: list[str]) -> list[str]:
        return [label for label, key in keys.items() if key in spellings]

    def counts_from_zero(spelling: str) -> bool:
        # Without a 0, the digits count from 1 or mean something else.
        return not spelling[-1].isdigit() or f"{spelling[:-1]}0" in keys.values()

    found = {
        ours + axis: matching(list(filter(counts_from_zero, _spellings(ours, axis))))
        for ours in _VECTORS
        for axis in "xyz"
    }
    if has_points and f"{POINTS}_x" in columns:
        found |= {axis: [f"{POINTS}_{axis}"] for axis in "xyz"}
    for ours, spellings in _SCALARS.items():
        if ours not in ("radius", "diameter"):
            found[ours] = matching(spellings.split())
    return found


def _best(name: str, labels: list[str]) -> str | None:
    """The only candidate, or the only one that bears our own name."""
    for shortlist in (
        labels,
        [label for label in labels if simplified(label) == name],
        [label for label in labels if label == name],
    ):
        if len(shortlist) == 1:
            return shortlist[0]
    return None


def _size(labels: list[str], listing: str) -> tuple[str, float]:
    """The column that gives the size, and the factor that makes it a radius."""
    factors = {
        label: factor
        for name, factor in (("radius", 1.0), ("diameter", 0.5))
        for label in labels
        if simplified(label) in _SCALARS[name].split()
    }
    options = "fields={'radius': …} or fields={'diameter': …}"
    if not factors:
        raise NoSize(
            f"it has no radius or diameter: {listing}; name one with {options}, "
            "or pass radius= for spheres of one size"
        )
    rivals = [label for label in factors if simplified(label) == "radius"] or list(factors)
    if len(rivals) > 1:
        raise Unreadable(
            f"its size could be {' or '.join(map(repr, rivals))}: {listing}; choose with {options}"
        )
    return rivals[0], factors[rivals[0]]


def _check_units(variables: Mapping[str, Column]) -> None:
    units = {name: unit for name in ("x", "y", "z", "radius") if (unit := variables[name].units)}
    if len({unit.casefold() for unit in units.values()}) > 1:
        listing = ", ".join(f"{name} in {unit}" for name, unit in units.items())
        raise Unreadable(f"its lengths are in different units ({listing}); convert them to one")
