"""The public functions that give particles their shapes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._particles.variables import Variable
from .._sharing.solids.models import superquadric_volume
from .._types import Floats
from ..geometry._planes import UNIT_VOLUME
from ._assembly import Assembly
from ._names import AXES, BLOCKINESS, BODY, DIMENSIONS, KIND, Kind
from ._templates import described_clump, described_polyhedron

Values = Variable | ArrayLike
Vector = Values | list[Values] | tuple[Values, ...]


def clumps(
    particles: xr.Dataset,
    by: Values,
    *,
    templates: Mapping[Any, Any] | None = None,
    orientation: Vector | None = None,
    scale: Values = 1,
    where: Values | None = None,
) -> xr.Dataset:
    """Make bodies of overlapping spheres, whose solid is their exact union.

    Parameters
    ----------
    particles : xarray.Dataset
        A row for each member sphere, in any order; or, with `templates`, a row for each body.
    by : str or xarray.DataArray
        Rows with the same value are one body; or, with `templates`, the value picks a template.
        A negative value is a loose sphere. Members across a periodic face are joined by the run's
        simulation box, or else by the period of the mesh.
    templates : dict, optional
        For each value, an ``(n, 4)`` array of the members' x, y, z and radius in the body's frame,
        or the path of a text file of those. A template may have up to 5,000 members.
    orientation : sequence of 4, optional
        With `templates`: as for `ellipsoids`.
    scale : str, xarray.DataArray or float, optional
        With `templates`: a factor on each body's lengths.
    where : str or xarray.DataArray, optional
        A condition. Other particles keep the shape that they had.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> pair = clumps(p3.from_arrays([[0, 0, 0], [1, 0, 0]], 1, mol=[7, 7]), by="mol")
    >>> round(float(p3.solid_volume(pair, p3.bounds(pair))) / np.pi, 9)
    2.25
    """
    assembly = Assembly(particles, where)
    if templates is not None:
        arguments = by, orientation, scale
        return assembly.with_templates(templates, described_clump, arguments, loose=True)
    if orientation is not None or not (np.isscalar(scale) and scale == 1):
        raise ValueError("orientation= and scale= are for templates=, which is not given")
    return assembly.finished(Kind.CLUMP_MEMBER, {BODY: assembly.variable(by, "by")})


def ellipsoids(
    particles: xr.Dataset,
    semi_axes: Vector,
    orientation: Vector | None,
    *,
    where: Values | None = None,
) -> xr.Dataset:
    """Make each particle an ellipsoid. Flat walls cut it exactly.

    Parameters
    ----------
    particles : xarray.Dataset
        If it has no `radius`, it is given that of a sphere of equal volume.
    semi_axes : sequence of 3
        Half of the body's length along its own x, y and z. Each is a name, an expression, a
        DataArray or a number. An array with a last axis of 3 will do too.
    orientation : sequence of 4, or None
        Likewise, the unit quaternion (w, x, y, z) that turns the body into the world; or a scipy
        ``Rotation``. None leaves the bodies unturned.
    where : str or xarray.DataArray, optional
        A condition. Other particles keep the shape that they had.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> p3.bounds(ellipsoids(p3.from_arrays([[0, 0, 0]], 1), [3, 2, 1], [0.5, 0.5, 0.5, 0.5]))
    Box(x=(-1, 1), y=(-3, 3), z=(-2, 2))
    """
    assembly = Assembly(particles, where)
    variables = assembly.vector(semi_axes, "semi_axes", AXES) | assembly.orientation(orientation)
    return assembly.finished(Kind.ELLIPSOID, variables, _ellipsoid_volume, AXES)


def superquadrics(
    particles: xr.Dataset,
    semi_axes: Vector,
    blockiness: Vector,
    orientation: Vector | None,
    *,
    where: Values | None = None,
) -> xr.Dataset:
    """Make each particle the solid (|x/a|^n₂ + |y/b|^n₂)^(n₁/n₂) + |z/c|^n₁ ≤ 1.

    Its volume is exact. A polyhedron decides how that is shared among cells, to within 1e-3 of
    it; docs/shapes.md has the measured errors.

    Parameters
    ----------
    particles, semi_axes, orientation, where
        As for `ellipsoids`.
    blockiness : sequence of 2
        n₁ and n₂, from 1 to 1,000. At 2 the body is an ellipsoid, and it tends to a box.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> octahedron = superquadrics(p3.from_arrays([[0, 0, 0]], 1), [1, 1, 1], [1, 1], None)
    >>> round(float(p3.packing_density(octahedron, p3.bounds(octahedron))), 9)
    0.166666667
    """
    assembly = Assembly(particles, where)
    sizes = assembly.vector(semi_axes, "semi_axes", AXES)
    sizes |= assembly.vector(blockiness, "blockiness", BLOCKINESS)
    variables = sizes | assembly.orientation(orientation)
    return assembly.finished(Kind.SUPERQUADRIC, variables, _superquadric_volume, [*sizes])


def polyhedra(
    particles: xr.Dataset,
    templates: Mapping[Any, Any],
    orientation: Vector | None,
    *,
    by: Values = "type",
    scale: Values = 1,
    where: Values | None = None,
) -> xr.Dataset:
    """Make each particle a copy of a polyhedron. Flat walls cut it exactly.

    Parameters
    ----------
    particles, orientation, where
        As for `ellipsoids`. A template's origin goes to the particle's position.
    templates : dict
        For each value of `by`, an ``(n, 3)`` array of points, whose convex hull is the body, or
        a `Surface`, which need not be convex. A template may have up to 100,000 vertices.
    by : str or xarray.DataArray, optional
        What picks each particle's template. With one template, its key alone will do.
    scale : str, xarray.DataArray or float, optional
        A factor on each body's lengths.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> corner = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    >>> body = polyhedra(p3.from_arrays([[0, 0, 0]], 1, type=[1]), {1: corner}, None, scale=3)
    >>> round(float(p3.solid_volume(body, p3.bounds(body))), 9)
    4.5
    """
    arguments = by, orientation, scale
    assembly = Assembly(particles, where)
    return assembly.with_templates(templates, described_polyhedron, arguments, loose=False)


def discs(particles: xr.Dataset) -> xr.Dataset:
    """Make the spheres of a 2D run discs in the x-y plane, so that fractions are of area.

    Each disc is a prism through the whole depth of the mesh, whatever that is. Clumps of discs
    and ``method="union"`` work too.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> disc = discs(p3.from_arrays([[0, 0, 0]], 1))
    >>> round(float(p3.packing_density(disc, p3.Box((-1, 1), (-1, 1), (0, 7)))) * 4, 9)
    3.141592654
    """
    assembly = Assembly(particles, None)
    if KIND not in particles.variables:
        particles = assembly.finished(Kind.SPHERE, {})
    elif AXES[0] in particles.variables:
        raise ValueError("only spheres and clumps of them can be discs, but these have semi-axes")
    return particles.assign({DIMENSIONS: np.int8(2)})


def _ellipsoid_volume(a: Floats, b: Floats, c: Floats) -> Floats:
    return UNIT_VOLUME * a * b * c


def _superquadric_volume(a: Floats, b: Floats, c: Floats, n1: Floats, n2: Floats) -> Floats:
    return superquadric_volume(n1, n2) * a * b * c
