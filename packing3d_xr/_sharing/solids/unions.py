"""A union of spheres, as the part of each on its own side of the planes where it meets others."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Floats, Indices, Mask
from ...geometry._half_spaces import needed_planes
from ...geometry._vectors import normalise
from ..spheres import windows
from .base import Solids
from .pairs import Pairs

_FEW_PLANES = 16
"""A sphere with more is worth a search for those that the others make redundant."""
_PLANES_AT_ONCE = 2**17


class Planes(NamedTuple):
    """Some planes for each of many spheres, measured from its centre and laid end to end."""

    normals: Floats
    offsets: Floats
    first: Indices
    number: Indices

    def take(self, chosen: Indices) -> "Planes":
        return self._replace(first=self.first.take(chosen), number=self.number.take(chosen))

    def alike(self) -> Iterator[tuple[Indices, Indices]]:
        """Batches of spheres with as many planes, and the indices (k, n) of those."""
        for number in np.flatnonzero(np.bincount(self.number)):
            spheres = np.flatnonzero(self.number == number)
            for batch in windows(len(spheres), _PLANES_AT_ONCE // (int(number) + 1) + 1):
                yield spheres[batch], self.first.take(spheres[batch]) + np.arange(number)[:, None]


def radical_planes(radius: Floats, pairs: Pairs) -> tuple[Planes, Mask]:
    """The planes that trim each sphere, and which spheres are buried in another."""
    first, second, normal = pairs.first, pairs.second, pairs.offset.copy()
    distance = normalise(normal)
    own, other = radius.take(first), radius.take(second)
    excess = own - other
    buried, nested = np.zeros(len(radius), bool), np.flatnonzero(distance <= np.abs(excess))
    if len(nested):
        # Of exact twins, the later one goes.
        later = np.maximum(first, second)[nested]
        smaller = np.where(excess[nested] < 0, first[nested], second[nested])
        buried[np.where(excess[nested] == 0, later, smaller)] = True
        kept = np.flatnonzero(~(buried.take(first) | buried.take(second)))
        first, second, normal = first[kept], second[kept], normal[:, kept]
        distance, excess, own, other = distance[kept], excess[kept], own[kept], other[kept]
    lean = excess * (own + other) / distance
    offsets = np.concatenate([distance + lean, distance - lean]) / 2
    planes = _gathered(np.hstack([first, second]), np.hstack([normal, -normal]), offsets, radius)
    return _pruned(planes, radius), buried


def _gathered(owner: Indices, normals: Floats, offsets: Floats, radius: Floats) -> Planes:
    order, number = owner.argsort(), np.bincount(owner, minlength=len(radius))
    return Planes(
        normals.take(order, axis=1), offsets.take(order), number.cumsum() - number, number
    )


def _pruned(planes: Planes, radius: Floats) -> Planes:
    crowded = np.flatnonzero(planes.number > _FEW_PLANES)
    if not len(crowded):
        return planes
    needed = np.ones(len(planes.offsets), bool)
    for spheres, at in planes.take(crowded).alike():
        # With the deepest cuts first, there are fewer edges to clip.
        at = np.take_along_axis(at, planes.offsets[at].argsort(axis=0), axis=0)
        scaled = planes.offsets[at] / radius[crowded[spheres]]
        needed[at] = needed_planes(planes.normals[:, at], scaled)
    owner = np.repeat(np.arange(len(radius)), planes.number)
    return _gathered(owner[needed], planes.normals[:, needed], planes.offsets[needed], radius)


class Trimmed(Solids):
    """Solids, each within its own number of planes."""

    def __init__(self, solids: Solids, planes: Planes, volume: Floats | None = None) -> None:
        self._solids, self._planes = solids, planes
        self.bounds, self.reach = solids.bounds, solids.reach
        if volume is None:
            none = np.empty((3, 0, len(planes.number)))
            volume = self.cut(np.arange(len(planes.number)), none, none[0])
        self.volume = volume

    @property
    def thinnest(self) -> Floats:
        return self._solids.thinnest

    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        normals, own = np.broadcast_to(normals, (3, *offsets.shape)), self._planes
        volume = self._solids.volume.take(which)
        for alike, at in own.take(which).alike():
            if len(at) + len(offsets):
                volume[alike] = self._solids.cut(
                    which.take(alike),
                    np.hstack([own.normals.take(at, axis=1), normals[..., alike]]),
                    np.vstack([own.offsets.take(at), offsets.take(alike, axis=1)]),
                )
        return volume
