"""What the sharing of spheres needs from a family of cells, whatever their shape."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._types import Array, Floats, Indices, Mask
from ..geometry._planes import cut_once_per_axis
from .axis import Axis
from .rough import Precision, Rough
from .spheres import Pieces, Spheres, cube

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


class Grid(ABC):
    """The numpy side of a mesh.

    Pieces are addressed by slot. There is a slot for each cell, and more that take what lies
    outside, so that the kernels need not test for it.
    """

    size: int
    slots: int
    first_cell: int
    """The slot of the first cell."""
    precision: Precision

    @abstractmethod
    def cells_of(self, table: Floats) -> Floats:
        """From sums by slot, on the last axis, to sums by cell. May overwrite `table`."""

    @abstractmethod
    def slots_of(self, cells: Array) -> Array:
        """From a value for each cell to one for each slot, with -1 in those that lie outside."""

    @abstractmethod
    def wrap(self, spheres: Spheres) -> Spheres:
        """The spheres, moved into the first period of each periodic axis."""

    @abstractmethod
    def screen(self, rough: Rough) -> Sorting:
        """Which walls each sphere may cross."""

    @abstractmethod
    def needs(self, kind: int, spheres: Spheres, notes: Sequence[Array]) -> Sequence[Array]:
        """The columns that `cut` needs for spheres of this kind."""

    @abstractmethod
    def cut(self, kind: int, columns: Sequence[Array]) -> tuple[Array, Floats, Indices]:
        """The `slot`, `volume` and `leaving` of spheres that cross the walls that `kind` names."""

    @abstractmethod
    def cut_general(self, spheres: Spheres) -> Iterator[Pieces]:
        """The pieces of any spheres at all."""

    @abstractmethod
    def locate(self, spheres: Spheres) -> Indices:
        """The slot of each centre, without rough arithmetic."""

    @abstractmethod
    def clearance(self, rough: Rough) -> Floats:
        """A bound on the distance of each centre outside the grid (positive) or inside it.

        It is not finite where a centre is not.
        """

    @cached_property
    def cell_in_slot(self) -> Array:
        """The flat index of the cell that each slot counts toward, or -1."""
        return self.slots_of(np.arange(self.size, dtype=np.int32))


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
