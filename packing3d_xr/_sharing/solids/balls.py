"""Spheres as `Solids`, and solids that have been trimmed by planes or moved."""

import numpy as np

from ..._types import Floats, Indices
from ...geometry._half_spaces import ball_within
from ..spheres import Spheres, cube, sphere_volume
from .base import Solids


class Balls(Solids):
    def __init__(self, spheres: Spheres) -> None:
        self.bounds, self.volume = spheres, sphere_volume(spheres.radius)

    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        radius = self.bounds.radius.take(which)
        return ball_within(normals, offsets / radius) * cube(radius)


class Copies(Solids):
    """Some solids of another block, each as often as it is chosen, and shifted by (3, n)."""

    def __init__(self, solids: Solids, chosen: Indices, shift: Floats | None = None) -> None:
        self._solids, self._chosen = solids, chosen
        self.bounds, self.volume = solids.bounds.take(chosen), solids.volume.take(chosen)
        self.reach = solids.reach[..., chosen]
        if shift is not None:
            x, y, z = self.bounds.centres + shift
            self.bounds = Spheres(x, y, z, self.bounds.radius)

    @property
    def thinnest(self) -> Floats:
        return self._solids.thinnest.take(self._chosen)

    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        return self._solids.cut(self._chosen.take(which), normals, offsets)


class Clipped(Copies):
    """The chosen solids, each within its own planes. The arguments are those of `within`."""

    def __init__(self, solids: Solids, chosen: Indices, normals: Floats, offsets: Floats) -> None:
        super().__init__(solids, chosen)
        self._normals, self._offsets = np.broadcast_to(normals, (3, *offsets.shape)), offsets
        self.volume = solids.within(chosen, normals, offsets)

    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        normals = np.broadcast_to(normals, (3, *offsets.shape))
        return self._solids.within(
            self._chosen.take(which),
            np.concatenate([self._normals[..., which], normals], axis=1),
            np.concatenate([self._offsets[:, which], offsets]),
        )
