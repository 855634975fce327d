"""Averages, coarsened fields, fading and arrows."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from tests.beds import ENCLOSING, SIDE, random_bed
from tests.pictures.drawn import colours_at, hexahedra, numbered

pytestmark = pytest.mark.filterwarnings("error::packing3d_xr.ResultWarning")

FINE = p3.CartesianMesh(SIDE, SIDE, SIDE, {"x": 4, "y": 4, "z": 6})
FLAT = p3.CartesianMesh(SIDE, SIDE, SIDE, {"x": 4, "y": 4})
RINGS = p3.PolarMesh(np.linspace(0, 1.3, 5), SIDE, cells={"z": 5})


def drawn(ax):
    return ax.collections[0].get_array().filled(np.nan).ravel()


@pytest.mark.parametrize(
    "measure",
    [
        lambda bed, mesh: p3.concentration(bed, mesh, by="type").sel(species=1),
        lambda bed, mesh: p3.cell_mean(bed, mesh, "vx"),
        lambda bed, mesh: p3.cell_mean(bed, mesh, "vx", by="type").sel(species=2),
    ],
)
@pytest.mark.parametrize(
    ("fine", "along", "coarse"), [(FINE, "z", FLAT), (ENCLOSING["cylindrical"], "theta", RINGS)]
)
def test_a_mean_over_particles_is_averaged_by_solid(measure, fine, along, coarse):
    bed = random_bed(1, count=60)
    ax = p3.plot.section(measure(bed, fine), mean=along)
    np.testing.assert_allclose(drawn(ax), measure(bed, coarse).values.ravel(), atol=1e-10)


def test_a_field_that_lost_its_weights_warns_until_it_is_given_them():
    bed = random_bed(1, count=60)
    field = p3.cell_mean(bed, FINE, "vx").drop_encoding()
    with pytest.warns(p3.ResultWarning, match="lost its weights"):
        p3.plot.section(field.drop_attrs(), mean="z")
    ax = p3.plot.section(field, mean="z", solid=p3.volume_fraction(bed, FINE))
    np.testing.assert_allclose(drawn(ax), p3.cell_mean(bed, FLAT, "vx").values.ravel(), atol=1e-10)
    with pytest.raises(ValueError, match="same cells"):
        p3.plot.section(field, solid=p3.volume_fraction(bed, FLAT))


@pytest.mark.parametrize("saved", [False, True])
def test_a_coarsened_field_is_that_of_the_coarser_mesh(saved, tmp_path):
    bed, mesh = random_bed(1), p3.CartesianMesh(SIDE, SIDE, SIDE, {"x": 12, "y": 8, "z": 2})
    field = p3.volume_fraction(bed, mesh)
    if saved:
        field.to_netcdf(tmp_path / "field.nc")
        field = xr.load_dataarray(tmp_path / "field.nc")
    ax = p3.plot.section(field.coarsen(x=3, y=2).mean())
    np.testing.assert_allclose(drawn(ax), p3.volume_fraction(bed, FLAT).values.ravel(), atol=1e-14)
    np.testing.assert_allclose(
        ax.collections[0].get_coordinates()[0, :, 0], np.linspace(*SIDE, 5), atol=1e-14
    )


def test_coarsened_rings_of_unequal_width_get_their_true_edges():
    field = numbered(p3.PolarMesh(1, (0, 1), cells={"r": 9, "z": 4}))
    ax = p3.plot.section(field.coarsen(r=4, z=4, boundary="trim").mean(), theta=0)
    np.testing.assert_allclose([ax.get_xlim(), ax.get_ylim()], [(0, np.sqrt(8 / 9)), (0, 1)])


def test_an_angle_in_degrees_is_refused():
    with pytest.raises(ValueError, match=r"radians\(90\)"):
        p3.plot.section(numbered(ENCLOSING["cylindrical"]), theta=90)


def test_a_depth_average_is_not_titled_as_a_slice():
    field = numbered(p3.CartesianMesh(SIDE, SIDE, (0, 2), {"x": 2, "y": 2}))
    assert p3.plot.section(field, z=0.5).get_title() == "mean over z"
    assert p3.plot.section(field.squeeze()).get_title() == "z from 0 to 2"


@pytest.mark.parametrize("smooth", [False, True])
def test_cells_that_are_mostly_air_fade(smooth):
    row = p3.from_arrays([[0.5, 0, 0], [1.5, 0, 0], [2.5, 0, 0]], [0.4, 0.4, 0.2], vx=1)
    field = p3.cell_mean(row, p3.CartesianMesh((0, 4), SIDE, SIDE, {"x": 4}), "vx")
    ax = p3.plot.section(field, fade=True, smooth=smooth, cmap="Greys", vmin=0, vmax=1)
    darkness = 1 - colours_at(ax, [(0.5, 0), (2.5, 0), (3.5, 0)])[:, 0]
    np.testing.assert_allclose(darkness, [1, 1 / 8 / 0.75, 0], atol=0.02)
    with pytest.raises(ValueError, match="give solid="):
        p3.plot.section(numbered(FLAT), fade=True)


def test_a_smooth_map_is_linear_between_centres():
    field = numbered(p3.CartesianMesh([0, 1, 4, 5], SIDE, SIDE))
    ax = p3.plot.section(field.copy(data=field.x.values[None, None]), smooth=True, cmap="gray")
    places = np.array([0.7, 1.5, 3, 4.2])
    grey = colours_at(ax, np.column_stack([places, 0 * places]))[:, 0]
    np.testing.assert_allclose(grey, (places - 0.5) / 4, atol=0.015)


def position_fields(mesh, names):
    """Fields whose value is about the position of the cell, so each arrow shows where it is."""
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (40_000, 3))
    points = points[mesh.locate(p3.from_arrays(points, 0)).values >= 0]
    bed = p3.from_arrays(points, 1e-4, v=points)
    return [p3.cell_mean(bed, mesh, name) for name in names]


@pytest.mark.parametrize(
    ("mesh", "names", "labels"),
    [
        (lambda: FINE, ("vx", "vy"), ("x", "y")),
        (lambda: FINE, ("vz", "vx"), ("x", "z")),
        (lambda: p3.CylindricalMesh(1, y=SIDE, cells={"r": 6}), ("vx", "vz"), ("x", "z")),
        (lambda: p3.PolarMesh(1, SIDE, cells={"r": 3, "z": 3}), ("r", "vz"), ("r", "z")),
        (lambda: hexahedra(3, 0.2), ("vy", "vz"), ("y", "z")),
    ],
)
def test_each_arrow_stands_in_its_cell_and_has_its_components(mesh, names, labels):
    view = {"mean": "theta"} if "r" in labels else {}
    ax = p3.plot.arrows(*position_fields(mesh(), names), **view)
    assert (ax.get_xlabel(), ax.get_ylabel()) == labels
    (arrows,) = ax.collections
    assert arrows.N >= 9
    np.testing.assert_allclose(np.column_stack([arrows.U, arrows.V]), arrows.XY, atol=0.11)


def test_the_key_is_as_long_as_an_arrow_of_its_size():
    field = xr.ones_like(numbered(p3.CartesianMesh(SIDE, SIDE, SIDE, {"x": 90, "y": 90})))
    ax = p3.plot.arrows((0.23 * field).assign_attrs(units="m s-1"), 0 * field, most=10)
    ax.figure.canvas.draw()
    (arrows,), (key,) = ax.collections, ax.artists
    assert (arrows.N, key.text.get_text()) == (100, "0.2 m s-1")
    lengths = [np.ptp(c.get_paths()[0].vertices[:, 0]) for c in (key.vector, arrows)]
    assert lengths[0] / lengths[1] == pytest.approx(0.2 / 0.23)


def test_components_that_do_not_lie_in_the_picture_are_refused():
    vx, vy = position_fields(FINE, ["vx", "vy"])
    with pytest.raises(ValueError, match="components along x and z"):
        p3.plot.arrows(vx, vy, y=0)
    with pytest.raises(ValueError, match="same cells"):
        p3.plot.arrows(vx, vy.isel(x=[0, 1]))
    assert not plt.get_fignums()
