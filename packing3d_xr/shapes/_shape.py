"""What the rest of the package knows of a run's shape. The classes here are plain spheres."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from .._sharing import Cells, Pieces, Spheres
from .._sharing.spheres import sphere_volume
from .._types import Array, Floats, Indices


class Block:
    """The particles of some frames, laid end to end in flat arrays, a row each."""

    body: Indices | None = None
    """If rows make up bodies, the one row that stands for each row's body."""

    def __init__(self, spheres: Spheres, method: str) -> None:
        self.spheres, self.method = spheres, method

    @property
    def volume(self) -> Floats:
        """The solid of each row, NaN where there is none. A body's rows add up to its volume."""
        return sphere_volume(self.spheres.radius.astype(np.float64, copy=False))

    @property
    def bounds(self) -> Spheres:
        """A sphere round the solid of each row."""
        return self.spheres

    def pieces(self, cells: Cells) -> Iterator[Pieces]:
        """At most one piece for each row and cell."""
        return cells.share(self.spheres, self.method)


@dataclass(frozen=True)
class Shape:
    """Small and picklable, so that it can travel to the tasks."""

    method: str = "exact"
    whole_frames: bool = False
    """Whether rows depend on one another, so that a block must hold all of each of its frames."""

    def inputs(self, particles: xr.Dataset) -> list[xr.DataArray]:
        """What `block` needs besides x, y, z and radius, to be broadcast against those."""
        return []

    def block(self, spheres: Spheres, inputs: Sequence[Array], frames: int) -> Block:
        """Bad values raise `ParticleFault`, here or while the pieces are made."""
        return Block(spheres, self.method)


def shape_of(particles: xr.Dataset, method: str = "exact") -> Shape:
    """The shape that a Dataset's variables describe, found without reading them."""
    return Shape(method)
