"""Dumps, MercuryDPM data, tables and .xyzd, and text after a trip through other programs."""

import codecs
import gzip
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from packing3d_xr._io import FormatError, content, open_particles
from packing3d_xr._io.reading import numbers

from . import samples
from .samples import assert_holds, csv_text, dump_text, make_frame, make_frames, padded

FRAME = make_frame(6)
SPHERES = ["x", "y", "z", "radius"]
TEXTS = {
    "legacy": samples.legacy_text(FRAME),
    "dump": dump_text(FRAME, 0) + dump_text(FRAME, 10),
    "mercury": samples.mercury_text(FRAME, 0) + samples.mercury_text(FRAME, 1),
    "data": samples.data_text(FRAME),
    "xyz": samples.xyz_text(FRAME) * 2,
    "edem": samples.edem_text([(FRAME, 0)]),
    "csv": csv_text(FRAME),
    "yade": samples.rows(FRAME, SPHERES),
}
TRIPS = {
    "windows": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "mark": lambda text: text.encode("utf-8-sig"),
    "powershell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "unmarked utf-16": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "gzipped utf-16": lambda text: gzip.compress(text.encode("utf-16")),
    "capitals": lambda text: text.upper().encode(),
    "blank end": lambda text: (text + "\n \n").encode(),
}


@pytest.mark.parametrize("trip", TRIPS)
@pytest.mark.parametrize("name", TEXTS)
def test_text_after_a_trip(name, trip, write):
    run = open_particles(write(TRIPS[trip](TEXTS[name])))
    assert_holds(run.isel(time=[-1]), padded([FRAME], SPHERES))


@given(st.lists(st.floats()), st.sampled_from([" ", "\t", "\r\n", "  \n "]), st.booleans())
def test_text_keeps_every_digit(values, gap, signed):
    text = numbers.as_bytes(gap.join(f"{v:+.17E}" if signed else repr(v) for v in values).encode())
    np.testing.assert_array_equal(numbers.words_to_floats(text, numbers.find_words(text)), values)


class TestDump:
    def test_box_and_periodic_axes_follow_the_frame(self, write):
        boxes = [f"pp fm pp\n-1 {top}\n0 2\n0 3" for top in (1, 4)]
        run = open_particles(write(dump_text(FRAME, 0, boxes[0]) + dump_text(FRAME, 5, boxes[1])))
        last = run.isel(time=1)
        assert (last.box_x_min, last.box_x_max, last.box_z_max) == (-1, 4, 3)
        assert last.attrs["periodic"] == "x z"
        assert "box_xy" not in run

    def test_own_time_and_units(self, write):
        text = "ITEM: UNITS\nsi\n" + "".join(
            f"ITEM: TIME\n{step / 4}\n{dump_text(FRAME, step)}" for step in (2, 8)
        )
        run = open_particles(write(text))
        assert run.time.values.tolist() == [0.5, 2]
        assert run.time.attrs == {"long_name": "time", "units": "s"}
        assert run.step.values.tolist() == [2, 8]

    @pytest.mark.parametrize("suffix", ["s", "u", "su"])
    def test_positions_in_a_tilted_box(self, suffix, write):
        origin, edges = np.array([-1, 2, 3]), np.array([[2, 0, 0], [0.5, 4, 0], [-0.25, 1, 8]])
        box = "xy xz yz pp pp ff\n-1.25 1.5 0.5\n2 7 -0.25\n3 11 1"
        fractions = np.stack([FRAME[axis] for axis in "xyz"], 1)
        fractions[0, 2] = 1.5  # Beyond a wall, where it must stay.
        given = fractions + ([2, -1, 0] if "u" in suffix else 0)
        given = given if "s" in suffix else origin + given @ edges
        columns = {axis + suffix: given[:, at] for at, axis in enumerate("xyz")}
        run = open_particles(write(dump_text(columns | {"diameter": FRAME["radius"]}, 0, box)))
        found = run[["x", "y", "z"]].to_array().values[:, 0].T
        np.testing.assert_allclose(found, origin + fractions @ edges, atol=1e-14)
        np.testing.assert_array_equal(run[f"x{suffix}"][0], given[:, 0])
        np.testing.assert_array_equal(run.radius[0], FRAME["radius"] / 2)
        assert (run.box_x_min, run.box_x_max, run.box_y_max, run.box_xz) == (-1, 1, 6, -0.25)

    def test_odd_columns_in_an_order_that_changes(self, write):
        frame = FRAME | {"f_force[1]": FRAME["vx"], "element": np.array(["Si"] * 6)}
        run = open_particles(
            write(dump_text(frame, 0) + dump_text(dict(reversed(frame.items())), 1))
        )
        assert run.element.values.tolist() == [["Si"] * 6] * 2
        assert_holds(run, padded([frame] * 2, [*FRAME, "f_force[1]"]))

    def test_a_reset_step_counter_keeps_the_order_of_the_file(self, write):
        run = open_particles(write("".join(dump_text(FRAME, step) for step in (0, 20, 0, 10))))
        assert run.time.values.tolist() == [0, 20, 0, 10]

    def test_a_second_frame_in_one_file_of_a_series_is_not_lost_quietly(self, write, tmp_path):
        for step in (0, 10, 20):
            write(dump_text(FRAME, step) + (dump_text(FRAME, 15) if step == 10 else ""), f"d{step}")
        with pytest.raises(FormatError, match=r"d10, frame 1 .*several frames"):
            open_particles(tmp_path).compute()

    @pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
    def test_late_frames_of_a_gzipped_dump_are_read_without_the_early_ones(
        self, encoding, write, monkeypatch
    ):
        monkeypatch.setattr(content, "_BLOCK_BYTES", 2**12)
        monkeypatch.setattr(content, "_BOOKMARK_BYTES", 2**13)
        frames = make_frames([40] * 60)
        text = "".join(dump_text(frame, step) for step, frame in enumerate(frames)).encode(encoding)
        # Two members, as a run that appends leaves it.
        path = write(gzip.compress(text[:9001]) + gzip.compress(text[9001:]))
        run = open_particles(path, chunks={"time": 1})
        assert_holds(run, padded(frames))

        inflated, inflate = [], content._Decoder._inflate
        monkeypatch.setattr(
            content._Decoder, "_inflate", lambda *args: inflated.append(1) or inflate(*args)
        )
        run.x[-1].compute()
        assert 0 < len(inflated) * 2**12 < len(text) / 5

    @pytest.mark.parametrize(
        ("before", "after", "cause"),
        [
            ("NUMBER OF ATOMS", "NUMBER OF ENTRIES", "dump local"),
            ("BOUNDS pp", "BOUNDS abc origin pp", "general triclinic"),
            ("\n0 1\n", "\n0 one\n", "BOX BOUNDS should be 2 numbers, not '0 one'"),
            (" vz\n", "\n", "row 1 has 9 values instead of 8"),
        ],
    )
    def test_refusals(self, before, after, cause, write):
        with pytest.raises(FormatError, match=cause):
            open_particles(write(dump_text(FRAME, 0).replace(before, after)))

    def test_a_last_number_that_may_be_cut_is_refused_with_the_remedy(self, write):
        text = dump_text(FRAME, 0).rstrip()
        with pytest.raises(FormatError, match="add a line end"):
            open_particles(write(text))
        assert_holds(open_particles(write(text + " ")), padded([FRAME]))


class TestMercury:
    def test_time_and_box_after_many_empty_frames(self, write):
        empty = "".join(samples.mercury_text(make_frame(0), time) for time in range(300))
        run = open_particles(write(empty + samples.mercury_text(FRAME, 300.5))).isel(time=-1)
        assert (run.time, run.box_y_min, run.box_y_max, run.box_z_max) == (300.5, 0, 2, 3)
        np.testing.assert_array_equal(run.radius, FRAME["radius"])

    def test_a_last_column_that_is_not_a_species_can_be_renamed(self, write):
        path = write(samples.mercury_text(FRAME | {"type": FRAME["vx"]}, 0))
        np.testing.assert_array_equal(
            open_particles(path, fields={"info": "type"})["info"][0], FRAME["vx"]
        )

    def test_discs_are_refused(self, write):
        with pytest.raises(FormatError, match="2D simulation"):
            open_particles(write("0 0 0 0 1 1\n1 0.1 0 0 1 1\n0.5 0.5 0 0 0.1 0 0 0\n"))


CSV = csv_text(FRAME)
SEMICOLONS = CSV.replace(",", ";").replace(".", ",")


class TestTable:
    @pytest.mark.parametrize(
        "text",
        [
            SEMICOLONS,
            "sep=;\n" + SEMICOLONS,
            SEMICOLONS.replace(";", "\t"),
            SEMICOLONS.replace(";", "  "),
            '"' + SEMICOLONS.replace(";", '","').replace("\n", '"\n"')[:-1],
            "Run 3 at 20 rpm, 5 s in,,,\n\n" + CSV,
            CSV.replace("\n", "\n,,,,,,,,\n\n"),
            CSV.replace("\n", "\n# a remark\n"),
            CSV.replace("\n", ",\n"),
            CSV.replace(",", " , "),
            CSV.replace(",", "|"),
            CSV.replace(",", "\t\t"),
            CSV.replace("-", "−"),
            CSV.rstrip(),
            "# " + CSV.replace(",", " "),
            "# " + ", ".join(FRAME) + "\n" + samples.rows(FRAME, FRAME),
            "".join(f"{at - 1 if at else ''},{line}\n" for at, line in enumerate(CSV.splitlines())),
            CSV.replace("\n", ',"verre, dépoli"\n').encode("cp1252"),
            CSV.replace("x,y,z,", '"Points:0","Points:1","Points:2",', 1).replace(
                "vx,vy,vz", "Velocity_0,Velocity_1,Velocity_2"
            ),
        ],
    )
    def test_as_people_save_them(self, text, write):
        assert_holds(open_particles(write(text, "lit n° 2.csv")), padded([FRAME]))

    @pytest.mark.parametrize(
        "header",
        ["x (mm),y (mm),z [mm],D (mm)", "x,y,z,D\nmm,mm,mm,mm", "x,y,z,D\n[mm],[mm],[mm],[mm]"],
    )
    def test_units_are_kept_and_must_agree(self, header, write):
        run = open_particles(write(f"{header}\n1,2,3,4\n"))
        assert (run.radius.values.item(), run.radius.units, run.x.units) == (2, "mm", "mm")
        with pytest.raises(FormatError, match=r"different units \(x in m, y in mm"):
            open_particles(write(f"{header.replace('mm', 'm', 1)}\n1,2,3,4\n"))

    @pytest.mark.parametrize(
        ("text", "variables"),
        [
            ("1 2 3 0.5\n", {}),
            ("# made in four steps\n1 2 3 0.5\n", {}),
            ("1\t\t2\t3\t\t0.5\n", {}),
            ("1 2 3 0.5 -1\n", {"column_5": -1}),
            ("#format x_y_z_r_matId\n1\t2\t3\t0.5\t7\n", {"type": 7}),
            ("#format id_x_y_z_r_matId\n9\t1\t2\t3\t0.5\t7\n", {"id": 9, "type": 7}),
            ("#format x_y_z_r_attrs\n# x y z r heat\n1\t2\t3\t0.5\t8\n", {"heat": 8}),
            ("##PERIODIC:: 4 5 6\n1 2 3 0.5\n", {"box_y_max": 5}),
            ("# px py pz diam\n1 2 3 1\n", None),
        ],
    )
    def test_yade(self, text, variables, write):
        fields = {"x": "px", "y": "py", "z": "pz"} if variables is None else None
        run = open_particles(write(text), fields=fields).compute()
        expected = {"x": 1, "y": 2, "z": 3, "radius": 0.5} | (variables or {})
        assert {name: run[name].item() for name in expected} == expected

    @pytest.mark.parametrize("text", ["7 1 2 3 0.5\n", "1,2,3,0.5\n"])
    def test_other_columns_without_names_are_not_guessed(self, text, write):
        with pytest.raises(FormatError, match="its fields are column_1, column_2"):
            open_particles(write(text))
        fields = {"x": "column_1", "y": "column_2", "z": "column_3", "diameter": "column_4"}
        assert open_particles(write(text), fields=fields).radius.values.item() in (1.5, 0.25)

    def test_a_time_column_divides_the_rows_into_frames(self, write):
        rows = ["0.5,10,0,0,0,1", "0.5,10,1,0,0,2", "", "1.5,30,0,0,0,3"]
        header = "Time (s),TimeStep,x,y,z,r\n"
        run = open_particles(write(header + "\n".join(rows)))
        assert (run.time.values.tolist(), run.time.units) == ([0.5, 1.5], "s")
        assert run.step.values.tolist() == [10, 30]
        np.testing.assert_array_equal(run.radius, [[1, 2], [3, np.nan]])
        with pytest.raises(FormatError, match="not in order of 'Time"):
            open_particles(write(header + "\n".join(reversed(rows))))

    @pytest.mark.parametrize(
        ("rows", "cause"),
        [
            ("1,n/a,n/a,n/a,1\n2,0,0,0,1\n", "'n/a' is not a number"),
            ("1,0,0,0,1\n#DIV/0!,0,0,0,1\n3,0,0,0,1\n", "'#DIV/0!' is not a number"),
            ("1,0,0,0,1\nTotal,0,0,0,1\n", "last row starts with 'Total'"),
            ("1,0,0,0,1\n2,0,0\n", "Expected 5 columns, got 3"),
            ("1,0,5,0,5,0,5,1,5\n", "one sign for both separator and decimals"),
            ('1,0.5,0,0,1\n2,"1,234",0,0,1\n', "'1,234' is not a number"),
            ("1.5,0,0,0,1\n", "'id' should hold whole numbers, but holds 1.5"),
        ],
    )
    def test_what_cannot_be_read_is_named(self, rows, cause, write):
        with pytest.raises(FormatError, match=re.escape(cause)):
            open_particles(write("id,x,y,z,r\n" + rows)).compute()


class TestXyzd:
    RECORDS = np.array([[1, 2, 3, 1], [3, 2, 1, 0.5]], "<f8").tobytes()

    def test_the_summary_scales_diameters_and_gives_the_box(self, write):
        write(
            "N: 2\n Dimensions: 4 5 6\n Theoretical Porosity: 0.2\n"
            "Final Porosity: 0.9 (Tolerance: 1.000100)\n",
            "packing.nfo",
        )
        run = open_particles(write(self.RECORDS, "packing.xyzd"))
        np.testing.assert_allclose(run.radius, [[0.25, 0.125]], rtol=1e-15)
        assert (run.box_y_max, run.attrs["periodic"]) == (5, "x y z")

    def test_it_is_recognised_under_another_name(self, write):
        assert open_particles(write(self.RECORDS)).radius.values.tolist() == [[0.5, 0.25]]
