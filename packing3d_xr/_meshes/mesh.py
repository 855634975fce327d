"""What every mesh and region has in common."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property, partial
from typing import Any, NoReturn, Self

import numpy as np
import xarray as xr

from .._dataset import sphere_variables
from .._lazy import map_particles
from .._sharing import Cells, Spheres
from .._types import Array, Floats, Indices
from .layout import Labels, Layout
from .surfaces.triangles import Triangles


class Mesh(ABC):
    """An immutable set of cells. Other packages see its inside through `layout_of`."""

    _cells: Cells
    _sizes: dict[str, int]
    """The dimensions of a result, which a region does not have."""
    _arguments: dict[str, Any]
    """Constructor arguments that build an equal mesh."""
    _vessel: "Mesh | None" = None
    _obstacles: "tuple[Mesh, ...]" = ()

    def _define(self, **members: Any) -> None:
        self.__dict__.update(members)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; build a new one")

    @property
    def size(self) -> int:
        """The number of cells."""
        return self._cells.size

    @property
    def cell_volume(self) -> xr.DataArray:
        """The volume of each cell, or of its part inside the vessel, with the cells' labels."""
        labels = self._layout.labels(None)
        return xr.DataArray(labels.pop("cell_volume"), labels, name="cell_volume")

    def locate(self, particles: xr.Dataset) -> xr.DataArray:
        """The cell that holds each centre, as a flat index in the order of results.

        It is -1 outside the mesh, and where there is no particle. A centre on a wall belongs to
        the cell above it, and one on the last wall of a straight or radial axis to the last cell.
        """
        cell = map_particles(_locate, *sphere_variables(particles), shared=self, dtype=np.intp)
        return cell.rename("cell").assign_attrs(long_name="cell index")

    @cached_property
    def _layout(self) -> Layout:
        return Layout(
            self,
            self._cells,
            self._sizes,
            self._measure_cells,
            self._positions,
            self._vessel,
            self._obstacles,
        )

    @abstractmethod
    def _measure_cells(self) -> Floats:
        """The volume of each cell, in result order."""

    @abstractmethod
    def _positions(self) -> Labels:
        """The centres and the edges of the cells."""

    def _as_triangles(self, facets: int) -> Triangles:
        """The wall of a region, with so many flat sides to a turn where it is round."""
        raise NotImplementedError

    def _identity(self) -> Hashable:
        return type(self).__name__, _frozen(self._arguments)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mesh) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __dask_tokenize__(self) -> Hashable:
        return self._identity()

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        # Only the arguments travel: they are small, and outlast any change to the internals.
        build = partial(type(self), **self._arguments)
        return (
            (revived, (self._identity(), build)) if self._vessel or self._obstacles else (build, ())
        )

    def __repr__(self) -> str:
        shown = (f"{name}={_shown(value)}" for name, value in self._arguments.items())
        return f"{type(self).__name__}({', '.join(shown)})"


def layout_of(mesh: Mesh) -> Layout:
    """All that the rest of the package may know of a mesh."""
    return mesh._layout


_latest: dict[type, tuple[Hashable, Mesh]] = {}


def revived(key: Hashable, build: Callable[[], Mesh]) -> Mesh:
    """Unpickle a mesh that is costly to set up. Stored pickles name this function.

    A worker that is sent one mesh again and again keeps it, and with it its search tree.
    """
    for known, mesh in list(_latest.values()):
        if known == key:
            return mesh
    mesh = build()
    _latest[type(mesh)] = key, mesh
    return mesh


def digest(*arrays: Array) -> str:
    """What stands for a large mesh when it is compared, hashed or tokenised."""
    summary = hashlib.sha256()
    for array in arrays:
        summary.update(f"{array.dtype.str}{array.shape}".encode())
        summary.update(np.ascontiguousarray(array).data)
    return summary.hexdigest()


def outline_labels(outline: Floats) -> Labels:
    """The labels of a region that has no simpler shape than the box round it."""
    sides = zip("xyz", outline[:, :, None], strict=True)
    return {k: v for name, ends in sides for k, v in interval_labels(name, (), *ends).items()}


def interval_labels(
    name: str, dims: tuple[str, ...], low: Floats, high: Floats, **attrs: Any
) -> Labels:
    """The middle, `_min` and `_max` of cells along one direction; a region has just the ends."""
    if not dims:
        low, high = low[0], high[0]
    long_name = attrs.pop("long_name", name)
    labels: Labels = {
        f"{name}_min": xr.Variable(dims, low, {"long_name": f"lowest {long_name}", **attrs}),
        f"{name}_max": xr.Variable(dims, high, {"long_name": f"highest {long_name}", **attrs}),
    }
    middle = xr.Variable(dims, (low + high) / 2, {"long_name": long_name, **attrs})
    return {name: middle, **labels} if dims else labels


def given(edges: Floats) -> tuple[float, float] | Floats:
    """Edges as `_arguments` keeps them."""
    return (float(edges[0]), float(edges[1])) if len(edges) == 2 else edges


def _locate(mesh: Mesh, *columns: Array) -> Indices:
    spheres = Spheres(*(column.reshape(-1) for column in columns))
    cell = np.full(len(spheres.radius), -1)
    with spheres.faults_located():
        for pieces in mesh._cells.share_centres(spheres):
            cell[pieces.start :][pieces.sphere] = mesh._cells.cell_in_slot[pieces.slot]
    return cell.reshape(columns[0].shape)


def _frozen(value: Any) -> Hashable:
    if isinstance(value, Mapping):
        return tuple((name, _frozen(item)) for name, item in value.items())
    if isinstance(value, Mesh):
        return value._identity()
    if isinstance(value, list):
        return tuple(map(_frozen, value))
    return value.tobytes() if isinstance(value, np.ndarray) else value


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        numbers = [f"{edge:g}" for edge in (value if len(value) <= 8 else value[[0, 1, -2, -1]])]
        if len(value) > 8:
            numbers.insert(2, f"... {len(value) - 4} more ...")
        return f"[{', '.join(numbers)}]"
    if isinstance(value, tuple) and isinstance(value[0], float):
        return f"({value[0]:.10g}, {value[1]:.10g})"
    return repr(value)
