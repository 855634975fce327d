"""`open_particles` and `read_points`."""

from collections.abc import Iterable, Mapping
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import formats, store
from .finding.paths import PathLike, find_origins
from .finding.sifting import choose_files
from .finding.survey import Survey
from .formats import legacy_vtk, xml_vtk
from .options import Options, Repeats
from .reading.errors import Unreadable, blaming
from .runs.assembly import assemble
from .runs.clock import make_timeline
from .runs.sweeps import combine_runs

Paths = PathLike | Iterable[PathLike]


def open_particles(
    paths: Paths | Mapping[Any, Paths],
    *,
    fields: Mapping[str, str] | None = None,
    radius: float | None = None,
    timestep: float | None = None,
    chunks: Mapping[str, int] | None = None,
    repeats: Repeats | None = None,
    shapes: bool = True,
) -> xr.Dataset:
    """Open a simulation's output as a lazy particle Dataset.

    The format is told from the content: VTK, a LAMMPS or LIGGGHTS dump or data file, MercuryDPM
    ``.data``, extended XYZ, GSD, EDEM's CSV export, packing-generation ``.xyzd``, a table, or the
    file that `save_particles` writes. Files that hold no particles are passed over, and pieces of
    a frame are joined. Opening finds the frames and looks inside the first and last. Numbers are
    converted when a result is computed, and only those that it needs.

    Parameters
    ----------
    paths : path, list of paths, or mapping
        A file, a glob such as ``"post/drum_*.vtk"``, a folder, or a list of these.
        A mapping of labels to these is a sweep, which gains a ``run`` dimension.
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
    repeats : {"join", "last", "keep"}, optional
        For frames that share a time. ``"join"`` makes them one frame, ``"last"`` lets a restart
        replace everything from the time that it goes back to, and ``"keep"`` keeps them all.
        The default joins what are plainly pieces, and otherwise keeps them and warns.
    shapes : bool, default True
        Whether to recognise clumps, ellipsoids and other shapes. If not, each row is a sphere.

    Returns
    -------
    xarray.Dataset
        ``x``, ``y``, ``z``, ``radius`` and the file's other variables on ``(time, particle)``.
        Frames with fewer particles are padded with NaN, -1 in integers or "" in words. ``time``
        is the file's own time, else its step number (times `timestep`), else 0, 1, 2…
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
    _refuse_query_planning()
    options = Options(fields, radius, timestep, chunks, repeats, shapes)
    if isinstance(paths, Mapping):
        return combine_runs({label: _open_run(run, options) for label, run in paths.items()})
    return _open_run(paths, options)


def _refuse_query_planning() -> None:
    # Under it, xarray's own sum and where fail too.
    if da.Array.__module__ != "dask.array.core":
        raise RuntimeError(
            "packing3d_xr cannot work with dask's experimental 'array.query-planning' setting on; "
            "turn it off before dask.array is imported, as with DASK_ARRAY__QUERY_PLANNING=False"
        )


def _open_run(paths: Paths, options: Options) -> xr.Dataset:
    origins = find_origins(paths)
    if len(origins) == 1 and store.is_hdf5(path := next(iter(origins))):
        if options.fields or options.radius or options.timestep:
            raise ValueError(
                f"fields=, radius= and timestep= do not apply to {path}, which is opened as it "
                "was saved; use the Dataset's rename, assign or assign_coords"
            )
        if options.repeats in ("join", "last") or not options.shapes:
            raise ValueError(
                f"repeats= and shapes= do not apply to {path}, which is opened as it was saved; "
                "pass them when you open the files that it is made from"
            )
        return store.open_store(path, options.chunks)
    survey = Survey()
    reader, files = choose_files(origins, survey, options)
    return assemble(reader, make_timeline(reader, files, survey, options), options)


def read_points(path: PathLike) -> NDArray[np.float64]:
    """The points of a legacy or XML VTK file of any kind, as an ``(n, 3)`` array.

    It needs no radius, so it reads a vessel's surface or a LIGGGHTS ``boundingBox`` file too.
    """
    files = list(find_origins(path))
    if len(files) > 1:
        raise ValueError(f"{path} names {len(files)} files; points are read from one")
    with blaming(files[0]):
        reader = formats.identify(files[0])
        if reader not in formats.VTK:
            raise Unreadable(f"it is not a VTK file, but a {reader.name} file")
        return (legacy_vtk if reader is legacy_vtk.FORMAT else xml_vtk).read_points(files[0])
