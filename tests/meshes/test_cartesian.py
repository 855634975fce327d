import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import packing3d_xr as p3
from packing3d_xr.geometry import cap_volume
from tests.beds import one_sphere, random_bed, volume_of
from tests.oracles import cartesian_volumes

# These tests check volumes, with spheres that overlap or miss on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::packing3d_xr.ResultWarning")

UNIT = (0, 1)
seeds = st.integers(0, 2**32)
counts = st.fixed_dictionaries({axis: st.integers(1, 7) for axis in "xyz"})


def assert_exact(found, expected, particles):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * particles.radius.max() ** 3)


@pytest.mark.parametrize("radii", [(0.01, 0.05), (0.02, 0.6), (0.8, 3)], ids=str)
@pytest.mark.parametrize("uneven", [False, True])
def test_every_cell_agrees_with_overlap(radii, uneven):
    bed = random_bed(3, count=int(20 / radii[1]), radii=radii)
    edges = [np.linspace(-0.5, 0.6, n) for n in (6, 5, 4)]
    if uneven:
        edges = [np.sign(along) * along**2 * 2 for along in edges]
    found, expected = p3.solid_volume(bed, p3.CartesianMesh(*edges)), cartesian_volumes(bed, *edges)
    assert found.dims == ("z", "y", "x")
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12 * radii[1] ** 3)
    np.testing.assert_array_equal(found == 0, expected == 0)

    ends = [along[[0, -1]] for along in edges]
    assert p3.solid_volume(bed, p3.Box(*ends)).item() == pytest.approx(expected.sum(), rel=1e-12)


@given(seeds, counts, st.sets(st.sampled_from("xyz")))
def test_volume_is_conserved(seed, cells, periodic):
    bed = random_bed(seed, count=60)
    sides = [(0.1, 0.35) if axis in periodic else (-1, 1) for axis in "xyz"]
    volume = p3.solid_volume(bed, p3.CartesianMesh(*sides, cells=cells, periodic=periodic))
    assert volume.min() >= 0
    assert volume.sum().item() == pytest.approx(volume_of(bed.radius).sum(), rel=1e-13)


@given(seeds, counts, counts)
def test_subdividing_cells_keeps_their_totals(seed, cells, parts):
    bed, side = random_bed(seed, count=60), (-0.5, 0.6)
    finer = {axis: cells[axis] * parts[axis] for axis in "xyz"}
    coarse, fine = (
        p3.solid_volume(bed, p3.CartesianMesh(side, side, side, cells=n)) for n in (cells, finer)
    )
    assert_exact(fine.coarsen(parts).sum().values, coarse.values, bed * 2)


@given(seeds, st.integers(-20, 20), st.floats(-1e4, 1e4))
def test_scale_and_translation_change_nothing(seed, power, shift):
    bed, scale = random_bed(seed, count=60), 10.0**power
    moved = bed.assign({a: (bed[a] + shift) * scale for a in "xyz"}).assign(
        radius=bed.radius * scale
    )
    here, there = (
        p3.volume_fraction(particles, p3.CartesianMesh(side, side, side, cells=64)).values
        for particles, side in ((bed, (-0.5, 0.5)), (moved, np.add((-0.5, 0.5), shift) * scale))
    )
    np.testing.assert_allclose(there, here, rtol=0, atol=1e-14 * (10 + abs(shift)))


@pytest.mark.slow
@given(seeds, st.sampled_from([[0, 1], [0, 0.5, 1], [0, 0.1, 0.7, 1], np.linspace(0, 1, 21)]))
def test_a_periodic_mesh_sees_every_image_once(seed, edges):
    bed = random_bed(seed, count=12, radii=(0.02, 1.2), spread=3)
    mesh = p3.CartesianMesh(edges, (-2, 0, 2), (-2, 2), periodic="x")
    plain = p3.CartesianMesh(edges, (-2, 0, 2), (-2, 2))
    images = sum(p3.solid_volume(bed.assign(x=bed.x + n), plain) for n in range(-5, 7))
    assert_exact(p3.solid_volume(bed, mesh), images, bed * 2)


def test_a_sphere_on_a_corner_gives_eighths():
    sphere, eighth = one_sphere([0, 0, 0], 0.2), volume_of(0.2) / 8
    wrapped = p3.solid_volume(sphere, p3.CartesianMesh(UNIT, UNIT, UNIT, 8, periodic="xyz"))
    np.testing.assert_allclose(wrapped, np.full((2, 2, 2), eighth), rtol=1e-14)
    plain = p3.solid_volume(sphere, p3.CartesianMesh(UNIT, UNIT, UNIT, 8))
    assert plain.values.ravel().tolist() == [pytest.approx(eighth, rel=1e-14)] + [0] * 7


def walk(start, end):
    x = np.linspace(start, end, 201)
    return x, p3.from_arrays(np.stack([x, 0 * x + 0.5, 0 * x + 0.5], axis=1)[:, None], 0.1)


def test_a_sphere_walked_through_a_periodic_face_keeps_its_volume():
    mesh = p3.CartesianMesh(UNIT, UNIT, UNIT, cells=27, periodic=("x",))
    total = p3.solid_volume(walk(0.7, 3.3)[1], mesh).sum(["x", "y", "z"])
    np.testing.assert_allclose(total, volume_of(0.1), rtol=1e-14)


def test_a_sphere_walked_through_an_inner_and_an_outer_face_follows_the_cap_formula():
    x, run = walk(0.3, 1.2)
    height = np.clip(x + 0.1 - np.array([[0.5], [1]]), 0, 0.2)
    past_inner, past_outer = np.pi * height**2 * (0.3 - height) / 3
    volume = p3.solid_volume(run, p3.CartesianMesh([0, 0.5, 1], UNIT, UNIT)).squeeze(["y", "z"])
    assert_exact(volume.T, [volume_of(0.1) - past_inner, past_inner - past_outer], run)


@pytest.mark.parametrize("scale", [1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("nudge", list(itertools.product([-np.inf, 0, np.inf], repeat=2)))
def test_a_tiny_sphere_on_one_face_and_tangent_to_another_gives_halves(scale, nudge):
    radius, side = 1e-8 * scale, (0, 2e-7 * scale)
    x, y = (
        np.nextafter(at, toward) if toward else at
        for at, toward in zip((side[1] / 2, side[1] / 2 - radius), nudge, strict=True)
    )
    mesh = p3.CartesianMesh(side, side, side, cells={"x": 2, "y": 2})
    share = p3.solid_volume(one_sphere([x, y, side[1] / 2], radius), mesh) / volume_of(radius)
    assert share.min() >= 0
    np.testing.assert_allclose(share[0], [[0.5, 0.5], [0, 0]], rtol=0, atol=1e-13)


@pytest.mark.parametrize("edges", [np.linspace(0, 1, 11), np.linspace(0, 1, 11) ** 2])
def test_spheres_too_small_for_single_precision_are_still_cut(edges):
    offset = np.linspace(-2, 2, 41) * 2.0**-30
    centres = np.stack(np.broadcast_arrays(edges[7] + offset, 0.5, 0.5), axis=1)[:, None]
    run = p3.from_arrays(centres, 2.0**-30)
    above = p3.solid_volume(run, p3.CartesianMesh(edges, UNIT, UNIT))[:, 0, 0, 7]
    assert_exact(above, cap_volume(2.0**-30, edges[7] - centres[:, 0, 0]), run)


def test_a_sphere_over_a_million_cells():
    mesh = p3.CartesianMesh(UNIT, UNIT, UNIT, cells=10**6)
    fraction = p3.volume_fraction(one_sphere([0.5, 0.49, 0.503], 0.48), mesh)
    distance = np.sqrt(
        (fraction.z - 0.503) ** 2 + (fraction.y - 0.49) ** 2 + (fraction.x - 0.5) ** 2
    )
    np.testing.assert_allclose(fraction.values[distance < 0.47], 1, rtol=1e-9)
    assert not fraction.values[distance > 0.49].any()
    assert fraction.mean().item() == pytest.approx(volume_of(0.48), rel=1e-12)


def test_lost_and_enormous_spheres_do_no_harm():
    bed = p3.from_arrays([[1e300, 0, 0], [0, -1e39, 0], [0.5, 0.5, 0.5]], [1, 1e38, 0.1])
    for mesh in p3.Box(UNIT, UNIT, UNIT), p3.CartesianMesh(UNIT, [0, 0.2, 1], UNIT, {"x": 3}):
        assert p3.solid_volume(bed, mesh).sum().item() == pytest.approx(volume_of(0.1))


def test_a_sphere_flung_far_along_a_periodic_axis_stays_in_the_mesh():
    x = np.outer([-1, 1], np.logspace(13, 22, 200)).ravel()
    bed = p3.from_arrays(np.stack(np.broadcast_arrays(x, 0.5, 0.5), axis=1), 0.01)
    mesh = p3.CartesianMesh((0.1, 0.7), UNIT, UNIT, {"x": 3}, periodic="x")
    assert p3.solid_volume(bed, mesh).sum().item() == pytest.approx(400 * volume_of(0.01))
    assert mesh.locate(bed).min() >= 0


def test_a_sphere_of_very_many_periods_is_refused():
    mesh = p3.CartesianMesh(UNIT, UNIT, UNIT, cells=8, periodic="xyz")
    with pytest.raises(ValueError, match="same units"):
        p3.solid_volume(one_sphere([0, 0, 0], 1000), mesh)


@pytest.mark.parametrize("cells", [1, 2])
def test_a_million_equal_spheres_add_up_without_drift(cells):
    count, radius = 1_200_000, 0.0123
    bed = p3.from_arrays(np.full((count, 3), 0.3), radius)
    total = p3.solid_volume(bed, p3.CartesianMesh(UNIT, UNIT, UNIT, {"x": cells})).sum().item()
    assert abs(total - math.prod([count, volume_of(radius)])) < 1e-12 * radius**3 * count


@pytest.mark.parametrize("x", [np.linspace(-0.5, 0.5, 8), np.array([-0.5, -0.1, 0, 0.01, 0.5])])
def test_centres_are_counted_as_histogramdd_counts_them(x):
    bed = random_bed(4, count=5000)
    bed.x[: len(x)] = x
    bed.y[: len(x)] = bed.z[: len(x)] = 0
    edges = [np.linspace(-0.6, 0.6, 4), np.linspace(-0.5, 0.5, 3), x]
    points = np.column_stack([bed.z, bed.y, bed.x])
    mesh = p3.CartesianMesh(*edges[::-1])
    expected, _ = np.histogramdd(points, edges, weights=volume_of(bed.radius))
    for method in "centre", "center":
        np.testing.assert_allclose(p3.solid_volume(bed, mesh, method=method), expected, rtol=1e-13)
    located = np.bincount(mesh.locate(bed).values + 1)[1:]
    np.testing.assert_array_equal(located, np.histogramdd(points, edges)[0].ravel())


def test_locate_wraps_periodic_axes_and_skips_empty_slots():
    mesh = p3.CartesianMesh(UNIT, UNIT, UNIT, cells={"x": 4}, periodic=["x"])
    centres = [[-0.1, 0.5, 0.5], [7.3, 0.5, 0.5], [1, 0.5, 0.5], [0.5, 2, 0.5], [0.6, 0.5, 0.5]]
    bed = p3.from_arrays(centres, [0.1, 0, 0.1, 0.1, np.nan])
    assert mesh.locate(bed).values.tolist() == [3, 1, 0, -1, -1]
    assert mesh.locate(bed.chunk(2)).values.tolist() == [3, 1, 0, -1, -1]
