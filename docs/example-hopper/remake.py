"""Remake the shipped hopper: run this with `liggghts` on the PATH."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import trimesh

import packing3d_xr as p3

SCRIPT = Path(__file__).with_name("hopper.liggghts").resolve()
FOLDER = Path(p3.examples.__file__).with_name("hopper_files")
TIMESTEP = 2.5e-5


def draw(folder):
    """In millimetres, and with the hopper's two ends open, as a real drawing would be."""
    hopper = p3.Surface.revolved(r=[12, 30, 30], z=[0, 30, 100], facets=32)
    insert = p3.Surface.revolved(r=[0, 10, 0], z=[32, 42, 56], facets=16)
    for name, surface in {"hopper": hopper, "insert": insert}.items():
        sloping = np.ptp(surface.points[surface.triangles, 2], axis=1) > 0
        wall = trimesh.Trimesh(surface.points, surface.triangles[sloping])
        wall.export(FOLDER / f"{name}.stl")
        wall.export(folder / f"{name}.stl", "stl_ascii")


def pack(folder):
    run = p3.open_particles(f"{folder}/post/hopper_*.vtk", timestep=TIMESTEP).compute()
    steps = dict.fromkeys("xyz", (2.0**-17, "m"))
    for name, (step, units) in (steps | {f"v{a}": (2.0**-9, "m s-1") for a in "xyz"}).items():
        # Multiples of a power of two end in zero bits, which compress to nothing.
        rounded = np.rint(run[name] / step) * step + 0.0
        run[name] = rounded.astype(np.float32).assign_attrs(units=units)
    run["radius"].attrs["units"] = "m"
    seconds = ((run.step - run.step[0]) * TIMESTEP).round(9).values
    run = run[["x", "y", "z", "radius", "id", "vx", "vy", "vz"]].drop_vars("step")
    run = run.assign_coords(time=("time", seconds, {"long_name": "time", "units": "s"}))
    run.attrs = {"source": "the example hopper, simulated with LIGGGHTS"}
    p3.save_particles(run, FOLDER / "run.nc", compress=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "post").mkdir()
        draw(Path(scratch))
        subprocess.run(["liggghts", "-in", SCRIPT], cwd=scratch, check=True)
        pack(scratch)
