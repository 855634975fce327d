"""From numpy functions over blocks of particles to dask graphs."""

from .doubting import doubted, reviewed
from .folding import sum_chunks
from .mapping import Summary, map_blocks, map_particles

__all__ = ["Summary", "doubted", "map_blocks", "map_particles", "reviewed", "sum_chunks"]
