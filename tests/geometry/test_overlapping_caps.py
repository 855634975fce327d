"""Inclusion and exclusion of caps, against clipping, where its decisions are closest."""

import itertools

import numpy as np
import pytest

from packing3d_xr.geometry._half_spaces import _in_clipped_tetrahedron
from packing3d_xr.geometry._overlapping_caps import ball_less_caps

LATTICE = np.array([step for step in itertools.product([-1, 0, 1], repeat=3) if any(step)]).T


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=0)


@pytest.mark.parametrize("planes", [3, 4, 7])
@pytest.mark.parametrize("case", ["random", "lattice", "one point", "one line", "on the surface"])
def test_whatever_is_not_doubtful_is_right(case, planes):
    rng, count = np.random.default_rng(planes), 1000
    near = 10 ** rng.uniform(-17, -1, count)
    normals, offsets = rng.normal(size=(3, planes, count)), rng.uniform(-0.5, 1.1, (planes, count))
    point = unit(rng.normal(size=(3, 1, count)))
    if case == "lattice":
        normals = LATTICE[:, rng.integers(26, size=offsets.shape)] + near * normals
        offsets = rng.choice([-1, -0.5, 0, 0.5, 3**-0.5, 0.5**0.5, 1], offsets.shape)
    if case == "one line":
        normals[2] *= near
    normals = unit(normals)
    if case in ("one point", "one line"):
        offsets = (normals * point).sum(axis=0) * rng.random(count)
    if case == "on the surface":
        offsets[:3] = (normals * point).sum(axis=0)[:3]
    offsets += near * rng.normal(size=offsets.shape)

    volume, doubtful = ball_less_caps(normals, offsets)
    expected = _in_clipped_tetrahedron(normals, offsets)
    assert doubtful.mean() < (0.1 if case == "random" else 0.98)
    np.testing.assert_allclose(volume[~doubtful], expected[~doubtful], rtol=0, atol=1e-12)
