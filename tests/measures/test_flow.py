import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from tests.beds import ENCLOSING, random_bed

pytestmark = pytest.mark.filterwarnings("ignore::packing3d_xr.ResultWarning")
each_mesh = pytest.mark.parametrize("mesh", ENCLOSING.values(), ids=ENCLOSING)


@each_mesh
def test_means_and_temperatures_against_sphere_by_sphere_weights(mesh):
    bed = random_bed(11, count=30, radii=(0.05, 0.3))
    weight = xr.concat(
        [p3.solid_volume(bed.isel(particle=[i]), mesh) for i in range(30)], "particle"
    )
    occupied = weight.sum("particle") > 1e-12 * mesh.cell_volume
    mean = bed.vx.weighted(weight).mean("particle").where(occupied)
    np.testing.assert_allclose(p3.cell_mean(bed, mesh, "vx"), mean, rtol=1e-7)
    variance = sum(bed[v].weighted(weight).var("particle") for v in ("vx", "vy", "vz"))
    temperature = p3.granular_temperature(bed, mesh)
    np.testing.assert_allclose(temperature, variance.where(occupied) / 3, rtol=1e-7, atol=1e-13)


@each_mesh
def test_a_bed_that_moves_as_one_has_no_temperature(mesh):
    bed = random_bed(12).assign(vx=0.1, vy=-7.3, vz=1 / 3)
    temperature = p3.granular_temperature(bed, mesh)
    assert 0 <= temperature.min() <= temperature.max() < 1e-12


def test_particles_with_no_value_take_no_part():
    bed, mesh = random_bed(13), ENCLOSING["cylindrical"]
    xr.testing.assert_allclose(
        p3.cell_mean(bed, mesh, bed.vx.where(bed.type == 1)),
        p3.cell_mean(bed, mesh, "vx", by="type").sel(species=1, drop=True),
    )


def test_names_and_units_follow_the_variable():
    bed = random_bed(14)
    bed.vx.attrs.update(units="m s-1", long_name="sideways speed")
    mean = p3.cell_mean(bed, ENCLOSING["box"], "vx")
    assert (mean.name, mean.attrs) == (
        "mean_vx",
        {"long_name": "mean sideways speed", "units": "m s-1"},
    )
    assert p3.granular_temperature(bed, ENCLOSING["box"]).units == "m2 s-2"


@each_mesh
@pytest.mark.parametrize("lazy", [False, True])
def test_values_at_picks_each_particles_own_cell_and_frame(mesh, lazy):
    run = random_bed(15, count=50, frames=3, spread=1.6)
    field = p3.solid_volume(run, mesh, by="type")
    cell = mesh.locate(run).values
    flat = field.values.reshape(3, 2, -1)
    expected = np.where(cell[..., None] >= 0, flat[np.arange(3)[:, None], :, cell], np.nan)
    if lazy:
        run, field = run.chunk(time=1, particle=20), field.chunk(2)
    np.testing.assert_array_equal(p3.values_at(run, field, mesh), expected)
    steady = p3.values_at(run, field.isel(time=1, species=0), mesh)
    np.testing.assert_array_equal(steady, np.where(cell >= 0, flat[1, 0][cell], np.nan))


def test_values_at_refuses_a_field_that_does_not_fit():
    run, mesh = random_bed(16, frames=2), ENCLOSING["cylindrical"]
    field = p3.volume_fraction(run, mesh)
    with pytest.raises(ValueError, match="sizes"):
        p3.values_at(run, field.isel(z=0), mesh)
    with pytest.raises(ValueError, match="another mesh"):
        p3.values_at(run, field, p3.CylindricalMesh(r=2, z=(-1.3, 1.3), cells=100))
    with pytest.raises(ValueError, match="another mesh"):
        p3.values_at(run, field, p3.CylindricalMesh(1.3, (-1.3, 1.3), 100, centre={"x": 1}))
    with pytest.raises(ValueError, match="same frames"):
        p3.values_at(run, field.assign_coords(time=[5, 6]), mesh)
