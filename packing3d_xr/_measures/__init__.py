"""Density, mixing and flow, as formulas over per-cell sums: sums first, ratios last."""

from .density import porosity

__all__ = ["porosity"]
