"""What the quick look works out for itself, and its flags."""

import csv
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.text import Text

import packing3d_xr as p3
from packing3d_xr._quick_look import sample
from packing3d_xr._quick_look.arguments import with_flags
from packing3d_xr._quick_look.command import main
from tests.bed.made import CLOSE, SIMPLE, carved, centres_of
from tests.quick_look.conftest import dump_frame, results


def look(particles, *flags):
    p3.save_particles(particles, "bed.nc")
    assert main(["bed.nc", *flags]) == 0
    return xr.load_dataset("quick_look.nc", decode_timedelta=False)


def cube(n):
    return centres_of(p3.examples.simple_cubic(n, 0.5))


def test_the_drum_in_words_pictures_and_csv(drawing, monkeypatch, capsys):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda f, path, **_: (figures.append(f), path.touch()))
    run = p3.examples.rotating_drum().isel(time=slice(None, None, 10))
    saved = look(run.assign_attrs(source="$5 drum$"), "--csv")
    np.testing.assert_allclose(saved.bed_density, p3.bulk_density(run))
    solid = (4 / 3 * np.pi * run.radius[0] ** 3).sum().values
    room = np.pi * 0.04**2 * 0.03
    np.testing.assert_allclose(saved.fill_level, solid / saved.bed_density / room, rtol=0.005)
    assert abs(saved.lacey[0]) < 0.02

    printed = capsys.readouterr()
    assert "Drum of radius 0.040" in printed.out
    assert "taking y as up" in printed.out
    assert "warning" not in printed.err
    rows = list(csv.DictReader(Path("quick_look.csv").read_text().splitlines()))
    assert [float(row["lacey"]) for row in rows] == saved.lacey.values.tolist()
    words = "\n".join(text.get_text() for text in figures[0].findobj(Text))
    for expected in r"\$5 drum\$", "Bulk density 0.57", "small (type 1, radius 0.0015 m)":
        assert expected in words


@pytest.mark.parametrize(("axis", "up"), [("x", "z"), ("y", "-x"), ("z", "z")])
def test_a_cylinder_is_noticed_off_centre_and_despite_strays(axis, up, capsys):
    lying = up != axis
    bed = carved(
        lambda x, y, z: (np.hypot(x, y) < 12) & (abs(z) < 6) & (y < (-2 if lying else 99)), 14
    )
    u, v, w = np.vstack([centres_of(bed), [[0, -13.5, 0], [3e4, 0, 0]]]).T
    upper = up[-1] if lying else "y"
    other = "xyz".replace(axis, "").replace(upper, "")
    places = {other: u + 40, upper: -v if "-" in up else v, axis: w}
    saved = look(p3.from_arrays(np.column_stack([places[name] for name in "xyz"]), 0.5))
    assert f"along {axis}, at" in capsys.readouterr().out
    assert saved[f"{other}_max"].max() == pytest.approx(52.5, abs=0.3)
    assert saved.bed_density.item() == pytest.approx(CLOSE, abs=0.005)
    assert saved.attrs["up"] == (up if lying else "unknown")


@pytest.mark.parametrize("count", [60, 200, 3000])
def test_a_box_is_not_taken_for_a_cylinder(count):
    look(p3.from_arrays(np.random.default_rng(0).uniform(0, 10, (count, 3)), 0.5))
    assert "Cylinder" not in repr(results()[1])


def test_a_floor_gives_the_depth_and_the_slope(capsys):
    centres = cube(20)
    x, y, _ = centres.T
    saved = look(p3.from_arrays(centres[y < 10 + 0.5 * (x - 10)], 0.5))
    assert saved.attrs["up"] == "y"
    assert saved.bed_depth.item() == pytest.approx(10, abs=0.05)
    assert "Surface slope   27°" in capsys.readouterr().out


@pytest.mark.parametrize("drawn", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_box_that_shrinks_and_tilts_is_followed(drawn, request):
    if drawn:
        request.getfixturevalue("drawing")
    frames = []
    for step, (side, tilt) in enumerate([(8, 0), (7, 1.5), (6, 3)]):
        centres = cube(6) * side / 6
        types = 1 + (centres[:, 0] > side / 2)
        centres[:, 0] += centres[:, 1] * tilt / side
        frames.append(dump_frame(step, centres, side, tilt, types=types))
    Path("run.dump").write_text("".join(frames))
    assert main(["run.dump"]) == 0
    saved, _ = results()
    expected = SIMPLE * (6 / np.array([8, 7, 6])) ** 3
    np.testing.assert_allclose([saved.bed_density, saved.packing_density], [expected] * 2)
    np.testing.assert_allclose(saved.volume_fraction, expected.mean())
    np.testing.assert_allclose(saved.lacey, 0, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("lammps/squeezed.dump", [0.1796, 0.2681, 0.4257]), ("made-up/tilted.dump", [SIMPLE])],
)
def test_real_boxes_that_shrink_or_tilt(reference_data, name, expected):
    assert main([str(reference_data / "awkward" / name)]) == 0
    saved, _ = results()
    np.testing.assert_allclose(
        [saved.bed_density, saved.packing_density], [expected] * 2, atol=5e-5
    )


def test_frames_that_the_sample_misses_are_not_lost(monkeypatch):
    monkeypatch.setattr(sample, "_SAMPLE_ROWS", 1)
    centres = np.tile(cube(6), (9, 1, 1))
    centres[3, :, 2] += 20
    run = p3.from_arrays(centres, 0.5)
    saved = look(p3.select(run, (run.time > 1) & (run.time < 8)))
    np.testing.assert_allclose(saved.packing_density[2:8], SIMPLE * 6 / 26)


def test_particles_of_no_species_still_count_as_solid(capsys):
    lattice = p3.examples.simple_cubic(8, 0.5)
    saved = look(p3.split(lattice.assign(kind=lattice.id % 4), "kind", values=[0, 1]))
    assert saved.packing_density.item() == pytest.approx(SIMPLE)
    assert "50% of a frame's solid has no species" in capsys.readouterr().err


@pytest.mark.slow
def test_a_vessel_in_millimetres(drawing, capsys):
    import trimesh

    trimesh.creation.box(bounds=[[0, 0, 0], [10_000, 10_000, 20_000]]).export("jar.stl")
    lattice = p3.examples.simple_cubic(10, 0.5)
    saved = look(lattice, "--vessel", "jar.stl", "--vessel-scale", "1e-3")
    np.testing.assert_allclose([saved.fill_level, saved.packing_density], [[0.5], [SIMPLE / 2]])
    assert main(["bed.nc", "--vessel", "jar.stl"]) == 1
    assert "give --vessel-scale" in capsys.readouterr().err


def test_flags_for_reading_and_an_input_that_is_never_replaced(capsys):
    Path("bed.csv").write_text(
        "x,y,z,Extent\n" + "".join(f"{x},{y},{z},1\n" for x, y, z in cube(8))
    )
    assert main(["bed.csv"]) == 1
    assert "--field diameter=COLUMN" in capsys.readouterr().err
    assert main(["--field", "diameter=Extent", "bed.csv", "--up", "-y"]) == 0
    assert results()[0].bed_density.item() == pytest.approx(SIMPLE)
    assert main(["bed.csv", "--field", "diameter=Extent", "-o", "bed", "--csv"]) == 1
    assert "is being read" in capsys.readouterr().err


def test_messages_name_flags_and_not_keywords():
    told = "pass repeats='last', fields={'radius': 'Rad'}, radius= or method=\"union\""
    assert with_flags(told) == "pass --repeats last, --field radius=Rad, --radius or --union"


def test_labels_from_files_are_not_formulas_in_the_csv():
    run = p3.examples.simple_cubic(2, 0.5).expand_dims(time=["=1+1"])
    run["time"].attrs["long_name"] = "@step"
    look(run, "--csv")
    assert [line[:2] for line in Path("quick_look.csv").read_text().splitlines()] == ["'@", "'="]


def test_a_bed_with_a_loose_core_fills_no_more_than_its_mesh():
    centres = cube(14)
    core = (np.abs(centres - 7) < 5).all(axis=1)
    saved = look(p3.from_arrays(centres, np.where(core, 0.45, 0.5)))
    assert saved.packing_density.item() > saved.bed_density.item()
    assert saved.fill_level.item() == 1


@pytest.mark.parametrize(("left", "told"), [(10, True), (500, False)])
def test_figures_of_the_last_few_particles_are_called_so(left, told, capsys):
    Path("bed.dump").write_text(dump_frame(0, cube(10), 10) + dump_frame(1, cube(10)[:left], 10))
    assert main(["bed.dump"]) == 0
    assert ("a remnant: the mesh is 1% as full" in capsys.readouterr().out) == told
