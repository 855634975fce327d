"""A unit sphere cut by the walls of cylindrical cells; docs/cylinders.md derives the formulas.

Throughout, the centre lies `d` from the axis, `rho` is the radius of a curved wall, `psi` is an
angle from the sphere's own azimuth, and `c` is a height above the centre.
"""

import numpy as np

from .._types import Floats
from ._angles import half_plane_angle, quadrant_angle
from ._arc import arc_integral, arc_reach
from ._planes import UNIT_VOLUME, cap, double_cap, gap


def cut_by_sectors(d: Floats, rho: Floats, psi: Floats | None, c: Floats | None) -> Floats:
    """The volume in each cell, of shape (layers, sectors, rings, n).

    `rho`, `psi` and `c` hold rising walls, of shape (walls, n). `psi` may lie in any turn. None
    stands for walls that miss the sphere, with one cell between them.
    """
    c = None if c is None else np.clip(c, -1, 1)
    heights = np.zeros((1, len(d))) if c is None else np.vstack([0 * d, np.abs(c)])
    half = _half_turns(d, rho, heights)[:, None]
    above = 2 * half if psi is None else np.diff(_wedges(d, rho, psi, heights, half), axis=1)
    above = np.diff(above, axis=2)
    across = gap(rho - d) ** 2 if psi is None else _squared_gap_to_sectors(d, rho, psi)
    if c is None:
        volume = 2 * above * (across < 1)
    else:
        # Below the centre, the volume above a wall follows from its mirror image.
        beyond = (above[1:] - above[0]) * np.sign(c)[:, None, None]
        volume = beyond[:-1] - beyond[1:]
        volume *= across < (1 - gap(c) ** 2)[:, None, None]
    return np.maximum(volume, 0, out=volume)


def cut_by_cylinder(d: Floats, rho: Floats, c: Floats | None = None) -> Floats:
    """The pieces inside and outside a curved wall, of shape (2, n).

    With a plane at height 0 <= c <= 1 too, the shape is (2, 2, n): below it, then above it.
    """
    to_wall = np.abs(rho - d)
    inner = np.where(to_wall < 1, 4 * _half_turn(d, rho, None), (rho > d) * UNIT_VOLUME)
    pieces = np.array([inner, UNIT_VOLUME - inner])
    if c is not None:
        above = cap(c)
        meets = to_wall * to_wall + c * c < 1
        inner = np.where(meets, 2 * _half_turn(d, rho, c), (rho > d) * above)
        far = np.array([inner, above - inner])
        pieces = np.array([pieces - far, far])
    return np.maximum(pieces, 0, out=pieces)


def _half_turns(d: Floats, rho: Floats, c: Floats) -> Floats:
    """Volume at r < rho, 0 < angle < π and z > c, of shape (c, rho, n). c[0] is 0."""
    half = cap(c)[:, None] / 2 * (rho > d)
    meets = (np.square(rho - d) < (1 - c * c)[:, None]) & (rho > 0)
    d, rho, c = np.broadcast_arrays(d, rho, c[:, None])
    at = meets[0]
    half[0][at] = _half_turn(d[0][at], rho[0][at], None)
    if (at := meets[1:]).any():
        half[1:][at] = _half_turn(d[1:][at], rho[1:][at], c[1:][at])
    return half


def _wedges(d: Floats, rho: Floats, psi: Floats, c: Floats, half: Floats) -> Floats:
    """Volume at r < rho, 0 < angle < psi and z > c >= 0, of shape (c, psi, rho, n)."""
    turns = np.rint(psi / (2 * np.pi))
    rest = psi - turns * (2 * np.pi)
    side, rest = np.sign(rest), np.abs(rest)
    sine, cosine = np.sin(rest / 2), np.cos(rest / 2)
    p = np.where(rest < np.pi / 2, np.minimum(2 * d * sine * cosine, 1), 1)
    along = (rho - d) + (2 * d * sine * sine)[:, None]

    # Where a corner is outside the sphere, the curved wall does not cut what lies past psi.
    volume = half - double_cap(p[None], c[:, None])[:, :, None] * (along > 0)
    room = np.where(d < 1, np.where(c < 1, np.inf, 0), 1 - c * c)
    cut = along * along + (p * p)[:, None] < room[:, None, None]
    cut &= (rho > 0) & (rest < np.pi)[:, None]
    volume *= rho > 0
    level, wall, ring, sphere = np.unravel_index(at := np.flatnonzero(cut), cut.shape)
    level, wall, ring = (index * len(d) + sphere for index in (level, wall, ring))
    volume.ravel()[at] = _part_turn(
        d.take(sphere), rho.take(ring), sine.take(wall), cosine.take(wall), c.take(level)
    )
    volume *= side[:, None]
    if turns.any():
        volume += half * (2 * turns[:, None])
    return volume


def _half_turn(d: Floats, rho: Floats, c: Floats | None) -> Floats:
    """The wedge for psi = π, where the straight sides contribute nothing. None is height 0."""
    height = 0.0 if c is None else c
    end = arc_reach(d, rho, height)
    outside = np.pi - _bearing(d, rho, *end)
    return arc_integral(d, rho, c, end) + _cap_per_radian(height) * outside


def _part_turn(d: Floats, rho: Floats, sine: Floats, cosine: Floats, c: Floats) -> Floats:
    """The wedge for 0 <= psi < π, from the sine and cosine of half of it."""
    volume = over_arc(d, rho, sine, cosine, c)
    p = np.minimum(2 * d * sine * cosine, 1)
    sagitta = 2 * d * sine * sine
    return volume + over_triangle(p, rho - d + sagitta, c) - over_triangle(p, sagitta - d, c)


def over_arc(d: Floats, rho: Floats, sine: Floats, cosine: Floats, c: Floats) -> Floats:
    """Volume above c over the fan from the centre to the wall, from angle 0 to this half-angle."""
    reach_sine, reach_cosine = arc_reach(d, rho, c)
    end = np.minimum(sine, reach_sine), np.maximum(cosine, reach_cosine)
    outside = _bearing(d, rho, sine, cosine) - _bearing(d, rho, *end)
    return arc_integral(d, rho, c, end) + _cap_per_radian(c) * outside


def over_triangle(p: Floats, t: Floats, c: Floats) -> Floats:
    """Volume above c over the right triangle with legs p (from the centre) and t (signed)."""
    length = np.abs(t)
    room = 1 - p * p
    u = np.minimum(length, np.sqrt(np.maximum(room - c * c, 0)))
    w = np.sqrt(np.maximum(room - u * u, 0))
    inside = quadrant_angle(u, p)
    volume = inside - quadrant_angle(u, p * w)
    volume += p / 2 * ((2 + room) * quadrant_angle(u, w) + u * (w - 3 * c))
    volume /= 3
    volume += _cap_per_radian(c) * (quadrant_angle(length, p) - inside)
    return volume * np.sign(t)


def _bearing(d: Floats, rho: Floats, sine: Floats, cosine: Floats) -> Floats:
    """Direction, from the sphere's centre, of the point on the wall with this half-angle."""
    chord = 2 * rho * sine
    return half_plane_angle(chord * cosine, rho - d - chord * sine)


def _cap_per_radian(c: Floats | float) -> Floats | float:
    return (1 - c) ** 2 * (2 + c) / 6


def _squared_gap_to_sectors(d: Floats, rho: Floats, psi: Floats) -> Floats:
    """Squared distance, across the axis, from the centre to each sector of each ring."""
    middle = (psi[1:] + psi[:-1]) / 2
    middle -= 2 * np.pi * np.rint(middle / (2 * np.pi))
    angle = np.maximum(np.abs(middle) - np.diff(psi, axis=0) / 2, 0)
    sagitta = (2 * d * np.sin(angle / 2) ** 2)[:, None]
    nearest = np.clip(d - sagitta, rho[:-1], rho[1:])
    return (nearest - d) ** 2 + 2 * nearest * sagitta
