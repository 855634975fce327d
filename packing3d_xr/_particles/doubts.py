"""Doubts about the particles themselves, which several kinds of measure raise."""

import numpy as np

from .._types import Array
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


def are_blended(ids: Array) -> bool:
    return bool((np.modf(ids)[0] > 0).any())
