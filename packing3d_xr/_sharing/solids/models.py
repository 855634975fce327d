"""The shapes that are stretched and turned into particles."""

from functools import cache, cached_property

import numpy as np

from ..._types import Floats, Indices
from ...geometry import _superquadric
from ...geometry._half_spaces import ball_within
from ...geometry._planes import UNIT_VOLUME
from ...geometry._triangles import Polyhedron
from ...geometry._vectors import dot
from ..spheres import Spheres, windows
from .balls import Balls
from .mapped import Model
from .pairs import near_pairs
from .unions import Trimmed, radical_planes

_POINTS_AT_ONCE = 2**16


class Ball(Model):
    volume = UNIT_VOLUME

    def radius(self, stretch: Floats) -> Floats:
        return stretch.max(axis=0)

    def reach(self, directions: Floats) -> Floats:
        return np.sqrt(dot(directions, directions))

    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        return ball_within(normals, offsets)

    def surface(self) -> tuple[Floats, Indices]:
        return superquadric(2.0, 2.0).surface()


class Superquadric(Model):
    """One for each pair of blockiness, or one for all. Cuts are shares of the true volume."""

    def __init__(self, n1: Floats, n2: Floats) -> None:
        self._polygons = np.array([_superquadric.quarter_polygon(n) for n in (n1, n2)])
        self.volume = superquadric_volume(n1, n2)
        self._density = self.volume / _superquadric.polyhedron_volume(*self._polygons)

    @cached_property
    def _first(self) -> Polyhedron:
        points = _superquadric.corners(*self._polygons[..., :1])
        return Polyhedron(points[..., 0], _superquadric.triangles())

    def radius(self, stretch: Floats) -> Floats:
        profile, layer = np.square(self._polygons)
        return np.sqrt(_superquadric.support(profile, layer, np.square(stretch)))

    def reach(self, directions: Floats) -> Floats:
        return _superquadric.support(self._polygons[0], self._polygons[1], directions)

    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        if len(self._density) == 1:
            return self._first.within(normals, offsets) * self._density
        volume = np.empty(len(which))
        for batch in windows(len(which), 16):
            points = _superquadric.corners(*self._polygons[..., which[batch]])
            volume[batch] = self._first.deformed_within(
                points, normals[..., batch], offsets[:, batch]
            )
        return np.maximum(volume, 0) * self._density.take(which)

    def surface(self) -> tuple[Floats, Indices]:
        return _superquadric.corners(*self._polygons), _superquadric.triangles()


def superquadric_volume(n1: Floats, n2: Floats) -> Floats:
    """For semi-axes of 1."""
    from scipy.special import beta

    return 4 / (n1 * n2) * beta(1 / n1, 2 / n1 + 1) * beta(1 / n2, 1 / n2)


def superquadric(n1: float, n2: float) -> Superquadric:
    return Superquadric(np.array([n1]), np.array([n2]))


class Template(Model):
    """A user's shape, shifted from `centre` to the origin and shrunk by `size` to a radius of 1."""

    def __init__(self, points: Floats, radii: Floats | float) -> None:
        self.centre = ((points - radii).min(axis=1) + (points + radii).max(axis=1)) / 2
        points = points - self.centre[:, None]
        self.size = float((np.sqrt(dot(points, points)) + radii).max()) or 1.0
        self._points, self._radii = points / self.size, np.reshape(radii / self.size, (-1, 1))

    def radius(self, stretch: Floats) -> Floats:
        return stretch.max(axis=0)

    def reach(self, directions: Floats) -> Floats:
        flat = directions.reshape(3, -1)
        reach = np.empty((2, flat.shape[1]))
        for batch in windows(flat.shape[1], _POINTS_AT_ONCE // self._points.shape[1] + 1):
            below = above = self._points.T @ flat[:, batch]
            if self._radii.any():
                radii = self._radii * np.sqrt(dot(flat[:, batch], flat[:, batch]))
                below, above = below - radii, above + radii
            reach[:, batch] = -below.min(axis=0), above.max(axis=0)
        return reach.reshape(2, *directions.shape[1:])


class Faceted(Template):
    """`points` (3, v) and `triangles` (3, t) that face out."""

    def __init__(self, points: Floats, triangles: Indices) -> None:
        super().__init__(points, 0.0)
        self._polyhedron = Polyhedron(self._points, triangles)
        self.volume, self.thinnest = self._polyhedron.volume, self._polyhedron.thickness

    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        return self._polyhedron.within(normals, offsets)

    def surface(self) -> tuple[Floats, Indices]:
        return self._points[..., None], self._polyhedron.triangles


class Clump(Template):
    """The union of spheres with `centres` (3, m). It must be stretched alike on all axes."""

    def __init__(self, centres: Floats, radii: Floats) -> None:
        super().__init__(centres, radii)
        radii = self._radii[:, 0]
        pairs = near_pairs(self._points, radii, np.zeros(len(radii), np.intp), None)
        planes, buried = radical_planes(radii, pairs)
        x, y, z = self._points
        self.members = Spheres(x, y, z, radii)
        self._parts = Trimmed(Balls(self.members), planes)
        self._shown = np.flatnonzero(~buried & (self._parts.volume > 0))
        shares = self._parts.volume[self._shown]
        self.volume = float(shares.sum())
        self.thinnest = float(shares @ radii[self._shown] / self.volume)

    def cut(self, which: Indices, normals: Floats, offsets: Floats) -> Floats:
        (planes, count), members = offsets.shape, len(self._shown)
        volume = np.empty(count)
        for batch in windows(count, _POINTS_AT_ONCE // members + 1):
            own = normals[..., batch]
            heights = self._points.T[self._shown] @ own.transpose(1, 0, 2)
            parts = self._parts.within(
                self._shown.repeat(own.shape[2]),
                np.tile(own, members),
                (offsets[:, None, batch] - heights).reshape(planes, -1),
            )
            volume[batch] = parts.reshape(members, -1).sum(axis=0)
        return volume


class Prism(Faceted):
    """A polygon with the area of the unit disc, from z = -1 to 1. It is shrunk like any other."""

    def __init__(self, sides: int) -> None:
        step = 2 * np.pi / sides
        rim = np.exp(1j * step * (np.arange(sides) + 0.5)) * np.sqrt(step / np.sin(step))
        rim = np.concatenate([rim, rim, [0, 0]])
        heights = np.concatenate([np.repeat([-1, 1], sides), [-1, 1]])
        points = np.array([rim.real, rim.imag, heights])
        super().__init__(points, _superquadric.stacked_triangles(2, sides))

    def radius(self, stretch: Floats) -> Floats:
        return np.hypot(np.hypot(*self._points[:2, 0]) * stretch[0], stretch[2] / self.size)


@cache
def prism() -> Prism:
    return Prism(48)
