"""All the dask graphs that this package builds over particles."""

from .folding import sum_chunks
from .mapping import Summary, map_particles

__all__ = ["Summary", "map_particles", "sum_chunks"]
