"""A unit sphere in a box and a cylinder at once: the wedge's terms, along another outline.

Points across the axis are complex numbers, measured from it.
"""

import numpy as np

from .._types import Array, Floats
from ._wedge import over_arc, over_triangle


def cut_by_prism(
    centre: Array, polygon: Array, rho: Floats, angles: tuple[float, float] | None, c: Floats
) -> Floats:
    """The volume over the part of each polygon that lies in a sector of an annulus.

    `polygon` (corners, n) is convex and anticlockwise, `rho` (2, n) has the inner and outer radii,
    and `angles` is None for a whole turn. The result has a row for each layer between the rising
    heights `c` (walls, n).
    """
    parts = [polygon]
    if angles is not None:
        # Half-planes can clip only a convex wedge, so the sector is taken in thirds.
        walls = np.exp(1j * np.linspace(*angles, 4))
        parts = [_left_of(-walls[i + 1], _left_of(walls[i], polygon)) for i in range(3)]
    c = np.clip(c, -1, 1)
    heights = np.concatenate([np.zeros_like(c[:1]), np.abs(c)])
    level, sphere = np.nonzero(heights < 1)
    distance, turn = np.abs(centre), np.exp(-1j * np.angle(centre))

    above = np.zeros(heights.shape)
    for part in parts:
        outline = (part * turn)[:, sphere]
        for radius, sign in (rho[1], 1), (rho[0], -1):
            if radius.any():
                volume = _in_disc(distance[sphere], outline, radius[sphere], heights[level, sphere])
                above[level, sphere] += sign * volume
    # Below the centre, the volume above a wall follows from its mirror image.
    above = np.where(c < 0, 2 * above[:1] - above[1:], above[1:])
    return np.maximum(above[:-1] - above[1:], 0)


def _left_of(direction: complex, polygon: Array) -> Array:
    """Each polygon, with what lies right of a line through the axis pressed flat against it."""
    start = polygon * np.conj(direction)
    end = np.roll(start, -1, axis=0)
    crosses = (start.imag < 0) != (end.imag < 0)
    share = start.imag / np.where(crosses, start.imag - end.imag, np.inf)
    corners = np.stack([start, start + (end - start) * share], axis=1).reshape(-1, start.shape[1])
    return (corners.real + 1j * np.maximum(corners.imag, 0)) * direction


def _in_disc(d: Floats, start: Array, rho: Floats, c: Floats) -> Floats:
    """Volume above c over a polygon's part in a disc, for a sphere at d on the real axis."""
    end = np.roll(start, -1, axis=0)
    length = np.abs(end - start)
    along = np.where(length > 0, (end - start) / (length + 1e-300), 1)
    local = start * np.conj(along)
    first, last = local.real, local.real + length
    half_chord = np.sqrt(np.maximum((rho - local.imag) * (rho + local.imag), 0))
    starts_inside = np.abs(start) < rho
    ends_inside = np.roll(starts_inside, -1, axis=0)
    meets = starts_inside | ends_inside | ((half_chord > 0) & (first < 0) & (last > 0))
    enters = np.where(starts_inside, first, np.clip(-half_chord, first, last))
    leaves = np.where(ends_inside, last, np.clip(half_chord, first, last))
    entry, exit_ = (start + along * (t - first) for t in (enters, leaves))

    at = np.nonzero(meets & (length > 0))
    sphere, shift = at[1], d[at[1]] * np.conj(along[at])
    p = shift.imag - local.imag[at]
    ends = (over_triangle(np.abs(p), t[at] - shift.real, c[sphere]) for t in (leaves, enters))
    volume = np.bincount(sphere, np.sign(p) * (next(ends) - next(ends)), len(d)).astype(float)

    # Between one exit and the next entry the outline follows the wall, by the angle that the
    # polygon turns meanwhile. What the arcs from angle 0 do not account for is whole turns.
    swept = np.where(meets, 0, np.angle(end * np.conj(start)))
    for point, corner, inside, sign in (
        (entry, start, starts_inside, 1),
        (exit_, end, ends_inside, -1),
    ):
        at = np.nonzero(meets & ~inside)
        psi, sphere = np.angle(point[at]), at[1]
        swept[at] += sign * (np.angle(point[at] * np.conj(corner[at])) - psi)
        half = np.abs(psi) / 2
        arc = over_arc(d[sphere], rho[sphere], np.sin(half), np.cos(half), c[sphere])
        volume += np.bincount(sphere, sign * np.copysign(1, psi) * arc, len(d))
    turns = np.rint(swept.sum(axis=0) / (2 * np.pi))
    (k,) = np.nonzero(turns)
    volume[k] += 2 * turns[k] * over_arc(d[k], rho[k], np.ones(len(k)), np.zeros(len(k)), c[k])
    return volume
