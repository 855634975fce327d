"""A damaged file gives the right data or our own error: never a short frame or a crash."""

import contextlib
import gzip
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from packing3d_xr._io import FormatError, open_particles

from . import samples
from .samples import assert_holds, make_frame, make_frames, padded, write_series

# Damage may well look like a restart, or a packing that does not match its summary.
pytestmark = pytest.mark.filterwarnings("ignore::packing3d_xr._warnings.ResultWarning")

FRAMES = make_frames((3, 4, 2))
SPHERES = ["x", "y", "z", "radius"]


def legacy_binary(folder):
    samples.write_legacy(folder / "made", samples.vtk_dataset(FRAMES[0]), binary=True)
    return (folder / "made").read_bytes()


def legacy_ascii(folder):
    samples.write_legacy(folder / "made", samples.vtk_dataset(FRAMES[0], "UnstructuredGrid"))
    return (folder / "made").read_bytes()


def dump(folder):
    return "".join(samples.dump_text(frame, step) for step, frame in enumerate(FRAMES)).encode()


def dump_gzip(folder):
    return gzip.compress(dump(folder), mtime=0)


def mercury(folder):
    return "".join(samples.mercury_text(frame, time) for time, frame in enumerate(FRAMES)).encode()


def xyzd(folder):
    (folder / "bed.nfo").write_text(
        "N: 3\nDimensions: 1 1 1\nTheoretical Porosity: 0.5\nFinal Porosity: 0.5\n"
    )
    columns = [FRAMES[0][name] for name in SPHERES]
    return (np.stack(columns, 1) * [1, 1, 1, 2]).astype("<f8").tobytes()


def data_file(folder):
    return samples.data_text(FRAMES[0]).encode()


def xyz(folder):
    box = 'Lattice="1 0 0 0 1 0 0 0 1"'
    return "".join(samples.xyz_text(f, f"{box} Time={t}") for t, f in enumerate(FRAMES)).encode()


def edem(folder):
    return samples.edem_text(zip(FRAMES, range(3), strict=True)).encode()


def series(folder):
    for at, frame in enumerate(FRAMES):
        (folder / f"{'abc'[at] * 3}.vtk").write_text(samples.legacy_text(frame))
    return samples.series_text(enumerate(["aaa.vtk", "bbb.vtk", "ccc.vtk"])).encode()


def table(folder):
    return samples.csv_text(FRAMES[0]).encode()


def whitespace_table(folder):
    return table(folder).replace(b",", b" ")


def xml(folder):
    samples.write_xml(folder / "made", samples.vtk_dataset(FRAMES[0]), "SetDataModeToBinary")
    return (folder / "made").read_bytes()


# These declare how many particles they hold. A table does not.
COUNTED = [
    legacy_ascii,
    legacy_binary,
    dump,
    dump_gzip,
    mercury,
    xyzd,
    data_file,
    xyz,
    edem,
    series,
]


@pytest.fixture(scope="module")
def whole(request, tmp_path_factory):
    """Where to write a damaged copy, and the bytes of the whole file."""
    folder = tmp_path_factory.mktemp("damage")
    return folder / ("bed.xyzd" if request.param is xyzd else "bed"), request.param(folder)


def readable_frames(path):
    """Each frame that can be computed, by position. Every failure must name the file."""
    frames = {}
    with naming(path):
        run = open_particles(path)[SPHERES]
        for index in range(run.sizes["time"]):
            with naming(path):
                frames[index] = run.isel(time=index).compute()
    return frames


@contextlib.contextmanager
def naming(path):
    try:
        yield
    except FormatError as error:
        assert str(path) in str(error)
        assert "\n" not in str(error)


@pytest.mark.parametrize("whole", [*COUNTED, xml], indirect=True)
@given(st.data())
def test_what_is_read_from_a_cut_file_is_right(whole, data):
    path, content = whole
    # Counted from the end, which Hypothesis then favours and where cuts are hardest to notice.
    path.write_bytes(content[: -data.draw(st.integers(1, len(content)))])
    for index, frame in readable_frames(path).items():
        for name in SPHERES:
            np.testing.assert_array_equal(frame[name].dropna("particle"), FRAMES[index][name])


@pytest.mark.slow
@pytest.mark.parametrize("whole", [*COUNTED, table, whitespace_table], indirect=True)
@given(st.data())
def test_a_corrupt_byte_changes_at_most_one_particle(whole, data):
    path, content = whole
    corrupt = bytearray(content)
    corrupt[data.draw(st.integers(0, len(content) - 1))] = data.draw(
        st.sampled_from(b"9x -.:\n\0\xff")
    )
    path.write_bytes(corrupt)
    for frame in readable_frames(path).values():
        found = frame.dropna("particle", subset=["radius"]).to_array().values.T
        originals = [np.stack([whole[name] for name in SPHERES], 1) for whole in FRAMES]
        (original,) = [rows for rows in originals if len(rows) == len(found)]
        assert (found != original).any(axis=1).sum() <= 1


@pytest.mark.parametrize("count", [10**8, 10**12, 10**30])
@pytest.mark.parametrize(
    ("make", "declared", "compress"),
    [
        (legacy_ascii, b"POINTS 3 ", False),
        (legacy_ascii, b"POINTS 3 ", True),
        (legacy_binary, b"radius 1 3 ", False),
        (dump, b"ATOMS\n3\n", False),
        (mercury, b"3 0 0 ", False),
        (xml, b'NumberOfPoints="3"', False),
        (xml, b'NumberOfComponents="3"', False),
    ],
)
def test_a_false_count_allocates_nothing(make, declared, compress, count, write, tmp_path):
    content = make(tmp_path).replace(declared, declared.replace(b"3", b"%d" % count), 1)
    path = write(gzip.compress(content) if compress else content)
    tracemalloc.start()
    try:
        with pytest.raises(FormatError, match="bed"):
            open_particles(path).compute()
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kept", [0, 0.01, 0.1, 0.6, 0.995])
@pytest.mark.parametrize("name", ["legacy-ascii", "legacy-gzip", "vtp", "dump-files"])
def test_a_run_is_usable_without_its_cut_last_file(name, kept, tmp_path):
    series = write_series(name, tmp_path)
    last = Path(series.paths.replace("*", "1000"))
    last.write_bytes(last.read_bytes()[: int(kept * last.stat().st_size)])
    run = open_particles(series.paths)
    assert run.time.values[:3].tolist() == [0, 50, 100]
    assert_holds(run.isel(time=slice(0, -1)), series.expected.isel(time=slice(0, -1)))
    with pytest.raises(FormatError, match=f"{last.name}, frame 3"):
        run.x.compute()


@pytest.mark.parametrize("kept", [3, 20, 70, 200, -2])
@pytest.mark.parametrize("text", [samples.dump_text, samples.mercury_text])
def test_a_run_is_usable_without_its_cut_last_frame(text, kept, write):
    frames = make_frames([4] * 12)
    texts = [text(frame, step) for step, frame in enumerate(frames)]
    run = open_particles(write("".join(texts[:-1]) + texts[-1][:kept]))
    assert run.time.values.tolist() == list(range(12))
    assert_holds(run.isel(time=slice(0, -1)), padded(frames[:-1], SPHERES))
    with pytest.raises(FormatError, match="bed, frame 11"):
        run.x.compute()


def test_a_frame_with_too_many_rows_spoils_no_other(write):
    frames = make_frames([4] * 12)
    texts = [samples.dump_text(frame, 10 * step) for step, frame in enumerate(frames)]
    texts[5] = texts[5].replace("ATOMS\n4", "ATOMS\n3")
    run = open_particles(write("".join(texts)))
    assert_holds(run.drop_sel(time=50), padded(frames[:5] + frames[6:]))
    with pytest.raises(FormatError, match=r"frame 5 \(step 50\): it declares 3 .* holds 4 rows"):
        run.compute()


def test_a_bad_checksum_condemns_every_frame(write):
    text = "".join(samples.dump_text(make_frame(50), step) for step in range(500)).encode()
    content = bytearray(gzip.compress(text, compresslevel=0))
    content[content.index(b" 0.", 400) + 4] ^= 1
    with pytest.raises(FormatError, match="gzip data is corrupt"):
        open_particles(write(bytes(content)))


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ("radius 1 3", "radius 1 2", "declares 2 values but holds 3"),
        ("id 1 3", "id 1 2", "3 points but 2 values of 'id'"),
        ("FieldData 4", "FieldData 5", "cut off after 4 of its 5 arrays"),
        ("POINTS 3 float\n", "POINTS 3 float\n1 ", "declares 9 values but holds 10"),
        ("POINTS 3 float\n0.", "POINTS 3 float\n0..", "in 'Points', '0..[0-9]+' is not a number"),
        ("3 float", "3 real", "'real' is not a VTK data type"),
    ],
)
def test_inconsistent_legacy_files_say_why(before, after, cause, write):
    path = write(samples.legacy_text(FRAMES[0]).replace(before, after))
    with pytest.raises(FormatError, match=cause):
        open_particles(path).compute()


def test_corrupt_xml_metadata_is_not_read(write, tmp_path):
    content = xml(tmp_path)
    assert b'<Value index="0">' in content
    run = open_particles(write(content.replace(b'<Value index="0">', b'<Value index="x">')))
    assert_holds(run, padded(FRAMES[:1]))


def test_a_missing_radius_is_not_taken_for_padding(write):
    with pytest.raises(FormatError, match="'r' has no value for particle 2"):
        open_particles(write("x,y,z,r\n0,0,0,1\n1,1,1,\n")).compute()


def test_a_file_that_is_removed_after_opening_is_named(tmp_path):
    series = write_series("legacy-ascii", tmp_path)
    run = open_particles(series.paths)
    Path(series.paths.replace("*", "50")).unlink()
    with pytest.raises(FormatError, match=r"bed_50.vtk, frame 1 .*cannot be read"):
        run.compute()
