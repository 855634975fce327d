"""Following particles, and mixing without a mesh."""

from .contacts import coordination_number
from .doucet import doucet_index
from .neighbours import neighbour_index
from .rates import fit_mixing
from .tracks import by_id

__all__ = ["by_id", "coordination_number", "doucet_index", "fit_mixing", "neighbour_index"]
