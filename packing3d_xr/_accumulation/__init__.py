"""The one place that maps a mesh over frames and particle chunks, and adds up per-cell sums."""

from .blocks import VOLUME, Terms
from .graph import cell_sums

__all__ = ["VOLUME", "Terms", "cell_sums"]
