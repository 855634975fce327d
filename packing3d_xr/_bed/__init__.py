"""Finding the bed: its interior and its surface."""

from .density import bulk_density
from .surface import bed_surface

__all__ = ["bed_surface", "bulk_density"]
