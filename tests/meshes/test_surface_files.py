import gzip

import numpy as np
import pytest
import trimesh
from vtkmodules import vtkFiltersCore, vtkFiltersSources, vtkIOLegacy, vtkIOXML

import packing3d_xr as p3
from tests.meshes.solids import cube, volume

BRICK = trimesh.creation.box((1, 2, 4))
EXPORTS = {
    "binary.stl": {},
    "text.stl": {"file_type": "stl_ascii"},
    "brick.obj": {},
    "binary.ply": {},
    "text.ply": {"encoding": "ascii"},
}
VTK = ["quads.vtk", "old.vtk", "binary.vtk", "strips.vtk", "grid.vtu", "quads.vtp"]


def write(path):
    if path.name in EXPORTS:
        BRICK.export(path, **EXPORTS[path.name])
        return path
    source = vtkFiltersSources.vtkCubeSource(x_length=1, y_length=2, z_length=4)
    if path.stem == "strips":
        source = source >> vtkFiltersCore.vtkTriangleFilter() >> vtkFiltersCore.vtkStripper()
    elif path.stem == "grid":
        source = source >> vtkFiltersCore.vtkAppendFilter()
    if path.suffix == ".vtk":
        writer = vtkIOLegacy.vtkDataSetWriter(file_type=2 if path.stem == "binary" else 1)
        writer.SetFileVersion(42 if path.stem == "old" else 51)
    else:
        writer = vtkIOXML.vtkXMLDataSetWriter()
    writer.SetInputData(source())
    writer.SetFileName(str(path))
    writer.Write()
    return path


@pytest.mark.parametrize("name", [*EXPORTS, *VTK])
def test_every_format_gives_the_same_space(name, tmp_path):
    path = write(tmp_path / name)
    packed = tmp_path / f"{name.upper()}.GZ"
    packed.write_bytes(gzip.compress(path.read_bytes()))
    assert volume(p3.Surface(path)) == pytest.approx(8)
    assert volume(p3.Surface(str(packed), scale=0.1)) == pytest.approx(0.008)


@pytest.mark.parametrize("name", [*EXPORTS, *VTK])
def test_a_file_that_is_cut_off_is_refused_or_whole(name, tmp_path):
    path = write(tmp_path / name)
    data, refusals = path.read_bytes(), []
    for length in [*range(0, len(data), len(data) // 9), len(data) - 5]:
        path.write_bytes(data[:length])
        try:
            assert volume(p3.Surface(path)) == pytest.approx(8)
        except p3.FormatError as error:
            refusals.append(str(error))
    assert len(refusals) > 4
    assert all(name in message for message in refusals)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.upper().encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("solid", "solid Gefäß vertex solid", 1).encode("cp1252"),
        lambda text: text.replace("endfacet", "endfacet\nendsolid\nsolid", 1).encode(),
        lambda text: text.replace(".", ",").encode(),
    ],
    ids=["capitals", "windows", "utf-16", "name", "two solids", "commas"],
)
def test_other_spellings_of_a_text_stl(change, tmp_path):
    path = write(tmp_path / "text.stl")
    clean = p3.Surface(path)
    path.write_bytes(change(path.read_text()))
    assert p3.Surface(path) == clean


def test_a_binary_stl_may_begin_with_the_word_solid(tmp_path):
    path = write(tmp_path / "binary.stl")
    path.write_bytes(b"solid brick".ljust(80) + path.read_bytes()[80:])
    assert volume(p3.Surface(path)) == pytest.approx(8)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("brick.obj", "f 2 ", "f 99 "),
        ("brick.obj", "f 2 ", "f 0 "),
        ("text.ply", "\n3 1 ", "\n3 99 "),
        ("text.stl", "vertex -0.5", "vertex nan"),
        ("text.stl", "vertex -0.5", "vertex oops"),
        ("old.vtk", "\n4 0 1 ", "\n4 0 99 "),
        ("old.vtk", "\n4 0 1 ", "\n4000000 0 1 "),
        ("old.vtk", "\n4 0 1 ", "\n-4 0 1 "),
        ("old.vtk", "\n4 0 1 ", "\n2000000000 0 1 "),
        ("text.stl", "vertex -0.5", "-0.5"),
        ("quads.vtk", "0 4 8 ", "0 400 8 "),
    ],
)
def test_bad_numbers_are_refused(name, old, new, tmp_path):
    path = write(tmp_path / name)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(p3.FormatError, match=name):
        p3.Surface(path)


def test_several_files_are_one_surface(tmp_path):
    for side in range(5):
        points = cube(sides=[side]).reshape(-1, 3)
        trimesh.Trimesh(points, np.arange(6).reshape(2, 3)).export(tmp_path / f"side{side}.stl")
    assert volume(p3.Surface(sorted(tmp_path.iterdir()))) == pytest.approx(1)
    with pytest.raises(FileNotFoundError, match=r"lid\.stl"):
        p3.Surface([tmp_path / "side0.stl", tmp_path / "lid.stl"])


def test_particles_are_not_a_surface(tmp_path):
    p3.write_vtk(p3.from_arrays(np.eye(3), 0.1), tmp_path / "bed.vtk")
    with pytest.raises(p3.FormatError, match=r"no triangles|no cells"):
        p3.Surface(tmp_path / "bed.vtk")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("v-blender.stl", 0.0433073267),
        ("screw.stl", 0.0027191947),
        ("screw-casing.stl", 0.0120085642),
        ("open-box.stl", 0.16),
        ("jar_0.vtk", 2.254248257e-4),
    ],
)
def test_real_surfaces(name, expected, reference_data):
    surface = p3.Surface(reference_data / "vessels" / name)
    assert volume(surface) == pytest.approx(expected, rel=5e-8, abs=0)


def test_a_real_cone_with_open_ends_and_flat_blades(reference_data):
    surface = p3.Surface(reference_data / "vessels" / "two-open-parts.vtk", scale=1000)
    assert volume(surface) == pytest.approx(volume(p3.Surface.revolved([0.3, 1], [0, 3], 16)), 0.01)
