"""Discs, against quadrature and closed forms."""

import itertools

import numpy as np
import pytest

import packing3d_xr as p3
from tests.shapes import oracles
from tests.shapes.making import block_of, by_row, cell_corners, centres_of

LENS = 2 * np.pi / 3 - 0.75**0.5
"""What unit discs one apart share."""


def random_discs(count, radii):
    rng = np.random.default_rng(0)
    centres = rng.uniform(-1, 1, (count, 3)) * [1, 1, 0]
    return p3.shapes.discs(p3.from_arrays(centres, np.exp(rng.uniform(*np.log(radii), count))))


def assert_areas(found, discs, oracle, cells, tolerance=1e-11):
    radii = discs.radius.values
    pairs = zip(centres_of(discs), radii, strict=True)
    expected = np.array([[oracle(*disc, *cell) for cell in cells] for disc in pairs])
    np.testing.assert_allclose(found.T / radii**2, expected.T / radii**2, rtol=0, atol=tolerance)


def test_cartesian_cells_at_any_depth():
    discs, edges = random_discs(25, (0.05, 1)), ([-1, -0.3, 0, 0.1, 1], [-1, 0.2, 0.9])
    found = by_row(discs, p3.CartesianMesh(*edges, [5, 6, 9])).reshape(25, 2, -1)
    np.testing.assert_allclose(found[:, 1], 3 * found[:, 0], atol=1e-14)
    assert_areas(found[:, 0], discs, oracles.disc_in_rectangle, list(cell_corners(*edges, [0, 1])))


@pytest.mark.parametrize("theta", [[0, 2 * np.pi], [0, 1, 2 * np.pi], [0.5, 2, 4]])
def test_cylindrical_cells(theta):
    discs, r = random_discs(20, (0.05, 1)), [0, 0.3, 0.8, 1.1]
    found = by_row(discs, p3.PolarMesh(r=r, theta=theta, z=(3, 5))) / 2
    cells = [(a, b) for b in itertools.pairwise(theta) for a in itertools.pairwise(r)]
    assert_areas(found, discs, oracles.disc_in_sector, cells)


def test_discs_on_the_axis_and_touching_rings():
    discs = p3.shapes.discs(p3.from_arrays([[0, 0, 0], [1, 0, 0], [3, 0, 0]], 1))
    found = by_row(discs, p3.PolarMesh(r=[0, 1, 2, 4], theta=[0, np.pi, 2 * np.pi], z=(0, 2)))
    expected = [[np.pi, 0, 0], [LENS, np.pi - LENS, 0], [0, 0, np.pi]]
    np.testing.assert_allclose(found, np.tile(expected, 2), atol=1e-13)


def test_a_small_disc_on_a_large_ring():
    discs = p3.shapes.discs(p3.from_arrays([[2000, 0, 0]], 1))
    inside = by_row(discs, p3.Cylinder(r=2000, z=(0, 1))).sum()
    assert inside == pytest.approx(np.pi / 2 - 1 / 6000, abs=1e-11)


def test_clumps_and_unions_of_discs():
    pair = p3.from_arrays([[-0.5, 0, 0], [0.5, 0, 1e-16]], 1)
    quarters = p3.CartesianMesh([-2, 0, 2], [-2, 0, 2], (0, 1))
    for shaped, method in [
        (p3.shapes.discs(p3.shapes.clumps(pair, 0)), "exact"),
        (p3.shapes.clumps(p3.shapes.discs(pair), 0), "exact"),
        (p3.shapes.discs(pair), "union"),
    ]:
        union = 2 * np.pi - LENS
        assert block_of(shaped, method).volume.sum() == pytest.approx(union, rel=1e-14)
        np.testing.assert_allclose(by_row(shaped, quarters, method).sum(axis=0), union / 4)
        round_ = by_row(shaped, p3.Cylinder(r=3, z=(0, 1)), method).sum()
        assert round_ == pytest.approx(union, rel=1e-4)


def test_by_its_centre_a_disc_is_in_every_layer():
    discs = p3.shapes.discs(p3.from_arrays([[0, 0.5, 0], [-0.1, 0.5, 0]], 1))
    found = by_row(discs, p3.CartesianMesh([-1, 0, 1], (0, 1), [2, 3, 5]), "centre")
    np.testing.assert_allclose(found / np.pi, [[0, 1, 0, 2], [1, 0, 2, 0]])


def test_discs_in_another_plane_are_refused():
    upright = p3.shapes.discs(p3.from_arrays([[0, 0, 0], [0, 0, 3]], 1))
    with pytest.raises(ValueError, match=r"particle slot 1: discs must lie in one x-y plane"):
        p3.bounds(upright)
