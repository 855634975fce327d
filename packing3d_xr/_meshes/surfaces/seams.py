"""Joining triangles that meet, but that do not share their points."""

import itertools

import numpy as np

from ..._sharing.spheres import windows
from ..._types import Array, Floats, Indices
from ..polygons import Fault, components, edge_keys, equal_runs, first_of_equals, place, scrambled
from .triangles import Triangles

MAX_OPEN_EDGES = 200_000
_EDGES_AT_ONCE = 2**8


def tolerance(points: Floats) -> float:
    """How far two copies of a point may lie apart: files often keep only six digits."""
    size = float(np.ptp(points, axis=0).max())
    return min(1e-5 * max(float(np.abs(points).max()), size / 2), 1e-3 * size)


def edges(nodes: Array) -> tuple[Array, Array]:
    """The start and end of every edge. Edge 3t + k runs from corner k of triangle t."""
    return nodes.ravel(), np.roll(nodes, -1, axis=1).ravel()


def open_edges(nodes: Array) -> Indices:
    """Those that only one triangle has."""
    order, starts, lengths = equal_runs(edge_keys(*edges(nodes)))
    return order[starts[lengths == 1]]


def stitched(wall: Triangles) -> Triangles:
    """With seams closed. Only points on open edges are moved, so a sound surface is unchanged."""
    wall = wall.compact()
    if len(open_edges(wall.nodes)):
        wall = Triangles(wall.points, first_of_equals(wall.points)[wall.nodes]).compact()
    wall = _without_repeats(wall)
    if len(loose := open_edges(wall.nodes)):
        gap = tolerance(wall.points)
        wall = _split_at_junctions(_without_repeats(_welded(wall, loose, gap)), gap)
    return wall


def _without_repeats(wall: Triangles) -> Triangles:
    _, first = np.unique(scrambled(wall.nodes).sum(axis=1), return_index=True)
    return Triangles(wall.points, wall.nodes[np.sort(first)])


def _welded(wall: Triangles, loose: Indices, gap: float) -> Triangles:
    from scipy.spatial import KDTree

    start, end = (each[loose] for each in edges(wall.nodes))
    rim = np.union1d(start, end)
    # A finely divided rim must not be drawn together along its own length.
    longest = np.zeros(len(wall.points))
    length = np.linalg.norm(wall.points[start] - wall.points[end], axis=1)
    np.maximum.at(longest, np.append(start, end), np.tile(length, 2))
    points = wall.points[rim]
    distance, near = KDTree(points).query(points, k=8, distance_upper_bound=gap)
    one, nth = np.nonzero(distance < longest[rim, None] / 4)
    group = components(len(rim), one, near[one, nth])
    number = np.arange(len(wall.points))
    number[rim] = rim[np.unique(group, return_index=True)[1]][group]
    return Triangles(wall.points, number[wall.nodes]).compact()


def _split_at_junctions(wall: Triangles, gap: float) -> Triangles:
    """Split each open edge at the points of other open edges that lie on it."""
    points, nodes = wall
    loose = open_edges(nodes)
    if len(loose) > MAX_OPEN_EDGES:
        raise Fault(
            f"its triangles do not join up: {len(loose):,} edges are open, one of them at "
            f"{place(points[nodes.ravel()[loose[0]]])}"
        )
    # Only triangles on the rim can change, so the rounds leave the rest alone.
    is_open = np.zeros(nodes.shape, bool)
    is_open.ravel()[loose] = True
    rim = np.union1d(*(each[loose] for each in edges(nodes)))
    touched = is_open.any(axis=1)
    done, nodes, is_open = [nodes[~touched]], nodes[touched], is_open[touched]
    for _ in range(64):  # each round halves an edge
        if not len(nodes):
            break
        edge, point = _junctions(points, nodes, np.flatnonzero(is_open), rim, gap)
        triangle, first = np.unique(edge // 3, return_index=True)
        done.append(np.delete(nodes, triangle, axis=0))
        turn = triangle[:, None], (edge[first, None] + np.arange(3)) % 3
        (a, b, c), (ab, bc, ca), middle = nodes[turn].T, is_open[turn].T, point[first]
        nodes = np.concatenate([np.stack([a, middle, c], 1), np.stack([middle, b, c], 1)])
        is_open = np.concatenate([np.stack([ab, ~ab, ca], 1), np.stack([ab, bc, ~ab], 1)])
    return Triangles(points, np.concatenate([*done, nodes]))


def _junctions(
    points: Floats, nodes: Array, loose: Indices, rim: Array, gap: float
) -> tuple[Indices, Indices]:
    """Pairs of an open edge and a point of the rim that lies on it, the most central first."""
    from scipy.spatial import KDTree

    tree, (starts, ends), found = KDTree(points[rim]), edges(nodes), []
    opposite = np.roll(nodes, 1, axis=1).ravel()
    for window in windows(len(loose), _EDGES_AT_ONCE):
        start, end = points[starts[loose[window]]], points[ends[loose[window]]]
        middle, half = (start + end) / 2, (end - start) / 2
        reach = np.linalg.norm(half, axis=1)
        near = tree.query_ball_point(middle, reach * (1 - 1e-6))
        at = np.arange(len(near)).repeat(list(map(len, near)))
        point = rim[np.fromiter(itertools.chain.from_iterable(near), np.intp)]
        offset, edge = points[point] - middle[at], loose[window][at]
        off_line = np.linalg.norm(np.cross(offset, half[at]), axis=1) / reach[at]
        on = (off_line < np.minimum(gap, reach[at] / 50)) & (point != opposite[edge])
        on &= (point != starts[edge]) & (point != ends[edge])
        found.append((edge[on], point[on], np.linalg.norm(offset[on], axis=1) / reach[at[on]]))
    if not found:
        return loose, loose
    edge, point, off_centre = map(np.concatenate, zip(*found, strict=True))
    order = off_centre.argsort(kind="stable")
    return edge[order], point[order]
