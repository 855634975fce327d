"""From a list of cells to their faces, each listed once with the cells on its two sides."""

from collections.abc import Iterator

import numpy as np

from ..._sharing.faces import FaceCells
from ..._sharing.spheres import windows
from ..._types import Array, Floats, Indices
from ..polygons import (
    Fault,
    Polygons,
    check_nodes,
    equal_runs,
    first_of_equals,
    place,
    scrambled,
    wound_alike,
)
from .checking import Totals, without_overlaps
from .kinds import KINDS, POLYHEDRON, CellList

_CELLS_AT_ONCE = 2**12


def from_nodes(points: Floats, cells: CellList) -> FaceCells:
    check_nodes(cells.corners, len(points), "cell")
    if cells.faces is not None:
        check_nodes(cells.faces, len(points), "face")
    # Pieces of a mesh, and some writers' cells, each have their own copies of the points.
    same, columns = first_of_equals(points).astype(np.int32), np.ascontiguousarray(points.T)
    parts, owners = [], []
    for numbers, faces, cell in _faces_by_batch(cells):
        faces, cell = _without_collapsed(Polygons(faces.starts, same[faces.nodes]), cell)
        if cells.kinds[numbers[0]] == POLYHEDRON:
            faces = _wound_alike_in_cells(faces, cell)
        totals = Totals(columns, cells.corners.nodes[cells.corners.starts[numbers]])
        if faces.size:
            totals.add(faces, [(cell, 1)])
        totals.check(numbers, either_way=True)
        # Codes differ on which way a cell's nodes run. A tangle shows when faces are paired.
        if (inward := totals.volume < 0).any():
            faces = faces.take(np.arange(faces.size), inward[cell])
        parts.append(faces)
        owners.append(numbers[cell].astype(np.int32))
    faces, owner = Polygons.joined(parts), np.concatenate(owners)
    del parts, owners
    kept, neighbour = _paired(points, faces, owner)
    faces = faces.take(kept)
    return without_overlaps(points, faces, owner[kept], neighbour, len(cells.kinds))


def _faces_by_batch(cells: CellList) -> Iterator[tuple[Indices, Polygons, Indices]]:
    """Some cells of one kind, all their faces, and the position among them of each face's cell."""
    sizes = cells.corners.sizes
    for kind in np.unique(cells.kinds).tolist():
        alike = np.flatnonzero(cells.kinds == kind)
        wrong = sizes[alike] < 4 if kind == POLYHEDRON else sizes[alike] != KINDS[kind].corners
        if wrong.any():
            cell = alike[wrong.argmax()]
            raise Fault(f"cell {cell} has {sizes[cell]} points, which its type cannot have")
        for window in windows(len(alike), _CELLS_AT_ONCE):
            numbers = alike[window]
            position = np.arange(len(numbers))
            if kind == POLYHEDRON:
                assert cells.faces is not None and cells.faces_of is not None
                own = cells.faces_of.take(numbers)
                yield numbers, cells.faces.take(own.nodes), position.repeat(own.sizes)
            else:
                pattern = KINDS[kind].faces
                at = cells.corners.starts[numbers, None] + np.concatenate(pattern)
                sides = np.tile(list(map(len, pattern)), len(numbers))
                faces = Polygons.of_sizes(sides, cells.corners.nodes[at.ravel()])
                yield numbers, faces, position.repeat(len(pattern))


def _without_collapsed(faces: Polygons, cell: Indices) -> tuple[Polygons, Indices]:
    """A wedge is often written as a hexahedron that names two of its points twice."""
    if not faces.size or (new := faces.nodes != faces.following()).all():
        return faces, cell
    faces = Polygons.of_sizes(faces.sums(new.astype(np.intp)), faces.nodes[new])
    kept = np.flatnonzero(faces.sizes >= 3)
    return faces.take(kept), cell[kept]


def _wound_alike_in_cells(faces: Polygons, cell: Indices) -> Polygons:
    """VTK lets the faces of a polyhedron run either way."""
    own_points = cell.repeat(faces.sizes) << 32 | faces.nodes
    apart = Polygons(faces.starts, np.unique(own_points, return_inverse=True)[1])
    return faces.take(np.arange(faces.size), wound_alike(apart)[1])


def _paired(points: Floats, faces: Polygons, owner: Array) -> tuple[Indices, Array]:
    """The faces to keep, and the cell beyond each. Faces with the same points are one."""
    tag = scrambled(np.arange(len(points)))
    key, way = np.empty((2, faces.size), np.uint64)
    for window, batch in faces.batches():
        here, after = tag[batch.nodes], tag[batch.following()]
        key[window] = batch.sums(here)
        # This changes sign with the winding, and is a second check that the points are the same.
        way[window] = batch.sums(here * (after >> np.uint64(1)) - after * (here >> np.uint64(1)))
    order, starts, lengths = equal_runs(key)
    one, other = order[starts], order[starts + (lengths > 1)]
    faulty = (lengths > 2) | ((lengths == 2) & (way[one] + way[other] != 0))
    if faulty.any():
        at = faulty.argmax()
        cells = " and ".join(map(str, np.sort(owner[order[starts[at] :][: lengths[at]]])[:3]))
        point = points[faces.take(one[at : at + 1]).nodes].mean(axis=0)
        raise Fault(f"cells {cells} overlap, or one is twisted, at their face round {place(point)}")
    beyond = np.full(faces.size, -2, np.int32)
    beyond[np.minimum(one, other)] = np.where(lengths == 2, owner[np.maximum(one, other)], -1)
    kept = np.flatnonzero(beyond > -2)
    return kept, beyond[kept]
