"""Graphs, memory and parallelism, with dask."""

import os
import tempfile
from functools import partial
from pathlib import Path

import dask
import dask.array as da
import numpy as np

import packing3d_xr as p3

from .harness import COARSE, FINE, INSCRIBED, best_times, in_new_process, random_bed, speed_up

HEADER = ("case", "result")


def lazy_bed(shape, chunks):
    """Spheres like those of `random_bed`, which exist only inside their tasks."""
    rng = da.random.default_rng(0)
    positions = rng.random((*shape, 3), chunks=(*chunks, 3))
    radius = rng.uniform(0.6, 1, shape, chunks=chunks) / 342
    return p3.from_arrays(positions, radius)


def one_large_frame(count):
    p3.volume_fraction(lazy_bed((count,), (1_000_000,)), COARSE).compute()


def stored_frame(path):
    p3.volume_fraction(p3.open_particles(path), COARSE).compute()


def mean_argument(paths):
    p3.volume_fraction(p3.open_particles(paths), FINE, mean="time").compute()


def mean_method(paths):
    p3.volume_fraction(p3.open_particles(paths), FINE).mean("time").compute()


def nothing():
    pass


def write_dumps(folder, count, particles):
    """A series of `count` dump files with the same contents."""
    bed = random_bed(particles)
    head = "ITEM: TIMESTEP\n{}\n" + f"ITEM: NUMBER OF ATOMS\n{particles}\n"
    head += "ITEM: BOX BOUNDS ff ff ff\n0 1\n0 1\n0 1\nITEM: ATOMS id x y z radius\n"
    table = np.column_stack([np.arange(particles), bed.x, bed.y, bed.z, bed.radius])
    rows = "".join("{:.0f} {:g} {:g} {:g} {:g}\n".format(*row) for row in table)
    for step in range(count):
        Path(folder, f"bed_{step}.dump").write_text(head.format(step) + rows)
    return os.fspath(Path(folder, "bed_*.dump"))


def lacey_graph(run):
    return p3.lacey_index(p3.split(run, "x"), INSCRIBED)


def tenfold(what, job, arguments):
    """Two rows, for a size and for ten times that size, which `arguments` maps to the job's."""
    few, many = arguments
    (short, low), (long, high) = (in_new_process(job, arguments[size]) for size in (few, many))
    yield f"{few:,} {what}", f"{short:.1f} s, peak {low:.0f} MB"
    yield f"{many:,} {what}", f"{long / short:.1f} times as long, peak {high:.0f} MB"


def measure():
    with tempfile.TemporaryDirectory() as folder:
        paths = write_dumps(folder, 10_000, 100)
        for name, chunks in ("batched", None), ("one to a chunk", {"time": 1}):
            run = p3.open_particles(paths, chunks=chunks)
            (seconds,) = best_times(partial(lacey_graph, run), repeats=3)
            (optimised,) = dask.optimize(lacey_graph(run).data)
            yield (
                f"split and Lacey graph for 10,000 frames, {name}",
                f"{seconds:.2f} s, {len(optimised.dask) / 10_000:.2f} tasks a frame",
            )

    yield "peak memory of a process that only imports", f"{in_new_process(nothing)[1]:.0f} MB"
    yield from tenfold(
        "spheres in one chunked frame", one_large_frame, {n: n for n in (10**7, 10**8)}
    )
    with tempfile.TemporaryDirectory() as folder:
        stores = {frames: Path(folder, f"{frames}.nc") for frames in (100, 1000)}
        for frames, path in stores.items():
            p3.save_particles(lazy_bed((frames, 50_000), (5, 50_000)), path)
        yield from tenfold('stored frames, fine field with `mean="time"`', mean_argument, stores)
        yield from tenfold('stored frames, fine field then `.mean("time")`', mean_method, stores)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "frame.nc")
        p3.save_particles(lazy_bed((10**8,), (1_000_000,)), path)
        seconds, peak = in_new_process(stored_frame, path)
        yield "100,000,000 spheres from the HDF5 store", f"{seconds:.1f} s, peak {peak:.0f} MB"

    bed = random_bed().chunk(particle=1_250_000).persist()
    for name, mesh in ("coarse", COARSE), ("fine", FINE), ("cylindrical", INSCRIBED):
        compute = p3.volume_fraction(bed, mesh).compute
        on_threads = (partial(compute, num_workers=n) for n in (1, 2))
        yield f"two threads, spheres in memory, {name}", speed_up(*on_threads)
