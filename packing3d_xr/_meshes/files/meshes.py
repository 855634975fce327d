"""The cells of a VTK file or an OpenFOAM case."""

from pathlib import Path

from ..._io import content
from ..._sharing.faces import FaceCells
from ..polygons import Fault, checked_points
from ..polyhedra.building import from_nodes
from .openfoam import read_case
from .vtk import is_vtk, read_vtk, volumes_among


def read_mesh(path: Path, scale: float) -> FaceCells:
    if path.suffix.lower() in (".foam", ".openfoam") and path.is_file():
        path = path.parent
    if path.is_dir():
        return read_case(path, scale)
    if not path.exists():
        raise FileNotFoundError(f"there is no file or folder {path}")
    if not is_vtk(content.head(str(path))):
        raise Fault(
            "it is neither a VTK file nor an OpenFOAM case. Surface(path) reads a wall, and meshio "
            "converts other meshes to .vtu"
        )
    points, cells = read_vtk(str(path))
    cells = volumes_among(cells)
    if not len(cells.kinds):
        raise Fault("none of its cells has a volume; Surface(path) reads a wall")
    return from_nodes(checked_points(points, scale), cells)
