"""Volumes of shapes by routes that share nothing with the package."""

import itertools

import manifold3d
import numpy as np
import overlap
import voronotalt
from scipy.integrate import quad

from tests.oracles import hexahedron

WALLS = np.vstack([np.eye(3), -np.eye(3)])


def tessellated(spheres):
    """Each sphere's share of the union, by voronotalt."""
    balls = [voronotalt.Ball(*map(float, sphere)) for sphere in spheres]
    tessellation = voronotalt.RadicalTessellation(balls, 0.0)
    return np.array([cell.volume for cell in tessellation.cells])


def share_in_box(spheres, row, low, high):
    """The same within a box. Each wall is made the radical plane with one more sphere."""
    centre, radius = spheres[row, :3], spheres[row, 3]
    heights = np.concatenate([high - centre, centre - low]) / radius
    if heights.min() <= -1:
        return 0.0
    cuts = heights < 1
    ghosts = np.column_stack([2 * WALLS[cuts], np.sqrt(5 - 4 * heights[cuts])])
    return tessellated(np.vstack([(spheres - [*centre, 0]) / radius, ghosts]))[row] * radius**3


def ellipsoid_in_box(centre, axes, turn, low, high):
    corners = np.array(hexahedron(low, high).vertices)
    cell = overlap.Hexahedron((corners - centre) @ turn / axes)
    return overlap.overlap_volume(overlap.Sphere((0, 0, 0), 1), cell) * np.prod(axes)


def hull(points):
    return manifold3d.Manifold.hull_points(np.asarray(points, float))


def solid_in_box(solid, low, high):
    return (solid ^ manifold3d.Manifold.cube(high - low).translate(low)).volume()


def superquadric_points(n1, n2, steps):
    """Points on the unit superquadric, in directions that fill a cube's faces evenly."""
    side = np.tan(np.linspace(-np.pi / 4, np.pi / 4, steps + 1))
    face = np.array([(1, a, b) for a, b in itertools.product(side, side)])
    rays = np.vstack([sign * np.roll(face, k, axis=1) for sign in (1, -1) for k in range(3)])
    x, y, z = np.abs(rays.T)
    return rays / (((x**n2 + y**n2) ** (n1 / n2) + z**n1) ** (1 / n1))[:, None]


def _integral(function, low, high, kinks):
    edges = np.unique(np.clip([low, high, *kinks], low, high))

    def tamed(t, a, b):
        return function((a + b) / 2 + (b - a) / 2 * np.sin(t)) * (b - a) / 2 * np.cos(t)

    spans = itertools.pairwise(edges)
    return sum(
        quad(tamed, -np.pi / 2, np.pi / 2, ends, epsabs=1e-15, epsrel=1e-12)[0] for ends in spans
    )


def disc_in_rectangle(centre, radius, low, high):
    (x0, y0), (x1, y1) = low[:2] - centre[:2], high[:2] - centre[:2]

    def chord(x):
        half = np.sqrt(max(radius**2 - x * x, 0))
        return max(min(half, y1) - max(-half, y0), 0)

    kinks = np.sqrt(np.maximum(radius**2 - np.square([0, y0, y1]), 0))
    return _integral(chord, x0, x1, [*kinks, *-kinks])


def disc_in_sector(centre, radius, r, theta):
    d, azimuth = np.hypot(*centre[:2]), np.arctan2(centre[1], centre[0])

    def swept(angle):
        along, across = d * np.cos(angle - azimuth), d * np.sin(angle - azimuth)
        half = np.sqrt(max(radius**2 - across**2, 0))
        return np.ptp(np.square(np.clip([along - half, along + half], *r))) / 2

    cosines = [(rho**2 + d**2 - radius**2) / (2 * rho * d) for rho in r if rho]
    angles = np.array([np.arcsin(min(radius / d, 1)), *np.arccos(np.clip(cosines, -1, 1))])
    kinks = azimuth + np.add.outer([*angles, *-angles], 2 * np.pi * np.arange(-1, 3))
    return _integral(swept, *theta, kinks.ravel())
