"""What write_vtk writes is read back with VTK's own readers."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkCellCenters, vtkTensorGlyph
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOLegacy import vtkDataSetReader
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

import packing3d_xr as p3
from tests.beds import ENCLOSING, random_bed
from tests.pictures.drawn import hexahedra, numbered


def output_of(algorithm, data=None):
    if data is not None:
        algorithm.SetInputData(data)
    algorithm.Update()
    return algorithm.GetOutput()


def read(path):
    reader = vtkDataSetReader() if path.suffix == ".vtk" else vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(path))
    return output_of(reader)


def listed(index):
    if index.suffix == ".series":
        entries = [(file["time"], file["name"]) for file in json.loads(index.read_text())["files"]]
    else:
        entries = [
            (e.get("timestep"), e.get("file")) for e in ElementTree.parse(index).iter("DataSet")
        ]
    return {float(time): index.with_name(name) for time, name in entries}


def array(holder, name):
    return vtk_to_numpy(holder.GetArray(name))


@pytest.fixture
def run():
    """Three frames of different sizes, the first empty."""
    bed = random_bed(1, count=20, frames=3).assign_coords(time=[0, 0.1, 1 / 3])
    return p3.select(bed, (bed.x > 0) & (bed.time > 0)).chunk(time=2)


@pytest.mark.parametrize(
    ("name", "index"),
    [("a.pvd", "a.pvd"), ("é & b.vtp", "é & b.pvd"), ("a.vtu", "a.pvd"), ("a.vtk", "a.vtk.series")],
)
def test_particles_as_a_series(run, tmp_path, name, index):
    assert p3.write_vtk(run, tmp_path / name) == tmp_path / index
    files = listed(tmp_path / index)
    assert list(files) == run.time.values.tolist()
    assert set(tmp_path.iterdir()) == {tmp_path / index, *files.values()}
    assert read(files.pop(0)).GetNumberOfPoints() == 0
    for time, file in files.items():
        frame, written = run.sel(time=time).compute().dropna("particle"), read(file)
        assert written.GetNumberOfCells() == frame.sizes["particle"]
        points = vtk_to_numpy(written.GetPoints().GetData())
        np.testing.assert_array_equal(points.T, frame[["x", "y", "z"]].to_dataarray())
        data = written.GetPointData()
        np.testing.assert_array_equal(array(data, "v").T, frame[["vx", "vy", "vz"]].to_dataarray())
        np.testing.assert_array_equal(array(data, "radius"), frame.radius)
        np.testing.assert_array_equal(array(data, "type"), frame.type)


@pytest.mark.parametrize("name", ["a.pvd", "a.vtk"])
def test_we_read_our_own_series(run, tmp_path, name):
    p3.write_vtk(run, tmp_path / name)
    again = p3.open_particles(tmp_path / ("a.pvd" if name == "a.pvd" else "a_*.vtk"))
    mesh, again = ENCLOSING["cartesian"], again.drop_vars("step", errors="ignore")
    xr.testing.assert_allclose(p3.cell_mean(again, mesh, "vx"), p3.cell_mean(run, mesh, "vx"))


@pytest.mark.parametrize("suffix", [".vtp", ".vtk"])
def test_one_frame_is_one_file_and_names_stay_text(tmp_path, suffix):
    names = ['a<b & "c"', "größe [µm]", "100% f_force[1]"]
    bed = p3.from_arrays(
        np.eye(3), 0.1, **dict.fromkeys(names, (1, 2, 2**40)), kind=["a b", "<", "é"]
    )
    path = p3.write_vtk(bed, tmp_path / f"bed{suffix}")
    assert list(tmp_path.iterdir()) == [path]
    data = read(path).GetPointData()
    assert [array(data, name).tolist() for name in names] == [[1, 2, 2**40]] * 3
    assert [data.GetAbstractArray("kind").GetValue(i) for i in range(3)] == ["a b", "<", "é"]


@pytest.mark.parametrize("mesh", ENCLOSING.values(), ids=ENCLOSING)
@pytest.mark.parametrize("name", ["a.pvd", "a.vtu", "a.vtk"])
def test_every_cell_of_a_field_has_its_place_volume_and_value(run, tmp_path, mesh, name):
    field = p3.volume_fraction(run, mesh, by="type", labels=[1, 2])
    written = read(listed(p3.write_vtk(field, tmp_path / name))[0.1])
    centres = vtk_to_numpy(output_of(vtkCellCenters(), written).GetPoints().GetData())
    cell = mesh.locate(p3.from_arrays(centres, 0)).values
    expected = field.sel(time=0.1, species=2).values.ravel()
    np.testing.assert_array_equal(array(written.GetCellData(), "volume_fraction_2"), expected[cell])
    sizes = array(output_of(vtkCellSizeFilter(), written).GetCellData(), "Volume")
    np.testing.assert_allclose(np.bincount(cell, sizes), mesh.cell_volume.values.ravel(), rtol=2e-3)


@pytest.mark.parametrize("name", ["a.vtr", "a.vtk"])
def test_a_dataset_of_fields_with_empty_cells(tmp_path, name):
    bed, mesh = random_bed(2, count=5), ENCLOSING["cartesian"]
    fields = xr.Dataset({v: p3.cell_mean(bed, mesh, v) for v in ("vx", "vy", "vz")})
    velocity = array(read(p3.write_vtk(fields, tmp_path / name)).GetCellData(), "v")
    assert np.isnan(velocity).any()
    np.testing.assert_array_equal(velocity[:, 1], fields.vy.values.ravel())


def test_a_failure_in_a_late_frame_leaves_the_old_series_whole(run, tmp_path):
    p3.write_vtk(run, tmp_path / "a.pvd")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match="'radius' is -"):
        p3.write_vtk(run.assign(radius=run.radius * (0.2 - run.time)), tmp_path / "a.pvd")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_simulations_own_files_are_not_replaced(run, tmp_path):
    (tmp_path / "drum_0001.vtk").write_text("precious")
    with pytest.raises(FileExistsError, match="drum_0001"):
        p3.write_vtk(run, tmp_path / "drum.vtk")
    assert (tmp_path / "drum_0001.vtk").read_text() == "precious"


def test_what_cannot_be_written_is_refused(run, tmp_path):
    field = p3.volume_fraction(run, ENCLOSING["polar"])
    for source, name, message in [
        (field, "a.vtr", r"must end in \.pvd, \.vtu, \.vtk"),
        (field.mean("r"), "a.pvd", "edges in all three"),
        (field.expand_dims(run=2), "a.pvd", "no place for 'run'"),
        (run, "missing/a.pvd", "no folder"),
    ]:
        with pytest.raises((ValueError, FileNotFoundError), match=message):
            p3.write_vtk(source, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_backward_times_are_refused_and_equal_ones_stay_apart(run, tmp_path):
    with pytest.raises(ValueError, match=r"goes back from 0\.333333 to 0\.1"):
        p3.write_vtk(run.isel(time=[0, 2, 1]), tmp_path / "a.pvd")
    assert not list(tmp_path.iterdir())
    twice = run.isel(time=[1, 1, 2])
    with pytest.warns(p3.ResultWarning, match="share the time 0.1"):
        index = p3.write_vtk(twice, tmp_path / "a.pvd")
    with pytest.warns(p3.ResultWarning):
        again = p3.open_particles(index)
    np.testing.assert_array_equal(again.radius.count("particle"), twice.radius.count("particle"))


def test_frames_left_from_a_longer_series_are_told(run, tmp_path):
    p3.write_vtk(run, tmp_path / "a.pvd")
    with pytest.warns(p3.ResultWarning, match=r"a_0002\.vtp"):
        p3.write_vtk(run.isel(time=[0, 1]), tmp_path / "a.pvd")


@pytest.mark.parametrize("name", ["a.pvd", "a.vtk"])
@pytest.mark.parametrize("gaps", [False, True])
def test_a_run_reopens_with_its_words_box_units_and_species(tmp_path, name, gaps):
    drum = p3.examples.rotating_drum().isel(time=[0, 9], particle=slice(0, None, 400)).compute()
    drum = p3.split(drum, "radius", names=["small", "large"])
    words = np.array(["glass", "", "wet sand", "<é>", "1"], object)
    drum["material"] = drum.x.dims, np.array([words, words[::-1]])
    drum["mux"] = drum["muy"] = drum["muz"] = drum.x.where((drum.x > 0) | (not gaps)).drop_attrs()
    again = p3.open_particles(p3.write_vtk(drum, tmp_path / name)).compute()
    assert set(again.data_vars) == set(drum.data_vars)
    for variable in drum.variables:
        np.testing.assert_array_equal(again[variable], drum[variable])
        assert again[variable].attrs.get("units") == drum[variable].attrs.get("units")
    assert again.attrs["periodic"] == "z"
    assert p3.solid_volume(again, p3.bounds(drum), by="species").species[1] == "large"


def test_a_legacy_file_is_text_unless_it_holds_nan(tmp_path):
    for speed, kind in (1, b"ASCII"), (np.nan, b"BINARY"), (np.inf, b"BINARY"):
        path = p3.write_vtk(p3.from_arrays([[0, 0, 0]], 1, speed=[speed]), tmp_path / "a.vtk")
        assert path.read_bytes().split(b"\n")[2] == kind


def test_a_coarsened_field_fills_its_mesh(tmp_path):
    field = numbered(p3.CartesianMesh((0, 4), (0, 1), (0, 1), {"x": 4})).coarsen(x=2).mean()
    written = read(p3.write_vtk(field, tmp_path / "a.vtr"))
    assert vtk_to_numpy(written.GetXCoordinates()).tolist() == [0, 2, 4]


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk"])
@pytest.mark.parametrize("cells", [slice(None), [20, 3, 7]])
def test_an_unstructured_field_keeps_its_cells(tmp_path, name, cells):
    mesh = hexahedra(3, 0.2)
    written = read(p3.write_vtk(numbered(mesh).rename("n").isel(cell=cells), tmp_path / name))
    centres = vtk_to_numpy(output_of(vtkCellCenters(), written).GetPoints().GetData())
    numbers = array(written.GetCellData(), "n")
    np.testing.assert_array_equal(numbers, np.sort(np.arange(27)[cells]))
    np.testing.assert_array_equal(mesh.locate(p3.from_arrays(centres, 0)), numbers)


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk"])
def test_polyhedral_cells_reopen_as_the_same_mesh(reference_data, tmp_path, name):
    mesh = p3.UnstructuredMesh(reference_data / "vessels" / "dual")
    again = p3.UnstructuredMesh(p3.write_vtk(mesh.cell_volume, tmp_path / name))
    np.testing.assert_allclose(again.cell_volume, mesh.cell_volume, rtol=1e-9)


TURN = (0.5, 0.1, 0.7, 0.5)
PAIR = np.array([[0, 0, 0, 0.1], [0.1, 0, 0, 0.1]])
SHAPES = {
    "ellipsoids": lambda p: p3.shapes.ellipsoids(p, (0.2, 0.1, 0.05), TURN, where="type == 1"),
    "superquadrics": lambda p: p3.shapes.superquadrics(p, (0.2, 0.1, 0.1), (4, 3), TURN),
    "polyhedra": lambda p: p3.shapes.polyhedra(p, {1: np.eye(4, 3), 2: -np.eye(4, 3)}, TURN),
    "clumps": lambda p: p3.shapes.clumps(p, "type"),
    "templates": lambda p: p3.shapes.clumps(
        p,
        "type",
        templates={1: PAIR, 2: 2 * PAIR},
        orientation=TURN,
    ),
    "discs": lambda p: p3.shapes.discs(p.assign(z=0 * p.z)),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", ["a.pvd", "a.vtk"])
def test_shapes_reopen_as_the_same_shapes(tmp_path, shape, name):
    bed = SHAPES[shape](random_bed(1, count=6, frames=2))
    again = p3.open_particles(p3.write_vtk(bed, tmp_path / name))
    mesh = p3.CartesianMesh((-3, 3), (-3, 3), (-3, 3), {"x": 4, "y": 4})
    np.testing.assert_allclose(p3.solid_volume(again, mesh), p3.solid_volume(bed, mesh), atol=1e-15)
    assert set(again.data_vars) == set(bed.data_vars)


@pytest.mark.parametrize("shape", ["ellipsoids", "superquadrics", "polyhedra"])
def test_surfaces_enclose_the_particles(tmp_path, shape):
    bed = SHAPES[shape](random_bed(1, count=6))
    written = read(p3.write_vtk(bed, tmp_path / "a.vtp", surfaces=True))
    points = vtk_to_numpy(written.GetPoints().GetData())
    corners = points[vtk_to_numpy(written.GetPolys().GetConnectivityArray()).reshape(-1, 3)]
    volumes, kind = np.linalg.det(corners) / 6, array(written.GetPointData(), "type")
    kind = kind[vtk_to_numpy(written.GetPolys().GetConnectivityArray())[::3]]
    expected = p3.solid_volume(bed, p3.Box(*[(-3, 3)] * 3), by="type")
    np.testing.assert_allclose(np.bincount(kind, volumes)[1:], expected, rtol=0.05)


def test_a_tensor_glyph_draws_the_ellipsoid(tmp_path):
    bed = p3.shapes.ellipsoids(p3.from_arrays([[1, 2, 3]], 1.0), (3, 2, 1), TURN)
    written = read(p3.write_vtk(bed, tmp_path / "a.vtp"))
    written.GetPointData().SetActiveTensors("glyph_tensor")
    ball, glyph = vtkSphereSource(radius=1), vtkTensorGlyph(extract_eigenvalues=False)
    glyph.SetSourceConnection(ball.GetOutputPort())
    points = vtk_to_numpy(output_of(glyph, written).GetPoints().GetData())
    body = Rotation.from_quat(TURN, scalar_first=True).inv().apply(points - (1, 2, 3))
    np.testing.assert_allclose(np.linalg.norm(body / (3, 2, 1), axis=1), 1, atol=1e-5)
