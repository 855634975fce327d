"""The area of a unit disc within half-planes, and within a sector of an annulus."""

import numpy as np

from .._types import Floats
from ._angles import half_plane_angle
from ._polyhedron import plane_angle

_SQUARE = 2.0 * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])


def disc_within(normals: Floats, offsets: Floats) -> Floats:
    """The area at normal · x <= offset, for unit normals (2, k, n) and offsets (k, n)."""
    planes, count = offsets.shape
    if planes == 1:
        offset = np.clip(offsets[0], -1, 1)
        chord = np.sqrt((1 - offset) * (1 + offset))
        return half_plane_angle(chord, -offset) + offset * chord

    # A square round the disc is clipped, as loose sides that run anticlockwise.
    start, end = _SQUARE.repeat(count), np.roll(_SQUARE, -1).repeat(count)
    disc = np.tile(np.arange(count), 4)
    for turn, offset in zip(normals[0] - 1j * normals[1], np.clip(offsets, -4, 4), strict=True):
        turn, offset = turn.take(disc), offset.take(disc)
        first, last = (
            point.real * turn.real - point.imag * turn.imag - offset for point in (start, end)
        )
        crosses = (first > 0) != (last > 0)
        crossing = start + (end - start) * (first / np.where(crosses, first - last, np.inf))
        leaves, enters = (
            at[disc.take(at).argsort()]
            for at in (np.flatnonzero(crosses & (height > 0)) for height in (last, first))
        )
        end[leaves], start[enters] = crossing[leaves], crossing[enters]
        kept = (first <= 0) | (last <= 0)
        start = np.concatenate([start[kept], crossing[leaves]])
        end = np.concatenate([end[kept], crossing[enters]])
        disc = np.concatenate([disc[kept], disc[leaves]])

    length = np.abs(end - start)
    local = start * np.conj(end - start) / (length + 1e-300)
    distance, first, last = np.abs(local.imag), local.real, local.real + length
    half = np.sqrt(np.maximum(1 - distance * distance, 0))
    near, far = np.clip(first, -half, half), np.clip(last, -half, half)
    fans = plane_angle(distance, first, last) - plane_angle(distance, near, far)
    fans += distance * (far - near)
    return np.clip(np.bincount(disc, -np.sign(local.imag) * fans, count) / 2, 0, np.pi)


def disc_in_sector(distance: Floats, rho: Floats, psi: Floats) -> Floats:
    """The signed area within `rho` of the origin, between the angle of the disc's centre and `psi`.

    The centre lies at `distance`. Arguments broadcast, and `psi` may run through many turns.
    """
    turns = np.round(psi / (2 * np.pi))
    psi = psi - 2 * np.pi * turns
    distance = np.maximum(distance, 1e-100)
    rho = np.minimum(rho, distance + 2)
    area = np.sign(psi) * _in_upper_sector(distance, rho, np.abs(psi))
    return area + 2 * turns * _in_upper_sector(distance, rho, np.array(np.pi))


def _in_upper_sector(distance: Floats, rho: Floats, psi: Floats) -> Floats:
    """Green's theorem about the disc's centre, which keeps the terms small on a large ring."""
    gap, span = rho - distance, rho + distance
    sides = (distance + (1 - rho)) * (distance - (1 - rho)) * (1 + gap) * (1 + span)
    height = np.sqrt(np.maximum(sides, 0))
    on_ring = np.minimum(psi, np.arctan2(height, distance**2 + (rho - 1) * (rho + 1)))
    area = rho * (gap * on_ring + distance * (on_ring - np.sin(on_ring)))

    across, along = distance * np.sin(psi), distance * np.cos(psi)
    chord = np.sqrt(np.maximum((1 - across) * (1 + across), 0))
    area += across * (np.clip(chord, -along, rho - along) - np.clip(-chord, -along, rho - along))

    # Angles on the disc's rim count from its point nearest to the origin.
    in_ring = np.arctan2(height, distance**2 + (1 - rho) * (1 + rho))
    tilt = np.arctan2(across, chord)
    enters, leaves = np.clip(tilt - psi, 0, in_ring), np.clip(np.pi - tilt - psi, 0, in_ring)
    return (area + in_ring - (leaves - enters)) / 2
