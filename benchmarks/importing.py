"""What importing the package costs, beside the libraries that it cannot do without."""

import subprocess
import sys
from functools import partial

from .harness import best_times

HEADER = ("case", "result")


def measure():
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
