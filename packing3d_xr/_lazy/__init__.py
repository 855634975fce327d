"""From numpy functions over blocks of particles to dask graphs."""

from .folding import sum_chunks
from .mapping import Summary, map_particles

__all__ = ["Summary", "map_particles", "sum_chunks"]
