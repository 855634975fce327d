"""Doubts about the particles themselves, which several kinds of measure raise."""

from collections.abc import Sequence

import numpy as np

from .._types import Array, Mask
from .._warnings import Doubt

MIXED_CLUMPS = Doubt(
    "mixed clumps",
    "by= differs between the members of some clumps, so each of those went to the species of one "
    "of its members. Use split(particles, by=...), which classes whole clumps.",
)
BLENDED = Doubt(
    "blended",
    "The ids are not whole numbers, so rows of different particles have been blended, as interp, "
    "mean or rolling over time do. Call by_id(particles) before those.",
)
FLAT = Doubt(
    "flat",
    "Every centre is at z = 0, as in a 2D simulation, but the particles were measured as "
    "spheres. For fractions of area, use shapes.discs(particles).",
)


def are_flat(centres: Sequence[Array] | Array, radius: Array) -> bool:
    """Whether several real spheres spread over the plane z = 0, and none lies off it."""
    x, y, z = centres
    if len(radius) < 4 or abs(z[0]) > radius[0] / 2:
        return False
    size = radius.max()
    return bool(np.abs(z).max() <= 1e-9 * size and min(np.ptp(x), np.ptp(y)) >= size)


def are_blended(ids: Array) -> bool:
    return bool((np.modf(ids)[0] > 0).any())


def are_sunk(one: Array, other: Array, offset: Array) -> Mask:
    """Which pairs of spheres, of these radii, overlap by more than a soft contact would."""
    overlap = one + other - np.linalg.norm(offset, axis=0)
    return overlap > np.minimum(one, other) / 2
