"""The simulation box that a run's files record. It may change from frame to frame, or tilt."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._types import Array, Floats, Span

_ENDS = tuple(f"box_{axis}_{end}" for end in ("min", "max") for axis in "xyz")
_TILTS = {f"box_{'xyz'[i]}{'xyz'[edge]}": (edge, i) for edge, i in np.ndindex(3, 3) if edge != i}
"""`box_xy` is how far the second edge runs along x, as in LAMMPS."""


class SimulationBox(NamedTuple):
    """Which variables hold the box. Small and picklable, so that it can travel to the tasks."""

    names: tuple[str, ...]
    periodic: tuple[int, ...]
    """The edges that are periods."""

    def inputs(self, particles: xr.Dataset) -> list[xr.DataArray]:
        """The variables, which may be lazy, for `map_particles` to broadcast."""
        return [particles[name] for name in self.names]

    def vectors(self, values: Sequence[Array]) -> tuple[Floats, Floats]:
        """The origin (..., 3) and the edges (..., edge, 3), from one value a frame of each input.

        Both hold NaN for a frame whose box is not known.
        """
        columns = np.array(np.broadcast_arrays(*values), np.float64)
        origin = np.moveaxis(columns[:3], 0, -1)
        edges = np.zeros((*origin.shape, 3))
        edges[..., range(3), range(3)] = np.moveaxis(columns[3:6], 0, -1) - origin
        for name, tilt in zip(self.names[6:], columns[6:], strict=True):
            # A sweep pads the tilts of its upright runs with NaN.
            edges[(..., *_TILTS[name])] = np.nan_to_num(tilt)
        return origin, edges


def simulation_box(particles: xr.Dataset) -> SimulationBox | None:
    """The run's box, found without reading it; None if the files have none."""
    if not all(name in particles.variables for name in _ENDS):
        return None
    tilts = [name for name in _TILTS if name in particles.variables]
    return SimulationBox((*_ENDS, *tilts), periodic_axes(particles) or ())


def box_length(particles: xr.Dataset, axis: int) -> Span | None:
    """The box's least and greatest length on an axis, if those are known without reading."""
    low, high = map(particles.variables.get, _ENDS[axis::3])
    if low is None or high is None or low.dims != high.dims:
        return None
    starts, stops = low.data, high.data
    if not isinstance(starts, np.ndarray) or not isinstance(stops, np.ndarray):
        return None
    ends = zip(starts.ravel().tolist(), stops.ravel().tolist(), strict=True)
    lengths = [stop - start for start, stop in ends if math.isfinite(stop - start)]
    return (min(lengths), max(lengths)) if lengths else None


def periodic_axes(particles: xr.Dataset) -> tuple[int, ...] | None:
    """The axes that ``attrs["periodic"]`` names, from 0 for x; None if the files do not say."""
    named = particles.attrs.get("periodic")
    if named is None:
        return None
    letters = (named if isinstance(named, str) else "".join(map(str, named))).lower()
    if letters.strip("xyz ,"):
        raise ValueError(f"attrs['periodic'] must name axes, as 'x y' does, not {named!r}")
    return tuple(i for i, axis in enumerate("xyz") if axis in letters)
