"""How a file's fields become the Dataset's variables."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .errors import Unreadable
from .fields import POINTS, Field, distinct
from .names import (
    RARER_VECTORS,
    RESERVED,
    SCALARS,
    VECTORS,
    is_known,
    simplified,
    spellings,
    split_unit,
)

_SIZE_EXAMPLE = ", 'radius': …"
_INTEGERS = {"id", "type", "ix", "iy", "iz"}


class Column(NamedTuple):
    """Where a variable's values come from."""

    #: None for a variable that is `factor` for every particle.
    field: str | None
    component: int = 0
    factor: float = 1.0
    integer: bool = False
    units: str | None = None
    words: bool = False


class NoSize(Unreadable):
    """The file has points, but nothing that says how large they are."""


def choose_columns(
    offered: Mapping[str, Field], fields: Mapping[str, str], radius: float | None
) -> dict[str, Column]:
    """The Dataset's variables, from a file's fields and the user's `fields=` and `radius=`."""
    columns = _one_column_per_component(offered)
    listing = f"its fields are {', '.join(offered)}"
    chosen = _requested(fields, offered, columns, listing)

    numeric = {label: column for label, column in columns.items() if not column.words}

    def free(labels: Iterable[str]) -> list[str]:
        return [label for label in labels if label not in chosen.values()]

    for name, labels in _candidates(numeric, POINTS in offered).items():
        if name not in chosen and (label := _best(name, free(labels))):
            chosen[name] = label
    if "type" not in chosen:
        named = [label for label in free(columns) if simplified(label) in SCALARS["type"].split()]
        if label := _best("type", named):
            chosen["type"] = label
    twins = _rarer_vectors(free(numeric), [*chosen, *columns])
    chosen |= {axis: twins.pop(axis) for axis in "xyz" if axis in twins}
    if missing := [axis for axis in "xyz" if axis not in chosen]:
        example = ", ".join(f"{axis!r}: …" for axis in missing)
        sized = radius or {"radius", "diameter"} & chosen.keys() or _sizes(numeric)
        raise Unreadable(
            f"no single field holds {', '.join(missing)}{'' if sized else ' or a size'}: "
            f"{listing}; pass fields={{{example}{'' if sized else _SIZE_EXAMPLE}}}"
        )

    variables = {name: columns[label] for name, label in (chosen | twins).items()}
    if radius is not None:
        variables["radius"] = Column(None, factor=radius, units=variables["x"].units)
    elif "radius" not in chosen:
        if "diameter" in chosen:
            size, factor = chosen["diameter"], 0.5
            del variables["diameter"]
        else:
            size, factor = _size(free(numeric), listing)
        chosen["radius"] = size
        variables["radius"] = columns[size]._replace(factor=factor)
    _check_units(variables)

    first = [name for name in ("x", "y", "z", "radius", "id", "type") if name in variables]
    variables = dict.fromkeys(first, variables["x"]) | variables
    others = free(columns)
    own = (split_unit(label)[0] for label in others)
    names = distinct([*RESERVED, *variables, *own])
    return {
        name: column._replace(
            integer=not column.words
            and (name in _INTEGERS or (column.integer and name not in first[:4]))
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
        (label, Column(name, component, 1.0, field.integer, split_unit(name)[1], field.words))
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
            if columns[name].words and ours != "type" and is_known(ours):
                raise Unreadable(f"fields= asks for {theirs!r} as {ours}, but it holds words")
            chosen[ours] = name
        elif ours in SCALARS or ours in ("x", "y", "z"):
            labels = ", ".join(_component_labels(name, offered[name]))
            raise Unreadable(f"fields= asks for {theirs!r} as {ours}; choose one of {labels}")
        else:
            for label in _component_labels(name, offered[name]):
                suffix = label.removeprefix(name)
                chosen[ours + (suffix[1:] if ours in VECTORS else suffix)] = label
    return chosen


def _candidates(columns: Mapping[str, Column], has_points: bool) -> dict[str, list[str]]:
    """The columns that might be each of our variables, the size apart."""
    keys = {label: simplified(label) for label in columns}

    def matching(forms: list[str]) -> list[str]:
        return [label for label, key in keys.items() if key in forms]

    def counts_from_zero(spelling: str) -> bool:
        # Without a 0, the digits count from 1 or mean something else.
        return not spelling[-1].isdigit() or f"{spelling[:-1]}0" in keys.values()

    found = {
        ours + axis: matching(list(filter(counts_from_zero, spellings(ours, axis))))
        for ours in VECTORS
        for axis in "xyz"
    }
    if has_points and f"{POINTS}_x" in columns:
        found |= {axis: [f"{POINTS}_{axis}"] for axis in "xyz"}
    for ours, forms in SCALARS.items():
        if ours not in ("radius", "diameter"):
            found[ours] = matching(forms.split())
    return found


def _rarer_vectors(labels: list[str], taken: list[str]) -> dict[str, str]:
    """The columns of whole vectors under rarer names, for those of ours that are not `taken`."""
    by_key = {simplified(label): label for label in labels}
    found: dict[str, str] = {}
    for ours, stems in RARER_VECTORS.items():
        for stem in stems.split():
            whole = all(stem + axis in by_key for axis in "xyz")
            if whole and not any(ours + axis in (*taken, *found) for axis in "xyz"):
                found |= {ours + axis: by_key[stem + axis] for axis in "xyz"}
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


def _sizes(labels: Iterable[str]) -> dict[str, float]:
    """The columns that might give the size, each with the factor that makes it a radius."""
    return {
        label: factor
        for name, factor in (("radius", 1.0), ("diameter", 0.5))
        for label in labels
        if simplified(label) in SCALARS[name].split()
    }


def _size(labels: list[str], listing: str) -> tuple[str, float]:
    factors = _sizes(labels)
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
