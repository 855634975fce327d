"""Pictures are checked by rendering them and reading the colour at known places."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from tests.beds import ENCLOSING, SIDE, random_bed
from tests.pictures.drawn import colours_at, numbered

MESHES = ENCLOSING | {
    "sector": p3.PolarMesh((0.3, 1.2), x=SIDE, theta=(2, 7), cells=40, centre={"y": 0.1}),
}


@pytest.mark.parametrize("name", sorted(MESHES.keys() - {"periodic"}))
@pytest.mark.parametrize("across", "xyz")
def test_each_place_in_a_slice_has_the_colour_of_its_cell(name, across):
    mesh = MESHES[name]
    ax = p3.plot.section(numbered(mesh), **{across: -0.23}, vmin=0, vmax=mesh.size, cmap="turbo")
    shown = "xyz".replace(across, "")
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_aspect()) == (*shown, 1)

    points = np.random.default_rng(0).uniform(
        *np.transpose([ax.get_xlim(), ax.get_ylim()]), (300, 2)
    )
    nudges = 0.025 * np.array([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])[:, None]
    probes = np.insert(points + nudges, "xyz".index(across), -0.23, axis=-1)
    cell = mesh.locate(p3.from_arrays(probes, 0)).values
    clear = (cell == cell[0]).all(axis=0) & (cell[0] >= 0)
    assert clear.sum() > 30
    expected = plt.get_cmap("turbo")(cell[0, clear] / mesh.size)
    np.testing.assert_allclose(colours_at(ax, points[clear]), expected, atol=0.01)


@pytest.mark.parametrize(
    ("name", "along", "coarser"),
    [
        ("uneven", "x", p3.CartesianMesh((-1, 1), SIDE, [-1, 0, 0.05, 1])),
        ("cylindrical", "z", p3.CylindricalMesh(1.3, SIDE, {"r": 4})),
        ("cylindrical", "theta", p3.PolarMesh(np.linspace(0, 1.3, 5), SIDE, cells={"z": 5})),
        ("polar", "theta", p3.PolarMesh(1.5, y=SIDE, cells={"r": 3, "y": 4}, centre={"x": 0.1})),
    ],
)
def test_an_average_is_the_field_of_the_coarser_mesh(name, along, coarser):
    bed = random_bed(1)
    ax = p3.plot.section(p3.volume_fraction(bed.chunk(), MESHES[name]), mean=along)
    expected = p3.volume_fraction(bed, coarser).values.ravel()
    np.testing.assert_allclose(ax.collections[0].get_array().ravel(), expected, atol=1e-14)
    assert ax.get_title() == f"mean over {along}"


def test_a_half_plane_shows_the_cells_at_that_angle():
    ax = p3.plot.section(numbered(p3.CylindricalMesh(3, (0, 1), {"r": 3})), theta=-0.1)
    assert ax.collections[0].get_array().tolist() == [[0, 3, 8]]
    assert ax.get_xlabel() == "r"


def test_panels_share_a_scale_and_say_what_they_show(tmp_path):
    run = p3.split(p3.examples.rotating_drum(), "radius").isel(time=[0, 20, 40])
    mesh = p3.CylindricalMesh(r=0.04, z=(0, 0.03), cells=30)
    p3.solid_volume(run, mesh, by="species").to_netcdf(tmp_path / "saved.nc")
    axes = p3.plot.section(xr.load_dataarray(tmp_path / "saved.nc", decode_timedelta=False))
    assert axes.shape == (3, 2)
    assert axes[1, 0].get_title() == "time 3 s, species 0, mean over z"
    assert len({id(ax.collections[0].norm) for ax in axes.flat}) == 1
    assert axes[-1, -1].collections[0].colorbar.ax.get_ylabel() == "solid volume [m3]"


def test_given_axes_are_used_and_returned():
    run, (_, axes) = random_bed(2, frames=2), plt.subplots(2)
    assert p3.plot.particles(run, ax=axes) is axes
    assert p3.plot.section(p3.cell_mean(run, MESHES["polar"], "vx")[0], ax=axes[0]) is axes[0]
    assert len(plt.get_fignums()) == 1


def test_circles_have_the_size_of_the_cut():
    bed = p3.from_arrays([[0, 0, 0.6], [3, 0, 0], [1.5, 1.5, 2]], 1.0, type=[1, 2, 1])
    ax = p3.plot.particles(bed, z=0, color="type", mesh=p3.Box((-2, 5), (-2, 2), (-1, 1)))
    blue, orange, white = *plt.get_cmap("tab10")([0, 1]), (1, 1, 1, 1)
    places = [(0, 0.75), (0, 0.85), (3.95, 0), (4.05, 0), (1.5, 1.5)]
    np.testing.assert_allclose(
        colours_at(ax, places), [blue, white, orange, white, white], atol=0.01
    )
    assert colours_at(ax, [(x, 1) for x in np.linspace(4.95, 5.05, 9)])[:, :3].min() < 0.6


def test_particles_are_seen_along_a_cylinders_axis():
    ax = p3.plot.particles(random_bed(4), mesh=MESHES["cylinder"])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("y", "z")


def test_users_text_is_not_taken_for_mathematics():
    bed = random_bed(3)
    bed.vx.attrs["long_name"] = r"cost in $ or \bad $"
    ax = p3.plot.particles(bed, color="vx")
    ax.figure.canvas.draw()
    assert ax.collections[0].colorbar.ax.get_ylabel() == r"cost in \$ or \bad \$"


def test_plain_xarray_plots_are_labelled():
    run = p3.split(p3.examples.rotating_drum(), "radius").isel(time=[0, 1])
    side, length = (-0.04, 0.04), (0, 0.03)
    grid = p3.CartesianMesh(side, side, length, cells={"x": 4, "y": 4})
    for result, labels in [
        (p3.lacey_index(run, grid), ("time [s]", "Lacey mixing index")),
        (p3.packing_density(run, p3.Cylinder(0.02, length)), ("time [s]", "packing density")),
        (p3.volume_fraction(run, grid).mean("time"), ("x [m]", "y [m]")),
        (
            p3.cell_mean(run, p3.PolarMesh(0.04, length, cells={"r": 5}), "vx")[0],
            ("radial position [m]", "mean vx [m s-1]"),
        ),
    ]:
        result.plot(ax=(ax := plt.figure().add_subplot()))
        assert (ax.get_xlabel(), ax.get_ylabel()) == labels


@pytest.mark.parametrize(
    ("field", "options", "message"),
    [
        (numbered(MESHES["cartesian"]), {"z": 9}, "z=9 is outside the mesh"),
        (numbered(MESHES["cylindrical"]), {"x": 9}, "x=9 misses the mesh"),
        (numbered(MESHES["cylindrical"]), {"mean": "x"}, "mean must be 'z' or 'theta'"),
        (numbered(MESHES["cartesian"]), {"x": 0, "y": 0}, "one position"),
        (numbered(MESHES["cartesian"]), {"x": 0, "mean": "y"}, "not both"),
        (numbered(MESHES["cartesian"]).mean(["x", "y"]), {}, "its own .plot"),
        (numbered(MESHES["cartesian"]).isel(x=[0, 2]), {"mean": "z"}, "must be neighbours"),
        (numbered(MESHES["cartesian"]).expand_dims(time=99), {}, "99 panels"),
    ],
)
def test_a_section_that_cannot_be_drawn_says_why(field, options, message):
    with pytest.raises(ValueError, match=message):
        p3.plot.section(field, **options)
    assert not plt.get_fignums()


def test_without_matplotlib_the_install_command_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.colors", None)
    with pytest.raises(ImportError, match=r"pip install .*\[plot\]"):
        p3.plot.section(numbered(MESHES["cartesian"]))
