"""The cells of a legacy VTK file. VTK's own reader can hang or crash on a wrong count."""

import numpy as np

from ..._io import content
from ..._io.formats.legacy_layout import Layout
from ..._types import Array, Indices
from ..polygons import Fault, Polygons, checked_offsets
from ..polyhedra.kinds import POLYGON, POLYHEDRON, STRIP, VOXEL, CellList


def legacy_cells(path: str, points: int) -> CellList:
    layout = Layout(content.read(path))
    if "DIMENSIONS" in layout.grid:
        return _structured(layout.grid["DIMENSIONS"], points)
    if layout.kind == "POLYDATA":
        polygons, strips = _listed(layout, "POLYGONS"), _listed(layout, "TRIANGLE_STRIPS")
        kinds = np.repeat([POLYGON, STRIP], [polygons.size, strips.size])
        return CellList(kinds, Polygons.joined([polygons, strips]))
    kinds, corners = _integers(layout, "CELL_TYPES"), _listed(layout, "CELLS")
    if len(kinds) != corners.size:
        raise Fault(f"it has {corners.size:,} cells, but types for {len(kinds):,}")
    return _with_faces(kinds, corners) if POLYHEDRON in kinds else CellList(kinds, corners)


def _integers(layout: Layout, name: str) -> Array:
    values = layout.convert(layout.cells[name]) if name in layout.cells else np.empty(0)
    if not np.all((np.abs(values) < 2**31) & (values == values.round())):
        raise Fault(f"its {name} are not all whole numbers of a sound size")
    return values.astype(np.int32)


def _listed(layout: Layout, name: str) -> Polygons:
    if len(offsets := _integers(layout, f"{name} offsets")):
        return checked_offsets(offsets, _integers(layout, f"{name} nodes"))
    values = _integers(layout, name)
    heads = _chain(np.arange(1, len(values) + 1) + values, name)
    return Polygons.of_sizes(values[heads], np.delete(values, heads))


def _chain(onward: Indices, name: str) -> Indices:
    """The places visited from 0, where each count says how far on the next one is."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    end = len(onward)
    if not end:
        return onward
    step = int(onward[0])
    if step > 0 and not end % step and (onward[::step] == np.arange(step, end + 1, step)).all():
        return np.arange(0, end, step)
    sound = (onward > np.arange(end)) & (onward <= end)
    links = np.ones(end), np.where(sound, onward, 0), np.append(np.arange(end + 1), end)
    visited = breadth_first_order(csr_array(links, (end + 1, end + 1)), 0, True, False)
    if visited[-1] != end:
        raise Fault(f"the counts in its {name} do not add up")
    return visited[:-1]


def _with_faces(kinds: Array, corners: Polygons) -> CellList:
    """A polyhedron is a count of faces, and then a count and the points of each."""
    at = np.flatnonzero(kinds == POLYHEDRON)
    if (corners.sizes[at] < 2).any():
        raise Fault("it has a polyhedron with no faces")
    faces, counts = [], np.zeros(len(kinds), np.intp)
    for window, (starts, values) in corners.take(at).batches():
        onward = np.arange(1, len(values) + 1) + values
        onward[starts[:-1]] = starts[:-1] + 1
        visited = _chain(onward, "polyhedra")
        heads = np.setdiff1d(visited, starts, assume_unique=True)
        counts[at[window]] = np.diff(heads.searchsorted(starts))
        if len(visited) - len(heads) < len(starts) - 1 or (values[heads] < 3).any():
            raise Fault("the counts in its polyhedra do not add up")
        faces.append(Polygons.of_sizes(values[heads], np.delete(values, visited)))
    # The counts must not pass for points, so a polyhedron lists its last point in their place.
    last = corners.nodes[corners.starts[1:] - 1].repeat(corners.sizes)
    nodes = np.where((kinds == POLYHEDRON).repeat(corners.sizes), last, corners.nodes)
    faces_of = Polygons.of_sizes(counts, np.arange(counts.sum()))
    return CellList(kinds, Polygons(corners.starts, nodes), Polygons.joined(faces), faces_of)


def _structured(dimensions: list[float], points: int) -> CellList:
    if np.prod(dimensions) != points or min(dimensions) < 2:
        raise Fault(f"its DIMENSIONS are not those of a solid grid of {points:,} points")
    number = np.arange(points, dtype=np.int32).reshape([int(n) for n in dimensions[::-1]])
    rows = number[:-1, :-1, :-1].reshape(-1, 1) + number[:2, :2, :2].ravel()
    return CellList(np.full(len(rows), VOXEL), Polygons.of_rows(rows))
