"""Bulk density and the whole quick look, against VTK's reader merely reading the same files."""

import contextlib
import io
import os
import shutil
import tempfile
from pathlib import Path

import dask
import numpy as np

import packing3d_xr as p3
from packing3d_xr._quick_look.command import main

from .harness import best_times, paired_ratio, vibrated_bed, working_megabytes
from .reading import make_series, read_with_vtk, write_bed

HEADER = ("case", "result")
COPIES = 100


def side_by_side(bed, copies, strays=()):
    """Copies of a bed in a row along x, as particles in memory."""
    centres = np.column_stack([bed[axis] for axis in "xyz"])
    row = [centres + np.array([0.07 * copy, 0, 0]) for copy in range(copies)]
    radius = np.append(np.tile(bed.radius, copies), [0.001] * len(strays))
    return p3.from_arrays(np.concatenate([*row, np.reshape(strays, (-1, 3))]), radius).copy(True)


def quick_look(paths, output):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        if main([paths, "-o", str(output)]):
            raise RuntimeError(f"the quick look failed on {paths}")


def measure():
    with tempfile.TemporaryDirectory() as scratch, dask.config.set(scheduler="synchronous"):
        folder = Path(scratch)
        path = folder / "bed.vtk"
        if reference := vibrated_bed():
            shutil.copyfile(reference, path)
        else:
            write_bed(path)
        make_series(path, "copy", 1, os.link)
        bed = p3.open_particles(path).isel(time=0).compute()
        beds = [side_by_side(bed, 1), side_by_side(bed, 10), side_by_side(bed, 1, [[60, 60, 60]])]
        jobs = [lambda bed=bed: p3.bulk_density(bed) for bed in beds]
        vtk, from_file, one = best_times(
            lambda: read_with_vtk(folder),
            lambda: p3.bulk_density(p3.open_particles(path)).compute(),
            jobs[0],
        )
        memory = [working_megabytes(job) for job in jobs]
        yield (
            "bulk_density of the vibrated bed, in memory",
            f"{one * 1e3:.1f} ms, {vtk / one:.1f} times as fast as VTK reads it "
            f"({vtk * 1e3:.0f} ms); {memory[0]:.1f} MB",
        )
        yield "the same from its file", f"{vtk / from_file:.1f} times as fast as VTK reads it"
        # Against ten calls, so that both sides run as long and meet as many busy spells.
        ten = 10 * paired_ratio(jobs[1], lambda: [jobs[0]() for _ in range(10)], 21)
        for case, ratio, megabytes in (
            ("ten times the spheres", ten, memory[1]),
            ("a stray a thousand bed-widths away", paired_ratio(jobs[2], jobs[0], 21), memory[2]),
        ):
            yield case, f"{ratio:.1f} times the time, {megabytes / memory[0]:.1f} the memory"

        copies = make_series(folder / "copy_0.vtk", "run", COPIES, os.link)
        for step in range(1, COPIES):
            os.link(path, folder / f"copy_{step}.vtk")
        vtk, ours = best_times(
            lambda: read_with_vtk(folder), lambda: quick_look(copies, folder / "out"), repeats=3
        )
        yield (
            f"the whole quick look on {COPIES} copies, figure included",
            f"{ours:.1f} s, {vtk / ours:.1f} times as fast as VTK reads them ({vtk:.1f} s)",
        )
