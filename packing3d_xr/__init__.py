"""Exact packing density and mixing of spheres from DEM simulations, as lazy xarray objects."""

from . import examples, geometry, plot, shapes
from ._bed import *  # noqa: F403
from ._bounds import bounds
from ._io import FormatError, open_particles, save_particles
from ._measures import *  # noqa: F403
from ._measures.density import concentration, packing_density, solid_volume, volume_fraction
from ._measures.flow import cell_mean, granular_temperature, values_at
from ._measures.mixing import lacey_index, mixing_indices, segregation_intensity
from ._meshes import *  # noqa: F403
from ._meshes import Box, CartesianMesh, Cylinder, CylindricalMesh, PolarMesh
from ._motion import *  # noqa: F403
from ._paraview import *  # noqa: F403
from ._paraview import write_vtk
from ._particles.arrays import from_arrays
from ._particles.selection import select
from ._particles.splitting import split
from ._tracking import *  # noqa: F403
from ._warnings import ResultWarning

__version__ = "0.1.0"

__all__ = [
    "Box",
    "CartesianMesh",
    "Cylinder",
    "CylindricalMesh",
    "FormatError",
    "PolarMesh",
    "ResultWarning",
    "bounds",
    "cell_mean",
    "concentration",
    "examples",
    "from_arrays",
    "geometry",
    "granular_temperature",
    "lacey_index",
    "mixing_indices",
    "open_particles",
    "packing_density",
    "plot",
    "save_particles",
    "segregation_intensity",
    "select",
    "shapes",
    "solid_volume",
    "split",
    "values_at",
    "volume_fraction",
    "write_vtk",
]
