"""The kinds of cell that are given by their nodes alone, in VTK's order and with its numbers."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._types import Array
from ..polygons import Fault, Polygons, check_limit, checked_rows

MAX_CELLS = 20_000_000
TRIANGLE, STRIP, POLYGON, PIXEL, QUAD, VOXEL, POLYHEDRON = 5, 6, 7, 8, 9, 11, 42


class Kind(NamedTuple):
    name: str
    faces: list[list[int]]
    """All wound one way. The first is the base."""

    @property
    def corners(self) -> int:
        return max(map(max, self.faces)) + 1


def _pyramid(name: str, n: int) -> Kind:
    return Kind(name, [[*range(n)][::-1], *([i, (i + 1) % n, n] for i in range(n))])


def _prism(name: str, n: int) -> Kind:
    sides = ([i, (i + 1) % n, (i + 1) % n + n, i + n] for i in range(n))
    return Kind(name, [[*range(n)][::-1], [*range(n, 2 * n)], *sides])


_HEXAHEDRON = _prism("hexahedron", 4)
KINDS = {
    10: _pyramid("tetra", 3),
    12: _HEXAHEDRON,
    13: _prism("wedge", 3),
    14: _pyramid("pyramid", 4),
    VOXEL: Kind("voxel", [[(0, 1, 3, 2, 4, 5, 7, 6)[i] for i in f] for f in _HEXAHEDRON.faces]),
    15: _prism("pentagonal_prism", 5),
    16: _prism("hexagonal_prism", 6),
}


class CellList(NamedTuple):
    """Cells as VTK lists them."""

    kinds: Array
    corners: Polygons
    """The nodes of each cell."""
    faces: Polygons | None = None
    """The faces of the polyhedra."""
    faces_of: Polygons | None = None
    """For each cell, its numbers in `faces`."""


def listed_cells(cells: Mapping[str, ArrayLike]) -> CellList:
    numbers = {kind.name: number for number, kind in KINDS.items()}
    kinds: list[Array] = []
    corners = []
    for name, nodes in cells.items():
        if name not in numbers:
            raise Fault(
                f"cells can name 'tetra', 'hexahedron', 'wedge' and 'pyramid', not {name!r}"
            )
        if not hasattr(nodes, "__len__") or len(nodes):  # type: ignore[arg-type]
            rows = checked_rows(f"cells[{name!r}]", nodes, KINDS[numbers[name]].corners)
            check_limit(sum(map(len, kinds)) + len(rows), MAX_CELLS, "cells")
            kinds.append(np.full(len(rows), numbers[name], np.uint8))
            corners.append(Polygons.of_rows(rows.astype(np.int64, copy=False)))
    if not kinds:
        raise Fault("it has no cells")
    return CellList(np.concatenate(kinds), Polygons.joined(corners))
