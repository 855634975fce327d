"""Polyhedral cells built the slow and plain way, to test the engine apart from the readers."""

import itertools

import numpy as np

from packing3d_xr._sharing.faces import FaceCells

FACES = {
    4: [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]],
    6: [[0, 2, 1], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    8: [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
}
SPLITS = {
    "hexahedra": [range(8)],
    "wedges": [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]],
    "tetrahedra": [[0, a, b, 6] for a, b in itertools.pairwise([1, 2, 3, 7, 4, 5, 1])],
}


def block(n, kind="hexahedra"):
    """The points and the cells' nodes of a cube from -1 to 1, with x varying fastest."""
    points = np.indices((n + 1,) * 3).reshape(3, -1).T[:, ::-1] * (2 / n) - 1
    number = np.arange(len(points)).reshape((n + 1,) * 3)
    square = np.array([0, 1, n + 2, n + 1])
    hexahedra = number[:-1, :-1, :-1].reshape(-1, 1) + np.r_[square, square + (n + 1) ** 2]
    split = np.array(SPLITS[kind])
    return points, hexahedra[:, split].reshape(-1, split.shape[1])


def face_cells(points, cells):
    faces = {}
    for number, cell in enumerate(cells):
        for face in FACES[len(cell)]:
            faces.setdefault(frozenset(cell[face]), [cell[face]]).append(number)
    nodes, owner, neighbour = zip(*([*face, -1][:3] for face in faces.values()), strict=True)
    starts = np.cumsum([0, *map(len, nodes)])
    return FaceCells(
        points, starts, np.hstack(nodes), np.array(owner), np.array(neighbour), len(cells)
    )


def boundary(cells):
    corners, _, neighbour = cells.triangles()
    points = corners[neighbour < 0].reshape(-1, 3)
    return FaceCells.enclosed_by(points, np.arange(len(points)).reshape(-1, 3))
