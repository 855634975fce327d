"""`write_vtk`: which files to write, and the index that makes them a time series."""

import json
import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
import xarray as xr

from .._dataset import PARTICLE, sphere_variables
from .._fields import cell_dims, directions, is_unstructured, mesh_of, placement, with_true_edges
from .._files import replacing
from .._meshes import Mesh
from .._warnings import warn
from . import datasets, frames, particles
from .datasets import Shapes, vtk

Builders = dict[str, Callable[[xr.Dataset], Shapes]]
"""What each suffix holds. The first is the default."""


def write_vtk(
    particles_or_field: xr.Dataset | xr.DataArray,
    path: str | os.PathLike[str],
    *,
    surfaces: bool = False,
    mesh: Mesh | None = None,
) -> Path:
    """Write particles with their variables, or results on a mesh, for ParaView.

    Several frames go to ``NAME_0000.vtp`` and so on, beside an index with their times. Frames are
    computed a chunk at a time, and no file is replaced until all are written.

    Parameters
    ----------
    particles_or_field : xarray.Dataset or xarray.DataArray
        Particles, a per-cell result, or a Dataset of such results. Species become one array each.
    path : path
        ``.pvd`` suits anything. Particles may also be ``.vtp`` or ``.vtu``, fields ``.vtu``, and
        Cartesian fields ``.vtr``. ``.vtk`` is legacy ASCII, which Packing3D.jl reads; a frame
        that holds NaN is binary, as only the newest VTK reads that from text.
    surfaces : bool, optional
        Write triangles round each particle in place of its centre, so that ParaView shows any
        shape as it is. Such files are large, and only for viewing.
    mesh : mesh, optional
        For a field that was read from a file, if it is coarsened or on an `UnstructuredMesh`.

    Returns
    -------
    pathlib.Path
        The file to open: `path` for a single frame, else ``NAME.pvd`` or ``NAME.vtk.series``.

    Examples
    --------
    >>> import tempfile
    >>> import packing3d_xr as p3
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     index = write_vtk(p3.examples.rotating_drum().isel(time=[0, 1]), f"{folder}/drum.pvd")
    ...     print(sorted(file.name for file in index.parent.iterdir()))
    ['drum.pvd', 'drum_0000.vtp', 'drum_0001.vtp']
    """
    data, builders = _checked(particles_or_field, mesh)
    if surfaces:
        sphere_variables(data)
        builders = dict.fromkeys([".vtp", ".vtk"], particles.surfaces)
    path = Path(path).expanduser()
    suffix = path.suffix.lower()
    if suffix not in (".pvd", *builders):
        raise ValueError(f"cannot write {path}: its name must end in .pvd, {', '.join(builders)}")
    frame_suffix = next(iter(builders)) if suffix == ".pvd" else suffix
    count, times = data.sizes.get("time", 1), frames.times_of(data)
    _check_order(times or [])

    index, files = path, [path]
    if suffix == ".pvd" or count > 1:
        if suffix != ".pvd":
            index = path.with_suffix(".vtk.series" if suffix == ".vtk" else ".pvd")
        digits = max(4, len(str(count - 1)))
        files = [path.with_name(f"{path.stem}_{i:0{digits}}{frame_suffix}") for i in range(count)]
        # A simulation's own output has names of just this form.
        if not index.exists() and (taken := next(filter(Path.exists, files), None)):
            raise FileExistsError(f"{index} would replace {taken}, which is no part of it")

    with ExitStack() as drafts:
        if files != [index]:
            _write_index(drafts.enter_context(replacing(index)), files, times or range(count))
        for i, (file, frame) in enumerate(zip(files, frames.frames_of(data), strict=True)):
            shapes, draft = builders[frame_suffix](frame), drafts.enter_context(replacing(file))
            if not _write_frame(draft, shapes, times[i] if times else None):
                raise OSError(f"cannot write {file}: is the folder writable, and is there room?")
    if (
        files != [index]
        and (stale := files[0].with_stem(f"{path.stem}_{count:0{digits}}")).exists()
    ):
        warn(
            f"{stale} and any after it are left from a longer series. {index.name} does not list "
            "them, but a glob or the folder would take them in: open the index, or delete them."
        )
    return index


def _checked(given: xr.Dataset | xr.DataArray, mesh: Mesh | None) -> tuple[xr.Dataset, Builders]:
    source = frames.as_dataset(given, "write_vtk takes particles or a field")
    builders: Builders
    if PARTICLE in source.dims:
        sphere_variables(source)
        vertices, drawn = partial(particles.points, polygonal=True), {PARTICLE}
        builders = {".vtp": vertices, ".vtu": partial(vertices, polygonal=False), ".vtk": vertices}
    elif is_unstructured(source) and (mesh := mesh_of(source, mesh)):
        drawn = {"species", "cell"}
        builders = dict.fromkeys([".vtu", ".vtk"], partial(datasets.unstructured, mesh))
    elif len(directions(source)) < 3:
        raise ValueError(
            "write_vtk needs particles, or a field that still has its cells' edges in all three "
            "directions among its coordinates"
        )
    else:
        source = with_true_edges(source, mesh_of(source, mesh))
        drawn = {"species", *cell_dims(source)}
        builders = {".vtu": datasets.hexahedra, ".vtk": datasets.hexahedra}
        if placement(source) is None:
            builders = {".vtr": datasets.rectilinear, **builders, ".vtk": datasets.rectilinear}
    frames.require_only(source, drawn, "VTK files")
    return source, builders


def _check_order(times: list[float]) -> None:
    """Readers sort a series by time, so only one that is in order reopens as it was written."""
    steps = np.diff(times)
    remedy = (
        "open_particles(..., repeats='last') drops what a restart repeats, and "
        ".assign_coords(time=...) gives the frames new times"
    )
    if (steps < 0).any():
        at = int((steps < 0).argmax())
        raise ValueError(
            f"time goes back from {times[at]:g} to {times[at + 1]:g} at frame {at + 1}, so the "
            f"series would reopen in another order; .sortby('time') sorts it, {remedy}"
        )
    if (steps == 0).any():
        at = int((steps == 0).argmax())
        warn(f"Frames share the time {times[at]:g}. ParaView cannot show them apart; {remedy}.")


def _write_frame(file: Path, shapes: Shapes, time: float | None) -> bool:
    kind = shapes.dataset.GetClassName().removeprefix("vtk")
    if file.suffix.lower() == ".vtk":
        writer = getattr(vtk("vtkIOLegacy"), f"vtk{kind}Writer")()
        writer.SetFileVersion(42)  # the last that older readers know
        writer.SetPrecision(17)
        # As text, VTK would round float32 to six digits.
        floats = {n: v.astype(np.float64) for n, v in shapes.arrays.items() if v.dtype.kind == "f"}
        shapes.arrays.update(floats)
        if not all(np.isfinite(values).all() for values in floats.values()):
            writer.SetFileTypeToBinary()  # before 9.7, VTK stops reading text at the first NaN
        spelling: Callable[[str], str] = str
    else:
        writer = getattr(vtk("vtkIOXML"), f"vtkXML{kind}Writer")()
        spelling = partial(escape, entities={'"': "&quot;"})  # VTK writes names as they are
    writer.SetInputData(datasets.filled(shapes, time, spelling))
    writer.SetFileName(str(file))
    return bool(writer.Write()) and not writer.GetErrorCode()


def _write_index(index: Path, files: list[Path], times: Any) -> None:
    entries = list(zip((file.name for file in files), times, strict=True))
    if index.suffix == ".series":
        listed = [{"name": name, "time": time} for name, time in entries]
        index.write_text(json.dumps({"file-series-version": "1.0", "files": listed}, indent=1))
        return
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for name, time in entries:
        ElementTree.SubElement(collection, "DataSet", timestep=repr(time), part="0", file=name)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(index, encoding="utf-8", xml_declaration=True)
