"""What the rest of the package knows of a mesh: its numpy cells, and the labels of a result."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._sharing import Cells
from .._sharing.faces import FaceCells
from .._types import Floats, Mask
from .polyhedra.export import as_vtk_grid

if TYPE_CHECKING:
    from .mesh import Mesh

Labels = dict[str, xr.Variable]

_DRAWN_FACETS = 360


@dataclass(frozen=True)
class Layout:
    mesh: "Mesh"
    cells: Cells
    sizes: dict[str, int]
    """The dimensions of a result, which a region does not have."""
    measure: Callable[[], Floats]
    """Works out `volumes`, which many tasks do not need."""
    positions: Callable[[], Labels]
    """Makes the coordinates that say where the cells are."""
    vessel: "Mesh | None" = None
    """The `Cylinder` or `Surface` to which the cells are cut."""
    obstacles: "tuple[Mesh, ...]" = ()

    @cached_property
    def volumes(self) -> Floats:
        shape = tuple(self.sizes.values())
        return np.broadcast_to(self.measure().reshape(shape), shape)  # read-only

    @cached_property
    def all_cells_count(self) -> bool:
        return bool(self.volumes.all())

    @cached_property
    def counted_slots(self) -> Mask:
        """Which slots belong to a cell that has some volume."""
        return self.cells.slots_of((self.volumes > 0).astype(np.int8).ravel()) > 0

    def walls(self) -> tuple[Floats | None, list[Floats]]:
        """The vessel and the obstacles, to draw: closed triangles of shape (n, corner, xyz)."""
        vessel = None if self.vessel is None else self.vessel._as_triangles(_DRAWN_FACETS).corners
        return vessel, [each._as_triangles(_DRAWN_FACETS).corners for each in self.obstacles]

    def vtk_grid(self) -> Any:
        """The cells of an `UnstructuredMesh` as a ``vtkUnstructuredGrid``, in their order."""
        assert isinstance(self.cells, FaceCells)
        return as_vtk_grid(self.cells)

    def labels(self, length_unit: str | None) -> Labels:
        """The coordinates of a result."""
        volume = xr.Variable(tuple(self.sizes), self.volumes, {"long_name": "cell volume"})
        labels = {**self.positions(), "cell_volume": volume}
        for label in labels.values():
            # Pictures find the walls and the cells' shapes here. Files leave an encoding out.
            label.encoding["mesh"] = self.mesh
        if length_unit:
            volume.attrs["units"] = f"{length_unit}3"
            for label in labels.values():
                if label.dtype.kind == "f":
                    label.attrs.setdefault("units", length_unit)
        return labels
