"""Volumes of shapes by routes that share nothing with the package."""

import itertools

import manifold3d
import numpy as np
import overlap
import voronotalt
from scipy.integrate import quad
from scipy.spatial import ConvexHull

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
    """By qhull: manifold3d's own hull can fold where many points are nearly in one plane."""
    found = ConvexHull(points)
    a, b, c = found.points[found.simplices.T]
    outward = (np.cross(b - a, c - a) * found.equations[:, :3]).sum(axis=1, keepdims=True) > 0
    triangles = np.where(outward, found.simplices, found.simplices[:, ::-1])
    return manifold3d.Manifold(manifold3d.Mesh64(found.points.copy(), triangles.astype(np.uint64)))


def solid_in_box(solid, low, high):
    return (solid ^ manifold3d.Manifold.cube(high - low).translate(low)).volume()


def superquadric(n1, n2, count):
    """The unit superquadric, through points in `count` evenly spread directions."""
    z = 1 - (2 * np.arange(count) + 1) / count
    around = np.sqrt(1 - z * z) * np.exp(1j * np.pi * (3 - 5**0.5) * np.arange(count))

    def onto_surface(rays):
        x, y, z = np.abs(rays.T)
        return rays / (((x**n2 + y**n2) ** (n1 / n2) + z**n1) ** (1 / n1))[:, None]

    return hull(np.column_stack([around.real, around.imag, z])).warp_batch(onto_surface)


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
