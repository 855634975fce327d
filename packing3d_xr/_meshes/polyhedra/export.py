"""From faces back to the cells that VTK draws."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._extras import import_extra
from ..._sharing.faces import FaceCells
from ..._sharing.spheres import windows
from ..._types import Array, Indices
from ..polygons import Polygons
from .kinds import KINDS, POLYHEDRON

_CELLS_AT_ONCE = 2**13
_PLAIN = (10, 12, 13, 14)


def as_vtk_grid(cells: FaceCells) -> Any:
    """A cell with the faces of a plain kind is written as that, which ParaView draws faster."""
    core, model, support = (
        import_extra(f"vtkmodules.{name}", "vtk", "Writing VTK files")
        for name in ("vtkCommonCore", "vtkCommonDataModel", "util.numpy_support")
    )

    def cell_array(parts: list[Polygons]) -> Any:
        array, arrays = model.vtkCellArray(), Polygons.joined(parts)
        array.SetData(*(support.numpy_to_vtk(a.astype(np.int64), deep=True) for a in arrays))
        return array

    # Before 9.7, VTK wound the ends of a wedge the other way.
    old_wedges = (core.vtkVersion.GetVTKMajorVersion(), core.vtkVersion.GetVTKMinorVersion()) < (
        9,
        7,
    )
    kinds, corners, sides, counts = zip(*_listed(cells, old_wedges), strict=True)
    grid, points = model.vtkUnstructuredGrid(), core.vtkPoints()
    points.SetData(support.numpy_to_vtk(np.ascontiguousarray(cells.faces.points.T), deep=True))
    grid.SetPoints(points)
    types, count = support.numpy_to_vtk(np.concatenate(kinds), deep=True), np.concatenate(counts)
    if count.any():
        faces_of = cell_array([Polygons.of_sizes(count, np.arange(count.sum()))])
        grid.SetPolyhedralCells(types, cell_array([*corners]), faces_of, cell_array([*sides]))
    else:
        grid.SetCells(types, cell_array([*corners]))
    return grid


def _listed(
    cells: FaceCells, old_wedges: bool
) -> Iterator[tuple[Array, Polygons, Polygons, Indices]]:
    """By batch: the cells' kinds and points, the faces of polyhedra, and how many each cell has."""
    faces = cells.faces
    polygons, cell = Polygons(faces.starts, faces.nodes), np.append(faces.owner, faces.neighbour)
    sides_of = Polygons.of_sizes(np.bincount(cell), cell.argsort(kind="stable"))
    for window in windows(cells.size, _CELLS_AT_ONCE):
        own = sides_of.take(np.arange(window.start, window.stop))
        sides = polygons.take(own.nodes % faces.count, own.nodes >= faces.count)
        edges = Polygons(sides.starts[own.starts], sides.nodes)
        keys = np.unique(np.arange(own.size).repeat(edges.sizes) << 32 | edges.nodes)
        corners = Polygons.of_sizes(np.bincount(keys >> 32), keys & 0xFFFFFFFF)
        kinds = np.full(own.size, POLYHEDRON, np.uint8)
        triangles, quads = (own.sums((sides.sizes == n).astype(np.intp)) for n in (3, 4))
        for number in _PLAIN:
            kind = KINDS[number]
            lengths = list(map(len, kind.faces))
            alike = (triangles == lengths.count(3)) & (quads == lengths.count(4))
            at = np.flatnonzero(
                alike & (own.sizes == len(lengths)) & (corners.sizes == kind.corners)
            )
            if len(at):
                kinds[at] = number
                its_sides = sides.take((own.starts[at, None] + np.arange(len(lengths))).ravel())
                rows = _in_order(its_sides, len(at), lengths[0])[:, : kind.corners]
                if old_wedges and kind.corners == 6:
                    rows = rows[:, [0, 2, 1, 3, 5, 4]]
                corners.nodes[corners.starts[at, None] + np.arange(kind.corners)] = rows
        general = kinds == POLYHEDRON
        yield (
            kinds,
            corners,
            sides.take(np.flatnonzero(general.repeat(own.sizes))),
            own.sizes * general,
        )


def _in_order(sides: Polygons, cells: int, base_size: int) -> Array:
    """The points of each cell's base, then the one that an edge leads up to from each of those."""
    fits = (sides.sizes == base_size).reshape(cells, -1)
    base = sides.take(fits.argmax(axis=1) + np.arange(cells) * fits.shape[1]).nodes
    base = base.reshape(cells, base_size, 1)[:, ::-1]
    start, end = (nodes.reshape(cells, 1, -1) for nodes in (sides.nodes, sides.following()))
    rising = (start == base) & (end != base).all(axis=1, keepdims=True)
    return np.hstack([base[..., 0], np.take_along_axis(end[:, 0], rising.argmax(axis=2), axis=1)])
