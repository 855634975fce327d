"""One direction of a mesh: where its walls are, and which cells an interval reaches."""

from functools import cached_property

import numpy as np

from ..._types import Array, Floats, Indices, Mask

MAX_PERIODS = 20
"""How many periods one sphere may span. Work grows with the cube of this."""


class Axis:
    """Cell k lies between walls k and k + 1. On a periodic axis k is any integer."""

    def __init__(self, edges: Floats, periodic: bool = False) -> None:
        self.edges = edges
        self.size = len(edges) - 1
        self.periodic = periodic
        self.start, self.end = float(edges[0]), float(edges[-1])
        self.length = self.end - self.start
        self.scale = self.size / self.length
        self.extent = max(abs(self.start), abs(self.end))
        # Whatever leaves a lone periodic cell comes back into it, so it has no walls at all.
        self.endless = periodic and self.size == 1
        deviation = np.abs(edges - np.linspace(self.start, self.end, self.size + 1)).max()
        self.even = bool(deviation <= 4 * np.finfo(float).eps * self.extent)

    def wrap(self, x: Array) -> Array:
        """Bring coordinates on a periodic axis into its first period."""
        if not self.periodic or self.endless:
            return x
        with np.errstate(invalid="ignore"):
            turns = np.subtract(x, self.start, dtype=np.result_type(x, np.float64))
            turns /= self.length
            np.floor(turns, out=turns)
            turns *= self.length
            np.subtract(x, turns, out=turns)
        # From very far off, rounding alone can be more than a period.
        return np.clip(turns, self.start, self.end, out=turns)

    def screen(self, x: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """Bound, in rough arithmetic, the cells within `reach` of `x`, which is overwritten.

        Returns a cell at or below the lowest, and a number whose floor is at least the count of
        walls from there to the highest. `reach` must already allow for rounding.
        """
        if self.endless:
            return np.zeros_like(x), np.zeros_like(x)
        if self.even:
            first, walls = self.lowest(x, reach)
            walls += reach * (2 * self.scale)
            return first, walls
        start, scale, cells = self._bins
        low, high = (
            np.clip((end - start) * scale, 0, len(cells) - 2).astype(np.int32).astype(np.intp)
            for end in (x - reach, x + reach)
        )
        first = cells.take(low).astype(x.dtype, copy=False)
        return first, cells[1:].take(high) - first

    def lowest(self, x: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """On an even axis, the cell of `x - reach` and the fraction of it below. Overwrites `x`."""
        x -= reach
        if self.start:
            x -= self.start
        x *= self.scale
        first = np.floor(x)
        x -= first
        return first, x

    @cached_property
    def _bins(self) -> tuple[float, float, Array]:
        """The cell at each edge of fine, even bins: a look-up in place of a binary search."""
        count = min(max(1024 * self.size, 2**13), 2**18)
        margin = self.length * (1 if self.periodic else 0.01)
        edges = np.linspace(self.start - margin, self.end + margin, count + 1)
        cells = self.index(edges).astype(np.float32 if self.size < 2**22 else np.float64)
        return float(edges[0]), count / (self.length + 2 * margin), cells

    def clearance(self, x: Floats) -> Floats:
        """Distance outside the axis's ends, negative between them. Overwrites `x`."""
        x -= (self.start + self.end) / 2
        np.abs(x, out=x)
        x -= self.length / 2
        return x

    def index(self, x: Floats) -> Indices:
        """The cell that holds each x; -1 or `size` beyond the ends of an axis that has them."""
        if self.endless:
            return np.zeros(x.shape, np.intp)
        if not self.periodic:
            # As in np.histogram, the last edge belongs to the last cell.
            return self._edges_reached(x) - 1 - (x == self.end)
        turns = np.floor((x - self.start) / self.length)
        within = np.clip(self._edges_reached(x - turns * self.length) - 1, 0, self.size - 1)
        return within + turns.astype(np.intp) * self.size

    def _edges_reached(self, x: Floats) -> Indices:
        """How many edges lie at or below each x."""
        if not self.even or self.extent * self.scale > 1e12:
            return np.searchsorted(self.edges, x, side="right")
        # Only the nearest edge is in doubt, and comparing with it is quicker than a search.
        nearest = np.clip(x, self.start, self.end, dtype=np.float64)
        nearest -= self.start - 0.5 / self.scale
        nearest *= self.scale
        edge = nearest.astype(np.intp)
        edge += x >= self.edges.take(edge)
        return edge

    def span(self, x: Floats, reach: Floats) -> tuple[Indices, Indices, Indices]:
        """The first cell within `reach` of `x`, how many there are, and how many periods.

        No cell is counted twice: a sphere that meets one again does so in a later period.
        """
        if self.periodic and not self.endless:
            self.check_periods(reach)
        if self.size == 1 and not self.periodic:
            meets = (x + reach >= self.start) & (x - reach <= self.end)
            return np.zeros(len(x), np.intp), meets.astype(np.intp), np.ones(len(x), np.intp)
        first, last = self.index(x - reach), self.index(x + reach)
        if not self.periodic:
            first, last = np.maximum(first, 0), np.minimum(last, self.size - 1)
            count = last - first + 1
            return first, count, np.ones_like(count)
        count = last - first + 1
        return first, np.minimum(count, self.size), -(-count // self.size)

    def crosses(self, x: Floats, reach: Floats, count: Indices) -> Mask:
        """Whether there is a wall within `reach` of `x`, given the count from `span`."""
        if self.periodic:
            return count > 1
        return (count > 1) | (x - reach < self.start) | (x + reach > self.end)

    def check_periods(self, reach: Floats) -> None:
        if reach.max() > MAX_PERIODS / 2 * self.length:
            raise ValueError(
                f"a sphere of radius {reach.max():g} is more than {MAX_PERIODS} times as wide as "
                f"the period {self.length:g}; are the mesh and the particles in the same units?"
            )

    def distances(self, walls: Indices, periods: int, x: Floats, radius: Floats) -> list[Floats]:
        """From centres to walls, in radii: an array for each period."""
        found = [self.wall(walls + n * self.size if n else walls) for n in range(periods)]
        for distance in found:
            distance -= x
            distance /= radius
        return found

    def wall(self, k: Indices) -> Floats:
        if self.endless:
            return np.where(k > 0, np.inf, -np.inf)
        if not self.periodic:
            return self.edges.take(k)
        turns = k // self.size
        return self.edges[k - turns * self.size] + turns * self.length
