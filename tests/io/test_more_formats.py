"""Data files, XYZ, EDEM's export, GSD, series, and the rarer forms of a dump."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import packing3d_xr as p3
from packing3d_xr._io import FormatError, open_particles
from packing3d_xr._io.reading import cells, numbers
from packing3d_xr._warnings import ResultWarning

from . import samples
from .samples import assert_holds, data_text, dump_text, make_frame, make_frames, padded, xyz_text

pytestmark = pytest.mark.filterwarnings("error::packing3d_xr._warnings.ResultWarning")

FRAME = make_frame(6)
FRAMES = make_frames()
SPHERES = ["x", "y", "z", "radius"]
EDGES = np.array([[0, 2, 2], [2, 0, 2], [2, 2, 0.0]])


def edges_of(run):
    """The box's three vectors, as rows."""

    def entry(a, b):
        return run[f"box_{a}_max"] - run[f"box_{a}_min"] if a == b else run[f"box_{a}{b}"]

    return [[entry(a, b).item() for a in "xyz"] for b in "xyz"]


class TestDump:
    def test_a_label(self, write):
        text = dump_text(FRAME, 0).replace("ITEM: NUM", "ITEM: LABEL\nstage: filling\nITEM: NUM")
        assert_holds(open_particles(write(text)), padded([FRAME]))

    def test_axes_that_are_dumped_differently(self, write):
        given = {"xu": 2 * FRAME["x"] + 4, "ys": FRAME["y"], "z": FRAME["z"], "r": FRAME["radius"]}
        run = open_particles(write(dump_text(given, 0, "pp pp pp\n0 2\n0 4\n0 1")))
        assert_holds(run, padded([FRAME | {"x": 2 * FRAME["x"], "y": 4 * FRAME["y"]}], SPHERES))

    @pytest.mark.parametrize("suffix", ["", "s", "u"])
    def test_a_general_triclinic_box(self, suffix, write):
        fractions = np.stack([FRAME[axis] for axis in "xyz"], 1)
        positions = (1, 2, 3) + fractions @ EDGES
        given = {"": positions, "s": fractions, "u": positions + EDGES[0] - 2 * EDGES[2]}[suffix]
        columns = {axis + suffix: given[:, at] for at, axis in enumerate("xyz")}
        box = "abc origin pp pp pp\n0 2 2 1\n2 0 2 2\n2 2 0 3"
        run = open_particles(write(dump_text(columns | {"radius": FRAME["radius"]}, 0, box)))
        np.testing.assert_allclose(run[["x", "y", "z"]].to_array()[:, 0].T, positions, atol=1e-14)
        assert (edges_of(run), run.attrs["periodic"]) == (EDGES.tolist(), "x y z")
        solid = 4 / 3 * np.pi * (FRAME["radius"] ** 3).sum()
        assert p3.packing_density(run).values.item() == pytest.approx(solid / 16, rel=1e-12)

    def test_a_flat_run_is_told(self, write):
        path = write(dump_text(FRAME | {"z": FRAME["z"] * 1e-16}, 0, "pp pp pp\n0 1\n0 1\n-.5 .5"))
        run, box = open_particles(path), p3.Box((-1, 2), (-1, 2), (-0.5, 0.5))
        with pytest.warns(ResultWarning, match=r"shapes\.discs"):
            p3.packing_density(run, box).compute()
        area = np.pi * (FRAME["radius"] ** 2).sum()
        assert p3.packing_density(p3.shapes.discs(run), box).values == pytest.approx(area / 9)


@given(
    st.lists(
        st.lists(st.sampled_from(["1", "-2.5"]), min_size=2, max_size=4), min_size=1, max_size=6
    ),
    st.lists(st.sampled_from([" ", " ", " ", "  ", "\t"]), min_size=1, max_size=4),
    st.lists(st.sampled_from(["\n", " \n", "\r\n", "\n\n", "\n "]), min_size=1, max_size=2),
)
def test_cells_are_those_that_python_finds(table, gaps, ends):
    text = "".join(
        gaps[at % len(gaps)].join(row) + ends[at % len(ends)] for at, row in enumerate(table)
    )
    data, width = numbers.as_bytes(text.encode()), len(table[0])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cells, "_BLOCK_BYTES", 32)
        if any(len(row) != width for row in table):
            with pytest.raises(Exception, match="values instead of"):
                cells.Cells(data, width)
        else:
            words = cells.Cells(data, width).words(range(width))
            assert [text[start:stop] for start, stop in words] == text.split()


class TestDataFile:
    @pytest.mark.parametrize("commented", [True, False])
    @pytest.mark.parametrize("images", ["", " zero zero one"])
    @pytest.mark.parametrize(
        ("style", "layout"),
        [
            ("sphere", "id type diameter density x y z"),
            ("granular", "id type diameter density x y z"),
            ("bpm/sphere", "id mol type diameter density x y z"),
            ("hybrid", "id type x y z diameter density mol"),
            ("hybrid", "id type x y z mol diameter density"),
        ],
    )
    def test_styles(self, style, layout, images, commented, write):
        run = open_particles(write(data_text(FRAME, layout + images, style * commented)))
        assert_holds(run, padded([FRAME]))
        assert (run.time.item(), run.box_y_max, run.density[0, 0]) == (300, 1, 2500)
        assert ("iz" in run) == bool(images)

    def test_labels_comments_and_a_general_box(self, write):
        labelled = FRAME | {"type": np.array(["", "sand", "glass"])[FRAME["type"]]}
        text = data_text(labelled).replace("Atoms", "Atom Type Labels\n\n1 sand\n2 glass\n\nAtoms")
        text = re.sub(r"0 1 xlo.*zhi", "0 2 2 avec\n2 0 2 bvec\n2 2 0 cvec", text, flags=re.S)
        run = open_particles(write(re.sub(r"(?m)(\d)$", r"\1 # a remark", text)))
        assert_holds(run, padded([FRAME]))
        assert edges_of(run) == EDGES.tolist()

    @pytest.mark.parametrize("style", ["full", ""])
    def test_charges_are_not_taken_for_sizes(self, style, write):
        text = data_text(FRAME, "id type one density x y z", style)
        path = write(text.replace("Atoms", "Masses\n\n1 1\n2 1\n\nAtoms"))
        with pytest.raises(FormatError, match="no radius or diameter"):
            open_particles(path)
        assert_holds(open_particles(path, radius=1), padded([FRAME], "xyz"))

    def test_a_count_past_the_limit(self, write):
        with pytest.raises(FormatError, match="past the limit"):
            open_particles(write(data_text(FRAME).replace("6 atoms", f"{10**12} atoms")))

    @pytest.mark.slow
    @pytest.mark.parametrize(
        ("program", "style", "settings", "solid"),
        [
            ("lmp", "sphere", "diameter 0.5", np.pi / 48),
            ("lmp", "hybrid sphere molecular", "diameter 0.5", np.pi / 48),
            ("lmp", "hybrid molecular sphere", "diameter 0.5", np.pi / 48),
            ("lmp", "hybrid sphere dipole", "diameter 0.5", np.pi / 48),
            ("lmp", "ellipsoid", "shape 0.5 0.25 0.125", np.pi / 384),
            ("liggghts", "granular", "diameter 0.5", np.pi / 48),
        ],
    )
    def test_as_the_codes_write_it(self, program, style, settings, solid, tmp_path):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")
        script = (
            f"atom_style {style}\natom_modify map array\nlattice sc 1\n"
            "region b block 0 3 0 3 0 3\ncreate_box 1 b\ncreate_atoms 1 box\n"
            f"{'mass 1 1' * ('hybrid' in style)}\nset group all {settings}\n"
            "set group all density 2.5\nwrite_data bed.data\n"
        )
        subprocess.run([program], input=script, text=True, cwd=tmp_path, check=True)
        run = open_particles(tmp_path).assign_attrs(periodic="x y z")
        assert p3.packing_density(run).values.item() == pytest.approx(solid, rel=1e-12)


class TestXyz:
    def test_many_frames_with_a_box(self, write):
        comment = 'Lattice="0 2 2 2 0 2 2 2 0" Origin="1 2 3" pbc="T F T" Time={} note="a = b"'
        run = open_particles(
            write("".join(xyz_text(f, comment.format(t / 2)) for t, f in enumerate(FRAMES)))
        )
        assert_holds(run, padded(FRAMES))
        assert (run.time.values.tolist(), run.attrs["periodic"]) == ([0, 0.5, 1, 1.5], "x z")
        assert (edges_of(run.isel(time=0)), run.box_y_min[0]) == (EDGES.tolist(), 2)
        assert run.species[0].values.tolist() == ["Si"] * 5 + [""] * 2

    @pytest.mark.parametrize(("comment", "name"), [("", "C"), ("Atoms. Timestep: 7", "1")])
    def test_a_plain_file_needs_a_radius(self, comment, name, write):
        path = write(f"2\n{comment}\n{name} 0.5 1 2\n{name} 3 4 5\n")
        with pytest.raises(FormatError, match="no radius"):
            open_particles(path)
        assert open_particles(path, radius=1).x.values.tolist() == [[0.5, 3]]

    @pytest.mark.parametrize(
        ("before", "after", "cause"),
        [
            ("pos:R:3", "pos:R:99999", "past the limit of 10,000"),
            ("pos:R:3", "pos:3", "name:type:width"),
            ("6\n", f"{10**12}\n", "past the limit"),
            ("6\n", "7\n", "cut off after 6"),
        ],
    )
    def test_refusals(self, before, after, cause, write):
        with pytest.raises(FormatError, match=cause):
            open_particles(write(xyz_text(FRAME).replace(before, after, 1)))


EDEM = samples.edem_text(zip(FRAMES, (0, 0.5, 1, 1.5), strict=True))


class TestEdem:
    @pytest.mark.parametrize(
        "text",
        [
            EDEM,
            EDEM.replace(",", ";").replace(".", ",").replace("\n", ";;\r\n"),
            EDEM.replace(",", "\t"),
            re.sub(r"(?m)^Q\d+ :.*:,.*", lambda line: line[0].replace(",", "\n,"), EDEM),
            re.sub(r"(TIME.*\n)", r"\1Q20 : Total Particle Mass:,4.5\n", EDEM),
        ],
    )
    def test_frames_units_and_layouts(self, text, write):
        run = open_particles(write(text))
        assert_holds(run, padded(FRAMES))
        assert (run.time.values.tolist(), run.time.units) == ([0, 0.5, 1, 1.5], "s")
        assert (run.x.units, run.radius.units, run.vx.units) == ("mm", "mm", "m/s")

    def test_the_queries_to_add_are_named(self, write):
        with pytest.raises(FormatError, match="queries Particle Position Y, Particle Diameter"):
            open_particles(write(re.sub(r".*(Position Y|Diameter):.*\n", "", EDEM)))

    def test_queries_that_do_not_match(self, write):
        with pytest.raises(FormatError, match=r"particles but [45] values of 'Diameter"):
            open_particles(write(re.sub(r"Diameter:,[^,]*", "Diameter:", EDEM))).compute()
        with pytest.raises(FormatError, match="two of its queries are Position X"):
            open_particles(write(EDEM.replace("Velocity X", "Position X")))


@pytest.mark.parametrize(
    "text", [data_text(FRAME), xyz_text(FRAME), samples.edem_text([(FRAME, 0)])], ids=range(3)
)
def test_a_missing_last_line_end_is_only_a_doubt(text, write):
    with pytest.warns(ResultWarning, match="may have lost digits"):
        assert_holds(open_particles(write(text.rstrip())), padded([FRAME]))


def test_a_last_size_must_look_whole(write):
    text = "2\nProperties=pos:R:3:radius:R:1\n0 0 0 0.25\n1 1 1 0.75"
    with pytest.warns(ResultWarning, match="may have lost digits"):
        assert open_particles(write(text)).radius.values.tolist() == [[0.25, 0.75]]
    with pytest.raises(FormatError, match="add a line end"):
        open_particles(write(text[:-1]))


class TestSeries:
    def test_times_and_a_file_that_is_missing(self, write, tmp_path):
        (tmp_path / "frames").mkdir()
        names = [f"frames/bed-{at}.vtk" for at in range(4)]
        for name, frame in zip(names[:3], FRAMES, strict=False):
            write(samples.legacy_text(frame), name)
        write(samples.series_text(zip((0, 0.1, 0.25, 1), names, strict=True)), "bed.vtk.series")
        run = open_particles(tmp_path / "**")
        assert run.time.values.tolist() == [0, 0.1, 0.25, 1]
        assert_holds(run.isel(time=slice(3)), padded(FRAMES[:3]))
        with pytest.raises(FormatError, match=r"series, frame 3: in .*bed-3.vtk"):
            run.compute()

    @pytest.mark.parametrize(
        ("text", "cause"),
        [
            ('{"files": [', "not valid JSON"),
            ('{"files": [{"name": 1}]}', 'a "name" and a "time"'),
            ('{"files": [{"name": "a.series", "time": 0}]}', "one frame"),
        ],
    )
    def test_refusals(self, text, cause, write):
        with pytest.raises(FormatError, match=cause):
            open_particles(write(text, "a.series"))


class TestGsd:
    def test_frames_defaults_and_a_tilted_box(self, tmp_path):
        samples.write_gsd(tmp_path / "run", FRAMES, box=[2, 4, 8, 0.5, 0, 0.25])
        run = open_particles(tmp_path / "run")
        assert_holds(run, padded(FRAMES, [name for name in FRAME if name != "id"]))
        assert run.time.values.tolist() == [0, 10, 20, 30]
        assert run.type_name[0, :5].values.tolist() == ["ABC"[at] for at in FRAMES[0]["type"]]
        first = run.isel(time=0)
        assert (first.box_xy, first.box_yz, first.box_x_min, first.box_y_max) == (2, 2, -2, 1)

    def test_a_cut_file(self, tmp_path):
        samples.write_gsd(path := tmp_path / "run", FRAMES)
        path.write_bytes(path.read_bytes()[:-100])
        with pytest.raises(FormatError, match="gsd cannot read it"):
            open_particles(path).compute()
