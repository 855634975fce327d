"""Closing the flat openings of a surface whose triangles are all wound alike."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..._types import Array, Floats, Indices
from ..polygons import Fault, check_limit, edge_keys, equal_runs, place
from .seams import edges
from .solids import manifold3d
from .triangles import Triangles

MAX_OPENINGS = 10_000
FLAT = 1e-4
"""How far from a plane something flat may stray, as a share of its width."""


class Plane(NamedTuple):
    origin: Floats
    axes: Floats
    """Rows: two directions in the plane, then its normal."""
    slack: float
    """How far off it a point may be and count as on it."""

    @classmethod
    def through(cls, points: Floats, gap: float) -> "Plane":
        origin = points.mean(axis=0)
        axes = np.linalg.eigh((points - origin).T @ (points - origin))[1].T[::-1]
        width = float(np.ptp(points @ axes[0]))
        return cls(origin, axes, FLAT * width + min(gap, width / 100))

    def heights(self, points: Floats) -> Floats:
        return np.abs((points - self.origin) @ self.axes[2])

    def holds(self, points: Floats) -> bool:
        return bool(self.heights(points).max() <= self.slack)

    def flattened(self, points: Floats) -> Floats:
        return (points - self.origin) @ self.axes[:2].T


def capped(wall: Triangles, gap: float) -> Triangles:
    loops = _openings(wall)
    check_limit(len(loops), MAX_OPENINGS, "openings")
    points, caps = wall.points, [wall.nodes]
    # An opening may have holes, as the top of an annular trough has, so the widest go first.
    loops.sort(key=lambda loop: -_area(points[loop]))
    probes = points[[loop[0] for loop in loops]]
    waiting = np.ones(len(loops), bool)
    for at, loop in enumerate(loops):
        if not waiting[at]:
            continue
        waiting[at], plane = False, Plane.through(points[loop], gap)
        if (heights := plane.heights(points[loop])).max() > plane.slack:
            raise Fault(
                f"it has an opening that is not flat, so no one cap closes it: its rim of "
                f"{len(loop)} edges is {heights.max():.3g} out of plane at "
                f"{place(points[loop[heights.argmax()]])}"
            )
        group, outer = [loop], plane.flattened(points[loop])
        for other in np.flatnonzero(waiting & (plane.heights(probes) <= plane.slack)):
            inner = points[loops[other]]
            if plane.holds(inner) and _surrounds(outer, plane.flattened(inner[:2]).mean(axis=0)):
                group.append(loops[other])
                waiting[other] = False
        caps.append(_cap(points, group, plane))
    return Triangles(points, np.concatenate(caps))


def _openings(wall: Triangles) -> list[Indices]:
    """Simple loops of points, each running the way that its cap's edges must."""
    start, end = edges(wall.nodes)
    order, starts, _ = equal_runs(edge_keys(start, end))
    surplus = np.add.reduceat(np.where(start < end, 1, -1)[order], starts)
    edge = order[starts].repeat(np.abs(surplus))
    low, high = np.sort([start[edge], end[edge]], axis=0)
    rising = surplus.repeat(np.abs(surplus)) > 0
    onward = defaultdict(list)
    for here, there in np.where(rising, [high, low], [low, high]).T.tolist():
        onward[here].append(there)

    loops = []
    for first in list(onward):
        path, position = [first], {first: 0}
        while onward[path[-1]]:
            point = onward[path[-1]].pop()
            if point in position:
                loops.append(np.array(path[position[point] :]))
                while path[-1] != point:
                    del position[path.pop()]
            else:
                position[point] = len(path)
                path.append(point)
    return loops


def _cap(points: Floats, loops: list[Indices], plane: Plane) -> Array:
    if len(loops) == 1 and len(loops[0]) == 3:
        return loops[0][None]
    outlines = [plane.flattened(points[loop]) for loop in loops]
    x, y = outlines[0].T
    if np.dot(x, np.roll(y, -1)) < np.dot(y, np.roll(x, -1)):
        outlines = [outline * [1, -1] for outline in outlines]
    return np.concatenate(loops)[manifold3d("Capping an open surface").triangulate(outlines)]


def _area(loop: Floats) -> float:
    spokes = loop - loop[0]
    return float(np.linalg.norm(np.cross(spokes[:-1], spokes[1:]).sum(axis=0))) / 2


def _surrounds(outline: Floats, point: Floats) -> bool:
    angles = np.arctan2(*(outline - point).T)
    return bool(abs(((np.roll(angles, -1) - angles + np.pi) % (2 * np.pi) - np.pi).sum()) > np.pi)
