"""The contract that every shape meets: the volume that is left within some half-spaces."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ..._types import Floats, Indices
from ..spheres import Spheres


class Solids(ABC):
    """A block of real, checked particles, in float64. The last axis of arrays runs over them."""

    bounds: Spheres
    """A sphere round each. Planes are measured from its centre."""
    volume: Floats

    @cached_property
    def reach(self) -> Floats:
        """How far each extends below, then above, its centre on each axis: shape (2, 3, n)."""
        return np.broadcast_to(self.bounds.radius, (2, 3, len(self.volume)))

    @property
    def thinnest(self) -> Floats:
        """About half of the least width of each, which sets how finely a curved wall is cut."""
        return self.bounds.radius

    @abstractmethod
    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        """The volume of each chosen solid at normal · (x - centre) <= offset, for all k planes.

        Unit `normals` have the shape (3, k, n), or (3, k, 1) if all share them, and finite
        `offsets` (k, n), with k >= 1. Planes may miss the solid, coincide or share a line.
        """

    def beyond(self, which: Indices, axes: Indices, distances: Floats) -> Floats:
        """The volume on the far side of k walls, each at a signed distance along one axis.

        `axes` and `distances` have the shape (k, n). At distance 0, the far side is the upper.
        """
        normals = (axes == np.arange(3)[:, None, None]) * (2.0 * (distances < 0) - 1)
        return self.cut(which, normals, -np.abs(distances))

    def within(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        """As `cut`, for any k and infinite offsets too. Planes that miss cost next to nothing."""
        radius = self.bounds.radius.take(which)
        cuts = offsets < radius
        counts = np.where((offsets <= -radius).any(axis=0), -1, cuts.sum(axis=0))
        volume = np.where(counts == 0, self.volume.take(which), 0.0)
        normals = np.broadcast_to(normals, (3, *offsets.shape))
        for count in np.flatnonzero(np.bincount(counts + 1)[2:]) + 1:
            alike = np.flatnonzero(counts == count)
            planes = cuts[:, alike].T.nonzero()[1].reshape(-1, count).T
            volume[alike] = self.cut(
                which.take(alike), normals[:, planes, alike], offsets[planes, alike]
            )
        return volume
