"""Reading a rendered picture, and meshes to draw."""

import numpy as np

import packing3d_xr as p3


def colours_at(ax, points):
    ax.figure.canvas.draw()
    image = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    column, row = ax.transData.transform(points).astype(int).T
    return image[row, column] / 255


def numbered(mesh):
    return mesh.cell_volume.copy(
        data=np.arange(mesh.size, dtype=float).reshape(mesh.cell_volume.shape)
    )


def area(path):
    """Signed, so that holes count against it."""
    rings = path.to_polygons()
    return sum(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) for x, y in (ring.T for ring in rings)) / 2


def hexahedra(count=3, warp=0.0, seed=0):
    """The unit cube, with its inner nodes moved by up to `warp` of a cell."""
    points = np.stack(np.meshgrid(*[np.linspace(0, 1, count + 1)] * 3, indexing="ij"), -1)
    inner = points[1:-1, 1:-1, 1:-1]
    inner += np.random.default_rng(seed).uniform(-warp, warp, inner.shape) / count
    node = np.arange((count + 1) ** 3).reshape((count + 1,) * 3)
    corners = [(i, j, k) for k in (0, 1) for i, j in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    cells = [node[i:, j:, k:][:count, :count, :count].ravel() for i, j, k in corners]
    return p3.UnstructuredMesh(points.reshape(-1, 3), {"hexahedron": np.transpose(cells)})
