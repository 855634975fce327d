"""The two ways to divide the rings of a cylindrical mesh into sectors.

Sector k of a ring lies between walls k and k + 1, for any integer k: the numbering runs on
through every turn.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..._types import Array, Floats, Indices
from .axis import Axis

TURN = 2 * np.pi

OUTSIDE = 2**30
"""An offset so large that any sum of offsets that includes it lies past the last cell."""


class Sectors(ABC):
    rings: int
    size: int
    """Cells in one layer."""
    start = 0.0
    """The angle of wall 0."""
    width = TURN
    """The angle that the cells cover."""
    divided: bool
    """Whether any ring has a wall."""
    differ_by_ring = False
    edges: Floats
    """The angles of the walls that all rings share, ends included."""

    @abstractmethod
    def count(self, ring: Indices) -> Indices:
        """Sectors in a full turn of each ring. A ring of one sector has no wall."""

    @abstractmethod
    def screen(self, ring: Floats, angle: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """As `Axis.screen`, for angles in the turn that begins at `start`."""

    @abstractmethod
    def index(self, ring: Indices, angle: Floats) -> Indices:
        """The sector that holds each angle."""

    @abstractmethod
    def wall(self, ring: Indices, k: Indices) -> Floats:
        """The angle of wall k."""

    @abstractmethod
    def home(self, ring: Array, k: Array) -> Array:
        """`offset`, for a ring that exists and a sector of the first turn."""

    def offset(self, ring: Indices, k: Indices) -> Indices:
        """What sector k adds to a flat index; `OUTSIDE` if there is no such cell."""
        count = self.count(ring)
        place = self.home(ring, k % count)
        return np.where((ring >= 0) & (ring < self.rings), place, OUTSIDE)


class OddSectors(Sectors):
    """1, 3, 5... equal sectors, numbered from the inside out."""

    differ_by_ring = True

    def __init__(self, rings: int) -> None:
        self.rings, self.size, self.divided = rings, rings * rings, rings > 1
        self.edges = np.array([0, TURN])

    def count(self, ring: Indices) -> Indices:
        return 2 * np.maximum(ring, 0) + 1

    def screen(self, ring: Floats, angle: Floats, reach: Floats) -> tuple[Floats, Floats]:
        scale = ring * (2 / TURN)
        scale += 1 / TURN
        scale *= ring > 0
        walls = angle - reach
        walls *= scale
        first = np.floor(walls)
        walls -= first
        scale *= reach
        walls += 2 * scale
        return first, walls

    def index(self, ring: Indices, angle: Floats) -> Indices:
        return np.floor(angle / TURN * self.count(ring)).astype(np.intp)

    def wall(self, ring: Indices, k: Indices) -> Floats:
        return k / self.count(ring) * TURN

    def home(self, ring: Array, k: Array) -> Array:
        return ring * ring + k


class SharedSectors(Sectors):
    """The same sectors in every ring, with rings varying fastest."""

    def __init__(self, rings: int, edges: Floats) -> None:
        self.rings, self.edges, self._cells = rings, edges, len(edges) - 1
        self.size = rings * self._cells
        self.start = float(edges[0])
        if edges[-1] - edges[0] < TURN * (1 - 1e-14):
            self.width = float(edges[-1] - edges[0])
            # What the cells leave of the turn is one more sector, which lies outside.
            edges = np.append(edges, self.start + TURN)
        self._axis = Axis(edges, periodic=True)
        self.divided = not self._axis.endless

    def count(self, ring: Indices) -> Indices:
        return np.broadcast_to(self._axis.size, ring.shape)

    def screen(self, ring: Floats, angle: Floats, reach: Floats) -> tuple[Floats, Floats]:
        return self._axis.screen(angle.copy(), reach)

    def index(self, ring: Indices, angle: Floats) -> Indices:
        return self._axis.index(angle)

    def wall(self, ring: Indices, k: Indices) -> Floats:
        return self._axis.wall(k)

    def home(self, ring: Array, k: Array) -> Array:
        place = k * self.rings + ring
        return place if self.width == TURN else np.maximum(place, (k >= self._cells) * OUTSIDE)
