"""`open_particles` and `read_points`."""

import functools
import hashlib
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import formats, store
from .finding.paths import PathLike, find_files, name_of
from .formats import legacy_vtk, xml_vtk
from .reading.errors import Unreadable, blaming
from .reading.frames import Cell, Frame
from .reading.names import RESERVED, choose_columns
from .runs import series
from .runs.chunking import checked_chunks, even_chunks, frame_batches, frames_per_text_batch
from .runs.graph import lazy_variables

_DIMS = ("time", "particle")


def open_particles(
    paths: PathLike | Iterable[PathLike],
    *,
    fields: Mapping[str, str] | None = None,
    radius: float | None = None,
    timestep: float | None = None,
    chunks: Mapping[str, int] | None = None,
) -> xr.Dataset:
    """Open a simulation's output as a lazy particle Dataset.

    The format is told from the content: legacy or XML VTK, a LAMMPS or LIGGGHTS dump, MercuryDPM
    ``.data``, packing-generation ``.xyzd``, a CSV or white-space table, or the file that
    `save_particles` writes. Opening finds the frames and looks inside one for the names of its
    variables. Numbers are converted when a result is computed, and only those that it needs.

    Parameters
    ----------
    paths : path, or list of paths
        A file, a glob such as ``"post/drum_*.vtk"``, a folder, or a list of these.
    fields : mapping, optional
        Our names to the file's, for those that are not recognised: ``{"radius": "Rad"}``.
        ``{"diameter": "Size"}`` gives the radius as half of that field.
    radius : float, optional
        One radius for every particle, used in place of any size in the file.
    timestep : float, optional
        The time that one step takes, for files that give step numbers but no times.
    chunks : mapping, optional
        Frames and particles per dask chunk, as in ``{"time": 10, "particle": 100_000}``.
        By default small frames are batched to about 250,000 particles.

    Returns
    -------
    xarray.Dataset
        ``x``, ``y``, ``z``, ``radius`` and the file's other variables on ``(time, particle)``.
        Frames with fewer particles are padded with NaN, or -1 in integer variables. ``time`` is
        the file's own time, else its step number (times `timestep`), else 0, 1, 2…
        A file from `save_particles` gives the Dataset that was saved.

    Raises
    ------
    FormatError
        If the files do not hold particles that can be read. A damaged frame raises it only when
        that frame is computed, so the rest of the run can be selected and used.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import packing3d_xr as p3
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "bed_20.csv").write_text("X,Y,Z,D\\n0,0,1,2\\n0,0,4,3\\n")
    ...     _ = pathlib.Path(folder, "bed_100.csv").write_text("X,Y,Z,D\\n0,0,1,2\\n")
    ...     run = p3.open_particles(f"{folder}/bed_*.csv", timestep=0.5).compute()
    >>> run.time.values
    array([10., 50.])
    >>> run.radius.values
    array([[1. , 1.5],
           [1. , nan]])
    """
    fields = _checked_fields(fields, radius)
    radius, timestep = _positive(radius, "radius"), _positive(timestep, "timestep")
    files, from_folder = find_files(paths)
    if len(files) == 1 and store.is_hdf5(files[0]):
        if fields or radius or timestep:
            raise ValueError(
                f"fields=, radius= and timestep= do not apply to {files[0]}, which is opened as it "
                "was saved; use the Dataset's rename, assign or assign_coords"
            )
        return store.open_store(files[0], chunks)
    sizes = checked_chunks(chunks, _DIMS)

    choose = functools.partial(choose_columns, fields=fields, radius=radius)
    reader, files = series.choose_files(files, from_folder, choose)
    identity, total_bytes = _fingerprint(files)
    frames = series.scan_run(reader, files)
    columns = series.find_columns(reader, frames, choose)

    slots = max((frame.count for frame in frames if not frame.damage), default=0)
    if "time" in sizes:
        batches = even_chunks(len(frames), sizes["time"])
    else:
        size = frames_per_text_batch(slots, total_bytes / len(frames))
        damaged = [frame.index for frame in frames if frame.damage]
        batches = frame_batches(len(frames), size, damaged)
    pieces = [piece for frame in frames if not frame.damage for piece in frame.pieces]
    arrays = lazy_variables(
        reader.load,
        frames,
        columns,
        # A chunk of no slots would never be read, and so would hide a damaged frame.
        (batches, even_chunks(max(slots, 1), sizes.get("particle", -1))),
        identity + _fingerprint(pieces)[0],
    )
    variables = {
        name: xr.Variable(_DIMS, arrays[name], {"units": column.units} if column.units else {})
        for name, column in columns.items()
    }
    attrs = {"source": _describe(files), "format": reader.name} | _periodic_axes(frames)
    return xr.Dataset(variables | _box(frames), _clocks(frames, timestep), attrs)


def read_points(path: PathLike) -> NDArray[np.float64]:
    """The points of a legacy or XML VTK file of any kind, as an ``(n, 3)`` array.

    It needs no radius, so it reads a vessel's surface or a LIGGGHTS ``boundingBox`` file too.
    """
    files, _ = find_files(path)
    if len(files) > 1:
        raise ValueError(f"{path} names {len(files)} files; points are read from one")
    with blaming(files[0]):
        reader = formats.identify(files[0])
        if reader not in formats.VTK:
            raise Unreadable(f"it is not a VTK file, but a {reader.name} file")
        return (legacy_vtk if reader is legacy_vtk.FORMAT else xml_vtk).read_points(files[0])


def _checked_fields(fields: Mapping[str, str] | None, radius: float | None) -> dict[str, str]:
    if fields is None:
        return {}
    if not isinstance(fields, Mapping) or not all(
        isinstance(name, str) and name for pair in fields.items() for name in pair
    ):
        raise TypeError(
            f"fields must map names to names, as in {{'radius': 'Rad'}}, not {fields!r}"
        )
    if taken := [name for name in RESERVED if name in fields]:
        raise ValueError(f"fields cannot name a variable {taken[0]!r}, which labels a dimension")
    if radius is not None and {"radius", "diameter"} & fields.keys():
        raise ValueError("both radius= and fields= give the size; pass one of them")
    return dict(fields)


def _positive(value: float | None, name: str) -> float | None:
    if value is None:
        return None
    if not isinstance(value, Real) or isinstance(value, bool) or not 0 < value < math.inf:
        raise ValueError(f"{name} must be one positive, finite number, not {value!r}")
    return float(value)


def _fingerprint(files: Sequence[str]) -> tuple[str, int]:
    """A token that changes when the files do, and their total size."""
    statuses = list(map(os.stat, files))
    stamps = [(status.st_size, status.st_mtime_ns) for status in statuses]
    token = hashlib.sha256(ascii((files, stamps)).encode()).hexdigest()
    return token, sum(status.st_size for status in statuses)


def _describe(files: Sequence[str]) -> str:
    if len(files) == 1:
        return name_of(files[0])
    return f"{len(files)} files, {name_of(files[0])} to {name_of(files[-1])}"


def _clocks(frames: Sequence[Frame], timestep: float | None) -> dict[str, xr.Variable]:
    """The `time` coordinate, and `step` where that says something more."""

    def labelled(values: Any, long_name: str) -> xr.Variable:
        return xr.Variable("time", values, {"long_name": long_name})

    clocks = {}
    if series.has_clock(frames, "step"):
        clocks["step"] = labelled(np.array(series.readings(frames, "step"), np.int64), "step")
    if series.has_clock(frames, "time"):
        time = labelled(np.array(series.readings(frames, "time"), np.float64), "time")
        if units := next((frame.time_units for frame in frames if frame.time_units), None):
            time.attrs["units"] = units
    elif timestep is None:
        time = clocks.pop("step") if clocks else labelled(np.arange(len(frames)), "frame")
    elif clocks:
        time = labelled(clocks["step"].values * timestep, "time")
    else:
        raise ValueError(
            f"timestep= needs step numbers, and {frames[0].path} has none in its header or name"
        )
    return {"time": time} | clocks


def _box(frames: Sequence[Frame]) -> dict[str, xr.Variable]:
    """The simulation box. As coordinates it would trail after every variable and result."""
    if not any(frame.cell for frame in frames):
        return {}
    unknown = (np.nan,) * len(Cell._fields)
    cells = np.array([frame.cell or unknown for frame in frames])
    names = Cell._fields if np.nan_to_num(cells[:, 6:]).any() else Cell._fields[:6]
    return {f"box_{name}": xr.Variable("time", cells[:, at]) for at, name in enumerate(names)}


def _periodic_axes(frames: Sequence[Frame]) -> dict[str, str]:
    flags = {frame.periodic for frame in frames if frame.periodic is not None}
    axes = [axis for axis in "xyz" if all(axis in periodic for periodic in flags)]
    return {"periodic": " ".join(axes)} if flags else {}
