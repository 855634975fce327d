"""Mending surfaces, and refusing those that have no one meaning."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import packing3d_xr as p3
from tests.beds import random_bed
from tests.meshes.solids import cube, rotation, soup, volume

pytestmark = pytest.mark.filterwarnings("error::packing3d_xr.ResultWarning")
TUBE = slice(4)


def corners(surface):
    return surface.points[surface.triangles]


def polygon_area(r, sides):
    return sides / 2 * r * r * np.sin(2 * np.pi / sides)


def six_digits(values):
    return np.char.mod("%.6g", values).astype(float)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([4, 5, 6]))
def test_a_shuffled_open_box_measures_as_a_box_does(seed, sides):
    rng, turn = np.random.default_rng(seed), rotation(seed)
    parts = rng.permutation(cube(-0.5, (0.3, 0.4, 0.5), slice(sides)))
    parts = np.where(rng.random((len(parts), 1, 1)) < 0.5, parts, parts[:, ::-1])
    surface, bed = (
        soup(parts @ turn.T * 1000, parts[:2] @ turn.T * 1000, scale=0.001),
        random_bed(0),
    )
    turned = p3.from_arrays(np.column_stack([bed.x, bed.y, bed.z]) @ turn.T, bed.radius)
    expected = p3.packing_density(bed, p3.Box((-0.5, 0.3), (-0.5, 0.4), (-0.5, 0.5)))
    assert p3.packing_density(turned, surface).item() == pytest.approx(expected.item(), rel=1e-12)


def test_seams_that_differ_by_rounding_or_meet_mid_edge_are_joined():
    halves = [cube((0, 0, z), (1, 1, z + 1 / 3), [0]) for z in (0, 1 / 3, 2 / 3)]
    parts = np.concatenate([cube(sides=slice(1, 6)), *halves]) @ rotation(1) + 1
    parts += np.random.default_rng(0).normal(0, 1e-6, parts.shape)
    assert volume(soup(six_digits(parts))) == pytest.approx(1, rel=3e-5)


def test_an_opening_with_a_hole_gets_one_cap():
    ring = corners(p3.Surface.revolved([1, 2, 2, 1, 1], [0, 0, 1, 1, 0], facets=12))
    trough = ring[ring[..., 2].min(axis=1) < 1]
    walls = trough[trough[..., 2].max(axis=1) > 0]
    for parts in ring, trough, walls:
        assert volume(soup(parts)) == pytest.approx(9, rel=1e-12)
        assert volume(soup(six_digits(parts @ rotation(2)))) == pytest.approx(9, rel=1e-4)


@pytest.mark.parametrize(
    ("parts", "overlaps", "expected"),
    [
        ([cube(), cube(2, 4)], None, 9),
        ([cube(0, 5), cube(1, 4), cube(2, 3)], None, 125 - 27 + 1),
        ([cube(), cube((1, 0, 0), (2, 1, 1))], None, 2),
        ([cube(), cube((1, 1, 0), (2, 2, 1))], None, 2),
        ([cube(sides=TUBE), cube((0.2, 0.2, -1), (0.7, 0.7, 0), TUBE)], None, 1.25),
        ([cube(), [[(0, 0, 0), (0, 0, 1), (0.5, 0.5, 0.5)]]], None, 1),
        ([cube(0, 2), cube(1.5, 2.5)], "join", 8.875),
        ([cube(0, 2), cube(1.5, 2.5)], "cut", 7.875),
        ([cube(0, 3), cube(1, 2)], "join", 27),
    ],
    ids=["apart", "nested", "face", "edge", "stacked", "fin", "join", "cut", "buried"],
)
def test_parts_make_one_space(parts, overlaps, expected):
    surface = soup(*parts, overlaps=overlaps)
    assert volume(surface) == pytest.approx(expected, rel=1e-12)
    covered = p3.packing_density(p3.from_arrays([[1, 1, 1]], 20), surface)
    assert covered.item() == pytest.approx(1, rel=1e-9)
    again = p3.Surface(surface.points, surface.triangles)
    assert volume(again) == pytest.approx(expected, rel=1e-12)


def mobius_band():
    angle = np.linspace(0, 2 * np.pi, 13)[:, None]
    r, z = 3 + np.cos(angle / 2) * [-1, 1], np.sin(angle / 2) * [-1, 1]
    p = np.stack([r * np.cos(angle), r * np.sin(angle), z], axis=-1).round(9)
    return np.stack([p[:-1, 0], p[:-1, 1], p[1:, 1], p[:-1, 0], p[1:, 1], p[1:, 0]], axis=1)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([cube(5, 6, [0, 2, 3, 4])], r"not flat.*at \([56], [56], [56]\)"),
        ([cube(0, 2), cube(1.5, 2.5)], r"overlap round \(1.75, 1.75, 1.75\)"),
        ([cube(sides=[0])], "encloses nothing"),
        ([mobius_band()], "one side"),
        (
            [np.where((cube() == 1).all(-1, keepdims=True), (0.6, 0.6, -2), cube())],
            "crosses itself",
        ),
        ([np.zeros((1, 3, 3))], "no triangles"),
        ([cube(np.nan)], "point 0 is not finite"),
    ],
)
def test_a_fault_is_refused_with_its_place(parts, message):
    with pytest.raises(ValueError, match=message):
        soup(*parts)


def test_a_divider_and_a_thin_plate():
    left, right = cube(sides=[0, 1, 2, 3, 4]), cube((1, 0, 0), (3, 1, 1), [1, 2, 3, 4])
    assert volume(soup(left, right)) == pytest.approx(3)
    assert volume(soup(cube(0, (1, 1, 1e-5)))) == pytest.approx(1e-5)


def test_a_wall_that_joins_nothing_is_reported():
    with pytest.warns(p3.ResultWarning, match=r"flat sheet round \(5, 5.5, 5.5\)"):
        assert volume(soup(cube(), cube(5, 6, [0]))) == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(3), [[0, 1, 3]]), "triangle 0 uses point 3"),
        ((np.eye(3), [[0, 1, 2], [0, 1, -1]]), "triangle 1 uses point -1"),
        ((np.eye(3), [[0, 1, 1.5]]), "whole numbers"),
        ((np.eye(4), [[0, 1, 2]]), r"shape \(n, 3\)"),
        ((np.eye(3), [0, 1, 2]), r"shape \(n, 3\)"),
        ((np.eye(3),), "points and triangles"),
        (("hopper.stl", 0.001), "scale=0.001"),
    ],
)
def test_bad_arrays_are_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        p3.Surface(*arguments)


def test_a_surface_keeps_its_own_read_only_arrays():
    points = cube().reshape(-1, 3)
    surface = p3.Surface(points, np.arange(36).reshape(-1, 3))
    points[:] = 0
    assert surface.points.max() == 1
    for array in surface.points, surface.triangles:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize("axis", "xyz")
def test_a_revolved_profile_is_a_stack_of_frustums(axis):
    across = "xyz".replace(axis, "")[0]
    silo = p3.Surface.revolved([2, 2, 1, 0], [5, 1, 0, -3], 7, axis=axis, centre={across: 9})
    assert volume(silo) == pytest.approx(polygon_area(1, 7) * (16 + 7 / 3 + 1), rel=1e-13)
    assert silo.cell_volume[f"{axis}_min"] == -3
    assert silo.cell_volume[f"{across}_min"] > 6.9


@pytest.mark.parametrize(
    ("r", "z", "options", "message"),
    [
        ([1, 2], [0, 1, 2], {}, "one length"),
        ([1, -1], [0, 1], {}, "negative"),
        ([1, 2], [0, 0], {}, "encloses nothing"),
        ([1, 3, 1, 3, 1], [0, 1, 1, 0, 0], {}, "crosses itself"),
        (1, [0, 1], {"facets": 2}, "3 or more"),
        (1, [0, 1], {"facets": 10**9}, "limit of 20,000,000"),
        (1, [0, 1], {"axis": "r"}, "axis must be"),
    ],
)
def test_a_bad_profile_is_refused(r, z, options, message):
    with pytest.raises(ValueError, match=message):
        p3.Surface.revolved(r, z, **options)


def metal(r, z, thickness=0.05):
    r, z = np.array(r, float), np.array(z, float)
    return p3.Surface.revolved([*r, *r[::-1] + thickness, r[0]], [*z, *z[::-1], z[0]], 16)


@pytest.mark.parametrize(
    ("r", "z"),
    [([1, 1], [0, 3]), ([0.2, 0.2, 1, 1], [-1, 0, 1, 2]), ([1, 0.1, 0.1, 1], [0, 0.1, 3, 3.1])],
    ids=["pipe", "hopper", "waisted"],
)
def test_the_cavity_of_a_wall_is_what_its_inner_face_encloses(r, z):
    rounded = soup(six_digits(corners(metal(r, z)) @ rotation(3)))
    inside = p3.Surface.revolved(r, z, 16)
    # Each mouth is drawn in by 2e-5 of the vessel's size at most.
    expected = pytest.approx(volume(inside), abs=2e-5 * 3.1 * 2 * np.pi)
    assert volume(rounded.cavity()) == expected
    assert volume(rounded.cavity(at=(0, 0, 0.05) @ rotation(3))) == expected


def test_a_closed_shell_gives_its_void_exactly():
    assert volume(soup(cube(0, 4), cube(1, 3)).cavity()) == pytest.approx(8, rel=1e-14)
    with pytest.raises(ValueError, match="no cavity"):
        soup(cube()).cavity()
    with pytest.raises(ValueError, match="in its metal or outside"):
        soup(cube(0, 4), cube(1, 3)).cavity((0.5, 1, 1))


def test_a_recessed_opening_warns_until_it_is_cut_off():
    legs = corners(p3.Surface.revolved([0.98, 1.2, 1.2, 0.98, 0.98], [1.2, 1.2, 1.4, 1.4, 1.2], 16))
    leg = cube((1.1, -0.1, -3), (1.15, 0.1, 1.3))
    hopper = soup(corners(metal([0.2, 1, 1], [0, 1, 2])), legs, leg, overlaps="join")
    with pytest.warns(p3.ResultWarning, match="takes in air"):
        hopper.cavity()
    closed = hopper.cavity(within=p3.Box((-9, 9), (-9, 9), (0.01, 9)))
    inside = p3.Surface.revolved([0.208, 1, 1], [0.01, 1, 2], 16)
    assert volume(closed) == pytest.approx(volume(inside), rel=1e-2)
