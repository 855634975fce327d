import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import packing3d_xr as p3
from packing3d_xr._quick_look.command import main
from tests.beds import random_bed
from tests.quick_look.conftest import results


@pytest.mark.slow
def test_the_example_mixes(tmp_path):
    done = subprocess.run([sys.executable, "-m", "packing3d_xr"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "61 frames of up to 1,995 particles" in done.stdout
    assert "100%" in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["quick_look.nc", "quick_look.png"]
    assert plt.imread("quick_look.png").std() > 0.1

    saved, mesh = results()
    assert "vessel=Cylinder(r=0.040" in repr(mesh)
    run = p3.split(p3.examples.rotating_drum(), "radius")
    np.testing.assert_allclose(saved.lacey, p3.lacey_index(run, mesh, baseline="partial"))
    assert saved.lacey[0] < 0.02 < 0.8 < saved.lacey[-1]
    assert f"{saved.lacey[-1].item():.4f}" in done.stdout.splitlines()[-3]
    assert len(done.stdout.splitlines()) < 22


def test_one_species_still_gets_its_density(capsys):
    p3.write_vtk(p3.examples.simple_cubic(10, 0.5), "lattice.vtk")
    assert main(["lattice.vtk", "--cells", "8", "-o", "out"]) == 0
    assert "One species" in capsys.readouterr().out
    saved, mesh = results("out.nc")
    assert "lacey" not in saved
    assert mesh.size == 8
    np.testing.assert_allclose([saved.packing_density, saved.bed_density], np.pi / 6)


def test_a_cylinder_is_fitted_about_the_given_axis_and_empty_frames_do_no_harm():
    run = random_bed(1, frames=3).assign(id=("particle", np.arange(300)))
    run = p3.select(run.assign(z=run.z + 5), run.time > 0)
    p3.write_vtk(run, "bed.vtk")
    assert main(["bed_*.vtk", "--cylinder", "y", "--centre", "0", "5", "--by", "x"]) == 0
    saved, mesh = results()
    farthest = (np.hypot(run.x, run.z - 5) + run.radius).max()
    assert farthest <= saved.r_max.max() < 1.002 * farthest
    np.testing.assert_allclose(saved.packing_density, p3.packing_density(run, mesh))
    assert np.isnan(saved.lacey[0])


@pytest.mark.parametrize(
    ("types", "expected"),
    [
        ([[1, 2, 3] * 100, [1, 2] * 150], "Species by type (1, 2, 3)"),
        ([range(300)] * 2, "0: radius <"),
    ],
)
def test_species_are_the_types_at_either_end_unless_there_are_many(types, expected, capsys):
    p3.save_particles(random_bed(4, frames=2).assign(type=(("time", "particle"), types)), "bed.nc")
    assert main(["bed.nc", "--cylinder", "z", "--centre", "0", "-1e-2"]) == 0
    printed = capsys.readouterr()
    assert expected in printed.out
    assert "warning" not in printed.err


def test_a_dilute_random_mixture_scores_about_one():
    p3.save_particles(random_bed(5, count=3000, radii=(0.015, 0.02)), "bed.nc")
    assert main(["bed.nc"]) == 0
    assert results()[0].lacey.item() == pytest.approx(1, abs=0.1)


def test_a_store_of_one_frame_and_no_matplotlib(drawing, monkeypatch, capsys, tmp_path):
    p3.save_particles(random_bed(2).drop_vars("type"), "bed.nc")
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main(["bed.nc"]) == 0
    printed = capsys.readouterr().out
    assert "Species 0: radius <" in printed
    assert 'pip install "packing3d_xr[plot]"' in printed
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bed.nc", "quick_look.nc"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing_*.vtk"], "missing_"),
        (["cut.vtk"], "cut.vtk"),
        (["bed.nc", "-o", "bed"], "is being read"),
        (["bed.nc", "--by", "colour"], "no variable 'colour'"),
        (["--cells", "1000000000"], "over the limit"),
        (["--cells", "many"], "--cells"),
        (["--centre", "0", "0"], "goes with --cylinder"),
        (["-o", "missing/out"], "no folder"),
        (["bed.nc", "--margin", "-1"], "margin must be"),
        (["bed.nc", "--vessel", "missing.stl"], "missing.stl"),
        (["bed.nc", "--field", "radius"], "radius=Rad"),
        (["--watch"], "apply to FILES"),
    ],
)
def test_an_error_is_one_line_and_leaves_no_file(arguments, message, capsys, tmp_path):
    p3.save_particles(random_bed(3), "bed.nc")
    cut = p3.write_vtk(random_bed(3), "cut.vtk")
    cut.write_bytes(cut.read_bytes()[:2000])
    with pytest.raises(SystemExit) as stopped:
        sys.exit(main(arguments))
    assert stopped.value.code
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: ")
    assert message in line
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bed.nc", "cut.vtk"]
