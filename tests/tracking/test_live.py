"""A short version of the notebook that drives LAMMPS."""

import importlib.util
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import packing3d_xr as p3

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "7-live-lammps.ipynb"
DUMP = "write_dump all custom last.dump id type x y z radius modify format float %.17g"


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("lammps"), reason="lammps is not installed")
def test_the_live_index_is_that_of_a_dump_of_the_same_step(tmp_path):
    cells = [c.source for c in nbformat.read(NOTEBOOK, 4).cells if c.cell_type == "code"]
    script = "\n".join(cells[:-1]).replace("= 2000, 60", "= 300, 3")
    script = script.replace("simulation.close()", f"simulation.command({DUMP!r})")
    script += "\ncurve.assign_attrs(rows=rows).to_netcdf('curve.nc')"
    # In a process of its own, since MPI cannot be unloaded.
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert b"Still mixing at 0.1 s" in done.stdout, done.stderr.decode()

    curve = xr.load_dataarray(tmp_path / "curve.nc")
    dumped = p3.open_particles(tmp_path / "last.dump")
    mesh = p3.CartesianMesh(
        (-0.031, 0.031), (-0.031, 0.031), (0, 0.0165), cells={"x": 7, "y": 7}, periodic=["z"]
    )
    assert curve.attrs["rows"] > dumped.sizes["particle"]
    assert_allclose(curve.time, [0, 0.03, 0.06, 0.09])
    assert_allclose(curve[-1], p3.lacey_index(dumped, mesh, by="type", baseline="partial")[0])
