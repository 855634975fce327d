"""What the warnings and the weights cost, and what two tricks of the accumulation save."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from unittest import mock

import dask
import numpy as np
from dask.callbacks import Callback

import packing3d_xr as p3
from packing3d_xr._accumulation import blocks, graph
from packing3d_xr._accumulation.terms import Sums
from packing3d_xr._lazy import sum_chunks
from packing3d_xr._measures import density, mixing

from .harness import BOX, COARSE, FINE, INSCRIBED, paired_ratio, random_bed, vibrated_bed

HEADER = ("case", "result")


def warnings_cost(job, rounds):
    """Against the same call with no samples drawn and no rules applied."""

    def sums(particles, mesh, method, by, labels, terms=graph.VOLUME, mean=None, *_, **__):
        return graph.bare_sums(particles, mesh, method, by, labels, terms, mean, figure=None)

    def with_sums(function):
        with (
            mock.patch.object(density, "bare_sums", function),
            mock.patch.object(mixing, "bare_sums", function),
        ):
            job()

    ratio = paired_ratio(partial(with_sums, graph.bare_sums), partial(with_sums, sums), rounds)
    return f"{ratio - 1:+.1%}"


def warnings_rows():
    drum = p3.split(p3.examples.rotating_drum(), by="radius")
    rings = p3.CylindricalMesh(r=0.04, z=(0, 0.03), cells=300, periodic=["z"])
    million, frame = random_bed(1_000_000), drum.isel(time=-1).compute()
    cases = {
        "the example drum's Lacey curve": (
            lambda: p3.lacey_index(drum, rings).compute(scheduler="synchronous"),
            49,
        ),
        "one frame of that, in memory": (partial(p3.lacey_index, frame, rings), 1499),
        "a million spheres, coarse Lacey index": (partial(p3.lacey_index, million, COARSE), 149),
        "a million spheres, fine field": (partial(p3.volume_fraction, million, FINE), 49),
    }
    if path := vibrated_bed():
        bed, sample = p3.open_particles(path).compute(), p3.Box(*[(-0.01, 0.01)] * 2, (0.01, 0.03))
        in_box = partial(p3.packing_density, bed, sample)
        cases["a Box in the vibrated bed, in memory"] = in_box, 1499
    for name, (job, rounds) in cases.items():
        yield f"the warnings: {name}", warnings_cost(job, rounds)


def fields_held(frames, steered):
    """The most that dask holds at once, for a time mean that is computed beside a curve."""
    run, held = random_bed(4, frames).chunk(time=1), []

    def count(key, result, tasks, state, worker):
        sums = (value for value in state["cache"].values() if isinstance(value, Sums))
        held.append(sum(each.table.size == COARSE.size for each in sums))

    def folded(array, axes, leading):
        return sum_chunks(array, axes, leading and steered)

    with mock.patch.object(graph, "sum_chunks", folded), Callback(posttask=count):
        results = p3.solid_volume(run, COARSE, mean="time"), p3.packing_density(run, BOX)
        dask.compute(*results, scheduler="synchronous")
    return max(held)


def frames_in_new_process(keep):
    """The CPU seconds and page faults of 20 frames, none of which frees a large array itself."""
    if not keep:
        blocks._keep_freed_memory = lambda: None
    frame = random_bed(50_000)
    p3.volume_fraction(frame, INSCRIBED)
    start = np.array([time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_minflt])
    for _ in range(20):
        p3.volume_fraction(frame, INSCRIBED)
    return [time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_minflt] - start


def measure():
    yield from warnings_rows()

    bed = random_bed(1_000_000)
    bed["mass"] = bed.radius**3
    by_volume = partial(p3.lacey_index, bed, COARSE, baseline="partial")
    for weight in "number", "mass":
        ratio = paired_ratio(partial(by_volume, weight=weight), by_volume, 5)
        yield (
            f'a million spheres, Lacey index with `weight="{weight}"`',
            f"{ratio:.2f} times volume's",
        )

    yield (
        "fields held for a mean of 300 frames beside a curve",
        f"{fields_held(300, True)}; {fields_held(300, False)} if dask's order is not steered",
    )
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        kept, freed = pool.map(frames_in_new_process, (True, False))
    yield (
        "frames of 50,000 spheres, if freed memory is not kept",
        f"{freed[0] / kept[0]:.2f} times as long; {freed[1]:,.0f} page faults, for {kept[1]:,.0f}",
    )
