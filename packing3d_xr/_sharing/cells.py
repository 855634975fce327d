"""The contract that every family of cells meets, whatever their shape."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._types import Array, Floats
from .solids.base import Solids
from .spheres import Pieces, Spheres


class Cells(ABC):
    """The numpy side of a mesh.

    Pieces are addressed by slot. There is a slot for each cell, and more that take what lies
    outside, so that the kernels need not test for it. By default the last slot is that place.
    """

    size: int
    slots: int
    first_cell = 0
    """The slot of the first cell."""
    outline: Floats
    """The lowest and highest x, y and z of a box round the cells, of shape (3, 2)."""
    periodic: tuple[int, ...] = ()
    """The axes on which `outline` is one period."""
    methods: tuple[str, ...] = ("exact", "centre")

    @abstractmethod
    def share_spheres(self, spheres: Spheres) -> Iterator[Pieces]:
        """The true volume of each sphere in each cell."""

    @abstractmethod
    def share_centres(self, spheres: Spheres) -> Iterator[Pieces]:
        """Each sphere, whole, in the cell that holds its centre. Radius 0 gives a piece too."""

    @abstractmethod
    def share_solids(self, solids: Solids) -> Iterator[Pieces]:
        """The volume of each solid in each cell."""

    def share(self, spheres: Spheres, method: str) -> Iterator[Pieces]:
        """The pieces by one of `methods`."""
        return self.share_centres(spheres) if method == "centre" else self.share_spheres(spheres)

    def cells_of(self, table: Floats) -> Floats:
        """From sums by slot, on the last axis, to sums by cell. May overwrite `table`."""
        return table[..., :-1]

    def slots_of(self, cells: Array) -> Array:
        """From a value for each cell to one for each slot, with -1 in those that lie outside."""
        return np.pad(cells, (0, 1), constant_values=-1)

    @cached_property
    def cell_in_slot(self) -> Array:
        """The flat index of the cell that each slot counts toward, or -1."""
        return self.slots_of(np.arange(self.size, dtype=np.int32))
