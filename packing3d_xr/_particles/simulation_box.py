"""The simulation box that a run's files record. It may change from frame to frame, or tilt."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._types import Array, Floats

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


def box_lengths(particles: xr.Dataset) -> Floats | None:
    """The box's least and greatest lengths on each axis, if those are known without reading."""
    box = simulation_box(particles)
    values = [particles.variables[name] for name in box.names] if box else []
    if not box or len({v.dims for v in values}) > 1 or any(v.chunks for v in values):
        return None
    edges = box.vectors([v.to_numpy() for v in values])[1].reshape(-1, 3, 3)
    known = edges[np.isfinite(edges).all(axis=(1, 2))].diagonal(0, 1, 2)
    return np.array([known.min(axis=0), known.max(axis=0)]) if len(known) else None


def periodic_axes(particles: xr.Dataset) -> tuple[int, ...] | None:
    """The axes that ``attrs["periodic"]`` names, from 0 for x; None if the files do not say."""
    named = particles.attrs.get("periodic")
    if named is None:
        return None
    letters = set("".join(map(str, named)).lower()) - set(" ,")
    if not letters <= set("xyz"):
        raise ValueError(f"attrs['periodic'] must name axes, as 'x y' does, not {named!r}")
    return tuple(i for i, axis in enumerate("xyz") if axis in letters)
