"""Exact packing density and mixing of particles from DEM simulations, as lazy xarray objects."""

from . import examples, geometry, plot, shapes
from ._bed import bed_surface, bulk_density
from ._bounds import bounds
from ._io import FormatError, open_particles, save_particles
from ._measures.density import (
    concentration,
    packing_density,
    porosity,
    solid_volume,
    volume_fraction,
)
from ._measures.flow import cell_mean, granular_temperature, values_at
from ._measures.mixing import lacey_index, mixing_indices, segregation_intensity
from ._meshes import (
    Box,
    CartesianMesh,
    Cylinder,
    CylindricalMesh,
    PolarMesh,
    Surface,
    UnstructuredMesh,
)
from ._motion import move, relative_to
from ._paraview import write_openfoam, write_vtk
from ._particles.arrays import from_arrays
from ._particles.selection import select
from ._particles.splitting import split
from ._tracking import by_id, coordination_number, doucet_index, fit_mixing, neighbour_index
from ._warnings import ResultWarning

__version__ = "0.2.0"

__all__ = [
    "Box",
    "CartesianMesh",
    "Cylinder",
    "CylindricalMesh",
    "FormatError",
    "PolarMesh",
    "ResultWarning",
    "Surface",
    "UnstructuredMesh",
    "bed_surface",
    "bounds",
    "bulk_density",
    "by_id",
    "cell_mean",
    "concentration",
    "coordination_number",
    "doucet_index",
    "examples",
    "fit_mixing",
    "from_arrays",
    "geometry",
    "granular_temperature",
    "lacey_index",
    "mixing_indices",
    "move",
    "neighbour_index",
    "open_particles",
    "packing_density",
    "plot",
    "porosity",
    "relative_to",
    "save_particles",
    "segregation_intensity",
    "select",
    "shapes",
    "solid_volume",
    "split",
    "values_at",
    "volume_fraction",
    "write_openfoam",
    "write_vtk",
]
