"""What write_openfoam writes is read back by VTK's OpenFOAM reader, and by OpenFOAM itself."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOGeometry import vtkOpenFOAMReader

import packing3d_xr as p3
from tests.pictures.drawn import hexahedra

# Two unit cubes along x, as a 2D case. Point 4 i + 2 j + k is at (i, j, k).
MESH = {
    "points vectorField": "12 ("
    + " ".join(f"({n // 4} {n // 2 % 2} {n % 2})" for n in range(12))
    + ")",
    "faces faceList": """11 (4(4 6 7 5) 4(0 1 3 2) 4(8 10 11 9)
        4(0 4 5 1) 4(2 3 7 6) 4(4 8 9 5) 4(6 7 11 10)
        4(0 2 6 4) 4(1 5 7 3) 4(4 6 10 8) 4(5 9 11 7))""",
    "owner labelList": "11 (0 0 1 0 0 1 1 0 0 1 1)",
    "neighbour labelList": "1 (1)",
    "boundary polyBoundaryMesh": """2 (
        walls { type wall; inGroups 1(wall); nFaces 6; startFace 1; } // not { type empty; }
        frontAndBack { nFaces 4; type empty; startFace 7; })""",
}
SYSTEM = {
    "controlDict": "deltaT 1; writeInterval 1; writePrecision 12;",
    "fvSchemes": " ".join(
        f"{kind}Schemes {{}}"
        for kind in ("ddt", "grad", "div", "laplacian", "interpolation", "snGrad")
    ),
    "fvSolution": "",
}


def write(file, kind, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    header = f"FoamFile\n{{\nversion 2.0;\nformat ascii;\nclass {kind};\nobject {file.name};\n}}\n"
    file.write_text(f"{header}{text}\n")


@pytest.fixture
def case(tmp_path):
    for title, text in MESH.items():
        name, kind = title.split()
        write(tmp_path / "constant" / "polyMesh" / name, kind, text)
    for name, text in SYSTEM.items():
        write(tmp_path / "system" / name, "dictionary", text)
    return tmp_path


@pytest.fixture
def fields(case):
    """A sphere of radius 1/2 in the first cell at time 0.1, and in the second at 0.25."""
    run = p3.from_arrays([[[0.5, 0.5, 0.5]], [[1.5, 0.5, 0.5]]], 0.5, vx=1, vy=2, vz=3)
    run, mesh = run.assign_coords(time=[0.1, 0.25]), p3.UnstructuredMesh(case)
    means = {f"Us{a}": p3.cell_mean(run, mesh, f"v{a}").assign_attrs(units="m/s") for a in "xyz"}
    return xr.Dataset({"voidfraction": p3.porosity(run, mesh), **means})


def test_vtk_reads_each_frame_from_its_folder(case, fields):
    (case / "0.10").mkdir()
    files = p3.write_openfoam(fields.fillna(0), case)
    names = {file.relative_to(case).as_posix() for file in files}
    assert names == {"0.10/Us", "0.10/voidfraction", "0.25/Us", "0.25/voidfraction"}
    text = (case / "0.25" / "Us").read_text()
    assert "dimensions [0 1 -1 0 0 0 0];" in text
    assert "{\n    walls { type zeroGradient; }\n    frontAndBack { type empty; }\n}" in text

    reader = vtkOpenFOAMReader(file_name=str(case / "system" / "controlDict"))
    reader.UpdateTimeStep(0.25)
    data = reader.GetOutput().GetBlock(0).GetCellData()
    voids, velocity = (vtk_to_numpy(data.GetArray(name)) for name in ("voidfraction", "Us"))
    np.testing.assert_allclose(voids, [1, 1 - np.pi / 6], rtol=1e-6)
    np.testing.assert_allclose(velocity, [[0, 0, 0], [1, 2, 3]], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("postProcess"), reason="needs OpenFOAM")
def test_openfoam_reads_and_works_on_the_fields(case, fields):
    p3.write_openfoam(fields.fillna(0), case)
    debian = {"WM_PROJECT_DIR": "/usr/share/openfoam"}
    for name, expected in ("voidfraction", [1, 1 - np.pi / 6]), ("Us", [0, 14**0.5]):
        command = ["postProcess", "-case", case, "-func", f"mag({name})"]
        subprocess.run(command, check=True, capture_output=True, env=debian | os.environ)
        values = re.search(r"2\((.*?)\)", (case / "0.25" / f"mag({name})").read_text())[1]
        np.testing.assert_allclose(np.array(values.split(), float), expected, rtol=1e-10)


def test_what_openfoam_would_misread_is_refused_and_nothing_is_left(case, fields):
    voids, before = fields.voidfraction, set(case.rglob("*"))
    for field, message in [
        (fields, r"\.fillna"),
        (voids.isel(cell=[1, 0]), "not in its order"),
        (voids.isel(cell=[1, 0]).assign_coords(cell=[0, 1]), "not in its order"),
        (hexahedra(2).cell_volume, "has 8 cells"),
        (p3.CartesianMesh((0, 2), (0, 1), (0, 1), {"x": 2}).cell_volume, "UnstructuredMesh"),
        (voids.rename("../void"), "plain word"),
        (voids.assign_attrs(units="mm"), "dimensions="),
        (voids.isel(time=[0, 0]), "one time"),
    ]:
        with pytest.raises(ValueError, match=message):
            p3.write_openfoam(field, case)
    assert set(case.rglob("*")) == before


def test_only_our_own_files_are_replaced(case, fields):
    first = fields.voidfraction.isel(time=0, drop=True)
    (file,) = p3.write_openfoam(first, case)
    assert p3.write_openfoam(first, case) == [file] == [case / "0" / "voidfraction"]
    file.write_text("precious")
    with pytest.raises(FileExistsError, match="boundary conditions"):
        p3.write_openfoam(first, case)
    assert file.read_text() == "precious"
