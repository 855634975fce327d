"""Unstructured meshes from VTK files and OpenFOAM cases."""

import gzip
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from vtkmodules import vtkCommonCore, vtkCommonDataModel, vtkFiltersVerdict, vtkIOLegacy, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy

import packing3d_xr as p3
from tests.beds import random_bed
from tests.meshes.solids import QUADS, SPLITS, block, volume

BED = random_bed(0, count=40)
TYPES = {"tetra": 10, "hexahedron": 12, "wedge": 13, "pyramid": 14}


def save(dataset, path):
    if path.suffix == ".vtk":
        writer = vtkIOLegacy.vtkDataSetWriter(file_type=2 if path.stem == "binary" else 1)
        writer.SetFileVersion(42 if path.stem == "old" else 51)
    else:
        writer = vtkIOXML.vtkXMLDataSetWriter(data_mode=0 if path.stem == "text" else 2)
    writer.SetInputData(dataset)
    writer.SetFileName(str(path))
    writer.Write()
    return path


def vtk_grid(points, cells):
    grid, positions = vtkCommonDataModel.vtkUnstructuredGrid(), vtkCommonCore.vtkPoints()
    positions.SetData(numpy_to_vtk(np.array(points, float), deep=True))
    grid.SetPoints(positions)
    for kind, nodes in cells:
        ids = vtkCommonCore.vtkIdList()
        for node in nodes:
            ids.InsertNextId(int(node))
        grid.InsertNextCell(kind, ids)
    return grid


def mixed():
    """A boundary triangle, an L-shaped polyhedron whose faces run either way, and its notch."""
    rim = [(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1), (1, 1)]
    sides = ([4, i, (i + 1) % 6, (i + 1) % 6 + 7, i + 7] for i in range(6))
    stream = [8, 6, *range(6), 6, *range(7, 13), *np.concatenate([*sides])]
    cells = [(5, [0, 1, 2]), (42, stream), (12, [3, 2, 6, 4, 10, 9, 13, 11])]
    return vtk_grid([(*xy, z) for z in (-1, 1) for xy in rim], cells)


@pytest.mark.parametrize("name", ["new.vtk", "old.vtk", "binary.vtk", "text.vtu", "packed.vtu"])
def test_a_concave_polyhedron_from_each_kind_of_file(name, tmp_path):
    path = save(mixed(), tmp_path / name)
    quarters = p3.solid_volume(
        BED, p3.CartesianMesh(*[(-1, 1)] * 3, {"x": 2, "y": 2})
    ).values.ravel()
    found = p3.solid_volume(BED, p3.UnstructuredMesh(path))
    np.testing.assert_allclose(found, [quarters[:3].sum(), quarters[3]], rtol=1e-12)
    assert volume(p3.Surface(path, scale=2)) == pytest.approx(64)

    data = path.read_bytes()
    for length in range(0, len(data) - 20, len(data) // 12):
        path.write_bytes(data[:length])
        with pytest.raises(p3.FormatError, match=name):
            p3.UnstructuredMesh(path)


def test_a_structured_file_keeps_its_order(tmp_path):
    image = vtkCommonDataModel.vtkImageData(
        dimensions=(3, 2, 3), spacing=(1, 2, 1), origin=(-1,) * 3
    )
    expected = p3.solid_volume(BED, p3.CartesianMesh(*[(-1, 1)] * 3, {"x": 2, "z": 2}))
    for name in "image.vti", "image.vtk":
        found = p3.solid_volume(BED, p3.UnstructuredMesh(save(image, tmp_path / name)))
        np.testing.assert_allclose(found, expected.values.ravel(), rtol=1e-12)


@pytest.mark.parametrize("kind", [*SPLITS, "mixed"])
def test_vtk_finds_the_right_volumes_in_a_field_that_was_written(kind, tmp_path):
    source = [save(mixed(), tmp_path / "in.vtu")] if kind == "mixed" else block(2, kind)
    mesh = p3.UnstructuredMesh(*source)
    p3.write_vtk(p3.volume_fraction(BED, mesh), tmp_path / "out.vtu")
    reader = vtkIOXML.vtkXMLUnstructuredGridReader(file_name=str(tmp_path / "out.vtu"))
    grid = (reader >> vtkFiltersVerdict.vtkCellSizeFilter())()
    assert set(vtk_to_numpy(grid.GetCellTypes())) == ({TYPES[kind]} if kind in TYPES else {12, 42})
    plain = slice(kind == "mixed", None)  # VTK's own volume of a concave cell is not reliable
    sizes = vtk_to_numpy(grid.GetCellData().GetArray("Volume"))
    np.testing.assert_allclose(sizes[plain], mesh.cell_volume[plain])
    np.testing.assert_allclose(
        p3.UnstructuredMesh(tmp_path / "out.vtu").cell_volume, mesh.cell_volume
    )


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ((10, [0, 1, 2, 99]), "cell 0 uses point 99"),
        ((12, [0, 1, 2, 4]), "cell 0 has 4 points"),
        ((24, range(10)), "curved"),
        ((5, [0, 1, 2]), r"Surface\(path\)"),
        ((42, [3, 3, 0, 1, 3, 3, 0, 3, 9, 3, 0, 9, 1]), "not closed"),
    ],
)
def test_bad_cells_in_a_file(cell, message, tmp_path):
    with pytest.raises(p3.FormatError, match=message):
        p3.UnstructuredMesh(save(vtk_grid(block(2)[0], [cell]), tmp_path / "old.vtk"))


@pytest.mark.parametrize(
    ("old", "new"),
    [(" 4 0 1 8 7", " 42 0 1 8 7"), ("45 8 6", "45 8 77"), ("\n12\n", "\n0\n"), ("\n8 3", "\n7 3")],
)
def test_wrong_counts_in_a_legacy_file(old, new, tmp_path):
    path = save(mixed(), tmp_path / "old.vtk")
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(p3.FormatError, match=r"do not add up|its type cannot have"):
        p3.UnstructuredMesh(path)


def write_case(case, form="ascii", label="<i4", packed=False):
    """Two boxes, of volume 1 and 2."""
    points = np.array([(x, y, z) for x in (0, 1, 3) for y in (0, 1) for z in (0, 1)], float)
    faces = np.vstack([QUADS[[1, 0, 2, 3, 4, 5]], QUADS[1:] + 4])

    def listed(values):
        if form == "binary":
            dtype = f"{label[0]}f8" if values.dtype == float else label
            return b"%d\n(%s)\n" % (len(values), values.astype(dtype).tobytes())
        rows = (f"({' '.join(map(str, row))})" if row.ndim else str(row) for row in values)
        prefix = "4" * (values is faces)
        return f"{len(values)}\n(\n{''.join(f'{prefix}{row} ' for row in rows)}\n)\n".encode()

    compact = listed(np.arange(12) * 4) + listed(faces.ravel())
    files = {
        "points": ("vectorField", listed(points)),
        "faces": ("faceList", listed(faces)) if form == "ascii" else ("faceCompactList", compact),
        "owner": ("labelList", listed(np.repeat([0, 1], [6, 5]))),
        "neighbour": ("labelList", b"1{1}" if form == "compact" else listed(np.array([1]))),
    }
    (folder := case / "constant" / "polyMesh").mkdir(parents=True)
    arch = "" if label == "<i4" else f'arch "{"LM"[label[0] == ">"]}SB;label=64;scalar=64";'
    for name, (kind, body) in files.items():
        entries = f"format {form.replace('compact', 'ascii')}; class {kind}; {arch}"
        data = (
            f"/* (a) */\nFoamFile\n{{ {entries} }}\n// * //\n".encode() + body + b"\n// (end) //\n"
        )
        (folder / (name + ".gz" * packed)).write_bytes(gzip.compress(data) if packed else data)
    return folder


@pytest.mark.parametrize(
    "options",
    [("ascii",), ("compact",), ("binary",), ("binary", "<i8", True), ("binary", ">i8")],
    ids=str,
)
def test_each_form_of_an_openfoam_case(options, tmp_path):
    folder = write_case(tmp_path, *options)
    (tmp_path / "case.foam").touch()
    for path in tmp_path, tmp_path / "case.foam", folder:
        np.testing.assert_allclose(p3.UnstructuredMesh(path, scale=2).cell_volume, [8, 16])
    for file in folder.iterdir():
        data = file.read_bytes()
        for length in range(0, len(data) - 16, 23):
            file.write_bytes(data[:length])
            with pytest.raises(p3.FormatError, match=file.name):
                p3.UnstructuredMesh(tmp_path)
        file.write_bytes(data)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("faces", "4(4 6 7 5)", "4(4 6 7 50)", "faces: face 0 uses point 50"),
        ("faces", "4(4 6 7 5)", "3(4 6 7 5)", "faces: face 0 does not have"),
        ("faces", "4(4 6 7 5)", "4(5 7 6 4)", "cell 0.* not closed"),
        ("owner", "0 0 0 1", "0 0 0 99999999999", "owner: face 6 names cell"),
        ("owner", "0 0 0 1", "0 0 0 x", "owner: .* not a number"),
        ("points", "12\n", "999999999999\n", "points: it declares"),
        ("points", "(3.0", "(1.0", "cell 1.* is flat"),
        ("points", "(3.0", "(0.5", "cell 1.* inside out"),
    ],
)
def test_faults_in_a_case(name, old, new, message, tmp_path):
    file = write_case(tmp_path) / name
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(p3.FormatError, match=message):
        p3.UnstructuredMesh(tmp_path)


def test_a_case_that_keeps_its_mesh_elsewhere(tmp_path):
    write_case(tmp_path / "split" / "processor0")
    with pytest.raises(p3.FormatError, match="reconstructParMesh"):
        p3.UnstructuredMesh(tmp_path / "split")
    shutil.copytree(write_case(tmp_path / "snapped"), tmp_path / "snapped" / "2" / "polyMesh")
    with pytest.warns(p3.ResultWarning, match="also has a mesh in its folder 2"):
        p3.UnstructuredMesh(tmp_path / "snapped")
    with pytest.raises(FileNotFoundError):
        p3.UnstructuredMesh(tmp_path / "none.vtu")


SYSTEM = {
    "controlDict": "startFrom startTime; startTime 0; stopAt endTime; endTime 1; deltaT 1; "
    "writeControl timeStep; writeInterval 1; writePrecision 17; {}",
    "fvSchemes": " ".join(
        f"{name}Schemes {{{{}}}}"
        for name in ["ddt", "grad", "div", "laplacian", "interpolation", "snGrad"]
    ),
    "fvSolution": "",
    "blockMeshDict": "vertices ((0 0 0) (1 0 0) (1 1 0.3) (0 1 0) "
    "(0 0 1) (1.2 0 1) (1 1.5 2) (0 1 1)); "
    "blocks (hex (0 1 2 3 4 5 6 7) (5 4 3) simpleGrading (3 1 1)); edges (arc 0 1 (0.5 -0.2 0)); "
    "boundary ();",
}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("blockMesh"), reason="OpenFOAM is not installed")
@pytest.mark.parametrize("form", ["writeFormat binary;", "writeFormat ascii; writeCompression on;"])
def test_cells_have_the_volumes_that_openfoam_gives_them(form, tmp_path):
    (tmp_path / "system").mkdir()
    for name, text in SYSTEM.items():
        header = f"FoamFile {{ version 2.0; format ascii; class dictionary; object {name}; }}\n"
        (tmp_path / "system" / name).write_text(header + text.format(form))
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam"} | dict(os.environ)
    for command in ["blockMesh"], ["polyDualMesh", "60", "-overwrite"], ["checkMesh"]:
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, check=True
        )
    sizes = p3.UnstructuredMesh(tmp_path).cell_volume
    theirs = re.findall(rb"(?:Min|Max|Total) volume = (\S+?)\.\s", done.stdout)
    np.testing.assert_allclose(
        [sizes.min(), sizes.max(), sizes.sum()], np.array(theirs, float), 1e-12
    )
