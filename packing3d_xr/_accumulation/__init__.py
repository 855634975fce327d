"""The one place that maps a mesh over frames and particle chunks, and adds up per-cell sums."""

from .graph import box_fractions, cell_sums, mean_over
from .terms import VOLUME, Terms

__all__ = ["VOLUME", "Terms", "box_fractions", "cell_sums", "mean_over"]
