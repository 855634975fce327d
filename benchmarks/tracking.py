"""The neighbour measures against scipy, `by_id` against reading, and Lacey against LAMMPS."""

import ctypes
import importlib.util
import sys
import tempfile
from pathlib import Path

import dask
import numpy as np
from scipy.spatial import KDTree

import packing3d_xr as p3

from .harness import best_times

HEADER = ("case", "result")
FRAMES, PER_FRAME = 30, 25_000
SETTLING = """
units si
atom_style sphere
boundary p p f
newton off
comm_modify vel yes
region box block 0 0.066 0 0.066 0 0.09 units box
create_box 2 box
lattice sc 0.0033 origin 0.5 0.5 0.5
region fill block 0 20 0 20 0 25
create_atoms 1 region fill
set group all diameter 0.003 density 2500
set group all type/fraction 2 0.5 1
displace_atoms all random 0.00015 0.00015 0.00015 1 units box
pair_style gran/hertz/history 4e6 NULL 1e6 NULL 0.3 1
pair_coeff * *
fix floor all wall/gran hertz/history 4e6 NULL 1e6 NULL 0.3 1 zplane 0 NULL
fix weight all gravity 9.81 vector 0 0 -1
fix motion all nve/sphere
neighbor 0.0005 bin
timestep 0.0001
run 1500
"""


def packed_bed(count):
    """Spheres of unit diameter with about six contacts each, in no order, and their box's side."""
    rng = np.random.default_rng(0)
    cells = round((count / 4) ** (1 / 3))
    lattice = p3.examples.face_centred_cubic(cells, radius=0.5)
    centres = rng.permutation(np.stack([lattice[axis] for axis in "xyz"], axis=1))
    centres += rng.uniform(-0.02, 0.02, centres.shape)
    return centres, cells * lattice.period


def against_scipy(count, periodic=False, repeats=3):
    """Seconds a sphere for the contacts, scipy's pairs, the index and scipy's neighbours."""
    centres, side = packed_bed(count)
    bed = p3.from_arrays(centres, 0.5, type=np.arange(len(centres)) % 2)
    ends, box = (dict.fromkeys("xyz", (0, side)), side) if periodic else (None, None)
    times = best_times(
        lambda: p3.coordination_number(bed, periodic=ends),
        lambda: KDTree(centres, boxsize=box).query_pairs(1, output_type="ndarray"),
        lambda: p3.neighbour_index(bed, by="type", periodic=ends),
        lambda: KDTree(centres, boxsize=box).query(centres, 16),
        repeats=repeats,
    )
    return np.array(times) / len(centres)


def neighbours():
    for periodic in False, True:
        contacts, pairs, index, query = against_scipy(100_000, periodic, repeats=2)
        case = "100,000 spheres" + ", periodic" * periodic
        yield f"`coordination_number`, {case}", f"{contacts / pairs:.2f} times `query_pairs`"
        yield f"`neighbour_index`, {case}", f"{index / query:.2f} times `query`"

    beds = [packed_bed(count)[0] for count in (100_000, 1_000_000)]
    beds = [p3.from_arrays(own, 0.5, type=np.arange(len(own)) % 2) for own in beds]
    mixed = beds[0].copy(deep=True)
    mixed["radius"][:5] = 5
    for measure, options in (p3.coordination_number, {}), (p3.neighbour_index, {"by": "type"}):
        jobs = [lambda bed=bed, f=measure, own=options: f(bed, **own) for bed in (*beds, mixed)]
        (small, uneven), (large,) = (
            best_times(*jobs[::2], repeats=2),
            best_times(jobs[1], repeats=1),
        )
        growth = large / small * beds[0].sizes["particle"] / beds[1].sizes["particle"]
        name = f"`{measure.__name__}`"
        yield f"{name}, a million spheres", f"{growth:.2f} times the cost a sphere of 100,000"
        yield f"{name}, five spheres ten times as wide", f"{uneven / small:.2f} times the cost"


def write_dumps(folder, flowing):
    """Shuffled frames. If `flowing`, ids are sparse, and 1% of them change in each frame."""
    rng, side = np.random.default_rng(0), "0 1\n"
    rows = [
        " ".join(f"{v:g}" for v in row)
        for row in (rng.random((PER_FRAME, 7)) * (1, 1, 1, 1, 1, 1, 0.005)).tolist()
    ]
    for frame in range(FRAMES):
        ids = rng.permutation(PER_FRAME) + 1
        ids = (ids + frame * PER_FRAME // 100) * 1000 if flowing else ids
        Path(folder, f"dump_{frame}.txt").write_text(
            f"ITEM: TIMESTEP\n{frame}\nITEM: NUMBER OF ATOMS\n{PER_FRAME}\n"
            f"ITEM: BOX BOUNDS pp pp ff\n{side * 3}ITEM: ATOMS id x y z vx vy vz radius\n"
            + "".join(map("{} {}\n".format, ids.tolist(), rows))
        )
    return f"{folder}/dump_*.txt"


def following():
    for flowing, case in (False, "a closed run"), (True, "sparse ids that enter and leave"):
        with tempfile.TemporaryDirectory() as folder, dask.config.set(scheduler="synchronous"):
            files = write_dumps(folder, flowing)
            reading, both = best_times(
                lambda files=files: p3.open_particles(files).compute(),
                lambda files=files: p3.by_id(p3.open_particles(files)).compute(),
                repeats=2,
            )
        yield f"`by_id`, {case}", f"adds {both / reading - 1:.2f} times the cost of reading"


def live():
    case = "`lacey_index` of 10,000 spheres in LAMMPS's own arrays"
    if not importlib.util.find_spec("lammps"):
        yield case, "needs `lammps[mpi]`"
        return
    from lammps import lammps

    for library in Path(sys.prefix, "lib").glob("libmpi.so.12"):
        ctypes.CDLL(str(library))
    mesh = p3.CartesianMesh((0, 0.066), (0, 0.066), (0, 0.066), cells=7**3, periodic=["x", "y"])
    with lammps(cmdargs=["-log", "none", "-screen", "none"]) as simulation:
        simulation.commands_string(SETTLING)

        def lacey():
            owned = simulation.extract_setting("nlocal")
            x, radius, kind = (
                simulation.numpy.extract_atom(name)[:owned] for name in ("x", "radius", "type")
            )
            bed = p3.from_arrays(x, radius, type=kind)
            return p3.lacey_index(bed, mesh, by="type", baseline="partial").item()

        index, steps = best_times(
            lacey, lambda: simulation.command("run 20 pre no post no"), repeats=10
        )
    yield case, f"{20 * index / steps:.1f} steps of the same settled bed"


def measure():
    yield from neighbours()
    yield from following()
    yield from live()
