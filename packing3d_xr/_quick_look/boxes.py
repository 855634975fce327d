"""Holding still a simulation box that shrinks, grows or tilts, so that one mesh can follow it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._bed.field import Grains
from .._bed.outline import extent
from .._particles.simulation_box import simulation_box
from .._types import Floats


class SteadyBox(NamedTuple):
    """The sides, by axis, of an upright box into which each frame's centres are mapped."""

    sides: dict[str, tuple[float, float]]
    periodic: str

    def held(self, run: xr.Dataset) -> tuple[xr.Dataset, xr.DataArray | None]:
        """The run in this box, and how much more room each frame then has; None if none moved.

        Centres move and sizes do not, so each species keeps its share of the solid.
        """
        if not self.sides or (vectors := _vectors(run)) is None:
            return run, None
        origin, edges = vectors
        own = _lengths(edges)
        start, length = origin.copy(), own.copy()
        for name, (low, high) in self.sides.items():
            start[:, "xyz".index(name)], length[:, "xyz".index(name)] = low, high - low
        unknown = own.min(axis=1) <= 0
        matrix = np.linalg.inv(np.where(unknown[:, None, None], np.eye(3), edges)) * length[:, None]
        matrix[unknown], origin[unknown], start[unknown] = np.eye(3), 0, 0
        if np.allclose(matrix, np.eye(3), rtol=0, atol=1e-12) and (origin == start).all():
            return run, None

        def each(values: Floats) -> xr.Variable:
            return xr.Variable("time", values)

        changes = {}
        for i, name in enumerate("xyz"):
            terms = [
                (run[old] - each(origin[:, j])) * each(matrix[:, j, i])
                for j, old in enumerate("xyz")
                if matrix[:, j, i].any()
            ]
            changes[name] = (sum(terms[1:], terms[0]) + each(start[:, i])).assign_attrs(
                run[name].attrs
            )
            changes[f"box_{name}_min"] = xr.DataArray(each(start[:, i]))
            changes[f"box_{name}_max"] = xr.DataArray(each(start[:, i] + length[:, i]))
        tilts = [f"box_{a}{b}" for a in "xyz" for b in "xyz"]
        growth = xr.DataArray(each(np.abs(np.linalg.det(matrix))))
        return run.drop_vars(tilts, errors="ignore").assign(changes), growth


def steady_box(run: xr.Dataset, sample: xr.Dataset, frames: Sequence[Grains]) -> SteadyBox:
    """The last frame's box along the periodic axes, and along others that press on the bed."""
    box, everywhere, sampled = simulation_box(run), _vectors(run), _vectors(sample)
    if box is None or everywhere is None or sampled is None:
        return SteadyBox({}, "")
    origin, lengths = sampled[0], _lengths(sampled[1])
    if not (lengths[-1] > 0).all():
        return SteadyBox({}, "")
    spans = np.array([np.ptp(extent([frame]), axis=1) for frame in frames])
    sides, periodic = {}, ""
    for i, name in enumerate("xyz"[: spans.shape[1]]):
        changes = np.nanmax(np.abs(_lengths(everywhere[1])[:, i] - lengths[-1, i])) > 0
        if i in box.periodic or (changes and (spans[:, i] > 0.9 * lengths[:, i]).all()):
            sides[name] = (float(origin[-1, i]), float(origin[-1, i] + lengths[-1, i]))
            if np.count_nonzero(sampled[1][-1]) == 3:
                sides[name] = (
                    sides[name][0],
                    sample[f"box_{name}_max"].to_numpy().ravel()[-1].item(),
                )
            periodic += name * (i in box.periodic)
    return SteadyBox(sides, periodic)


def _vectors(run: xr.Dataset) -> tuple[Floats, Floats] | None:
    if (box := simulation_box(run)) is None:
        return None
    frames = run.sizes["time"]
    return box.vectors([np.broadcast_to(value.to_numpy(), frames) for value in box.inputs(run)])


def _lengths(edges: Floats) -> Floats:
    """The sides of an upright box of the same volume, for each frame; 0 where it is unknown."""
    upright = np.linalg.qr(np.nan_to_num(edges).swapaxes(1, 2)).R
    return np.abs(upright.diagonal(axis1=1, axis2=2))
