"""The numpy engine: a block of particles in, a stream of (particle, cell, volume) out.

`Cells` is all that it asks of a mesh, and `Solids` all that it asks of a shape.
"""

from .cells import Cells
from .solids.base import Solids
from .spheres import Pieces, Spheres

__all__ = ["Cells", "Pieces", "Solids", "Spheres"]
