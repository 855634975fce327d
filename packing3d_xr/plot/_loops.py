"""The flat outlines of solids that are bounded by triangles.

Triangles have the shape (n, corner, axis) and are wound outward. A segment is (start, end) in the
picture's two axes, with the solid on its left. Two triangles work out a shared point from the same
numbers in the same order, so ends meet exactly and need no tolerance.
"""

from typing import NamedTuple

import numpy as np

from .._types import Floats, Indices, Mask


class Loops(NamedTuple):
    """Closed polygons, grouped by what they bound. Holes run the other way round."""

    points: Floats
    """All corners, loop after loop, of shape (n, 2)."""
    first: Mask
    """Which corners begin a loop."""
    owner: Indices
    """The solid that each corner belongs to, in rising order."""


def polygon(*rings: Floats) -> Loops:
    first = np.concatenate([np.arange(len(ring)) == 0 for ring in rings])
    return Loops(np.concatenate(rings), first, np.zeros(len(first), np.intp))


def seen_along(points: Floats, across: str) -> Floats:
    """With the axes in the order horizontal, vertical, depth."""
    return points[..., ["xyz".index(name) for name in "xyz".replace(across, "") + across]]


def wound_along(triangles: Floats, across: str) -> Floats:
    """`seen_along`, and still wound outward: x, z, y is a left-handed order."""
    return seen_along(triangles[:, ::-1] if across == "y" else triangles, across)


def crossings(triangles: Floats, level: float, *, top: bool = False) -> tuple[Floats, Indices]:
    """The segments in which a depth cuts triangles, and which triangles those are.

    A face that lies in the plane belongs to the solid above it; with `top`, to the one below.
    """
    above = triangles[..., 2] >= level if top else triangles[..., 2] > level
    which = np.flatnonzero(above.any(axis=1) & ~above.all(axis=1))
    corners, above = triangles[which], above[which]
    after, rows = np.roll(above, -1, axis=1), np.arange(len(which))
    down, up = (above & ~after).argmax(axis=1), (~above & after).argmax(axis=1)
    start = _between(corners[rows, (down + 1) % 3], corners[rows, down], level)
    end = _between(corners[rows, up], corners[rows, (up + 1) % 3], level)
    return np.stack([start, end], axis=1), which


def _between(below: Floats, above: Floats, level: float) -> Floats:
    share = (level - below[:, 2:]) / (above[:, 2:] - below[:, 2:])
    return (1 - share) * below[:, :2] + share * above[:, :2]


def section(triangles: Floats, level: float) -> Loops:
    """Where a depth cuts one solid."""
    return chained(crossings(triangles, level, top=level >= triangles[..., 2].max())[0])


def shadow(triangles: Floats, low: float, high: float) -> Loops:
    """Loops that wind round all that a solid covers between two depths, and nothing else."""
    u, v = (triangles[:, 1:] - triangles[:, :1]).transpose(1, 2, 0)
    normal = np.cross(u, v, axis=0)
    # The faces turned to the viewer cover the shadow. Upright ones would only add noise to it.
    facing = normal[2] > 1e-6 * np.abs(normal).max(axis=0)
    front = triangles[facing]
    sides = np.stack([front, np.roll(front, -1, axis=1)], axis=2).reshape(-1, 2, 3)
    sides = sides[(sides[..., 2].max(axis=1) > low) & (sides[..., 2].min(axis=1) < high)]
    rising = sides[:, 0, 2] < sides[:, 1, 2]
    below, above = np.where(rising[:, None, None], sides, sides[:, ::-1]).transpose(1, 0, 2)
    flat = sides[..., :2].copy()
    for level, beyond in (low, sides[..., 2] <= low), (high, sides[..., 2] >= high):
        side, end = beyond.nonzero()
        flat[side, end] = _between(below[side], above[side], level)
    lid, floor = crossings(triangles[~facing], high, top=True)[0], crossings(front, low)[0]
    return chained(_unpaired(np.concatenate([flat, lid, floor])))


def _unpaired(segments: Floats) -> Floats:
    """What is left when segments that run both ways between two points have cancelled."""
    both = np.concatenate([segments, segments[:, ::-1]]).reshape(-1, 4) + 0.0
    different, kind = np.unique(both, axis=0, return_inverse=True)
    surplus = np.bincount(kind.ravel(), np.repeat([1, -1], len(segments)), len(different))
    return different.repeat(surplus.clip(0).astype(np.intp), axis=0).reshape(-1, 2, 2)


def chained(segments: Floats, owner: Indices | None = None) -> Loops:
    """Join each solid's segments end to start, for all solids at once."""
    owner = np.zeros(len(segments), np.intp) if owner is None else owner
    real = (segments[:, 0] != segments[:, 1]).any(axis=1)
    segments, owner = segments[real], owner[real]
    starts, ends = (np.lexsort((*segments[:, end].T, owner)) for end in (0, 1))
    before = np.empty_like(starts)
    before[starts] = ends

    # Look twice as far back each round, for the loop's lowest number and the steps since then.
    head, steps, reach = np.arange(len(owner)), np.zeros(len(owner), np.intp), 1
    while (lower := head[before] < head).any():
        steps, head = np.where(lower, steps[before] + reach, steps), np.minimum(head, head[before])
        before, reach = before[before], 2 * reach
    order = np.lexsort((steps, head, owner))
    return Loops(segments[order, 0], steps[order] == 0, owner[order])
