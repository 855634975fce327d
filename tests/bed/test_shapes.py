"""Lattices of other shapes, whose density is one body's volume over that of a unit cell."""

import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from packing3d_xr._quick_look.command import main
from tests.bed.made import boxed, centres_of, turned

pytestmark = pytest.mark.filterwarnings("error::packing3d_xr.ResultWarning")

SITES = centres_of(p3.examples.simple_cubic(11, 0.5))
CUBE = np.indices((2, 2, 2)).reshape(3, -1).T - 0.5


def pairs():
    members = np.concatenate([SITES * (3, 2, 2) + (step, 0, 0) for step in (-0.5, 0.5)])
    rows = p3.from_arrays(members, 1.0, mol=np.tile(np.arange(len(SITES)), 2))
    return p3.shapes.clumps(rows, "mol")


def ellipsoids():
    return p3.shapes.ellipsoids(p3.from_arrays(SITES * (3, 2, 2), 1.0), (1.5, 1, 1), None)


def cubes():
    return p3.shapes.polyhedra(p3.from_arrays(SITES * 1.1, 1.0, type=1), {1: CUBE}, None)


def discs(centres):
    return p3.shapes.discs(p3.from_arrays(np.column_stack([centres, 0 * centres[:, 0]]), 0.5))


SQUARE = np.indices((40, 40)).reshape(2, -1).T + 0.5
BEDS = {
    "clumps": (pairs, 9 * np.pi / 4 / 12),
    "ellipsoids": (ellipsoids, np.pi / 6),
    "cubes": (cubes, 1.1**-3),
    "discs": (lambda: discs(SQUARE), np.pi / 4),
}


@pytest.mark.parametrize("shape", BEDS)
def test_bulk_density(shape):
    make, expected = BEDS[shape]
    lazy = p3.bulk_density(make().chunk(particle=700))
    assert lazy.values == pytest.approx(expected, abs=0.005)


def test_a_soft_bed_as_a_union():
    caps = 6 * np.pi * 0.1**2 * (0.6 - 0.1 / 3)
    expected = 4 / 3 * np.pi * 0.6**3 - caps
    soft = p3.from_arrays(turned(SITES, 0), 0.6)
    assert p3.bulk_density(soft, method="union").item() == pytest.approx(expected, abs=0.005)
    whole = boxed(p3.from_arrays(SITES, 0.6), x=11, y=11, z=11)
    assert p3.bulk_density(whole, method="union").item() == pytest.approx(expected, abs=1e-10)


def test_a_heap_of_discs():
    centres = (SQUARE - 20) @ np.array([[0.96, 0.28], [-0.28, 0.96]])
    heap = discs(centres[centres[:, 1] < 8 - np.tan(np.radians(30)) * np.abs(centres[:, 0])])
    mesh = p3.CartesianMesh((-15, 15), (-30, 30), (-1, 1), cells={"x": 10, "z": 2})
    found = p3.bed_surface(heap, mesh, up="y")
    assert found.angle.item() == pytest.approx(30, abs=1)
    np.testing.assert_allclose(
        found.height - 8 + np.tan(np.radians(30)) * abs(found.x), 0, atol=0.4
    )
    with pytest.raises(ValueError, match="up must be 'y' or 'x'"):
        p3.bed_surface(heap, mesh)


@pytest.mark.slow
@pytest.mark.parametrize("shape", BEDS)
def test_the_quick_look(shape, tmp_path):
    make, expected = BEDS[shape]
    bed = make()
    p3.save_particles(bed, tmp_path / "bed.nc")
    assert main([str(tmp_path / "bed.nc"), "-o", str(tmp_path / "out")]) == 0
    saved = xr.load_dataset(tmp_path / "out.nc")
    mesh = eval(saved.attrs["mesh"], dict(vars(p3)))
    assert saved.bed_density.item() == pytest.approx(expected, abs=0.005)
    assert saved.packing_density.item() == pytest.approx(p3.packing_density(bed, mesh).item())


@pytest.mark.filterwarnings("error::packing3d_xr.ResultWarning")
def test_a_2d_run_measured_as_spheres_is_doubted():
    box = {"box_x_max": 20, "box_y_max": 20, "box_z_max": 1}
    box |= {f"box_{axis}_min": 0 for axis in "xyz"}
    layer = p3.from_arrays(np.indices((20, 20, 1)).reshape(3, -1).T, 0.5)
    layer = layer.assign(box).assign_attrs(periodic="x y z")
    with pytest.warns(p3.ResultWarning, match="shapes.discs"):
        p3.bulk_density(layer)
    assert p3.bulk_density(p3.shapes.discs(layer)).item() == pytest.approx(np.pi / 4)
