"""What goes into a mesh and what comes out: spheres, and their pieces."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from .._dataset import ParticleFault
from .._types import Array, Floats, Indices
from ..geometry._planes import UNIT_VOLUME


class Spheres(NamedTuple):
    """Flat arrays of one length, of any real type and stride. NaN radius means no sphere."""

    x: Array
    y: Array
    z: Array
    radius: Array

    @property
    def centres(self) -> Floats:
        """A float64 copy, of shape (3, n)."""
        return np.array(self[:3], np.float64)

    def window(self, window: slice) -> "Spheres":
        return Spheres(*(column[window] for column in self))

    def take(self, chosen: Indices) -> "Spheres":
        """A compact float64 copy of the chosen spheres."""
        return Spheres(*(gather(column, chosen) for column in self))

    def in_float64(self) -> "Spheres":
        return Spheres(*(column.astype(np.float64, copy=False) for column in self))

    def check(self) -> None:
        """Raise `ParticleFault` if a sphere has an impossible radius or position."""
        real = ~np.isnan(self.radius)
        for name, column in zip(self._fields, self, strict=True):
            faulty = real & ~np.isfinite(column)
            rule = "a particle's position must be finite (a NaN radius marks an empty slot)"
            if name == "radius":
                faulty |= column < 0
                rule = "it must be finite and not negative"
            if faulty.any():
                index = int(faulty.argmax())
                raise ParticleFault(index, f"{name!r} is {column[index]}, but {rule}")

    @contextmanager
    def faults_located(self) -> Iterator[None]:
        """Turn a fault found in some window of these spheres into one that indexes them all."""
        try:
            yield
        except ParticleFault:
            self.check()
            raise


class Pieces(NamedTuple):
    """Parts of spheres, at most one for each sphere and cell.

    `slot` and `volume` have one shape, whose last axis matches `sphere`; or `slot` is None, for
    the only cell. A piece may be empty, and may then belong to padding, whose radius is NaN.
    """

    start: int
    """Where in the caller's arrays `sphere` counts from."""
    sphere: Indices | slice
    slot: Array | None
    volume: Floats
    leaving: Indices | None = None
    """Positions on the last axis of the spheres that may reach outside the grid; None if unknown.

    Every other sphere is wholly inside, or has one empty piece.
    """

    def flat(self, only_slot: int) -> tuple[Indices, Array, Floats]:
        """The sphere, slot and volume of each piece, as flat arrays."""
        own = np.arange(self.volume.shape[-1]) if isinstance(self.sphere, slice) else self.sphere
        slot = only_slot if self.slot is None else self.slot
        sphere, slots, volume = np.broadcast_arrays(own + self.start, slot, self.volume)
        return sphere.ravel(), slots.ravel(), volume.ravel()

    def values_of(self, column: Array) -> Array:
        """The entries of a per-sphere array that go with these pieces."""
        column = column[self.start :]
        return column[self.sphere] if isinstance(self.sphere, slice) else pick(column, self.sphere)


def pick(column: Array, chosen: Indices) -> Array:
    """`column.flat[chosen]`. `take` is quicker, but would first copy all of a strided column."""
    flags = column.flags
    if flags.c_contiguous and flags.aligned:
        return column.take(chosen)
    return (column if column.ndim == 1 else column.flat)[chosen]


def gather(column: Array, chosen: Indices) -> Floats:
    return pick(column, chosen).astype(np.float64, copy=False)


def cube(radius: Floats) -> Floats:
    cubed = np.square(radius)
    cubed *= radius
    return cubed


def sphere_volume(radius: Floats) -> Floats:
    volume = cube(radius)
    volume *= UNIT_VOLUME
    return volume


def windows(length: int, most: int) -> Iterator[slice]:
    """Slices of nearly equal length, none above `most`, that cover `range(length)`."""
    count = -(-length // most)
    for index in range(count):
        yield slice(index * length // count, (index + 1) * length // count)


def renumbered(stream: Iterable[Pieces], chosen: Indices) -> Iterator[Pieces]:
    """Pieces of a compact copy of the chosen particles, as pieces of the originals."""
    for pieces in stream:
        yield Pieces(0, pieces.values_of(chosen), pieces.slot, pieces.volume)


def sorted_with_order(keys: Array) -> tuple[Array, Indices]:
    """For int64 keys of 0 or more. Sorting them with their places attached beats `argsort`."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        order = keys.argsort()
        return keys.take(order), order
    packed = keys << bits
    packed |= np.arange(len(keys))
    packed.sort()
    return packed >> bits, packed & (1 << bits) - 1


def merged(sphere: Indices, slot: Array, volume: Floats) -> Pieces:
    """One piece for each sphere and slot, from any number of signed parts in flat arrays."""
    span = int(slot.max(initial=0)) + 1
    key = sphere.astype(np.int64) * span + slot
    key, order = sorted_with_order(key)
    first = np.flatnonzero(np.concatenate([key[:1] >= 0, key[1:] != key[:-1]]))
    total = np.add.reduceat(volume.take(order), first)
    first = order.take(first)
    return Pieces(0, sphere.take(first), slot.take(first), np.maximum(total, 0, out=total))
