"""`UnstructuredMesh`."""

import os
from collections.abc import Hashable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._sharing.faces import FaceCells
from .._types import Array, Floats
from . import arguments
from .files.meshes import read_mesh
from .layout import Labels
from .mesh import Mesh, digest, revived
from .polygons import checked_points
from .polyhedra.building import from_nodes
from .polyhedra.kinds import listed_cells
from .sources import described, faults_of, is_path


class UnstructuredMesh(Mesh):
    """The cells of a CFD mesh. Results have the dimension ``cell``, in the order of the source.

    Cells may be concave, and their faces warped. Results have the cells' centroids as the
    coordinates ``x``, ``y`` and ``z``.

    Parameters
    ----------
    source : path, or array_like of shape (n, 3)
        A VTK file or an OpenFOAM case, which may both hold any polyhedra; or points.
    cells : mapping, optional
        With points: for each of ``"tetra"``, ``"hexahedron"``, ``"wedge"`` and ``"pyramid"`` that
        there is, a row of points for each cell, in VTK's order and counted from 0. The cells are
        numbered in the order of the mapping.
    scale : float, optional
        What to multiply the coordinates by, such as 0.001 for a mesh in millimetres.

    Examples
    --------
    >>> points = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 6), (0, 0, -12)]
    >>> mesh = UnstructuredMesh(points, {"tetra": [(0, 1, 2, 3), (0, 2, 1, 4)]})
    >>> mesh.cell_volume.values.round(12)
    array([1., 2.])
    """

    _cells: FaceCells
    _name: str

    def __init__(
        self,
        source: str | os.PathLike[str] | ArrayLike,
        cells: Mapping[str, ArrayLike] | None = None,
        *,
        scale: float = 1,
    ) -> None:
        scale = arguments.positive("scale", scale)
        if isinstance(source, str | os.PathLike) and cells is None:
            path = Path(source).expanduser().absolute()
            with faults_of(str(path), file=True):
                self._hold(read_mesh(path, scale), repr(path.name))
        elif not is_path(source) and isinstance(cells, Mapping):
            with faults_of("UnstructuredMesh"):
                points = checked_points(source, scale)  # type: ignore[arg-type]
                self._hold(from_nodes(points, listed_cells(cells)), "")
        else:
            raise TypeError(
                "UnstructuredMesh takes a path, or points and a mapping such as {'tetra': nodes}"
            )

    @classmethod
    def _sound(cls, name: str, size: int, *arrays: Array) -> "UnstructuredMesh":
        """From the `_arrays` of a mesh that was checked. Stored pickles name this method."""
        mesh, (columns, starts, nodes, owner, neighbour) = cls.__new__(cls), arrays
        mesh._hold(FaceCells(columns.T, starts, nodes, owner, neighbour, size), name)
        return mesh

    def _hold(self, cells: FaceCells, name: str) -> None:
        self._define(_cells=cells, _sizes={"cell": cells.size}, _name=name)

    @property
    def _arrays(self) -> tuple[Array, ...]:
        faces = self._cells.faces
        return faces.points, faces.starts, faces.nodes, faces.owner, faces.neighbour

    def _measure_cells(self) -> Floats:
        return self._cells.volumes

    def _positions(self) -> Labels:
        labels = {"cell": xr.Variable("cell", np.arange(self.size), {"long_name": "cell"})}
        for name, along in zip("xyz", self._cells.centroids.T, strict=True):
            read_only = np.broadcast_to(along, along.shape)
            labels[name] = xr.Variable("cell", read_only, {"long_name": name})
        return labels

    @cached_property
    def _digest(self) -> str:
        return digest(*self._arrays)

    def _identity(self) -> Hashable:
        return "UnstructuredMesh", self._digest

    def __reduce__(self) -> tuple[Any, ...]:
        build = partial(self._sound, self._name, self.size, *self._arrays)
        return revived, ((self._digest, self._name), build)

    def __repr__(self) -> str:
        return described(self, self._name, f"{self.size:,} cells")
