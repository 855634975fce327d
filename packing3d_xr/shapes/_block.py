"""What the rest of the package knows of some particles. The class here is plain spheres."""

from collections.abc import Iterator

import numpy as np

from .._sharing import Cells, Pieces, Spheres
from .._sharing.spheres import sphere_volume
from .._types import Floats, Indices


class Block:
    """The particles of some frames, laid end to end in flat arrays, a row each."""

    def __init__(self, spheres: Spheres, method: str) -> None:
        self.spheres, self.method = spheres, method

    @property
    def body(self) -> Indices | None:
        """If rows make up bodies, the one row that stands for each row's body."""
        return None

    @property
    def centres(self) -> Spheres:
        """The rows, each moved to the centre of its body."""
        return self.spheres

    @property
    def volume(self) -> Floats:
        """The solid of each row, NaN where there is none. A body's rows add up to its volume."""
        return sphere_volume(self.spheres.radius.astype(np.float64, copy=False))

    def volume_in(self, cells: Cells) -> Floats:
        """What all the pieces of each row add up to. For a disc, `volume` is only its area."""
        return self.volume

    @property
    def bounds(self) -> Spheres:
        """A sphere round the solid of each row."""
        return self.spheres

    def extent(self, axis: int) -> tuple[Floats, Floats]:
        """The least and the greatest coordinate of each row's solid."""
        radius = self.spheres.radius.astype(np.float64, copy=False)
        return self.spheres[axis] - radius, self.spheres[axis] + radius

    def pieces(self, cells: Cells) -> Iterator[Pieces]:
        """At most one piece for each row and cell."""
        return cells.share(self.spheres, self.method)

    def members(self) -> tuple[Indices, Spheres]:
        """For drawing: every sphere or disc, and the row that it belongs to."""
        rows = np.flatnonzero(~np.isnan(self.spheres.radius))
        return rows, self.spheres.take(rows)

    def surfaces(self) -> Iterator[tuple[Indices, Floats, Indices]]:
        """For drawing all else: rows, their points (n, v, 3), and the triangles (t, 3) of each."""
        return iter(())
