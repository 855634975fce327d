"""Files and columns are judged by their content, and nothing is guessed without evidence."""

import struct
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from packing3d_xr._io import FormatError, open_particles
from packing3d_xr._warnings import ResultWarning

from . import samples
from .samples import assert_holds, csv_text, dump_text, legacy_text, make_frame, padded, rows

pytestmark = pytest.mark.filterwarnings("error::packing3d_xr._warnings.ResultWarning")

FRAME = make_frame(6)
SPHERES = ["x", "y", "z", "radius"]
VTK = "# vtk DataFile Version 4.2\ntitle\nASCII\nDATASET "
GRID = VTK + "RECTILINEAR_GRID\nDIMENSIONS 2 1 1\nX_COORDINATES 2 double\n0 1\n"
WALL = VTK + "POLYDATA\nPOINTS 3 float\n0 0 0 1 0 0 0 1 0\nPOLYGONS 1 4\n3 0 1 2\n"
CONTACTS = "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ENTRIES\n0\nITEM: ENTRIES c_p[1]\n"
BYSTANDERS = {
    "dumpboundingBox_0.vtk": GRID,
    "dumpwall_0.vtk": WALL,
    "dumpfacets_0.vtk": VTK + "POLYDATA\nPOINTS 0 float\n",
    "contacts_0.dump": CONTACTS,
    "drum.stl": "solid a\n facet normal 0 0 1\n outer loop\n vertex 0 0 0\n",
    "log.liggghts": "LIGGGHTS\nStep Atoms KinEng Volume\n0 3 0.5 1\n10 3 0.25 1\n",
    "forces.txt": "0.1 4.5 0.5 2.5\n0.2 3.5 0.25 1.5\n0.3 4.25 0.5 2\n",
    "in.drum": "units si\natom_style sphere\n",
    "start.data": samples.data_text(FRAME),
    "stderr": "",
}


class TestBystanders:
    @pytest.fixture
    def post(self, write, tmp_path):
        for name, text in BYSTANDERS.items():
            write(text, name)
        for step in (0, 10):
            write(legacy_text(FRAME), f"dump{step}.vtk")
        return tmp_path

    @pytest.mark.parametrize("pattern", ["", "*", "dump*.vtk"])
    def test_a_folder_and_a_glob_give_the_same_run(self, post, pattern):
        assert_holds(open_particles(post / pattern), padded([FRAME] * 2))

    def test_a_glob_that_the_shell_has_expanded(self, post):
        assert_holds(open_particles(sorted(post.iterdir())), padded([FRAME] * 2))

    def test_a_radius_does_not_make_spheres_of_a_wall(self, post):
        assert open_particles(post / "*.vtk", radius=1).sizes == {"time": 2, "particle": 6}

    def test_names_decide_nothing(self, write, tmp_path):
        write(legacy_text(FRAME), "a_boundingBox_0.vtk")
        write(GRID, "a_0.vtk")
        assert_holds(open_particles(tmp_path / "*.vtk"), padded([FRAME]))

    def test_contacts_under_the_names_of_the_series(self, write, tmp_path):
        write(dump_text(FRAME, 0), "out1")
        write(CONTACTS, "out2")
        assert_holds(open_particles(tmp_path), padded([FRAME]))

    def test_a_damaged_run_is_not_taken_for_an_empty_one(self, write, tmp_path):
        write(dump_text(FRAME, 0), "a.dump")
        write(dump_text(make_frame(0), 0) + dump_text(FRAME, 5)[:-40], "b.dump")
        with pytest.raises(FormatError, match="several runs"):
            open_particles(tmp_path)

    def test_an_empty_first_stage_is_kept(self, write, tmp_path):
        write(BYSTANDERS["dumpfacets_0.vtk"], "fill_0.vtk")
        write(legacy_text(FRAME), "mix_10.vtk")
        assert open_particles(tmp_path / "*.vtk").time.values.tolist() == [0, 10]

    def test_the_likeliest_file_explains_a_folder_without_a_run(self, post, write):
        for name in ("dump0.vtk", "dump10.vtk", "start.data"):
            (post / name).unlink()
        write(b"\x28\xb5\x2f\xfd rest", "run.dump.zst")
        with pytest.raises(FormatError, match=r"run\.dump\.zst: .*zstd"):
            open_particles(post)


class TestHeaders:
    @pytest.mark.parametrize(
        "text",
        [
            "1 0 0 0\n2 1.2 0 0\n3 0 1.2 0.5\n",
            "7 0.5 0.1 0.2\n2 1.2 0.3 0.4\n40 0.1 1.2 0.5\n",
            "1.0e+00 0.5 0.1 0.2\n2.0e+00 1.2 0.3 0.4\n",
            "1 0.5 0.1 0.2\n1 1.2 0.3 0.4\n2 0.1 1.2 0.5\n",
            "1 0.5 0.1 0.2 1\n2 1.2 0.3 0.4 1\n",
            "0.5 0.1 0.2 0.3\n0.7 0.3 0.1 -0.3\n",
            "x y size\n0.5 0.1 0.2 0.3\n",
        ],
    )
    def test_columns_that_are_not_plainly_yades_are_refused(self, text, write):
        with pytest.raises(FormatError, match="fields="):
            open_particles(write(text))

    @pytest.mark.parametrize(
        "centres",
        [list(np.ndindex(3, 3, 3)), [(x, 0, 0) for x in range(5)], [(0, 0.5, z) for z in range(5)]],
    )
    def test_yades_lattices_and_chains_open(self, centres, write):
        run = open_particles(write("".join(f"{x} {y} {z} 0.5\n" for x, y, z in centres)))
        assert run.x[0].values.tolist() == [centre[0] for centre in centres]

    @pytest.mark.parametrize(
        "header", ["|  x  |  y  |  Phase  |  u  |", "x,y,Phase,u", "# x y Phase u"]
    )
    def test_a_header_is_never_ignored(self, header, write):
        with pytest.raises(FormatError, match="holds z or a size: its fields are x, y, Phase, u;"):
            open_particles(write(f"=====\n{header}\n=====\n0.1\t0.2\t1\t0.5\n"))

    @pytest.mark.parametrize(
        ("line", "units"), [("# made on day 3", None), ("# mm mm mm mm", "mm")]
    )
    def test_a_comment_is_not_a_row_of_units(self, line, units, write):
        run = open_particles(write(f"# x y z diameter\n{line}\n1.5 2.5 3.5 0.5\n"))
        assert (run.radius.values.item(), run.x.attrs.get("units")) == (0.25, units)

    def test_yades_unwrapped_cell(self, write):
        cell = p3.CartesianMesh((0, 1), (0, 1), (0, 1), cells=1, periodic=["x", "y", "z"])
        run = open_particles(write("#format x_y_z_r\n1.9 1.2 -0.4 0.25\n-3.5 0.5 0.1 0.25\n"))
        assert p3.volume_fraction(run, cell).values.item() == pytest.approx(np.pi / 24)

    def test_lethes_list(self, write):
        run = open_particles(write("p_x; p_y; p_z; diameters;\n1; 2; 3; 0.5;\n")).compute()
        assert {name: run[name].item() for name in run} == {"x": 1, "y": 2, "z": 3, "radius": 0.25}

    @pytest.mark.parametrize(
        ("stem", "ours"), [("velocity_lin", "v"), ("velocity_ang", "omega"), ("w", "omega")]
    )
    def test_rarer_names_are_kept_beside_ours(self, stem, ours, write):
        run = open_particles(write(f"x,y,z,r,{stem}_x,{stem}_y,{stem}_z\n0,0,0,1,4,5,6\n"))
        assert run[f"{ours}y"].values.item() == run[f"{stem}_y"].values.item() == 5


OLD_BINARY = struct.pack("<qq7i6d", 100, 5, 0, 0, 0, 0, 0, 1, 1, 0, 1, 0, 1, 0, 1) + bytes(36)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a", struct.pack("<q", -10) + b"DUMPCUSTOM" + bytes(99), "binary .*binary2txt"),
        ("a", OLD_BINARY, "binary .*binary2txt"),
        ("a", b"\x28\xb5\x2f\xfd\x00", "zstd.*gzip"),
        ("a", "Number of particles = 2\nA = 1 Angstrom\n", "cfg.*dump custom"),
        ("a", "restart_version 1.0 name a\ndataFile 1 2 3\n", r"MercuryDPM restart.*\.data"),
        ("a", "MercuryDPM 1.0 name a runNumber 0\n", r"MercuryDPM restart.*\.data"),
        ("a", "Begin Properties 1\nEnd Properties\nBegin Nodes\n1 0 0 0\n", "Kratos.*VTK"),
        ("a", "GiD Post Results File 1.0\n", "Kratos.*VTK"),
        ("a.mdem", b"\x01\x02\x03", "MUSEN.*CSV"),
        ("a", "0 1 1 1 5 0.001 23 glass 24 0 1e+300 2 0 12 0 0 0\n", "MUSEN.*CSV"),
        ("a", "Version 2.0\nDimension: 3\nParticles: 1\n0.5 0.5 0.5 1\n", "MFiX.*VTK"),
        ("a.dem", b"\x01\x02\x03", "EDEM deck.*Export"),
    ],
)
def test_a_format_without_a_reader_is_named(name, data, message, write):
    with pytest.raises(FormatError, match=message) as caught:
        open_particles(write(data, name))
    assert not any(word in str(caught.value) for word in ("cut off", "corrupt", "damaged"))


def test_a_frame_of_an_edem_deck_is_named(tmp_path):
    with h5py.File(tmp_path / "0.h5", "w") as file:
        file.create_group("TimestepData")
    with pytest.raises(FormatError, match="EDEM deck"):
        open_particles(tmp_path / "0.h5")


class TestXyzd:
    DIAMETERS = np.array([1.0, 0.5])

    def packing(self, write, scale, summary=True):
        first = np.pi / 6 * (self.DIAMETERS**3).sum()
        if summary:
            porosities = f"Theoretical Porosity: {1 - first}\nFinal Porosity: {1 - first / 8}\n"
            write(f"N: 2\nDimensions: 1 1 1\n{porosities}", "p.nfo")
        return write(np.column_stack([np.ones((2, 3)), scale * self.DIAMETERS]).tobytes(), "p.xyzd")

    @pytest.mark.parametrize("scale", [1, 0.5])
    def test_diameters_are_scaled_once(self, scale, write):
        np.testing.assert_allclose(
            open_particles(self.packing(write, scale)).radius, [[0.25, 0.125]]
        )

    def test_doubts(self, write):
        with pytest.warns(ResultWarning, match="may need scaling"):
            open_particles(self.packing(write, 1, summary=False))
        with pytest.warns(ResultWarning, match="matches neither porosity"):
            open_particles(self.packing(write, 0.7))


MATERIALS = ["glass", "acier_trempé", "glass", "316", "glass", "sand"]


def with_strings(names):
    dataset = samples.vtk_dataset(FRAME)
    array = samples.vtk_module("vtkCommonCore").vtkStringArray()
    array.SetName("material")
    for name in names:
        array.InsertNextValue(name)
    dataset.GetPointData().AddArray(array)
    return dataset


class TestWords:
    WRITERS = {  # noqa: RUF012
        "csv": lambda p, f: p.write_text(csv_text(f), "cp1252"),
        "table": lambda p, f: p.write_text(" ".join(f) + "\n" + rows(f, f), "utf-8"),
        "dump": lambda p, f: p.write_text(dump_text(f, int(p.name[-1])), "utf-8"),
        "legacy": lambda p, f: samples.write_legacy(p, with_strings(f["material"])),
        "binary": lambda p, f: samples.write_legacy(p, with_strings(f["material"]), binary=True),
        "xml": lambda p, f: samples.write_xml(p, with_strings(f["material"])),
    }

    @pytest.mark.parametrize("kind", WRITERS)
    def test_they_are_kept_and_stored(self, kind, tmp_path):
        for step, names in enumerate([MATERIALS, ["316"] * 6]):
            self.WRITERS[kind](tmp_path / f"bed_{step}", FRAME | {"material": np.array(names)})
        run = open_particles(tmp_path / "bed_*")
        assert run.material.values.tolist() == [MATERIALS, ["316"] * 6]
        if kind == "csv":
            p3.save_particles(run, tmp_path / "run.h5")
            xr.testing.assert_identical(open_particles(tmp_path / "run.h5"), run)

    def test_a_type_may_be_a_word_and_works_as_a_species(self, write):
        run = open_particles(write("type,x,y,z,r\nsand,0,0,0,1\nfine glass,3,0,0,0.5\n"))
        box = p3.Box((-5, 5), (-5, 5), (-5, 5))
        solid = p3.solid_volume(p3.split(run, "type"), box, by="species")
        assert solid.sel(species="fine glass").values.item() == pytest.approx(np.pi / 6)

    def test_they_are_not_a_size(self, write):
        with pytest.raises(FormatError, match="holds words"):
            open_particles(write("x,y,z,size\n0,0,0,big\n"), fields={"radius": "size"})


class TestLibraries:
    @pytest.mark.parametrize(
        "option", [{"decode_times": False}, {"decode_cf": False}, {"chunks": {}}]
    )
    def test_the_backend_takes_xarrays_options(self, option, tmp_path):
        series = samples.write_series("csv", tmp_path)
        assert_holds(xr.open_dataset(series.paths, engine="packing3d", **option), series.expected)

    @pytest.mark.slow
    def test_query_planning_is_refused_by_name(self):
        script = (
            "import dask; dask.config.set({'array.query-planning': True}); "
            "import packing3d_xr as p3; p3.examples.rotating_drum()"
        )
        result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
        assert "cannot work with dask's experimental 'array.query-planning'" in result.stderr
