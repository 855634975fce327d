"""Legacy and XML VTK, against files from VTK's own writers."""

import gzip
import sys

import numpy as np
import pytest

from packing3d_xr._io import FormatError, open_particles, read_points

from . import samples
from .samples import assert_holds, make_frame, padded, vtk_dataset, vtk_module, write_xml

FRAME = make_frame(11)
EXPECTED = padded([FRAME])


def named(values, name):
    array = vtk_module("util.numpy_support").numpy_to_vtk(np.asarray(values), deep=True)
    array.SetName(name)
    return array


def with_every_kind_of_section(kind):
    core = vtk_module("vtkCommonCore")
    dataset = vtk_dataset(FRAME, kind)
    data = dataset.GetPointData()
    data.SetActiveScalars("radius")
    data.SetActiveVectors("v")
    data.GetArray("v").GetRange(-1)  # This leaves METADATA behind, as ParaView does.
    data.GetArray("v").SetComponentName(2, "up")
    data.SetTensors(named(np.arange(99.0).reshape(11, 9), "stress"))
    data.SetGlobalIds(named(np.arange(11), "global"))
    data.AddArray(named([np.nan, np.inf] + [1.0] * 9, "2nd température"))
    labels, flags = core.vtkStringArray(), core.vtkBitArray()
    for index in range(11):
        labels.InsertNextValue("POINTS " * 2 * index)
        flags.InsertNextValue(index % 2)
    for array, name in ((labels, "label"), (flags, "flag")):
        array.SetName(name)
        data.AddArray(array)
    dataset.GetCellData().AddArray(named(np.ones(11), "radius"))
    dataset.GetFieldData().AddArray(named([1.25], "TimeValue"))
    return dataset


@pytest.mark.parametrize("kind", ["PolyData", "UnstructuredGrid"])
@pytest.mark.parametrize("version", [42, 51])
@pytest.mark.parametrize("binary", [False, True])
def test_legacy_sections(kind, version, binary, tmp_path):
    dataset = with_every_kind_of_section(kind)
    samples.write_legacy(tmp_path / "bed_7", dataset, binary=binary, version=version)
    run = open_particles(tmp_path / "bed_7").compute()
    assert_holds(run, EXPECTED)
    assert run.stress_8[0].values.tolist() == list(range(8, 99, 9))
    assert run.flag[0].values.tolist() == [index % 2 for index in range(11)]
    np.testing.assert_array_equal(run["2nd température"][0, :3], [np.nan, np.inf, 1])
    assert (run.time.item(), run.step.item()) == (1.25, 7)


def test_legacy_agrees_with_vtk_on_a_real_bed(reference_data):
    path = reference_data / "vibrated-bed/particles_0.vtk"
    reader = vtk_module("vtkIOLegacy").vtkPolyDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    to_numpy, theirs = vtk_module("util.numpy_support").vtk_to_numpy, reader.GetOutput()
    ours = open_particles(path).isel(time=0).compute()
    positions = np.stack([ours.x, ours.y, ours.z], 1).astype(np.float32)
    np.testing.assert_array_equal(positions, to_numpy(theirs.GetPoints().GetData()))
    for name in ("radius", "id", "type"):
        np.testing.assert_array_equal(ours[name], to_numpy(theirs.GetPointData().GetArray(name)))


@pytest.mark.parametrize(
    "change",
    [
        str.lower,
        lambda text: text.replace("4.2\ntitle\nASCII\n", "3.0.\n\nASCII\n\n"),
        lambda text: text.replace("\n", "\n  "),
        lambda text: text.replace(" ", "\t"),
    ],
)
def test_legacy_as_other_programs_write_it(change, write):
    assert_holds(open_particles(write(change(samples.legacy_text(FRAME)))), EXPECTED)


@pytest.mark.parametrize(
    "settings",
    [
        ["SetDataModeToAscii"],
        ["SetDataModeToBinary"],
        ["SetDataModeToBinary", "SetCompressorTypeToNone", "SetHeaderTypeToUInt64"],
        ["EncodeAppendedDataOff", "SetByteOrderToBigEndian", "SetCompressorTypeToNone"],
        ["EncodeAppendedDataOff", "SetCompressorTypeToLZ4"],
    ],
)
@pytest.mark.parametrize("kind", ["PolyData", "UnstructuredGrid"])
def test_xml_encodings(kind, settings, tmp_path):
    dataset = with_every_kind_of_section(kind)
    write_xml(tmp_path / "bed", dataset, *settings)
    run = open_particles(tmp_path / "bed")
    assert_holds(run, EXPECTED)
    assert run.time.values.tolist() == [1.25]


def vtu(*pieces, comment=""):
    def array(name, values, components=1):
        return (
            f'<DataArray type="Float32" Name="{name}" NumberOfComponents="{components}" '
            f'format="ascii">{" ".join(map(str, np.repeat(values, components)))}</DataArray>'
        )

    cells = "".join(
        f'<DataArray type="Int32" Name="{name}" format="ascii"></DataArray>'
        for name in ("connectivity", "offsets", "types")
    )
    body = "".join(
        f'<Piece NumberOfPoints="  {len(sizes)} " NumberOfCells="0">'
        f"<Points>{array('Position', sizes, 3)}</Points><Cells>{cells}</Cells>"
        f"<PointData>{array('Diameter', sizes)}{array('ID', np.ceil(sizes))}</PointData></Piece>\n"
        for sizes in pieces
    )
    return (
        f'<?xml version="1.0"?>\n<!--{comment}-->\n<VTKFile type="UnstructuredGrid">\n'
        f"<UnstructuredGrid>{body}</UnstructuredGrid></VTKFile>\n"
    )


@pytest.fixture
def _needs_vtk():
    vtk_module("vtkIOXML")


@pytest.mark.usefixtures("_needs_vtk")
class TestXml:
    def test_all_pieces_of_one_file_with_every_written_digit(self, write):
        text = vtu([0.123456789012, 2], [3, 4, 5], comment="\n# vtk DataFile Version 3.0\n")
        run = open_particles(write(text))
        assert (2 * run.radius).values.tolist() == [[0.123456789012, 2, 3, 4, 5]]
        assert run.id.dtype == np.int64
        assert run.id.values.tolist() == [[1, 2, 3, 4, 5]]

    @pytest.mark.parametrize(
        ("comment", "units"), [(" Time =   1.5E+00  sec. ", "s"), (" time 1.5", None)]
    )
    def test_time_from_a_comment(self, comment, units, write):
        time = open_particles(write(vtu([1], comment=comment))).time
        assert (time.item(), time.attrs.get("units")) == (1.5, units)

    @pytest.mark.parametrize(
        "encode", [lambda text: text.encode("utf-16"), lambda text: gzip.compress(text.encode())]
    )
    def test_re_encoded(self, encode, write):
        assert open_particles(write(encode(vtu([2, 4])))).radius.values.tolist() == [[1, 2]]

    def test_an_empty_piece_loses_nothing_and_a_missing_one_is_an_error(self, write, tmp_path):
        pieces = [write(vtu(sizes), f"{len(sizes)}.vtu") for sizes in ([], [2, 4], [6])]
        samples.write_pvtu(tmp_path / "bed.pvtu", [piece.name for piece in pieces])
        assert open_particles(tmp_path / "bed.pvtu").radius.values.tolist() == [[1, 2, 3]]
        assert read_points(tmp_path / "bed.pvtu")[:, 0].tolist() == [2, 4, 6]
        pieces[2].unlink()
        with pytest.raises(FormatError, match=r"bed.pvtu, frame 0: in .*1.vtu, it cannot be read"):
            open_particles(tmp_path / "bed.pvtu")

    def test_a_collection_is_sorted_and_its_parts_joined(self, write, tmp_path):
        for name, size in zip("abc", (2, 4, 6), strict=True):
            write(vtu([size]), f"{name}.vtu")
        entries = [(0.5, "a.vtu"), (0.25, "b.vtu"), (0.5, "c.vtu", 1), (1, "unwritten.vtu")]
        samples.write_pvd(tmp_path / "run.pvd", entries)
        with pytest.warns(UserWarning, match="goes back from time 0.5 to 0.25"):
            run = open_particles(tmp_path / "run.pvd")
        assert run.time.values.tolist() == [0.25, 0.5, 1]
        np.testing.assert_array_equal(run.radius[:2], [[2, np.nan], [1, 3]])
        with pytest.raises(FormatError, match=r"frame 2: in .*unwritten.vtu"):
            run.compute()

    def test_a_file_that_lists_itself_is_refused(self, tmp_path):
        samples.write_pvtu(tmp_path / "loop.pvtu", ["loop.pvtu"])
        with pytest.raises(FormatError, match="not particles"):
            open_particles(tmp_path / "loop.pvtu")

    @pytest.mark.parametrize(("before", "after"), [('"  2 "', '"3"'), (">2 4<", ">2 x<")])
    def test_what_vtk_cannot_read_is_an_error(self, before, after, write):
        with pytest.raises(FormatError, match="bed, frame 0: VTK cannot read it"):
            open_particles(write(vtu([2, 4]).replace(before, after))).compute()

    def test_superquadrics_warn(self, write):
        shapes = '<DataArray type="Float32" Name="SQP_01" NumberOfTuples="1" format="ascii">2'
        text = vtu([1]).replace("<Piece", f"<FieldData>{shapes}</DataArray></FieldData><Piece")
        with pytest.warns(UserWarning, match="not spheres"):
            open_particles(write(text))


def test_a_missing_extra_gives_the_install_command(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "vtkmodules.vtkIOXML", None)
    with pytest.raises(ImportError, match=r"pip install.*vtk"):
        open_particles(write(vtu([1])))


def grid(kind):
    model = vtk_module("vtkCommonDataModel")
    if kind == "PolyData":
        source = vtk_module("vtkFiltersSources").vtkCubeSource()
        source.Update()
        return source.GetOutput()
    dataset = getattr(model, f"vtk{kind}")()
    dataset.SetDimensions(2, 3, 2)
    if kind == "ImageData":
        dataset.SetOrigin(1, 2, 3)
        dataset.SetSpacing(0.1, 0.25, 2)
    else:
        dataset.SetXCoordinates(named([-0.1, 1.0], "x"))
        dataset.SetYCoordinates(named([0.0, 2.0, 3.0], "y"))
        dataset.SetZCoordinates(named([4.0, 5.0], "z"))
    return dataset


@pytest.mark.parametrize("kind", ["PolyData", "RectilinearGrid", "ImageData"])
@pytest.mark.parametrize(
    "save",
    [samples.write_legacy, lambda *args: samples.write_legacy(*args, binary=True), write_xml],
)
def test_points_of_files_without_particles(kind, save, tmp_path):
    dataset = grid(kind)
    save(tmp_path / "bed_boundingBox_0", dataset)
    expected = np.array([dataset.GetPoint(at) for at in range(dataset.GetNumberOfPoints())])
    np.testing.assert_array_equal(
        read_points(tmp_path / "bed_boundingBox_0"), expected, strict=True
    )


def test_points_are_read_only_from_vtk(write):
    with pytest.raises(FormatError, match="not a VTK file"):
        read_points(write("x,y,z\n1,2,3\n"))
