"""Density, mixing and flow, as formulas over per-cell sums: sums first, ratios last."""

__all__: list[str] = []
