"""Timing, memory, and the beds that the benchmarks share."""

import multiprocessing
import os
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import packing3d_xr as p3

UNIT = (0, 1)
COARSE = p3.CartesianMesh(UNIT, UNIT, UNIT, cells=10**3)
FINE = p3.CartesianMesh(UNIT, UNIT, UNIT, cells=85**3)
BOX = p3.Box((0.1, 0.9), (0.1, 0.9), (0.1, 0.9))
INSCRIBED = p3.CylindricalMesh(r=0.5, z=UNIT, cells=1000, centre={"x": 0.5, "y": 0.5})


def random_bed(count=5_000_000, frames=None):
    """Centres uniform in the unit cube; at 5 million, radii uniform in [0.6, 1] / 342.

    Each variable is contiguous, as it is when it comes from a file.
    """
    rng = np.random.default_rng(0)
    shape = (count,) if frames is None else (frames, count)
    radius = rng.uniform(0.6, 1, shape) / 342 * (5e6 / count) ** (1 / 3)
    bed = p3.from_arrays(np.moveaxis(rng.random((3, *shape)), 0, -1), radius)
    return p3.split(bed, by="radius")


def vibrated_bed():
    """The path of the paper's kind of bed, or None if PACKING3D_REFERENCE_DATA is not set."""
    folder = os.environ.get("PACKING3D_REFERENCE_DATA")
    return Path(folder, "vibrated-bed", "particles_0.vtk") if folder else None


def _times(jobs, repeats):
    """Seconds by round and job. The jobs take turns, so that a busy spell slows them alike."""
    times = np.empty((repeats, len(jobs)))
    for repeat, job in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[job]()
        times[repeat, job] = time.perf_counter() - start
    return times


def best_times(*jobs, repeats=5):
    """The least time of each job."""
    return _times(jobs, repeats).min(axis=0).tolist()


def paired_ratio(job, peer, rounds):
    """The median of the rounds' ratios, which take turns to go first."""
    ratios = []
    for turn in range(rounds):
        order = slice(None, None, 1 if turn % 2 else -1)
        own, other = best_times(*(job, peer)[order], repeats=1)[order]
        ratios.append(own / other)
    return np.median(ratios)


def speed_up(one_worker, two_workers, repeats=9):
    """The median of the rounds' ratios, and their range, after one round to start the workers.

    Best times would not compare: two cores are seldom both undisturbed, where one often is.
    """
    one, two = _times((one_worker, two_workers), repeats + 1)[1:].T
    low, median, high = np.quantile(one / two, [0, 0.5, 1])
    return f"{median:.2f} times as fast as one ({low:.2f} to {high:.2f})"


def working_megabytes(job):
    """The most that `job` allocates at once, less the result that it returns."""
    tracemalloc.start()
    result = job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - result.nbytes) / 1e6


def in_new_process(job, *arguments):
    """The seconds that `job` takes in a fresh interpreter, and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_time_and_peak, job, *arguments).result()


def _time_and_peak(job, *arguments):
    (seconds,) = best_times(lambda: job(*arguments), repeats=1)
    # Linux only: unlike getrusage, this does not inherit the parent's peak.
    status = Path("/proc/self/status").read_text()
    return seconds, int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
