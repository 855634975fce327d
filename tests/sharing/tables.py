"""The engine's streams as dense tables, which are easy to compare."""

import numpy as np

from packing3d_xr._sharing import Spheres


def random_spheres(seed, count, radii, spread=1.2):
    rng = np.random.default_rng(seed)
    radius = np.exp(rng.uniform(*np.log(radii), count))
    return Spheres(*rng.uniform(-spread, spread, (3, count)), radius)


def table(cells, stream, count):
    """Volume by particle and cell. The baselines rely on there being one piece for each."""
    volumes, pieces = np.zeros((2, count, cells.size + 1))
    for each in stream:
        sphere, slot, volume = each.flat(cells.first_cell)
        np.add.at(volumes, (sphere, cells.cell_in_slot[slot]), volume)
        np.add.at(pieces, (sphere, cells.cell_in_slot[slot]), volume > 0)
    assert pieces[:, :-1].max() <= 1
    return volumes[:, :-1]


def assert_same(found, expected, spheres, tolerance=1e-12):
    cubed = spheres.radius[:, None] ** 3
    assert expected.any()
    np.testing.assert_allclose(found / cubed, expected / cubed, rtol=0, atol=tolerance)
