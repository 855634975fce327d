"""The three kinds of flat cell that a cut through a field is made of."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .._fields import Placement
from .._types import Floats
from ._loops import Loops, polygon


class Rectangles(NamedTuple):
    """`values` ends in the dimensions (rows, columns); `edges` has the horizontal ones first."""

    values: xr.DataArray
    edges: dict[str, Floats]

    @property
    def names(self) -> list[str]:
        """The horizontal direction, then the vertical one."""
        return list(self.edges)

    def outline(self) -> Loops:
        u, v = self.edges.values()
        return polygon(np.column_stack([u[[0, -1, -1, 0]], v[[0, 0, -1, -1]]]))

    def centres(self) -> Floats:
        """Of shape (cells, 2), in the order of the flattened values."""
        return np.stack(np.meshgrid(*map(middles, self.edges.values())), -1).reshape(-1, 2)


class Sectors(NamedTuple):
    """`values` ends in one dimension of cells, whose edges are its coordinates."""

    values: xr.DataArray
    placement: Placement

    @property
    def names(self) -> list[str]:
        return sorted(self.placement.centre)

    def outline(self) -> Loops:
        inner, outer, start, end = self.sides()
        angles = np.linspace(start.min(), end.max(), 361)
        rings = self._at(outer.max(), angles), self._at(inner.min(), angles[::-1])
        return polygon(*rings) if np.ptp(angles) > 6.283 else polygon(np.concatenate(rings))

    def centres(self) -> Floats:
        inner, outer, start, end = self.sides()
        whole_disc = (inner == 0) & (end - start > 6.283)
        return self._at(np.where(whole_disc, 0, (inner + outer) / 2), (start + end) / 2)

    def sides(self) -> list[Floats]:
        return [self.values[name].to_numpy() for name in SIDES]

    def _at(self, r: Floats, theta: Floats) -> Floats:
        position = self.placement.cartesian(r, theta)
        return np.column_stack([position[name] for name in self.names])


class Polygons(NamedTuple):
    """`values` ends in one dimension of cells, which are the owners of `loops` in their order."""

    values: xr.DataArray
    loops: Loops
    boundary: Loops
    names: list[str]

    def outline(self) -> Loops:
        return self.boundary

    def centres(self) -> Floats:
        first = np.flatnonzero(np.diff(self.loops.owner, prepend=-1))
        low, high = (end.reduceat(self.loops.points, first) for end in (np.minimum, np.maximum))
        return (low + high) / 2


Cut = Rectangles | Sectors | Polygons

SIDES = ("r_min", "r_max", "theta_min", "theta_max")


def extent(cut: Cut) -> dict[str, Floats]:
    """The least and greatest value of the horizontal direction, then of the vertical one."""
    points = cut.outline().points
    return dict(zip(cut.names, np.column_stack([points.min(0), points.max(0)]), strict=True))


def refined(cut: Cut, parts: int = 200) -> Rectangles:
    """About `parts` rectangles each way, with values that vary linearly between the centres."""
    if not isinstance(cut, Rectangles):
        raise ValueError("smooth=True needs a cut into rectangles, as of a CartesianMesh")
    values, fine = cut.values.to_numpy(), dict(cut.edges)
    known = np.isfinite(values)
    sums = np.stack([np.where(known, values, 0), known])  # so that NaN does not spread
    for axis, (name, walls) in zip((-1, -2), cut.edges.items(), strict=True):
        count, each = len(walls) - 1, -(-parts // (len(walls) - 1))
        fine[name] = np.interp(np.arange(count * each + 1) / each, np.arange(count + 1), walls)
        share, left = np.modf(np.interp(middles(fine[name]), middles(walls), np.arange(count)))
        share, left = (share if axis == -1 else share[:, None]), left.astype(np.intp)
        sums = (1 - share) * sums.take(left, axis) + share * sums.take(left + 1, axis, mode="clip")
        known = known.repeat(each, axis)
    values = np.divide(sums[0], sums[1], out=np.full(known.shape, np.nan), where=known)
    return Rectangles(xr.DataArray(values, dims=cut.values.dims), fine)


def middles(walls: Floats) -> Floats:
    return (walls[:-1] + walls[1:]) / 2
