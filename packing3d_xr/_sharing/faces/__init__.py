"""Cells of any shape, known by their faces: CFD meshes, and the space inside a surface."""

from .cells import FaceCells

__all__ = ["FaceCells"]
