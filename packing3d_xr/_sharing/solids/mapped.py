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

    def surface(self) -> tuple[Floats, Indices] | None:
        """For drawing: points (3, v, 1 or n) and triangles (3, t). A clump has members instead."""
        return None


class Mapped(Solids):
    """The model, stretched along its axes by (3, n), turned by (3, 3, n) and moved."""

    def __init__(self, model: Model, centres: Floats, turn: Floats, stretch: Floats) -> None:
        self.model, self._stretch = model, stretch
        self.axes = np.multiply(turn.swapaxes(0, 1), stretch[:, None], order="C")
        """Where the model's three axes go: shape (3, 3, n), with their x, y and z second."""
        self._growth = stretch[0] * stretch[1] * stretch[2]
        self.volume = model.volume * self._growth
        x, y, z = centres
        self.bounds = Spheres(x, y, z, model.radius(stretch))

    @cached_property
    def reach(self) -> Floats:
        reach = self.model.reach(self.axes)
        return np.broadcast_to(reach, (2, 3, len(self.volume)))

    @property
    def thinnest(self) -> Floats:
        return self.model.thinnest * self._stretch.min(axis=0)

    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        own = dot(self.axes.take(which, axis=2).swapaxes(0, 1)[:, :, None], normals[:, None])
        offsets = offsets / normalise(own)
        return self.model.cut(which, own, offsets) * self._growth.take(which)

    def beyond(self, which: Indices, axes: Indices, distances: Floats) -> Floats:
        own = self.axes.reshape(3, -1).take(axes * len(self.volume) + which, axis=1)
        scale = (2.0 * (distances < 0) - 1) / np.sqrt(dot(own, own))
        own *= scale
        scale *= distances
        return self.model.cut(which, own, scale) * self._growth.take(which)


def rotations(quaternions: Floats) -> Floats:
    """Matrices (3, 3, n) from quaternions (w, x, y, z) of shape (4, n) and any length."""
    w, vector = quaternions[0], quaternions[1:]
    scaled = vector * (2 / (w * w + dot(vector, vector)))
    squares, turn = scaled * vector, np.empty((3, 3, len(w)))
    for i, j, k in (0, 1, 2), (1, 2, 0), (2, 0, 1):
        np.subtract(1 - squares[j], squares[k], out=turn[i, i])
        even, odd = scaled[i] * vector[j], scaled[k] * w
        np.subtract(even, odd, out=turn[i, j])
        np.add(even, odd, out=turn[j, i])
    return turn
