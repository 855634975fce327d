"""Near a particle, any cell is a signed sum of convex regions, which is what `Solids` can cut."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._types import Array, Floats, Indices
from .solids.base import Solids
from .spheres import Pieces, merged


class Convex(NamedTuple):
    """Convex regions. The solid within the planes is added to one slot, taken from another."""

    which: Indices
    normals: Floats
    offsets: Floats
    """With `which` and `normals`, the arguments of `Solids.within`."""
    gains: Array
    loses: Array

    @classmethod
    def whole(cls, which: Indices, slot: Array, outside: int) -> "Convex":
        """Regions with no planes."""
        none = np.empty((3, 0, len(which)))
        return cls(which, none, none[0], slot, np.full_like(slot, outside))


def pieces_in(solids: Solids, regions: Iterable[Convex]) -> Pieces:
    """The pieces of some solids, from all of their regions."""
    parts: list[tuple[Array, Array, Array]] = [
        (np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
    ]
    for which, normals, offsets, gains, loses in regions:
        volume = solids.within(which, normals, offsets)
        parts += [(which, gains, volume), (which, loses, -volume)]
    return merged(*map(np.concatenate, zip(*parts, strict=True)))
