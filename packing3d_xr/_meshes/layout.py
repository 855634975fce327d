"""What the rest of the package knows of a mesh: its numpy cells, and the labels of a result."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from .._sharing import Cells
from .._types import Floats, Mask

Labels = dict[str, xr.Variable]


@dataclass(frozen=True)
class Layout:
    cells: Cells
    sizes: dict[str, int]
    """The dimensions of a result, which a region does not have."""
    measure: Callable[[], Floats]
    """Works out `volumes`, which many tasks do not need."""
    positions: Callable[[], Labels]
    """Makes the coordinates that say where the cells are."""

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

    def labels(self, length_unit: str | None) -> Labels:
        """The coordinates of a result."""
        volume = xr.Variable(tuple(self.sizes), self.volumes, {"long_name": "cell volume"})
        labels = {**self.positions(), "cell_volume": volume}
        if length_unit:
            volume.attrs["units"] = f"{length_unit}3"
            for label in labels.values():
                if label.dtype.kind == "f":
                    label.attrs.setdefault("units", length_unit)
        return labels
