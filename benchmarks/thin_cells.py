"""Profiles and maps of the vibrated bed, whose spheres span many cells, against version 0.1.0."""

import importlib.util
import io
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import packing3d_xr as p3

from .harness import best_times, vibrated_bed

HEADER = ("mesh", "µs a sphere", "version 0.1.0", "ratio")
RELEASE = "fd92f0a"
SIDE, HEIGHT = (-0.03, 0.03), (0, 0.045)
MESHES = {
    "400 layers of a box": lambda p3: p3.CartesianMesh(SIDE, SIDE, HEIGHT, {"z": 400}),
    "400 layers of a cylinder": lambda p3: p3.PolarMesh(0.03, HEIGHT, cells={"z": 400}),
    "200 rings": lambda p3: p3.PolarMesh(0.03, HEIGHT, cells={"r": 200}),
    "240 × 180 in x and z": lambda p3: p3.CartesianMesh(SIDE, SIDE, HEIGHT, {"x": 240, "z": 180}),
    "polar, 60 × 180 × 90": lambda p3: p3.PolarMesh(
        0.03, HEIGHT, cells={"r": 60, "theta": 180, "z": 90}
    ),
}


def released(folder):
    """The package as it was at `RELEASE`, taken from git and imported under another name."""
    command = ["git", "-C", Path(__file__).parents[1], "archive", RELEASE, "packing3d_xr"]
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(command))) as archive:
        archive.extractall(folder, filter="data")
    spec = importlib.util.spec_from_file_location("released", f"{folder}/packing3d_xr/__init__.py")
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def measure():
    if not (path := vibrated_bed()):
        return
    bed = p3.open_particles(path)[["x", "y", "z", "radius"]].isel(time=0).compute()
    with tempfile.TemporaryDirectory() as folder:
        versions = p3, released(folder)
        for name, mesh in MESHES.items():
            jobs = [partial(version.solid_volume, bed, mesh(version)) for version in versions]
            np.testing.assert_allclose(*(job().values for job in jobs), rtol=1e-12, atol=1e-21)
            ours, earlier = (t / bed.x.size * 1e6 for t in best_times(*jobs))
            yield name, f"{ours:.2f}", f"{earlier:.2f}", f"{earlier / ours:.1f} times as fast"
