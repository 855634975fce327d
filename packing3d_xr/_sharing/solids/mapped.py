"""Solids that are images of a model under linear maps, which take planes to planes."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ..._types import Floats, Indices
from ...geometry._vectors import dot, normalise
from ..spheres import Spheres
from .base import Solids


class Model(ABC):
    """A shape about the origin, in its own frame."""

    volume: Floats | float
    thinnest = 1.0
    """About half of its least width."""

    @abstractmethod
    def radius(self, stretch: Floats) -> Floats:
        """Of a sphere round it, once its axes are stretched by factors of shape (3, n)."""

    @abstractmethod
    def reach(self, directions: Floats) -> Floats:
        """The greatest product of a point with minus, then plus, each direction (3, ..., n)."""

    @abstractmethod
    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        """As `Solids.cut`, with normals of the full shape (3, k, n)."""

    @abstractmethod
    def surface(self) -> tuple[Floats, Indices]:
        """Points (3, v, 1), or (3, v, n) if copies differ, and triangles (3, t), for drawing."""


class Mapped(Solids):
    """The model, stretched along its axes by (3, n), turned by (3, 3, n) and moved."""

    def __init__(self, model: Model, centres: Floats, turn: Floats, stretch: Floats) -> None:
        self.model, self._stretch = model, stretch
        self.matrix = turn * stretch
        self._growth = stretch[0] * stretch[1] * stretch[2]
        self.volume = model.volume * self._growth
        x, y, z = centres
        self.bounds = Spheres(x, y, z, model.radius(stretch))

    @cached_property
    def reach(self) -> Floats:
        reach = self.model.reach(self.matrix.swapaxes(0, 1))
        return np.broadcast_to(reach, (2, 3, len(self.volume)))

    @property
    def thinnest(self) -> Floats:
        return self.model.thinnest * self._stretch.min(axis=0)

    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        own = dot(self.matrix.take(which, axis=2)[:, :, None], normals[:, None])
        offsets = offsets / normalise(own)
        return self.model.cut(which, own, offsets) * self._growth.take(which)


def rotations(quaternions: Floats) -> Floats:
    """Matrices (3, 3, n) from quaternions (w, x, y, z) of shape (4, n) and any length."""
    w, x, y, z = quaternions
    scale = 2 / (w * w + dot(quaternions[1:], quaternions[1:]))
    sx, sy, sz = scale * x, scale * y, scale * z
    xx, yy, zz, xy, xz, yz, wx, wy, wz = (
        *(sx * x, sy * y, sz * z, sx * y, sx * z, sy * z),
        *(sx * w, sy * w, sz * w),
    )
    return np.array(
        [
            [1 - yy - zz, xy - wz, xz + wy],
            [xy + wz, 1 - xx - zz, yz - wx],
            [xz - wy, yz + wx, 1 - xx - yy],
        ]
    )
