"""A unit superquadric as a polyhedron: a stack of polygons, scaled by another polygon.

Each polygon stands for a superellipse. Its corners lie closer together where the curve bends, and
a little outside it, so that what one side cuts off the next corner puts back.
"""

import numpy as np

from .._types import Floats, Indices

_SIDES = 6
"""Of a polygon, in an eighth of a turn."""
_FINER = 8
"""The parts into which a side is cut, to find the area that it misses."""
_ROUND, _UP = 8 * _SIDES, 4 * _SIDES - 1
"""The corners of a layer, and the layers between the poles."""


def quarter_polygon(blockiness: Floats) -> Floats:
    """The x of the corners from (1, 0) to (0, 1), of shape (corners, n). Reversed, it is y."""
    power = 1 / blockiness
    steps = np.linspace(0, 1, _SIDES * _FINER + 1)[:, None] ** (1.5 / (1 + power))
    rise = np.sin(np.pi / 4 * steps) ** 2
    x, y = (1 - rise) ** power, rise**power
    sectors = _fan(x, y).reshape(_SIDES, _FINER, -1).sum(axis=1)
    x, y = x[::_FINER], y[::_FINER]
    triangles = _fan(x, y)
    missing = (sectors - triangles) / (1 - _FINER**-2)
    # The corner on the axis stays, to keep the polygon within the true shape's box.
    missing[0] *= 2
    push = np.ones_like(x)
    push[1:] += _with_next(missing) / (2 * _with_next(triangles))
    x, y = np.minimum(x * push, 1), np.minimum(y * push, 1)
    return np.vstack([x, y[-2::-1]])


def _fan(x: Floats, y: Floats) -> Floats:
    """Twice the area of the triangle from the origin to each side."""
    return x[:-1] * y[1:] - x[1:] * y[:-1]


def _with_next(sides: Floats) -> Floats:
    """The sum for the two sides of each corner. Beyond the diagonal is a mirror image."""
    return sides + np.vstack([sides[1:], sides[-1:]])


def corners(profile: Floats, layer: Floats) -> Floats:
    """From the quarter polygons for n₁ and n₂, the points of `triangles`: shape (3, v, n)."""
    half = np.vstack([layer[:-1], -layer[:0:-1]])
    x = np.vstack([half, -half])
    y = np.roll(x, _ROUND // 4, axis=0)
    width = np.vstack([profile[-2:0:-1], profile[:-1]])[:, None]
    height = np.vstack([-profile[1:-1], profile[:0:-1]])[:, None]
    layers = np.array(np.broadcast_arrays(width * x, width * y, height))
    poles = np.zeros((3, 2, layer.shape[1]))
    poles[2] = [[-1], [1]]
    return np.hstack([layers.reshape(3, _UP * _ROUND, -1), poles])


def triangles() -> Indices:
    return stacked_triangles(_UP, _ROUND)


def stacked_triangles(layers: int, sides: int) -> Indices:
    """Of shape (3, t), for rising layers of anticlockwise corners, then a bottom and a top."""
    here = np.arange(layers * sides).reshape(layers, sides)
    following = np.roll(here, -1, axis=1)
    bottom, top = np.full((2, sides), here.size) + np.array([[0], [1]])
    parts = [
        (here[:-1], following[:-1], following[1:]),
        (here[:-1], following[1:], here[1:]),
        (following[0], here[0], bottom),
        (here[-1], following[-1], top),
    ]
    return np.hstack([np.reshape(part, (3, -1)) for part in parts])


def support(profile: Floats, layer: Floats, directions: Floats) -> Floats:
    """The greatest product of a point with each direction, of shape (3, ..., n)."""
    x, y, z = np.abs(directions)
    return _polygon_support(profile, _polygon_support(layer, x, y), z)


def _polygon_support(polygon: Floats, x: Floats, y: Floats) -> Floats:
    most = np.zeros_like(x)
    for along, across in zip(polygon, polygon[::-1], strict=True):
        np.maximum(most, along * x + across * y, out=most)
    return most


def polyhedron_volume(profile: Floats, layer: Floats) -> Floats:
    area = 2 * _fan(layer, layer[::-1]).sum(axis=0)
    lower, upper = profile[:-1], profile[1:]
    frustums = (lower * lower + lower * upper + upper * upper) * np.diff(profile[::-1], axis=0)
    return 2 / 3 * area * frustums.sum(axis=0)
