"""Which slice or average of a field is wanted, and what else lies in that view."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._fields import cell_numbers, directions, is_unstructured, mesh_of, placement, with_true_edges
from .._measures.solid_weights import weights_of
from .._meshes import Mesh, layout_of
from .._sharing.faces import FaceCells
from .._types import Floats, Indices
from .._warnings import warn
from . import _cuts, _loops
from ._flat import Cut, Polygons
from ._loops import Loops
from ._titles import plane_name, range_name


class Walls(NamedTuple):
    """The outlines of a vessel and its obstacles."""

    vessel: Loops | None
    obstacles: list[Loops]
    cut_open: bool
    """Whether this is a section. If not it is a shadow, with cells before and behind it."""


def walls_of(mesh: Mesh | None, across: str, low: float, high: float) -> Walls:
    """What a mesh's walls look like between two depths, or at one."""
    if mesh is None or across not in "xyz":
        return Walls(None, [], True)

    def outline(triangles: Floats) -> Loops:
        turned = _loops.wound_along(triangles, across)
        return _loops.section(turned, low) if low == high else _loops.shadow(turned, low, high)

    vessel, obstacles = layout_of(mesh).walls()
    return Walls(
        None if vessel is None else outline(vessel), [*map(outline, obstacles)], low == high
    )


class View:
    """A plane or a direction of averaging, for fields on the same cells as `field`."""

    def __init__(
        self,
        field: xr.DataArray,
        mesh: Mesh | None,
        plane: tuple[str, float] | None,
        mean: str | None,
        preferred: str | None = None,
    ) -> None:
        """`preferred` is the direction to look along if there is neither `plane` nor `mean`."""
        if not isinstance(field, xr.DataArray):
            raise TypeError(f"field must be a DataArray of cell values, not {type(field).__name__}")
        if not directions(field) and not is_unstructured(field):
            raise ValueError("field has no cell edges among its coordinates; try its own .plot()")
        if plane and mean:
            raise ValueError(f"give {plane[0]}= for a slice or mean= for an average, not both")
        self.mesh = mesh_of(field, mesh)
        self._field = field = with_true_edges(field, self.mesh)
        if is_unstructured(field):
            if mean or (plane and plane[0] == "theta"):
                raise ValueError("a field on an UnstructuredMesh is sliced, with x=, y= or z=")
            plane = plane or self._middle(preferred)
        elif not (plane or mean) and (where := placement(field)) and preferred:
            plane = (preferred, where.centre[preferred]) if preferred != where.axis else None
        self.across = plane[0] if plane else mean or preferred or _cuts.default_direction(field)
        self.at = plane[1] if plane else None
        lengths = [f"{name}_min" for name in directions(field) if name != "theta"]
        self.unit = field.coords.get([*lengths, "x"][0], xr.DataArray()).attrs.get("units")

    def cut(self, field: xr.DataArray, solid: xr.DataArray | None = None) -> Cut:
        """The flat cells, lazily. An average is weighted by `solid` times the cells' volumes."""
        if is_unstructured(field):
            met, loops, boundary = self._polygons
            names = list("xyz".replace(self.across, ""))
            return Polygons(field.isel(cell=met).transpose(..., "cell"), loops, boundary, names)
        field = with_true_edges(field, self.mesh)
        if self.at is not None:
            return _cuts.sliced(field, self.across, self.at)
        if solid is None or self._layers < 2:
            if self._layers > 1 and _is_mean_over_particles(field):
                warn(
                    f"The mean over {self.across} counts nearly empty cells as much as full ones, "
                    "because the field has lost its weights. Average frames with mean='time' "
                    "rather than .mean('time'), or give solid=volume_fraction(...)."
                )
            return _cuts.averaged(field, self.across)
        weight = field.notnull().variable * solid.variable.fillna(0)
        moment = _cuts.averaged(_like(field, field.variable.fillna(0) * weight), self.across)
        total = _cuts.averaged(_like(field, weight), self.across).values.variable
        values = moment.values.variable / total.where(total > 0)
        return moment._replace(values=_like(moment.values, values))

    @property
    def name(self) -> str:
        if self.at is not None and (self._layers != 1 or self.across not in "xyz"):
            return plane_name((self.across, self.at), self.unit)
        if self._layers != 1:
            return f"mean over {self.across}" if self._layers else ""
        # One layer, however it is asked for, is an average over its whole depth.
        if self.across in self._field.dims:
            return f"mean over {self.across}"
        return range_name(self.across, *self._depths, self.unit)

    @property
    def walls(self) -> Walls:
        if self.at is not None and self._layers != 1:
            return walls_of(self.mesh, self.across, self.at, self.at)
        return walls_of(self.mesh, self.across, *self._depths)

    @property
    def _layers(self) -> int:
        """How many cells deep the field is; 0 if it does not say."""
        return (
            self._field[f"{self.across}_min"].size if self.across in directions(self._field) else 0
        )

    @property
    def _depths(self) -> tuple[float, float]:
        if not self._layers:
            return -np.inf, np.inf
        low, high = (self._field[f"{self.across}_{end}"] for end in ("min", "max"))
        return float(low.min()), float(high.max())

    @cached_property
    def _faces(self) -> tuple[Floats, Indices, Indices]:
        cells = self.mesh and layout_of(self.mesh).cells
        assert isinstance(cells, FaceCells)
        return cells.triangles()

    def _middle(self, across: str | None) -> tuple[str, float]:
        """Halfway through, by default across the thinnest direction."""
        low, high = self._faces[0].min(axis=(0, 1)), self._faces[0].max(axis=(0, 1))
        axis = "xyz".index(across) if across else 2 - int(np.argmin((high - low)[::-1]))
        return "xyz"[axis], float(low[axis] + high[axis]) / 2

    @cached_property
    def _polygons(self) -> tuple[Indices, Loops, Loops]:
        assert self.at is not None
        return _cuts.sliced_faces(self._faces, cell_numbers(self._field), self.across, self.at)


def _is_mean_over_particles(field: xr.DataArray) -> bool:
    # By name too, for files from before results had weights, and where xarray drops attributes.
    names = ("concentration", "granular_temperature", "cell_mean", "mean_")
    return "weighted_by" in field.attrs or str(field.name).startswith(names)


def _like(field: xr.DataArray, values: xr.Variable) -> xr.DataArray:
    return field.copy(deep=False, data=values.set_dims(field.sizes).data)


def solid_of(field: xr.DataArray, given: xr.DataArray | None) -> xr.DataArray | None:
    """How much solid a unit volume of each cell holds, on any scale, laid out like `field`."""
    if given is None:
        if (weights := weights_of(field)) is None:
            return None
        volume = field["cell_volume"].variable if "cell_volume" in field.coords else 1
        solid = weights / xr.where(volume > 0, volume, np.nan)
    elif not isinstance(given, xr.DataArray):
        raise TypeError(f"solid must be a field of volume fractions, not {type(given).__name__}")
    else:
        try:
            xr.align(field, given, join="exact", copy=False)
            solid = given.variable.set_dims(field.sizes)
        except ValueError:
            raise ValueError(
                f"solid must be on the same cells and frames as the field; it has "
                f"{dict(given.sizes)}, and the field {dict(field.sizes)}"
            ) from None
    return _like(field, solid).drop_attrs(deep=False).rename("solid")


def opacity(solid: Floats) -> Floats:
    """From 0 in air to 1 in cells that are at least three quarters as full as the bed's are."""
    solid = np.nan_to_num(solid).clip(0)
    if not solid.any():
        return solid
    typical = np.quantile(solid, 0.5, weights=solid, method="inverted_cdf")
    return np.minimum(solid / (0.75 * typical), 1)


def needed_to_fade(solid: xr.DataArray | None) -> xr.DataArray:
    if solid is None:
        raise ValueError(
            "fade=True needs to know how full each cell is, and this field does not say; "
            "give solid=volume_fraction(particles, mesh)"
        )
    return solid
