"""Finding space that a closed surface encloses twice, or inside out, by a grid of rays.

Testing pairs of triangles would take quadratic time on the long slivers that CAD programs make,
and would refuse crossings far too small to matter. Rays measure the volume that is at fault.
"""

import numpy as np

from ..._sharing.grids.tiles import expand
from ..._types import Array, Floats
from .triangles import Triangles

HARMLESS = 1e-4
"""The share of the enclosed volume that may be at fault."""
_RAYS = 256
_AT_ONCE = 2**16
# No wall of a real vessel lies along these rays.
_VIEW = np.linalg.qr([[0.83, 0.29, 0.47], [-0.31, 0.91, 0.23], [0.41, 0.19, -0.89]])[0]


def crossing(wall: Triangles, part: Array | None = None) -> Floats | None:
    """A point at fault, if there is one. Triangles of different `part` may cross one another."""
    low, size = wall.outline[:, 0], np.ptp(wall.outline, axis=1)
    seen = (wall.points - low) / size @ _VIEW
    origin, step = seen.min(axis=0), np.ptp(seen, axis=0) / _RAYS
    origin -= step * [0.4142135, 0.7320508, 0]
    triangle, ray, depth, sign = _hits((seen - origin) / step, wall.nodes)
    line = ray if part is None else ray + part[triangle].astype(np.int64) * (2 * _RAYS) ** 2
    order = np.lexsort((depth, line))
    ray, line, depth, sign = ray[order], line[order], depth[order], sign[order]
    winding = (sign * np.sign(np.linalg.det(_VIEW)).astype(int)).cumsum()[:-1]
    length = np.diff(depth) * (np.diff(line) == 0)
    faulty = length * ((winding < 0) | (winding > 1))
    if faulty.sum() <= HARMLESS * length[winding != 0].sum():
        return None
    at = faulty.argmax()
    middle = np.array([*np.divmod(ray[at], 2 * _RAYS), depth[at] + length[at] / 2])
    return (middle * step + origin) @ _VIEW.T * size + low


def _hits(points: Floats, nodes: Array) -> tuple[Array, ...]:
    """The triangle, ray, depth and direction of every crossing. Rays are at whole u and v."""
    u = points[:, 0][nodes]
    first = np.ceil(u.min(axis=1))
    found = [(np.empty(0, np.intp),) * 4]
    for triangle, nth in expand((np.ceil(u.max(axis=1)) - first).astype(np.intp), _AT_ONCE):
        row, start = first[triangle] + nth, points[nodes[triangle]]
        end = np.roll(start, -1, axis=1)
        before, after = start[..., 0] <= row[:, None], end[..., 0] <= row[:, None]
        # Each edge is followed from its lower end, so both of its triangles get the same answer.
        up = _on_row(start[before & ~after], end[before & ~after], row)
        down = _on_row(end[after & ~before], start[after & ~before], row)
        column = np.ceil(np.minimum(up[:, 1], down[:, 1]))
        counts = (np.ceil(np.maximum(up[:, 1], down[:, 1])) - column).astype(np.intp)
        for at, nth in expand(counts, _AT_ONCE):
            v, span = column[at] + nth, down[at] - up[at]
            depth = up[at, 2] + span[:, 2] * (v - up[at, 1]) / span[:, 1]
            ray = (row[at] * 2 * _RAYS + v).astype(np.intp)
            found.append((triangle[at], ray, depth, np.where(span[:, 1] < 0, 1, -1)))
    return tuple(map(np.concatenate, zip(*found, strict=True)))


def _on_row(low: Floats, high: Floats, row: Floats) -> Floats:
    return low + (high - low) * ((row - low[:, 0]) / (high[:, 0] - low[:, 0]))[:, None]
