"""Measuring cells from their faces, and refusing those that would give wrong figures."""

from collections.abc import Iterable

import numpy as np

from ..._sharing.faces import FaceCells
from ..._types import Array, Floats
from ...geometry._vectors import cross, dot
from ..polygons import Fault, Polygons, place, without_spare_points
from ..surfaces.crossing import crossing
from ..surfaces.triangles import Triangles

_THINNEST = 1e-11
"""A cell that is thinner than this share of its width is flat."""


class Totals:
    """Sums over the faces of each of some cells, which are numbered from 0."""

    def __init__(self, columns: Floats, corner: Array) -> None:
        """`columns` holds x, y and z. `corner` is a point of each cell, to measure from."""
        self._columns, self._corner = columns, columns[:, corner]
        self._sums = np.zeros((5, len(corner)))

    def add(self, faces: Polygons, sides: Iterable[tuple[Array, int]]) -> None:
        """`sides` has each face's cell, or -1, with 1 if it faces out of that and -1 if into it."""
        sizes, corners = faces.sizes, self._columns.take(faces.nodes, axis=1)
        centre = faces.sums(corners) / sizes
        hub = centre.repeat(sizes, axis=1)
        after = self._columns.take(faces.following(), axis=1)
        vector = faces.sums(cross(corners - hub, after - hub)) / 2
        area = np.sqrt(dot(vector, vector))
        for cell, sign in sides:
            real = cell >= 0
            volume = dot(centre - self._corner.take(cell, axis=1), vector) * (sign / 3)
            for total, term in zip(self._sums, [volume, area, *vector * sign], strict=True):
                np.add.at(total, cell, term * real)

    @property
    def volume(self) -> Floats:
        return self._sums[0]

    def check(self, numbers: Array, *, either_way: bool = False) -> None:
        """`numbers` are the cells' own. They may be wound `either_way`, or must be outward."""
        volume, area, gap = self._sums[0], self._sums[1], self._sums[2:]
        rounding = 8 * np.finfo(float).eps * np.abs(self._corner).max(axis=0)
        width = np.sqrt(area)
        faults = {
            "is not closed by its faces": np.sqrt(dot(gap, gap))
            > width * (1e-5 * width + rounding),
            "is flat": np.abs(volume) <= area * (_THINNEST * width + rounding),
            "is inside out": (volume < 0) & (not either_way),
        }
        for fault, mask in faults.items():
            if mask.any():
                at = mask.argmax()
                raise Fault(f"cell {numbers[at]}, at {place(self._corner[:, at])}, {fault}")


def from_faces(points: Floats, faces: Polygons, owner: Array, neighbour: Array) -> FaceCells:
    """Cells from faces that are listed once, as OpenFOAM has them."""
    size = int(max(owner.max(), neighbour.max())) + 1
    corner = np.full(size + 1, -1)
    corner[neighbour] = corner[owner] = faces.nodes[faces.starts[:-1]]
    if (corner[:-1] < 0).any():
        raise Fault(f"cell {corner[:-1].argmin()} has no faces")
    totals = Totals(np.ascontiguousarray(points.T), corner[:-1])
    for window, batch in faces.batches():
        totals.add(batch, [(owner[window], 1), (neighbour[window], -1)])
    totals.check(np.arange(size))
    return without_overlaps(points, faces, owner, neighbour, size)


def without_overlaps(
    points: Floats, faces: Polygons, owner: Array, neighbour: Array, size: int
) -> FaceCells:
    points, nodes = without_spare_points(points, faces.nodes)
    cells = FaceCells(points, faces.starts, nodes, owner, neighbour, size)
    if (point := crossing(boundary(cells))) is not None:
        raise Fault(f"its cells overlap one another round {place(point)}")
    return cells


def boundary(cells: FaceCells) -> Triangles:
    """The outer faces, in the very triangles that the cells have. They share no points."""
    faces = cells.faces
    outer = (batch[faces.neighbour[batch] == cells.size] for batch in faces.batches())
    parts = [corners.T for batch in outer for _, corners in faces.triangles(batch)]
    points = np.concatenate(parts).reshape(-1, 3)
    return Triangles(points, np.arange(len(points)).reshape(-1, 3))
