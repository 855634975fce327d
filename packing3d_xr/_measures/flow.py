"""Carrying per-particle quantities to the cells, and per-cell ones back."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._accumulation import Terms, bare_sums
from .._dataset import listed, sphere_variables
from .._fields import placement
from .._meshes import Mesh, layout_of
from .._particles.variables import Variable, described, resolve
from .._types import Array, Floats, Indices
from .results import labelled, where_occupied
from .solid_weights import with_weights

_VELOCITY = ("vx", "vy", "vz")


def cell_mean(
    particles: xr.Dataset,
    mesh: Mesh,
    variable: Variable,
    *,
    by: Variable | None = None,
    labels: ArrayLike | None = None,
    method: str = "exact",
    mean: str | None = None,
    weight: str = "volume",
) -> xr.DataArray:
    """The mean of a variable, weighted by each particle's volume inside the cell; NaN if empty.


    Parameters
    ----------
    variable : str or xarray.DataArray
        A name, or an expression such as ``"sqrt(vx**2 + vy**2)"``. Particles for which it is NaN
        or infinite take no part.
    mean : str, optional
        A dimension to pool, usually ``"time"``: each frame then counts by the solid in the cell.
    weight : {"volume", "number", "mass"}, optional
        What to weight by, as for `concentration`.
    particles, mesh, by, labels, method
        As for `solid_volume`.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> pair = p3.from_arrays([[0, 0, 0], [4, 0, 0]], radius=1, vx=[0, 3])
    >>> box = p3.Box(x=(-2, 4), y=(-2, 2), z=(-2, 2))  # holds half of the second
    >>> print(cell_mean(pair, box, "vx").values.round(12))
    1.0
    """
    values = resolve(particles, variable, "variable")
    if values.dtype.kind not in "fiub":
        raise TypeError(f"variable must be numeric, not {values.dtype}")
    terms = Terms(("weight", "moment"), _first_moments, (values,))
    sums = bare_sums(particles, mesh, method, by, labels, terms, mean, weight, "amount")
    total = sums.terms["weight"]
    average = sums.terms["moment"] / where_occupied(total, sums)
    name = f"mean_{values.name}" if str(values.name).isidentifier() and values.name else "cell_mean"
    long_name = f"mean {described(values)}" + ("" if weight == "volume" else f" by {weight}")
    result = labelled(average, name, long_name, values.attrs.get("units"), coords=sums.coords)
    return with_weights(result, total, weight)


def granular_temperature(
    particles: xr.Dataset,
    mesh: Mesh,
    *,
    by: Variable | None = None,
    labels: ArrayLike | None = None,
    method: str = "exact",
    mean: str | None = None,
    weight: str = "volume",
) -> xr.DataArray:
    """A third of the volume-weighted variance of velocity, summed over ``vx``, ``vy`` and ``vz``.

    The variance is about each cell's own mean, so shear across a cell adds to it. It is never
    negative, and NaN in empty cells. The arguments are those of `cell_mean`. With `mean`, the
    frames are pooled, so the variance is about the cell's mean velocity over all of them.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> pair = p3.from_arrays([[0, 0, 0], [4, 0, 0]], radius=1, v=[[3, 0, 0], [-3, 0, 0]])
    >>> print(granular_temperature(pair, p3.bounds(pair)).values.round(12))
    3.0
    """
    sphere_variables(particles)
    if not particles.variables.keys() >= set(_VELOCITY):
        raise ValueError(f"granular temperature needs vx, vy and vz; there are {listed(particles)}")
    terms = Terms(("weight", *_VELOCITY, "square"), _second_moments, _VELOCITY)
    sums = bare_sums(particles, mesh, method, by, labels, terms, mean, weight, "amount")
    total, vx, vy, vz, square = (sums.terms[name] for name in terms.names)
    divisor = where_occupied(total, sums)
    temperature = ((square - (vx**2 + vy**2 + vz**2) / divisor) / (3 * divisor)).clip(min=0)
    unit = particles["vx"].attrs.get("units")
    squared = unit and ("m2 s-2" if unit in ("m/s", "m s-1") else f"({unit})^2")
    names = "granular_temperature", "granular temperature"
    result = labelled(temperature, *names, squared, coords=sums.coords)
    return with_weights(result, total, weight)


def values_at(particles: xr.Dataset, field: xr.DataArray, mesh: Mesh) -> xr.DataArray:
    """For each particle, the value of `field` in the cell that holds its centre; NaN outside.

    Parameters
    ----------
    particles : xarray.Dataset
    field : xarray.DataArray
        A result on all of `mesh`: for the same frames, or with no time, such as a time mean.
    mesh : mesh or region

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> row = p3.from_arrays([[0.5, 0, 0], [2, 0, 0], [9, 0, 0]], radius=0.1)
    >>> mesh = p3.CartesianMesh(x=[0, 1, 4], y=(-1, 1), z=(-1, 1))
    >>> values_at(row, mesh.cell_volume, mesh).values
    array([ 4., 12., nan])
    """
    if not isinstance(field, xr.DataArray) or not isinstance(mesh, Mesh):
        raise TypeError("values_at takes the particles, a DataArray of cell values, and its mesh")
    layout = layout_of(mesh)
    sizes, positions = layout.sizes, layout.positions()
    if any(field.sizes.get(dim) != size for dim, size in sizes.items()):
        raise ValueError(f"field has the sizes {dict(field.sizes)}, but mesh has {sizes}")
    for name in positions.keys() & field.coords.keys():
        if not positions[name].equals(field[name].variable):
            raise ValueError(f"field is from another mesh: its {name!r} differs")
    if placement(field) not in (None, placement(mesh.cell_volume)):
        raise ValueError("field is from another mesh: its axis lies elsewhere")

    cell = mesh.locate(particles)
    on_cells = [name for name, at in field.coords.items() if not sizes.keys().isdisjoint(at.dims)]
    bare = field.drop_vars({*positions, *on_cells, "cell_volume"}, errors="ignore")
    try:
        xr.align(cell, bare, join="exact", copy=False)
    except ValueError as error:
        raise ValueError(f"field is not for the same frames as the particles: {error}") from None
    values = xr.apply_ufunc(
        _look_up,
        cell,
        bare if bare.chunks is None else bare.chunk(dict.fromkeys(sizes, -1)),
        input_core_dims=[[], list(sizes)],
        kwargs={"cell_dims": len(sizes)},
        dask="parallelized",
        output_dtypes=[np.float64],
        keep_attrs="drop_conflicts",
    )
    values.attrs = {name: value for name, value in field.attrs.items() if name != "weighted_by"}
    return values.rename(field.name)


def _first_moments(volume: Floats, *values: Floats) -> list[Floats]:
    known = np.isfinite(values).all(axis=0)
    if not known.all():
        volume, values = volume * known, tuple(np.where(known, value, 0) for value in values)
    return [volume, *(volume * value for value in values)]


def _second_moments(volume: Floats, vx: Floats, vy: Floats, vz: Floats) -> list[Floats]:
    return _first_moments(volume, vx, vy, vz, vx * vx + vy * vy + vz * vz)


def _look_up(cell: Indices, field: Array, cell_dims: int) -> Floats:
    outer = field.shape[: field.ndim - cell_dims]
    size = int(np.prod(field.shape[len(outer) :]))
    start = np.arange(0, field.size, size).reshape(outer)
    return np.where(cell >= 0, field.reshape(-1)[start + cell], np.float64(np.nan))
