"""What importing the package costs, beside the libraries that it cannot do without."""

import compileall
import subprocess
import sys
from functools import partial
from pathlib import Path

import packing3d_xr as p3

from .harness import best_times

HEADER = ("case", "result")


def measure():
    compileall.compile_dir(Path(p3.__file__).parent, quiet=1)  # as pip does when it installs
    ours, needed = best_times(
        *(
            partial(subprocess.check_call, [sys.executable, "-c", f"import {modules}"])
            for modules in ("packing3d_xr", "xarray, dask.array")
        ),
        repeats=9,
    )
    yield (
        "importing, in a new process",
        f"{ours:.2f} s, {ours / needed:.2f} times xarray and dask.array",
    )
