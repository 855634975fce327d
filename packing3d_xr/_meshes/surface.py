"""`Surface`."""

import os
from collections.abc import Hashable, Iterable
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._io import find_files
from .._sharing import Spheres
from .._sharing.faces import FaceCells
from .._sharing.grids.sectors import TURN
from .._types import Array, Floats
from . import arguments
from .files.surfaces import read_surface
from .layout import Labels
from .mesh import Mesh, digest, outline_labels, revived
from .polygons import Fault, Polygons, check_limit, check_nodes, checked_points, checked_rows, place
from .sources import described, faults_of, is_path
from .surfaces import cavity, primitives
from .surfaces.mending import check_no_crossing, mended
from .surfaces.triangles import MAX_TRIANGLES, Triangles

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_BOUNDING_FACETS = 720


class Surface(Mesh):
    """The space that a triangulated surface encloses: a region, a ``vessel=`` or an obstacle.

    Seams are joined, the winding is put right and flat openings are capped. A part that lies
    within another is a void in it. What has no one meaning is refused, with the place of the fault.

    Parameters
    ----------
    source : path, list of paths, or array_like of shape (n, 3)
        An STL, OBJ, PLY or VTK file; several that are parts of one surface; or points.
    triangles : array_like of shape (m, 3), optional
        With points: those at the corners of each triangle, counted from 0.
    scale : float, optional
        What to multiply the coordinates by, such as 0.001 for a drawing in millimetres.
    overlaps : {"join", "cut"}, optional
        What parts that pass through one another mean. ``"join"`` makes all the parts one body, and
        ``"cut"`` takes the smaller out of the larger.

    Attributes
    ----------
    points, triangles : numpy.ndarray
        The mended surface, closed and wound anticlockwise as seen from outside. Read-only.

    Examples
    --------
    >>> corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 6)]
    >>> lidless = Surface(corners, [(0, 1, 3), (1, 2, 3), (0, 2, 3)])
    >>> len(lidless.triangles), round(float(lidless.cell_volume), 12)
    (4, 1.0)
    """

    points: Floats
    triangles: Array
    _cells: FaceCells
    _name: str

    def __init__(
        self,
        source: Paths | ArrayLike,
        triangles: ArrayLike | None = None,
        *,
        scale: float = 1,
        overlaps: Literal["join", "cut"] | None = None,
    ) -> None:
        scale = arguments.positive("scale", scale)
        if overlaps not in (None, "join", "cut"):
            raise ValueError(f"overlaps must be 'join' or 'cut', not {overlaps!r}")
        if triangles is None:
            files = _files(source)
            label = files[0] if len(files) == 1 else f"{files[0]} and {len(files) - 1} more"
            name = repr(Path(files[0]).name) + ("" if len(files) == 1 else f" + {len(files) - 1}")
            parts = []
            for file in files:
                with faults_of(file, file=True):
                    parts.append(_checked(*read_surface(file), scale))
        elif is_path(source):
            raise TypeError("a file needs no triangles; give its scale by name, as scale=0.001")
        else:
            label, name = "Surface", ""
            with faults_of(label):
                parts = [_checked(source, triangles, scale)]
        with faults_of(label, file=triangles is None):
            check_limit(sum(len(part.nodes) for part in parts), MAX_TRIANGLES, "triangles")
            self._enclose(*mended(Triangles.joined(parts), overlaps, label), name)

    @classmethod
    def revolved(
        cls,
        r: ArrayLike,
        z: ArrayLike,
        facets: int = 360,
        *,
        axis: str = "z",
        centre: arguments.Centre = None,
    ) -> "Surface":
        """A hopper or a silo, from the profile of its wall.

        Parameters
        ----------
        r, z : array_like
            The radius and the height of each corner of the profile, in order along the wall. Both
            ends are closed flat. A profile that ends where it began makes a ring.
        facets : int, optional
            Flat sides to a turn. Their corners lie on the profile, as in an STL file, so the volume
            falls short of the round one by (2π / facets)² / 6: 5e-5 by default.
        axis : {"z", "x", "y"}, optional
            The direction in which the heights are measured.
        centre : mapping, optional
            Where the axis lies, as in ``{"x": 0.1, "y": 0.2}``. The default is 0.

        Examples
        --------
        >>> hopper = Surface.revolved(r=[0.1, 0.5, 0.5], z=[0, 0.6, 2])
        >>> round(float(hopper.cell_volume), 3)
        1.294
        """
        if axis not in arguments.ACROSS:
            raise ValueError(f"axis must be 'x', 'y' or 'z', not {axis!r}")
        facets, profile = arguments.whole("facets", facets), _profile(r, z)
        if facets < 3:
            raise ValueError(f"facets must be 3 or more, not {facets}")
        with faults_of("Surface.revolved"):
            check_limit(2 * facets * len(profile), MAX_TRIANGLES, "triangles")
            angles, position = (
                np.linspace(0, TURN, facets + 1),
                arguments.checked_centre(centre, axis),
            )
            wall = primitives.revolved(profile[:, 0], profile[:, 1], angles, axis, position)
            check_no_crossing(wall, [len(wall.nodes)])
        return cls._sound(*wall, "revolved")

    def cavity(self, at: ArrayLike | None = None, *, within: Mesh | None = None) -> "Surface":
        """The space for the grains, where this surface is the metal of a wall with some thickness.

        It is a hollow between the metal and its convex hull, which closes the vessel's openings.

        Parameters
        ----------
        at : (x, y, z), optional
            A point in the cavity. The default is the hollow that has the most wall round it.
        within : Box, Cylinder or Surface, optional
            Look only here. Use it to close an opening that is recessed, and so not on the hull.

        Examples
        --------
        >>> cup = Surface.revolved(r=[1.1, 1.1, 1, 1], z=[0, 2.1, 2.1, 0.1])
        >>> round(float(cup.cell_volume), 2), round(float(cup.cavity().cell_volume), 2)
        (1.7, 6.28)
        """
        if within is not None and not (isinstance(within, Mesh) and not within._sizes):
            raise TypeError(f"within must be a Box, a Cylinder or a Surface, not {within!r}")
        name = f"cavity of {self._name}" if self._name else "cavity"
        with faults_of(repr(self)):
            bound = None if within is None else within._as_triangles(_BOUNDING_FACETS)
            hollows = cavity.hollows(self._wall, bound)
            if at is not None:
                if np.shape(at) != (3,):
                    raise Fault(f"at must be a point (x, y, z), not {at!r}")
                (point,) = checked_points([at], 1)  # type: ignore[arg-type]
                hollows = [hollow for hollow in hollows if _holds(hollow.wall, point)]
                if not hollows:
                    raise Fault(f"the point {place(point)} is in its metal or outside it")
        cavity.warn_of_leaks(hollows[0], repr(self))
        return self._sound(*hollows[0].wall, name)

    @classmethod
    def _sound(cls, points: Floats, triangles: Array, name: str) -> "Surface":
        """From triangles that need no mending. Stored pickles name this method."""
        surface = cls.__new__(cls)
        surface._enclose(points, triangles, name)
        return surface

    def _enclose(self, points: Floats, triangles: Array, name: str) -> None:
        triangles = np.ascontiguousarray(triangles, np.int32)
        points.flags.writeable = triangles.flags.writeable = False
        cells = FaceCells.enclosed_by(points, triangles)
        self._define(points=points, triangles=triangles, _cells=cells, _sizes={}, _name=name)
        self._define(_vessel=self)

    @property
    def _wall(self) -> Triangles:
        return Triangles(self.points, self.triangles)

    def _as_triangles(self, facets: int) -> Triangles:
        return self._wall

    def _measure_cells(self) -> Floats:
        return self._cells.volumes

    def _positions(self) -> Labels:
        return outline_labels(self._cells.outline)

    @cached_property
    def _digest(self) -> str:
        return digest(self.points, self.triangles)

    def _identity(self) -> Hashable:
        return "Surface", self._digest

    def __reduce__(self) -> tuple[Any, ...]:
        build = partial(self._sound, self.points, self.triangles, self._name)
        return revived, ((self._digest, self._name), build)

    def __repr__(self) -> str:
        return described(self, self._name, f"{len(self.triangles):,} triangles")


def _files(source: Any) -> list[str]:
    entries = [source] if is_path(source) else list(source) if isinstance(source, Iterable) else []
    if not entries or not all(map(is_path, entries)):
        raise TypeError("Surface takes a path, a list of paths, or points and triangles")
    return find_files(entries)[0]


def _checked(points: Any, triangles: ArrayLike, scale: float) -> Triangles:
    points, nodes = checked_points(points, scale), checked_rows("triangles", triangles, 3)
    if not len(nodes):
        raise Fault("it has no triangles")
    check_nodes(Polygons.of_rows(nodes), len(points), "triangle")
    return Triangles(points, nodes.astype(np.int32, copy=False))


def _profile(r: ArrayLike, z: ArrayLike) -> Floats:
    """The corners (r, z) of a closed outline."""
    try:
        corners = np.stack(np.broadcast_arrays(r, z), axis=-1).astype(np.float64)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.ndim != 2 or len(corners) < 2:
        raise ValueError("r and z must be lists of numbers of one length, at least 2")
    if not np.all(np.abs(corners) < 1e90) or corners[:, 0].min() < 0:
        raise ValueError("r and z must be finite, and r cannot be negative")
    if not np.allclose(corners[0], corners[-1], 0, 1e-12 * np.abs(corners).max()):
        corners = np.vstack([corners[0] * [0, 1], corners, corners[-1] * [0, 1]])
    else:
        corners = corners[:-1]
    corners = corners[(corners != np.roll(corners, 1, axis=0)).any(axis=1)]
    if len(corners) < 3 or np.linalg.matrix_rank(corners - corners[0]) < 2:
        raise ValueError("the profile of r and z encloses nothing")
    return corners


def _holds(wall: Triangles, point: Floats) -> bool:
    x, y, z = point[:, None]
    pieces = FaceCells.enclosed_by(*wall).share_centres(Spheres(x, y, z, np.zeros(1)))
    return any(np.any(each.slot == 0) for each in pieces)
