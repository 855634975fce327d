"""From files to packing density, against VTK's reader merely reading the same files.

Without the vibrated bed, it makes a file of the same kind and size.
"""

import multiprocessing
import os
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
from vtkmodules.vtkIOLegacy import vtkPolyDataReader, vtkPolyDataWriter

import packing3d_xr as p3

from .harness import best_times, speed_up, vibrated_bed

HEADER = ("case", "result")
COPIES = 20
PARALLEL_COPIES = 200
OPENED_FILES = 1000
REGION = p3.Box(x=(-0.02, 0.02), y=(-0.02, 0.02), z=(0.005, 0.03))


def write_bed(path: Path, count: int = 50_000) -> None:
    """A bed of the vibrated bed's sizes and extent, as LIGGGHTS would write it."""
    random = np.random.default_rng(0)
    bed, points, vertices = vtkPolyData(), vtkPoints(), vtkCellArray()
    centres = random.uniform((-0.03, -0.03, 0), (0.03, 0.03, 0.04), (count, 3))
    points.SetData(numpy_to_vtk(centres.astype(np.float32), deep=True))
    for point in range(count):
        vertices.InsertNextCell(1, [point])
    bed.SetPoints(points)
    bed.SetVerts(vertices)
    for name, values in {
        "id": random.permutation(count).astype(np.int32),
        "type": np.ones(count, np.int32),
        "radius": random.choice([0.0005, 0.001], count),
    }.items():
        array = numpy_to_vtk(values, deep=True)
        array.SetName(name)
        bed.GetPointData().AddArray(array)
    writer = vtkPolyDataWriter()
    writer.SetInputData(bed)
    writer.SetFileName(str(path))
    writer.Write()


def make_series(bed: Path, name: str, count: int, copy: Callable[[Path, Path], Any]) -> str:
    for step in range(count):
        copy(bed, bed.with_name(f"{name}_{step}.vtk"))
    return str(bed.with_name(f"{name}_*.vtk"))


def read_with_vtk(folder: Path) -> None:
    for path in folder.glob("copy_*.vtk"):
        reader = vtkPolyDataReader()
        reader.SetFileName(str(path))
        reader.Update()


def density(paths: str | Path, **scheduling: Any) -> Any:
    lazy = p3.packing_density(p3.open_particles(paths), REGION)
    return lazy.compute(**(scheduling or {"scheduler": "synchronous"}))


def measure() -> list[tuple[str, str]]:
    """Each case, and its result as text."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        bed, store = folder / "bed.vtk", folder / "run.h5"
        if reference := vibrated_bed():
            shutil.copyfile(reference, bed)
        else:
            write_bed(bed)
        copies = make_series(bed, "copy", COPIES, shutil.copyfile)
        p3.save_particles(p3.open_particles(copies), store)
        np.testing.assert_allclose(density(store), density(copies), rtol=1e-12)
        vtk, text, hdf5 = best_times(
            lambda: read_with_vtk(folder), lambda: density(copies), lambda: density(store)
        )

        many = make_series(bed, "many", OPENED_FILES, os.link)
        (opening,) = best_times(lambda: p3.open_particles(many))

        long = make_series(bed, "long", PARALLEL_COPIES, os.link)
        spawn = multiprocessing.get_context("spawn")
        threads = speed_up(
            *(partial(density, long, scheduler="threads", num_workers=n) for n in (1, 2))
        )
        with ProcessPoolExecutor(1, spawn) as one, ProcessPoolExecutor(2, spawn) as two:
            on_pool = partial(density, long, scheduler="processes", chunksize=1)
            processes = speed_up(partial(on_pool, pool=one), partial(on_pool, pool=two))
    return [
        (
            f"{COPIES} legacy VTK files to packing density",
            f"{text:.3f} s, {vtk / text:.1f} times as fast as VTK reads them ({vtk:.3f} s)",
        ),
        ("the same from the HDF5 store", f"{hdf5:.3f} s, {text / hdf5:.1f} times as fast again"),
        (f"opening {OPENED_FILES:,} files", f"{opening:.3f} s"),
        (f"{PARALLEL_COPIES} files on two threads", threads),
        (f"{PARALLEL_COPIES} files on two processes", processes),
    ]
