"""Writing particles and fields for ParaView, and fields for OpenFOAM."""

from .openfoam import write_openfoam
from .series import write_vtk

__all__ = ["write_openfoam", "write_vtk"]
