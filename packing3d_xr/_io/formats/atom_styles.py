"""Which column is which in the Atoms section of a data file."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..reading.errors import Unreadable
from ..reading.frames import Cell

#: The columns of an Ellipsoids section after the id. The axes are whole diameters.
ELLIPSOID = ("axis_x", "axis_y", "axis_z", "quatw", "quati", "quatj", "quatk")

_SPHERE = "id type diameter density x y z"
# A hybrid's comment does not name its parts, whose columns follow z in the order of the script.
_STYLES = {
    "sphere": [_SPHERE],
    "granular": [_SPHERE],
    "bpm/sphere": ["id mol type diameter density x y z"],
    "ellipsoid": ["id type ellipsoidflag density x y z"],
    "superquadric": ["id type density semi_x semi_y semi_z blockiness1 blockiness2 x y z"],
    "hybrid": [
        "id type x y z diameter density",
        "id type x y z diameter density mol",
        "id type x y z mol diameter density",
        "id type x y z diameter density q mux muy muz",
        "id type x y z q mux muy muz diameter density",
        "id type x y z ellipsoidflag density mol",
        "id type x y z mol ellipsoidflag density",
    ],
    # These have no size, so they need radius=.
    "atomic": ["id type x y z"],
    "charge": ["id type q x y z"],
    "full": ["id mol type q x y z"],
    **{style: ["id mol type x y z"] for style in ("angle", "bond", "molecular")},
}
_DECISIVE = ("type", "x", "diameter", "density")
_IMAGES = ["ix", "iy", "iz"]
_WHOLE = ("id", "type", "mol", "ellipsoidflag", *_IMAGES)
# Clumps overlap, so their spheres may add up to more than the box; but not to this many boxes.
_MOST_FILL = 10

Columns = dict[str, NDArray[Any]]


class Evidence(NamedTuple):
    """What the rest of the file says."""

    types: int | None
    cell: Cell | None
    sections: set[str]


def name_columns(
    table: list[NDArray[Any]], comment: str, evidence: Evidence
) -> tuple[Columns, str | None]:
    """The columns by name. If the style stays in doubt they are numbered, and there is advice."""
    style = next(iter(comment.split()), "").removesuffix("/kk")
    if style in _STYLES:
        fitting = _fitting(_STYLES[style], table)
        if not fitting and style != "hybrid":
            raise Unreadable(f"its Atoms have {len(table)} columns, unlike the style {style!r}")
    elif style in ("body", "line", "peri", "smd", "sph", "tri", "dipole", "electron"):
        fitting = []
    else:
        fitting = _fitting([layout for style in _STYLES.values() for layout in style], table)
    if style not in _STYLES or style == "hybrid":
        with np.errstate(invalid="ignore", over="ignore"):
            fitting = [atoms for atoms in fitting if _is_plausible(atoms, evidence)]
    # Layouts that differ only in columns of no use here give the same particles.
    if len({tuple(id(atoms.get(name)) for name in _DECISIVE) for atoms in fitting}) != 1:
        numbered = {f"column_{at + 1}": column for at, column in enumerate(table)}
        return numbered, (
            "its atom style is not one with a size, or cannot be told from its numbers; "
            "if it is sphere, write 'Atoms # sphere'"
        )
    atoms = fitting[0]
    if "mol" in atoms and _is_whole(atoms["mol"]):
        atoms["mol"] = atoms["mol"].astype(np.int64)
    return atoms, None


def _fitting(layouts: list[str], table: list[NDArray[Any]]) -> list[Columns]:
    """The table under each layout that has as many columns, with or without image flags."""
    return [
        dict(zip(names, table, strict=True))
        for layout in dict.fromkeys(layouts)
        for names in (layout.split(), layout.split() + _IMAGES)
        if len(names) == len(table)
    ]


def _is_whole(values: NDArray[Any]) -> bool:
    return bool(((values == np.floor(values)) & (np.abs(values) < 2**53)).all())


def _is_plausible(atoms: Columns, evidence: Evidence) -> bool:
    if not all(_is_whole(atoms[name]) for name in _WHOLE if name in atoms):
        return False
    if atoms["type"].min() < 1 or atoms["type"].max() > (evidence.types or np.inf):
        return False
    if ("ellipsoidflag" in atoms) != ("ellipsoids" in evidence.sections):
        return False
    if "ellipsoidflag" in atoms and not np.isin(atoms["ellipsoidflag"], (0, 1)).all():
        return False
    if "density" in atoms:
        # Particles with a density have masses of their own, which only a hybrid also lists by type.
        is_hybrid = list(atoms)[2] == "x"
        if (atoms["density"] <= 0).any() or ("masses" in evidence.sections and not is_hybrid):
            return False
    elif "q" in atoms and "masses" not in evidence.sections and (atoms["q"] > 0).all():
        return False
    if "blockiness1" in atoms and min(atoms[f"blockiness{n}"].min() for n in (1, 2)) < 2:
        return False
    return evidence.cell is None or _fits_box(atoms, evidence.cell)


def _fits_box(atoms: Columns, cell: Cell) -> bool:
    volume = abs(np.linalg.det(cell.edges))
    if "diameter" in atoms:
        solid = np.pi / 6 * (atoms["diameter"] ** 3).sum()
        if atoms["diameter"].min() < 0 or not 0 < solid < _MOST_FILL * volume:
            return False
    # Positions may lie across a periodic face, but most are inside, and they differ.
    offsets = np.array([atoms[axis] for axis in "xyz"]) - cell.origin[:, None]
    if offsets.shape[1] > 1 and not np.ptp(offsets, axis=1).any():
        return False
    fractions = np.linalg.pinv(cell.edges) @ offsets
    return bool((np.abs(fractions - 0.5) < 0.501).all(axis=0).mean() >= 0.5)
