"""Surfaces and cells that several tests share, made without the package."""

import itertools

import numpy as np

import packing3d_xr as p3

QUADS = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)
"""The sides of a `cube`: low then high x, y and z."""
SPLITS = {
    "hexahedron": [range(8)],
    "wedge": [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]],
    "tetra": [[0, a, b, 6] for a, b in itertools.pairwise([1, 2, 3, 7, 4, 5, 1])],
    "pyramid": [[0, 1, 2, 3, 6], [0, 4, 5, 1, 6], [0, 3, 7, 4, 6]],
}


def cube(low=0, high=1, sides=slice(None)):
    """The corners of each triangle of a box, of shape (triangles, 3, 3)."""
    ends = np.transpose(np.broadcast_arrays(low, high, np.zeros(3))[:2])
    points = np.array(list(itertools.product(*ends)), float)
    return points[QUADS[sides][:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)]


def soup(*parts, **options):
    """A Surface of triangles that share no points."""
    points = np.concatenate(parts).reshape(-1, 3)
    return p3.Surface(points, np.arange(len(points)).reshape(-1, 3), **options)


def block(n, kind="hexahedron", jitter=0):
    """The points and cells of a cube from -1 to 1, x fastest. `jitter` moves the inner points."""
    points = np.indices((n + 1,) * 3).reshape(3, -1).T[:, ::-1] * (2 / n) - 1
    inner = np.abs(points).max(axis=1, keepdims=True) < 1 - 1e-9
    points += inner * np.random.default_rng(n).uniform(-1, 1, points.shape) * (jitter * 2 / n)
    number = np.arange(len(points)).reshape((n + 1,) * 3)
    square = np.array([0, 1, n + 2, n + 1])
    hexahedra = number[:-1, :-1, :-1].reshape(-1, 1) + np.r_[square, square + (n + 1) ** 2]
    split = np.array(SPLITS[kind])
    return points, {kind: hexahedra[:, split].reshape(-1, split.shape[1])}


def rotation(seed):
    q = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    return q * np.linalg.det(q)


def volume(mesh):
    return mesh.cell_volume.sum().item()
