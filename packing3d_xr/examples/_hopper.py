"""The shipped hopper. docs/example-hopper/ has its input script and remakes the files."""

from pathlib import Path

import xarray as xr

from .._io import open_particles

_FOLDER = Path(__file__).with_name("hopper_files")


def hopper() -> tuple[xr.Dataset, Path, Path]:
    """A LIGGGHTS simulation of a conical hopper that empties past an insert, lazily.

    The hopper has a radius of 30 mm about the z axis, and an outlet of 12 mm at z = 0, which opens
    at 0.05 s. Positions are rounded to 8 µm and velocities to 2 mm/s, to keep the file small.

    Returns
    -------
    particles : xarray.Dataset
        In metres and seconds.
    wall, insert : pathlib.Path
        The STL files that the simulation used, in millimetres.

    Examples
    --------
    >>> run, wall, insert = hopper()
    >>> run.sizes["time"], wall.name
    (25, 'hopper.stl')
    """
    return open_particles(_FOLDER / "run.nc"), _FOLDER / "hopper.stl", _FOLDER / "insert.stl"
