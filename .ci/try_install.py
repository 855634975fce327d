"""Use an installed copy: the extras that are named must work, and the rest say what to install."""

import importlib.util
import sys
from pathlib import Path

import numpy as np
import xarray as xr

import packing3d_xr as p3

DRUM = p3.examples.rotating_drum().isel(time=[-1])
BOX = p3.bounds(DRUM)


def plot():
    p3.plot.particles(DRUM.isel(time=0))


def vtk():
    p3.write_vtk(DRUM, "drum.pvd")
    assert p3.open_particles("drum.pvd").radius.count() == DRUM.radius.count()


def surfaces():
    Path("corner.obj").write_text(
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
    )
    ball = p3.from_arrays([[0.2, 0.2, 0.2]], radius=0.1)
    assert np.isclose(p3.packing_density(ball, p3.Surface("corner.obj")), 0.008 * np.pi)


def gsd():
    if importlib.util.find_spec("gsd"):
        hoomd = importlib.import_module("gsd.hoomd")
        frame = hoomd.Frame()
        frame.particles.N = 1
        with hoomd.open("one.gsd", "w") as file:
            file.append(frame)
    else:
        Path("one.gsd").write_bytes(bytes.fromhex("df65" * 4))
    assert p3.open_particles("one.gsd").radius.values.item() == 0.5


def cluster():
    from distributed import Client

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, threads_per_worker=1, **local):
        assert 0 < p3.packing_density(DRUM, BOX).compute() < 1


def main(installed):
    assert Path(p3.__file__).is_relative_to(sys.prefix), "this is not the installed copy"
    p3.save_particles(DRUM, "drum.h5")
    assert 0 < p3.packing_density(xr.open_dataset("drum.h5", engine="packing3d"), BOX) < 1
    for use in (plot, vtk, surfaces, gsd):
        try:
            use()
        except ImportError as error:
            assert use.__name__ not in installed and f"[{use.__name__}]" in str(error), error
        else:
            assert use.__name__ in installed, f"{use.__name__} works without its extra"
    if "cluster" in installed:
        cluster()


if __name__ == "__main__":
    main(sys.argv[1:])
