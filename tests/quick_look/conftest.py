import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from packing3d_xr._quick_look import figure, outputs


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    """Drawing is most of a small run's time, so only tests that ask for `drawing` get a picture."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(outputs, "save_figure", lambda *arguments: arguments[-1].touch())


@pytest.fixture
def drawing(in_empty_folder, monkeypatch):
    monkeypatch.setattr(outputs, "save_figure", figure.save_figure)


def results(name="quick_look.nc"):
    saved = xr.load_dataset(name, decode_timedelta=False)
    return saved, eval(saved.attrs["mesh"], dict(vars(p3)))


def dump_frame(step, centres, side, tilt=0.0, walls="pp pp pp", types=1):
    """One frame of a LAMMPS dump, of spheres of diameter 1 in a cube that may lean along x."""
    count = len(centres)
    rows = np.column_stack([np.arange(count) + 1, np.broadcast_to(types, count), centres])
    box = f"xy xz yz {walls}\n0 {side + tilt} {tilt}\n0 {side} 0\n0 {side} 0"
    return (
        f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{count}\nITEM: BOX BOUNDS {box}\n"
        "ITEM: ATOMS id type x y z radius\n"
    ) + "".join(f"{i:.0f} {kind:.0f} {x} {y} {z} 0.5\n" for i, kind, x, y, z in rows)
