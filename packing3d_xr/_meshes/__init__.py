"""Meshes and regions: their arguments, labels and cell volumes."""

from .cartesian import Box, CartesianMesh
from .cylindrical import Cylinder, CylindricalMesh, PolarMesh
from .layout import Layout as Layout
from .mesh import Mesh as Mesh
from .mesh import layout_of as layout_of
from .surface import Surface
from .unstructured import UnstructuredMesh

__all__ = [
    "Box",
    "CartesianMesh",
    "Cylinder",
    "CylindricalMesh",
    "PolarMesh",
    "Surface",
    "UnstructuredMesh",
]
