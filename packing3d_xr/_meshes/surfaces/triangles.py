"""The value that the modules of this package pass to one another."""

from typing import NamedTuple

import numpy as np

from ..._types import Array, Floats
from ..polygons import without_spare_points

MAX_TRIANGLES = 20_000_000


class Triangles(NamedTuple):
    points: Floats
    nodes: Array
    """Of shape (triangles, 3)."""

    @classmethod
    def joined(cls, parts: list["Triangles"]) -> "Triangles":
        offsets = np.cumsum([0, *(len(part.points) for part in parts[:-1])])
        nodes = [part.nodes + offset for part, offset in zip(parts, offsets, strict=True)]
        return cls(np.concatenate([part.points for part in parts]), np.concatenate(nodes))

    @property
    def corners(self) -> Floats:
        """Of shape (triangles, corner, xyz)."""
        return self.points[self.nodes]

    @property
    def area_vectors(self) -> Floats:
        a, b, c = (self.points[column] for column in self.nodes.T)
        return np.cross(b - a, c - a) / 2

    @property
    def volume(self) -> float:
        """What a closed surface encloses: negative if it is wound inward."""
        apex = self.points[self.nodes[0, 0]]
        return float(np.vdot(self.points[self.nodes[:, 0]] - apex, self.area_vectors)) / 3

    @property
    def outline(self) -> Floats:
        """Of shape (3, 2)."""
        return np.stack([self.points.min(axis=0), self.points.max(axis=0)], axis=1)

    def compact(self) -> "Triangles":
        """Without triangles that name a point twice, and without unused points."""
        proper = (self.nodes != np.roll(self.nodes, 1, axis=1)).all(axis=1)
        return Triangles(*without_spare_points(self.points, self.nodes[proper]))

    def outward(self) -> "Triangles":
        return self if self.volume > 0 else Triangles(self.points, self.nodes[:, ::-1])
