"""Cartesian cells that are cut to a vessel and round obstacles."""

from .cells import CutCells

__all__ = ["CutCells"]
