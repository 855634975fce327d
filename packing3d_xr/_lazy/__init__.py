"""From numpy functions over blocks of particles to dask graphs."""

from .doubting import Doubtful, doubted, map_doubtful, reviewed
from .folding import sum_chunks
from .mapping import Summary, map_blocks, map_particles

__all__ = [
    "Doubtful",
    "Summary",
    "doubted",
    "map_blocks",
    "map_doubtful",
    "map_particles",
    "reviewed",
    "sum_chunks",
]
