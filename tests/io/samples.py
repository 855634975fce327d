"""Small runs in every format, written without any of the package's own code."""

import gzip
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import xarray as xr

STEPS = (0, 50, 100, 1000)
COUNTS = (5, 7, 0, 6)


class Series(NamedTuple):
    #: What to give `open_particles`.
    paths: str
    #: The variables that it should return, on (time, particle).
    expected: xr.Dataset


def make_frame(count, seed=0):
    """Spheres in the unit cube, with values that float32 and six digits both keep exactly."""
    random = np.random.default_rng(seed)
    frame = {name: random.integers(1, 64, count) / 64 for name in ("x", "y", "z")}
    frame["radius"] = random.integers(1, 8, count) / 128
    frame["id"] = random.permutation(2 * count)[:count] + 1
    frame["type"] = random.integers(1, 3, count)
    return frame | {name: random.integers(-64, 64, count) / 32 for name in ("vx", "vy", "vz")}


def make_frames(counts=COUNTS):
    return [make_frame(count, seed) for seed, count in enumerate(counts)]


def padded(frames, names=None):
    slots = max(len(frame["x"]) for frame in frames)

    def pad(values):
        filler = -1 if values.dtype.kind == "i" else np.nan
        return np.pad(values, (0, slots - len(values)), constant_values=filler)

    return xr.Dataset(
        {
            name: (("time", "particle"), [pad(frame[name]) for frame in frames])
            for name in names or frames[0]
        }
    )


def assert_holds(particles, expected):
    found = particles[list(expected)].compute()
    for name, variable in expected.items():
        np.testing.assert_array_equal(found[name].values, variable.values, name, strict=True)


def rows(frame, names, separator=" "):
    columns = [frame[name].tolist() for name in names]
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def csv_text(frame):
    return ",".join(frame) + "\n" + rows(frame, frame, ",")


def dump_text(frame, step, box="pp pp ff\n0 1\n0 1\n0 1"):
    return (
        f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(next(iter(frame.values())))}\n"
        f"ITEM: BOX BOUNDS {box}\nITEM: ATOMS {' '.join(frame)}\n{rows(frame, frame)}"
    )


def mercury_text(frame, time):
    columns = frame | {"zero": np.zeros(len(frame["x"]), int)}
    names = ["x", "y", "z", "vx", "vy", "vz", "radius", *["zero"] * 6, "type"]
    return f"{len(frame['x'])} {time} 0 0 0 1 2 3 \n{rows(columns, names)}"


def legacy_text(frame):
    count = len(frame["x"])
    return (
        f"# vtk DataFile Version 4.2\ntitle\nASCII\nDATASET POLYDATA\nPOINTS {count} float\n"
        f"{rows(frame, 'xyz')}POINT_DATA {count}\nFIELD FieldData 4\n"
        f"id 1 {count} int\n{rows(frame, ['id'])}type 1 {count} int\n{rows(frame, ['type'])}"
        f"v 3 {count} double\n{rows(frame, ['vx', 'vy', 'vz'])}"
        f"radius 1 {count} double\n{rows(frame, ['radius'])}"
    )


def data_text(frame, layout="id type diameter density x y z", style="sphere"):
    count = len(frame["x"])
    constants = {"zero": 0, "one": 1, "density": 2500.0}
    columns = {name: np.full(count, value) for name, value in constants.items()}
    columns |= frame | {"diameter": 2 * frame["radius"], "mol": 10 + np.arange(count)}
    backward = {name: values[::-1] for name, values in frame.items()}
    return (
        f"LAMMPS data file, timestep = 300\n\n{count} atoms\n2 atom types\n\n"
        f"0 1 xlo xhi\n0 1 ylo yhi\n0 1 zlo zhi\n\nAtoms{style and f' # {style}'}\n\n"
        f"{rows(columns, layout.split())}\nVelocities\n\n{rows(backward, ['id', 'vx', 'vy', 'vz'])}"
    )


def xyz_text(frame, comment=""):
    named = frame | {"name": np.full(len(frame["x"]), "Si")}
    return (
        f"{len(frame['x'])}\n"
        f"Properties=species:S:1:pos:R:3:radius:R:1:id:I:1:type:I:1:velo:R:3 {comment}\n"
        + rows(named, ["name", "x", "y", "z", "radius", "id", "type", "vx", "vy", "vz"])
    )


def edem_text(frames_and_times):
    queries = {f"Position {a.upper()}": (a, "mm") for a in "xyz"} | {"Diameter": ("d", "mm")}
    queries |= {f"Velocity {a.upper()}": (f"v{a}", "m/s") for a in "xyz"}
    queries |= {"ID": ("id", ""), "Type": ("type", "")}
    labels = {f"Q{at + 1:02} : Particle {name}": queries[name] for at, name in enumerate(queries)}
    text = "QUERY DESCRIPTIONS\n\n"
    for label, (_, unit) in labels.items():
        text += f"{label}\nGROUP/TYPE:,Particle \nRANGE:,None\nUNITS:,{unit}\n\n"
    text += "EXTRACTED DATA\n"
    for frame, time in frames_and_times:
        columns = frame | {"d": 2 * frame["radius"]}
        text += f"\nTIME:,{time}\n"
        for label, (name, _) in labels.items():
            text += f"{label}:,{','.join(map(str, columns[name].tolist())) or 'no data'}\n"
    return text


def series_text(files_by_time):
    files = [{"name": name, "time": time} for time, name in files_by_time]
    return json.dumps({"file-series-version": "1.0", "files": files}, indent=1)


def write_gsd(path, frames, box=(50, 50, 50, 0, 0, 0), shapes=None):
    hoomd = pytest.importorskip("gsd.hoomd")
    with hoomd.open(path, "w") as file:
        for at, frame in enumerate(frames):
            written = hoomd.Frame()
            written.configuration.step, written.configuration.box = 10 * at, list(box)
            particles = written.particles
            particles.N, particles.types = len(frame["x"]), ["A", "B", "C"]
            particles.position = np.stack([frame[axis] for axis in "xyz"], 1)
            particles.velocity = np.stack([frame[f"v{axis}"] for axis in "xyz"], 1)
            particles.typeid, particles.type_shapes = frame["type"], shapes
            particles.diameter = 2 * frame["radius"] if "radius" in frame else None
            file.append(written)


def vtk_module(name):
    return pytest.importorskip(f"vtkmodules.{name}")


def vtk_dataset(frame, kind="PolyData"):
    """The frame as LIGGGHTS hands it to VTK."""
    model, to_vtk = vtk_module("vtkCommonDataModel"), vtk_module("util.numpy_support").numpy_to_vtk
    dataset = getattr(model, f"vtk{kind}")()
    points = vtk_module("vtkCommonCore").vtkPoints()
    points.SetData(to_vtk(np.stack([frame[axis] for axis in "xyz"], 1, dtype="f4"), deep=True))
    dataset.SetPoints(points)
    vertices = model.vtkCellArray()
    for point in range(len(frame["x"])):
        vertices.InsertNextCell(1, [point])
    if kind == "PolyData":
        dataset.SetVerts(vertices)
    else:
        # Given one type for all, VTK 9.6 makes an array that crashes its own ASCII writer.
        types = to_vtk(np.full(len(frame["x"]), model.VTK_VERTEX, "u1"), deep=True)
        dataset.SetCells(types, vertices)
    arrays = {
        "id": frame["id"].astype("i4"),
        "type": frame["type"].astype("i4"),
        "v": np.stack([frame[name] for name in ("vx", "vy", "vz")], 1),
        "radius": frame["radius"],
    }
    for name, values in arrays.items():
        array = to_vtk(values, deep=True)
        array.SetName(name)
        dataset.GetPointData().AddArray(array)
    return dataset


def write_legacy(path, dataset, *, binary=False, version=51):
    writer = vtk_module("vtkIOLegacy").vtkDataSetWriter()
    writer.SetFileType(2 if binary else 1)
    writer.SetFileVersion(version)
    writer.SetInputData(dataset)
    writer.SetFileName(str(path))
    assert writer.Write()


def write_xml(path, dataset, *settings):
    kind = dataset.GetClassName().removeprefix("vtk")
    writer = getattr(vtk_module("vtkIOXML"), f"vtkXML{kind}Writer")()
    for setting in settings:
        getattr(writer, setting)()
    writer.SetInputData(dataset)
    writer.SetFileName(str(path))
    assert writer.Write()


def write_pvtu(path, pieces):
    listed = "".join(f'<Piece Source="{piece}"/>\n' for piece in pieces)
    Path(path).write_text(
        '<?xml version="1.0"?>\n<VTKFile type="PUnstructuredGrid">\n<PUnstructuredGrid>\n'
        f"{listed}</PUnstructuredGrid>\n</VTKFile>\n"
    )


def write_pvd(path, files_by_time):
    """Each entry is a time, a file, and perhaps the number of a part."""
    listed = "".join(
        f'<DataSet timestep="{t}" part="{sum(part)}" file="{file}"/>\n'
        for t, file, *part in files_by_time
    )
    Path(path).write_text(
        '<?xml version="1.0"?>\n<VTKFile type="Collection">\n<Collection>\n'
        f"{listed}</Collection>\n</VTKFile>\n"
    )


def _write_in_pieces(path, frame):
    names = [f"{path.stem}.{piece}.vtu" for piece in range(2)]
    for name, part in zip(names, (slice(2), slice(2, None)), strict=True):
        piece = {key: values[part] for key, values in frame.items()}
        write_xml(path.with_name(name), vtk_dataset(piece, "UnstructuredGrid"))
    write_pvtu(path, names)


def _write_xyzd(path, frame):
    np.stack([*(frame[axis] for axis in "xyz"), 2 * frame["radius"]], 1, dtype="<f8").tofile(path)


_SPHERES = ["x", "y", "z", "radius"]
# Format: the suffix, how to write one frame, and the variables kept if not all.
_FILE_PER_FRAME = {
    "legacy-ascii": ("vtk", lambda path, frame: path.write_text(legacy_text(frame)), None),
    "legacy-binary": ("vtk", lambda p, f: write_legacy(p, vtk_dataset(f), binary=True), None),
    "legacy-gzip": ("vtk.gz", lambda p, f: p.write_bytes(_zipped(legacy_text(f))), None),
    "vtp": ("vtp", lambda path, frame: write_xml(path, vtk_dataset(frame)), None),
    "pvd": ("pvtu", _write_in_pieces, None),
    "csv": ("csv", lambda path, frame: path.write_text(csv_text(frame)), None),
    "yade": ("txt", lambda p, f: p.write_text("#format x_y_z_r\n" + rows(f, _SPHERES)), _SPHERES),
    "xyzd": ("xyzd", _write_xyzd, _SPHERES),
}
FORMATS = (*_FILE_PER_FRAME, "dump", "dump-gzip", "dump-files", "mercury", "store")


def _zipped(text):
    return gzip.compress(text.encode(), mtime=0)


def write_series(name, folder):
    """Write four frames of different sizes in the format `name`, one of `FORMATS`."""
    folder = Path(folder) / name
    folder.mkdir()
    # An .xyzd file has no way to say that it is empty on purpose.
    frames = make_frames((5, 7, 1, 6) if name == "xyzd" else COUNTS)
    timed = list(zip(frames, STEPS, strict=True))
    path, kept = folder / "run", None
    if name in _FILE_PER_FRAME:
        suffix, write, kept = _FILE_PER_FRAME[name]
        for frame, step in timed:
            write(folder / f"bed_{step}.{suffix}", frame)
        path = folder / f"bed_*.{suffix}"
        if name == "pvd":
            write_pvd(path := folder / "bed.pvd", [(s / 100, f"bed_{s}.pvtu") for s in STEPS])
    elif name == "dump-files":
        for frame, step in timed:
            (folder / f"dump{step}.txt").write_text(dump_text(frame, step))
        path = folder / "dump*.txt"
    elif name in ("dump", "dump-gzip"):
        text = "".join(dump_text(frame, step) for frame, step in timed)
        path.write_bytes(text.encode() if name == "dump" else _zipped(text))
    elif name == "mercury":
        path.write_text("".join(mercury_text(frame, step / 100) for frame, step in timed))
        kept = [key for key in frames[0] if key != "id"]
    else:
        from packing3d_xr._io import save_particles

        save_particles(padded(frames).assign_coords(time=list(STEPS)), path)
    return Series(str(path), padded(frames, kept))
