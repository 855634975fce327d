import itertools

import numpy as np
import overlap
import pytest
from scipy.spatial.transform import Rotation

from packing3d_xr.geometry import triple_cap_volume
from packing3d_xr.geometry._half_spaces import ball_within

BALL = 4 * np.pi / 3


def directions(rng, *shape):
    normals = rng.normal(size=(3, *shape))
    return normals / np.linalg.norm(normals, axis=0)


def test_four_planes_agree_with_overlap_on_tetrahedra():
    rng = np.random.default_rng(0)
    corners = rng.normal(size=(400, 4, 3))
    signed = np.linalg.det(corners[:, 1:] - corners[:, :1])
    corners = corners[signed > 0.3]
    faces = corners[:, [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]]
    normals = np.cross(faces[:, :, 1] - faces[:, :, 0], faces[:, :, 2] - faces[:, :, 0])
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    ball = overlap.Sphere((0, 0, 0), 1)
    expected = [overlap.overlap_volume(ball, overlap.Tetrahedron(each)) for each in corners]
    found = ball_within(normals.T, (normals * faces[:, :, 0]).sum(axis=-1).T)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)


def test_perpendicular_planes_through_the_centre_or_tangent_give_triple_caps():
    offsets = np.array([*itertools.product([-1, -0.6, 0, 1e-17, 0.8, 1 - 1e-16, 1], repeat=3)]).T
    normals = Rotation.random(offsets.shape[1], random_state=1).as_matrix().T
    for planes in 1, 2, 3:
        expected = triple_cap_volume(1, *-offsets[:planes], *[-1] * (3 - planes))
        found = ball_within(normals[:, :planes], offsets[:planes])
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("planes", [1, 2, 3, 7])
@pytest.mark.parametrize("apart", [0, 1e-16, 1e-12, 1e-8, 1e-4, 1])
def test_a_twin_of_a_plane_splits_the_volume_without_loss(planes, apart):
    rng = np.random.default_rng(planes)
    normals, offsets = directions(rng, planes, 500), rng.uniform(-0.5, 1, (planes, 500))
    offsets[0, :100] = rng.choice([-1, 1], 100) * (1 - 10 ** rng.uniform(-16, -2, 100))
    twin = normals[:, :1] + apart * directions(rng, 1, 500)
    twin /= np.linalg.norm(twin, axis=0)
    at = offsets[:1] + apart * rng.normal(size=500)
    sides = [
        ball_within(np.hstack([normals, side * twin]), np.vstack([offsets, side * at]))
        for side in (1, -1)
    ]
    np.testing.assert_allclose(sum(sides), ball_within(normals, offsets), rtol=0, atol=2e-14)


def test_planes_that_share_a_line_leave_a_lune():
    angles = np.array([[0], [0.2], [0.2], [0.7], [1.1]])
    normals = np.array([np.cos(angles), np.sin(angles), 0 * angles])
    expected = BALL * (np.pi - 1.1) / (2 * np.pi)
    assert ball_within(normals, 0 * angles) == pytest.approx(expected, abs=1e-14)
