"""From files to packing density, against VTK and OVITO merely reading the same files.

Without the vibrated bed, it makes a file of the same kind and size.
"""

import io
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
DUMP_FRAMES, DUMP_PARTICLES = 30, 50_000
COLUMNS = "id type x y z vx vy vz omegax omegay omegaz radius"
JOINED_STEPS, PIECES = 1000, 16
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


def dump_frame(step: int, names: str, rows: str) -> str:
    return (
        f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(rows.splitlines())}\n"
        f"ITEM: BOX BOUNDS ff ff ff\n-0.03 0.03\n-0.03 0.03\n0 0.04\nITEM: ATOMS {names}\n{rows}"
    )


def dump_rows(count: int) -> str:
    """Twelve columns of six digits, as LAMMPS writes them by default."""
    random, text = np.random.default_rng(0), io.StringIO()
    columns = [
        np.arange(count) + 1,
        random.integers(1, 3, count),
        random.uniform((-0.03, -0.03, 0), (0.03, 0.03, 0.04), (count, 3)),
        random.normal(0, (0.1, 0.1, 0.1, 10, 10, 10), (count, 6)),
        random.choice([0.0005, 0.001], count),
    ]
    np.savetxt(text, np.column_stack(columns), fmt="%g")
    return text.getvalue()


def against_ovito() -> list[tuple[str, str]]:
    os.environ["OVITO_THREAD_COUNT"] = "1"
    from ovito.io import import_file

    mesh = p3.CartesianMesh((-0.03, 0.03), (-0.03, 0.03), (0, 0.04), cells=1000)
    with tempfile.TemporaryDirectory() as scratch:
        path, rows = Path(scratch, "run.dump"), dump_rows(DUMP_PARTICLES)
        path.write_text("".join(dump_frame(step, COLUMNS, rows) for step in range(DUMP_FRAMES)))

        def read() -> None:
            pipeline = import_file(path)
            counts = [pipeline.compute(at).particles.count for at in range(pipeline.num_frames)]
            assert counts == [DUMP_PARTICLES] * DUMP_FRAMES

        def field() -> None:
            p3.volume_fraction(p3.open_particles(path), mesh).compute(scheduler="synchronous")

        theirs, ours = best_times(read, field)
    return [
        (
            f"a dump of {DUMP_FRAMES} frames and 12 columns to a field",
            f"{ours:.3f} s, {theirs / ours:.2f} times as fast as OVITO reads it ({theirs:.3f} s)",
        )
    ]


def joining() -> list[tuple[str, str]]:
    """Opening a file for each step and processor, and a quarter as many."""
    lines = dump_rows(20 * PIECES).splitlines(keepends=True)
    pieces = ["".join(lines[rank::PIECES]) for rank in range(PIECES)]
    with tempfile.TemporaryDirectory() as scratch:
        for step, rank in np.ndindex(JOINED_STEPS, PIECES):
            name = f"{'ab'[step >= JOINED_STEPS // 4]}.{step}.{rank}.dump"
            Path(scratch, name).write_text(dump_frame(step, COLUMNS, pieces[rank]))

        def opening(pattern: str, steps: int) -> None:
            sizes = p3.open_particles(Path(scratch, pattern)).sizes
            assert sizes == {"time": steps, "particle": len(lines)}

        quarter, whole = best_times(
            partial(opening, "a.*", JOINED_STEPS // 4),
            partial(opening, "*", JOINED_STEPS),
            repeats=2,
        )
    return [
        (
            f"opening {JOINED_STEPS:,} steps in {PIECES} pieces each",
            f"{whole:.2f} s, {whole / quarter:.1f} times as long as a quarter of them",
        )
    ]


def measure() -> list[tuple[str, str]]:
    """Each case, and its result as text."""
    return [*against_vtk(), *against_ovito(), *joining()]


def against_vtk() -> list[tuple[str, str]]:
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
