"""Sections of vessels, of unstructured cells, and of particles that are not spheres."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

import packing3d_xr as p3
from packing3d_xr.plot import _drawing, _loops
from tests.pictures.drawn import area, colours_at, hexahedra, numbered

WHITE, BLUE = (1, 1, 1, 1), plt.get_cmap("tab10")(0)
EIGHTH_TURN = (np.cos(np.pi / 8), 0, 0, np.sin(np.pi / 8))
CUBE = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.floats(-0.9, 0), st.floats(0.01, 0.9), st.sampled_from("xyz"))
def test_the_shadow_of_a_convex_slab_is_the_hull_of_its_corners(seed, low, high, across):
    points = np.vstack([np.random.default_rng(seed).normal(size=(12, 3)), -np.eye(3), np.eye(3)])
    hull = ConvexHull(points)
    corners = points[hull.simplices]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    inward = (normals * hull.equations[:, :3]).sum(axis=1) < 0
    corners[inward] = corners[inward, ::-1]
    corners, points = _loops.wound_along(corners, across), _loops.seen_along(points, across)

    def rim(level):
        a, b = points[points[:, 2] < level][:, None], points[points[:, 2] > level]
        return (a + (b - a) * (level - a[..., 2:]) / (b - a)[..., 2:]).reshape(-1, 3)

    slab = np.vstack([rim(low), rim(high), points[(low <= points[:, 2]) & (points[:, 2] <= high)]])
    (shadow,) = _drawing.paths(_loops.shadow(corners, low, high))
    (section,) = _drawing.paths(_loops.section(corners, high))
    assert area(shadow) == pytest.approx(ConvexHull(slab[:, :2]).volume)
    assert area(section) == pytest.approx(ConvexHull(rim(high)[:, :2]).volume)


@pytest.mark.parametrize(
    ("across", "warp", "at"), [("x", 0.3, 0.35), ("y", 0, 1 / 3), ("z", 0.3, 0), ("y", 0.3, 1)]
)
def test_unstructured_cells_tile_a_slice_in_their_own_colours(across, warp, at):
    mesh = hexahedra(3, warp)
    ax = p3.plot.section(numbered(mesh), **{across: at}, vmin=0, vmax=27, cmap="turbo")
    assert sum(map(area, ax.collections[0].get_paths())) == pytest.approx(1)
    points = np.random.default_rng(0).uniform(0.02, 0.98, (200, 2))
    nudges = 0.01 * np.array([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])[:, None]
    probes = np.insert(points + nudges, "xyz".index(across), min(at + 1e-7, 1 - 1e-7), axis=-1)
    cell = mesh.locate(p3.from_arrays(probes, 0)).values
    clear = (cell == cell[0]).all(axis=0)
    expected = plt.get_cmap("turbo")(cell[0, clear] / 27)
    np.testing.assert_allclose(colours_at(ax, points[clear]), expected, atol=0.01)


def test_a_saved_or_selected_unstructured_field(tmp_path):
    mesh = hexahedra(2)
    numbered(mesh).to_netcdf(tmp_path / "field.nc")
    saved = xr.load_dataarray(tmp_path / "field.nc")
    ax = p3.plot.section(saved.isel(cell=[6, 2, 1]), z=0.2, mesh=mesh)
    assert ax.collections[0].get_array().tolist() == [6, 2]
    assert (ax.get_xlim(), ax.get_ylim()) == ((0, 1), (0.5, 1))
    for options, message in [
        ({}, "give mesh="),
        ({"mesh": hexahedra(3)}, "not those of"),
        ({"mesh": mesh, "mean": "z"}, "is sliced"),
        ({"mesh": mesh, "z": 2}, "outside the mesh"),
    ]:
        with pytest.raises(ValueError, match=message):
            p3.plot.section(saved, **options)


@pytest.mark.parametrize(("view", "grey"), [({"y": 0.01}, 0.75), ({"mean": "y"}, 0)])
def test_cells_are_clipped_to_the_vessel_and_obstacles_are_shown(view, grey):
    hopper = p3.Surface.revolved([0.2, 1, 1], [0, 1, 2], facets=24)
    rod = p3.Cylinder(0.2, y=(-2, 2), centre={"z": 1.5}) if grey else p3.Cylinder(0.2, z=(1.3, 1.7))
    mesh = p3.CartesianMesh((-1, 1), (-1, 1), (0, 2), 8, vessel=hopper, obstacles=[rod])
    ax = p3.plot.section(mesh.cell_volume, **view, cmap="Greys", vmin=-1, vmax=0)
    inside, outside, obstacle = colours_at(ax, [(0.5, 0.5), (0.7, 0.5), (0, 1.5)])[:, 0]
    assert (inside, outside, obstacle) == pytest.approx((0, 1, grey), abs=0.01)


def test_mesh_lines_stay_behind_particles():
    mesh = p3.CartesianMesh((-2, 2), (-2, 2), (-2, 2), {"x": 40, "y": 40})
    ax = p3.plot.particles(p3.from_arrays([[0, 0, 0]], 1.0), mesh=mesh)
    line = np.column_stack([np.linspace(-0.9, 0.9, 200), np.zeros(200)])
    np.testing.assert_allclose(colours_at(ax, line), [BLUE] * 200, atol=0.01)
    assert colours_at(ax, line + np.array([0, 1.55])).min() < 0.95


def test_species_are_named_on_the_colour_bar_and_in_titles():
    bed = p3.from_arrays([[0, 0, 0], [4, 0, 0]], [1, 2])
    bed = p3.split(bed, "radius", names=["fine sand", "gravel"])
    bar = p3.plot.particles(bed).collections[0].colorbar
    assert [tick.get_text() for tick in bar.ax.get_yticklabels()] == ["fine sand", "gravel"]
    axes = p3.plot.section(p3.concentration(bed, p3.CartesianMesh(*[(-2, 6)] * 3, {"x": 2})))
    assert axes[0].get_title() == "fine sand, mean over z"


@pytest.mark.parametrize(
    ("shaped", "expected", "inside", "outside"),
    [
        (
            lambda p: p3.shapes.ellipsoids(p, (3, 1, 1), EIGHTH_TURN),
            3 * np.pi * (1 - 0.6**2),
            (1.6, 1.6),
            (0.7, -0.7),
        ),
        (lambda p: p3.shapes.polyhedra(p, {1: CUBE}, EIGHTH_TURN), 4, (1.3, 0), (0.8, 0.8)),
        (
            lambda p: p3.shapes.superquadrics(p, (1, 1, 1), (2, 4), None),
            3.7081494 * (1 - 0.6**2),
            (0.62, 0.62),
            (0.86, 0),
        ),
    ],
)
def test_a_shape_has_its_true_section(shaped, expected, inside, outside):
    ax = p3.plot.particles(shaped(p3.from_arrays([[0, 0, 0]], 1.0, type=[1])), z=0.6)
    (section,) = ax.collections[-1].get_paths()
    assert area(section) == pytest.approx(expected, rel=0.01)
    np.testing.assert_allclose(colours_at(ax, [inside, outside]), [BLUE, WHITE], atol=0.01)


def test_a_templates_members_and_discs_are_circles():
    one = p3.from_arrays([[0, 0, 0]], 1.0, type=[1])
    pair = np.array([[-2, 0, 0, 0.5], [2, 0, 0, 0.5]])
    ax = p3.plot.particles(
        p3.shapes.clumps(one, "type", templates={1: pair}, orientation=EIGHTH_TURN)
    )
    np.testing.assert_allclose(colours_at(ax, [(1.4, 1.4), (0, 0)]), [BLUE, WHITE], atol=0.01)
    ax = p3.plot.particles(p3.shapes.discs(one), z=0.9)
    np.testing.assert_allclose(colours_at(ax, [(0.95, 0), (0.8, 0.8)]), [BLUE, WHITE], atol=0.01)
