"""The shipped LIGGGHTS run. docs/example-drum/ has its input script and remakes the file."""

from pathlib import Path

import numpy as np
import xarray as xr

from .._io import open_particles

_BOX = {"x": (-0.041, 0.041), "y": (-0.041, 0.041), "z": (0.0, 0.03)}
"""The domain of docs/example-drum/drum.liggghts, which its VTK output does not record."""


def rotating_drum() -> xr.Dataset:
    """A LIGGGHTS simulation of two sizes of sphere that start side by side and mix, lazily.

    The drum has a radius of 0.04 m about the z axis, is periodic from z = 0 to 0.03 m, and turns
    at 4 rad/s with gravity along -y. Type 1 has a radius of 1.5 mm and type 2 of 2 mm. Positions
    are rounded to 8 µm and velocities to 4 mm/s, to keep the file small. The simulation box is in
    ``box_x_min`` to ``box_z_max``, as it is for a dump.

    Examples
    --------
    >>> drum = rotating_drum()
    >>> sorted(name for name in drum if "particle" in drum[name].dims)
    ['id', 'radius', 'type', 'vx', 'vy', 'vz', 'x', 'y', 'z']
    >>> drum.attrs["periodic"], drum.box_z_max.values[0].item()
    ('z', 0.03)
    """
    drum = open_particles(Path(__file__).with_name("rotating_drum.nc"))
    box = {
        f"box_{axis}_{end}": ("time", np.full(drum.sizes["time"], value), {"units": "m"})
        for axis, side in _BOX.items()
        for end, value in zip(("min", "max"), side, strict=True)
    }
    return drum.assign(box)
