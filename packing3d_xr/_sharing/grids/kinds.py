"""Sorting spheres into kinds, by the walls that each may cross."""

from typing import NamedTuple

import numpy as np

from ..._types import Array, Floats, Mask
from ...geometry._planes import cut_once_per_axis
from ..spheres import cube
from .axis import Axis
from .rough import Rough

# Kinds of sphere. Those between 0 and GENERAL have a bit set for each one wall that they cross.
WHOLE = 0
GENERAL = 8
MISSES = 16


class Sorting(NamedTuple):
    """One entry for each sphere of a block."""

    kinds: Array
    slot: Array
    """For a whole sphere, that of its cell. For other kinds below GENERAL, any that exists."""
    notes: tuple[Array, ...]
    """What `Grid.cut` needs to know."""


def volumes_between_planes(radius: Floats, distances: Floats) -> Floats:
    """`cut_once_per_axis` for signed distances (planes, n), which are overwritten."""
    np.abs(distances, out=distances)
    np.minimum(distances, radius, out=distances)
    distances /= radius
    volume = cut_once_per_axis(distances)
    volume *= cube(radius)
    return volume


def flag(mask: Mask, kind: int) -> Array:
    """`kind` where `mask` is set, else 0. Kinds combine with `|`; MISSES and GENERAL prevail."""
    flags = mask.view(np.uint8)
    return flags if kind == 1 else np.multiply(flags, kind, out=flags)


def crossings(walls: Floats, kind: int) -> Array:
    """Flag `kind` where `Axis.screen` found one wall, and GENERAL too where it found more."""
    return flag(walls >= 1, kind) | flag(walls >= 2, GENERAL)


def misses(axis: Axis, first: Floats, walls: Array) -> Array:
    return flag((first + walls < 0) | (first >= axis.size), MISSES)


def screen_straight(axis: Axis, rough: Rough, coordinate: int, kind: int) -> tuple[Array, Floats]:
    """The flags and the lowest cells along an axis that follows x, y or z."""
    x, low, high = rough.checked_centres(coordinate)
    if axis.even and not axis.endless and rough.longest_reach * axis.scale < 0.49:
        # No sphere can cross two walls, so a comparison does for the count.
        first, fraction = axis.lowest(x, rough.reach)
        walls: Array = fraction >= rough.room(axis.scale)
        flags = walls.view(np.uint8) * np.uint8(kind)
    else:
        first, walls = axis.screen(x, rough.reach)
        flags = crossings(walls, kind)
    if not axis.periodic and (low < axis.start or high > axis.end):
        flags |= misses(axis, first, walls)
    return flags, first
