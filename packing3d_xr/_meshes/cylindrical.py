"""`Cylinder`, `CylindricalMesh` and `PolarMesh`."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._sharing.grids.axis import Axis
from .._sharing.grids.regions import RingRegion
from .._sharing.grids.ring import RingGrid
from .._sharing.grids.sectors import TURN, OddSectors, Sectors, SharedSectors
from .._types import Floats
from . import arguments
from .arguments import ACROSS, Cells, CellSize, Centre, nearest_count
from .layout import Labels
from .mesh import Mesh, given, interval_labels
from .surfaces.primitives import revolved
from .surfaces.triangles import Triangles


class _Round(Mesh):
    _cells: RingGrid
    _axis: str

    def _build(
        self,
        outline: Mapping[str, Floats],
        counts: Mapping[str, int] | None,
        rings: Floats,
        sectors: Sectors,
        centre: Centre,
        periodic: Iterable[str] = (),
    ) -> None:
        (axis,) = outline.keys() & ACROSS.keys()
        position = arguments.checked_centre(centre, axis)
        periodic = arguments.periodic_axes(periodic, axis)
        layers = arguments.subdivided(axis, outline[axis], counts[axis] if counts else 1)
        described: dict[str, Any] = {name: given(edges) for name, edges in outline.items()}
        if len(outline["r"]) == 2 and rings[0] == 0:
            described["r"] = float(rings[-1])
        if np.array_equal(outline.get("theta", ()), (0, TURN)):
            del described["theta"]
        optional = {
            "cells": counts,
            "centre": any(position) and dict(sorted(zip(ACROSS[axis], position, strict=True))),
            "periodic": periodic,
        }
        self._define(
            _axis=axis,
            _cells=(RingGrid if counts else RingRegion)(
                "xyz".index(axis), position, Axis(layers, bool(periodic)), Axis(rings), sectors
            ),
            _arguments=described | {name: value for name, value in optional.items() if value},
        )

    def _cross_section(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The least and greatest radius, then angle, of a layer's cells, ready to broadcast."""
        rings, angles = self._cells.rings.edges, self._cells.sectors.edges[:, None]
        return rings[:-1], rings[1:], angles[:-1], angles[1:]

    def _measure_cells(self) -> Floats:
        inner, outer, start, end = self._cross_section()
        area = (outer - inner) * (outer + inner) * (end - start) / 2
        return np.multiply.outer(np.diff(self._cells.layers.edges), area)

    def _positions(self) -> Labels:
        inner, outer, start, end = (bound.ravel() for bound in self._cross_section())
        layers = self._cells.layers.edges
        along, radial, angular = (
            (("cell" if name not in self._sizes else name,) if self._sizes else ())
            for name in (self._axis, "r", "theta")
        )
        # With these a saved result can be drawn without its mesh.
        placement = {"cylinder_axis": self._axis, "cylinder_centre": list(self._cells.centre)}
        return (
            interval_labels(self._axis, along, layers[:-1], layers[1:])
            | interval_labels("r", radial, inner, outer, long_name="radial position", **placement)
            | interval_labels("theta", angular, start, end, long_name="angle", units="rad")
        )


class Cylinder(_Round):
    """A solid cylinder, an annulus or a sector of either: one cell, which gives no dimension.

    Parameters
    ----------
    r : float or pair of float
        The radius, or the inner and outer radii.
    x, y, z : pair of float
        Give one: it is the direction of the axis, and the extent along it.
    theta : pair of float, optional
        Radians, right-handed: x to y about z, y to z about x, z to x about y. It may cross 0 or 2π.
    centre : mapping, optional
        Where the axis lies, as in ``{"x": 0.1, "y": 0.2}``. The default is 0.

    Examples
    --------
    >>> drum = Cylinder(r=0.5, x=(0, 4), centre={"z": 1})
    >>> print(drum.cell_volume.round(4).item())
    3.1416
    """

    def __init__(
        self,
        r: ArrayLike,
        z: ArrayLike | None = None,
        theta: ArrayLike = (0, TURN),
        centre: Centre = None,
        *,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
    ) -> None:
        axis, along = _only_axis(x, y, z, pair=True)
        rings, angles = (
            arguments.radial_edges(r, pair=True),
            arguments.angular_edges(theta, pair=True),
        )
        outline = {"r": rings, axis: along, "theta": angles}
        self._build(outline, None, rings, SharedSectors(1, angles), centre)
        self._define(_sizes={})

    def _as_triangles(self, facets: int, *, inscribed: bool = False) -> Triangles:
        """With so many flat sides to a turn, which keep its volume or else lie wholly inside it."""
        grid = self._cells
        start, end = grid.sectors.edges
        angles = np.linspace(start, end, max(2, math.ceil(facets * (end - start) / TURN)) + 1)
        step = angles[1] - angles[0]
        stretch = [1 / np.cos(step / 2), 1] if inscribed else np.sqrt(step / np.sin(step))
        r, along = (grid.rings.edges * stretch)[[0, 1, 1, 0]], grid.layers.edges[[0, 0, 1, 1]]
        return revolved(r, along, angles, self._axis, grid.centre)


class CylindricalMesh(_Round):
    """Layers of rings of equal width with 1, 3, 5... sectors, so a layer's cells have one volume.

    Results have the dimensions ``z, cell`` (or the axis given). Cells run from the inside out, and
    by rising angle from 0 in each ring.

    Parameters
    ----------
    r : float
        The radius.
    x, y, z : array_like
        Give one: the direction of the axis, as a pair or a longer array of layer edges.
    cells : int or mapping
        A target count, or the numbers of rings and layers, as in ``{"r": 5, "z": 8}``.
    centre : mapping, optional
        Where the axis lies, as in ``{"x": 0.1, "y": 0.2}``. The default is 0.
    periodic : iterable of str, optional
        The axis's name, if volume that leaves one end comes in through the other.
    cell_size : float or mapping, optional
        In place of `cells`: the width of the rings and the height of the layers, each rounded so
        that a whole number fits.

    Examples
    --------
    >>> mesh = CylindricalMesh(r=0.03, z=(0, 0.08), cells=1000)
    >>> mesh
    CylindricalMesh(r=0.03, z=(0, 0.08), cells={'r': 10, 'z': 10})
    >>> dict(mesh.cell_volume.sizes)
    {'z': 10, 'cell': 100}
    """

    def __init__(
        self,
        r: ArrayLike,
        z: ArrayLike | None = None,
        cells: Cells = None,
        centre: Centre = None,
        periodic: Iterable[str] = (),
        *,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        cell_size: CellSize = None,
    ) -> None:
        axis, along = _only_axis(x, y, z)
        outline = {"r": arguments.radial_edges(r), axis: along}
        if len(outline["r"]) > 2 or outline["r"][0] > 0:
            raise ValueError("r must be one radius here; PolarMesh takes an annulus or ring edges")
        counts = arguments.stated_counts(cells, outline)
        counts |= arguments.sized_counts(cell_size, cells, outline)
        if target := arguments.target_count(cells):
            counts[axis] = _layer_count(along, target)
            counts["r"] = nearest_count(math.sqrt(target / counts[axis]))
        arguments.limited(counts[axis] * counts["r"] ** 2)
        rings = arguments.subdivided("r", outline["r"], counts["r"])
        self._build(outline, counts, rings, OddSectors(counts["r"]), centre, periodic)
        self._define(_sizes={axis: counts[axis], "cell": counts["r"] ** 2})

    def _cross_section(self) -> tuple[Floats, Floats, Floats, Floats]:
        rings, sectors = self._cells.rings, self._cells.sectors
        ring = np.repeat(np.arange(rings.size), sectors.count(np.arange(rings.size)))
        sector = np.arange(sectors.size) - ring * ring
        start, end = sectors.wall(ring, sector), sectors.wall(ring, sector + 1)
        return rings.edges[ring], rings.edges[ring + 1], start, end

    def _positions(self) -> Labels:
        cell = xr.Variable("cell", np.arange(self._sizes["cell"]), {"long_name": "cell in layer"})
        return {"cell": cell, **super()._positions()}


class PolarMesh(_Round):
    """Layers of rings that all have the same sectors. Results have the dimensions ``z, theta, r``.

    Parameters
    ----------
    r : float or array_like
        The radius, a pair of radii, or a longer array of ring edges. Without edges the rings have
        equal areas.
    x, y, z : array_like
        Give one: the direction of the axis, as a pair or a longer array of layer edges.
    theta : array_like, optional
        A pair or a longer array of sector edges, in radians, as for `Cylinder`.
    cells : int or mapping, optional
        A target count, or counts such as ``{"r": 20}``. An axis left out has one cell.
    centre, periodic : optional
        As for `CylindricalMesh`.
    cell_size : float or mapping, optional
        In place of `cells`: the width of the rings, which is then equal, the height of the layers
        and the arc at the middle radius. In a mapping, ``"theta"`` is in radians.

    Examples
    --------
    >>> profile = PolarMesh(r=2, z=(0, 1), cells={"r": 4})
    >>> profile.cell_volume.r_max.values.round(3)
    array([1.   , 1.414, 1.732, 2.   ])
    """

    def __init__(
        self,
        r: ArrayLike,
        z: ArrayLike | None = None,
        theta: ArrayLike = (0, TURN),
        cells: Cells = None,
        centre: Centre = None,
        periodic: Iterable[str] = (),
        *,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        cell_size: CellSize = None,
    ) -> None:
        axis, along = _only_axis(x, y, z)
        radii, angles = arguments.radial_edges(r), arguments.angular_edges(theta)
        outline = {"r": radii, "theta": angles, axis: along}
        counts = arguments.stated_counts(cells, outline)
        counts |= (sized := arguments.sized_counts(cell_size, cells, outline))
        if "r" in sized:
            outline["r"] = radii = arguments.subdivided("r", radii, sized["r"])
        if target := arguments.target_count(cells):
            counts[axis] = _layer_count(along, target)
            per_layer = target / counts[axis]
            if len(radii) == 2:
                # Near-square cells: the arc at the middle radius is as long as a ring is wide.
                aspect = np.mean(radii) * np.ptp(angles) / np.ptp(radii)
                free = min(math.sqrt(per_layer / aspect), per_layer)
                counts["r"] = nearest_count(
                    free if len(angles) == 2 else per_layer / counts["theta"]
                )
            if len(angles) == 2:
                counts["theta"] = nearest_count(per_layer / counts["r"])
        arguments.limited(math.prod(counts.values()))
        rings = arguments.subdivided("r", radii, counts["r"], equal_area=True)
        sectors = SharedSectors(counts["r"], arguments.subdivided("theta", angles, counts["theta"]))
        self._build(outline, counts, rings, sectors, centre, periodic)
        self._define(_sizes={name: counts[name] for name in (axis, "theta", "r")})


def _only_axis(*extents: ArrayLike | None, pair: bool = False) -> tuple[str, Floats]:
    named = {name: value for name, value in zip("xyz", extents, strict=True) if value is not None}
    if len(named) != 1:
        raise ValueError(
            "give exactly one of x=, y= and z=, the extent along the cylinder's axis; "
            "centre= places that axis"
        )
    ((name, value),) = named.items()
    return name, arguments.checked_edges(name, value, pair=pair)


def _layer_count(along: Floats, target: int) -> int:
    return len(along) - 1 if len(along) > 2 else nearest_count(target ** (1 / 3))
