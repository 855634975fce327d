"""The one place that maps a mesh over frames and particle chunks, and adds up per-cell sums."""

from .graph import BareSums, bare_sums, box_fractions, cell_sums, mean_over
from .terms import VOLUME, Terms

__all__ = ["VOLUME", "BareSums", "Terms", "bare_sums", "box_fractions", "cell_sums", "mean_over"]
