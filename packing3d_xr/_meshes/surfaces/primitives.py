"""The closed surfaces of boxes and of revolved profiles."""

import numpy as np

from ..._sharing.grids.sectors import TURN
from ..._types import Floats
from ..arguments import ACROSS
from ..polygons import Polygons
from .triangles import Triangles

_SIDES = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]


def box(outline: Floats) -> Triangles:
    points = np.stack(np.meshgrid(*outline, indexing="ij"), axis=-1).reshape(8, 3)
    return Triangles(points, Polygons.of_rows(np.array(_SIDES)).fanned())


def revolved(
    r: Floats, along: Floats, angles: Floats, axis: str, centre: tuple[float, float]
) -> Triangles:
    """The sweep of a closed profile, which must be convex if it makes less than a turn."""
    number = np.arange(len(angles) * len(r)).reshape(len(angles), len(r))
    number[:, r == 0] = number[0, r == 0]
    ends = []
    if np.ptp(angles) > TURN * (1 - 1e-14):
        number[-1] = number[0]
    else:
        ends.append(Polygons.of_rows(np.stack([number[0, ::-1], number[-1]])).fanned())
    after = np.roll(number, -1, axis=1)
    quads = np.stack([number[:-1], after[:-1], after[1:], number[1:]], axis=-1).reshape(-1, 4)
    nodes = np.concatenate([Polygons.of_rows(quads).fanned(), *ends])

    points = np.empty((len(angles), len(r), 3))
    u, v, w = map("xyz".index, ACROSS[axis] + axis)
    points[..., u] = centre[0] + np.outer(np.cos(angles), r)
    points[..., v] = centre[1] + np.outer(np.sin(angles), r)
    points[..., w] = along
    return Triangles(points.reshape(-1, 3), nodes).compact().outward()
