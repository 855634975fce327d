"""How much solid there is."""

import xarray as xr
from numpy.typing import ArrayLike

from .._accumulation import cell_sums
from .._meshes import Mesh, layout_of
from .._particles.variables import Variable
from .results import labelled, usable_volume, where_occupied, without_cells


def solid_volume(
    particles: xr.Dataset,
    mesh: Mesh,
    *,
    by: Variable | None = None,
    labels: ArrayLike | None = None,
    method: str = "exact",
    mean: str | None = None,
) -> xr.DataArray:
    """The volume of spheres in each cell. Spheres that overlap each other count in full.

    Parameters
    ----------
    particles : xarray.Dataset
        Lazy particles give a lazy result. Their other dimensions pass through to it.
    mesh : mesh or region
    by : str or xarray.DataArray, optional
        A variable, expression or condition, whose values make a ``species`` dimension.
    labels : sequence, optional
        All the values of `by`. They are known after `split` and for a condition (0 and 1);
        otherwise the default is those in the first and last frames, which are read at once.
    method : {"exact", "centre", "tangent"}, optional
        ``"centre"`` (or ``"center"``) counts whole spheres by their centres. ``"tangent"``, for a
        `Cylinder`, treats its curved walls as planes, as Packing3D.jl does by default.
    mean : str, optional
        A dimension to average over, usually ``"time"``. The frames are added up as they are read,
        which is quicker than ``.mean("time")`` and needs no more memory for a longer run.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> sphere = p3.from_arrays([[0.5, 0, 0]], radius=1)
    >>> mesh = p3.CartesianMesh(x=(-2, 2), y=(-2, 2), z=(-2, 2), cells={"x": 2})
    >>> solid_volume(sphere, mesh).values.round(4)
    array([[[0.6545, 3.5343]]])
    """
    sums = cell_sums(particles, mesh, method, by, labels, mean=mean)
    units = sums["cell_volume"].attrs.get("units")
    return labelled(sums["volume"], "solid_volume", "solid volume", units)


def volume_fraction(
    particles: xr.Dataset,
    mesh: Mesh,
    *,
    by: Variable | None = None,
    labels: ArrayLike | None = None,
    method: str = "exact",
    mean: str | None = None,
) -> xr.DataArray:
    """`solid_volume` over the volume of each cell, with the same arguments.

    It is NaN in cells outside the mesh's vessel.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> sphere = p3.from_arrays([[0, 0, 0]], radius=1)
    >>> rings = p3.PolarMesh(r=[0, 0.5, 1], z=(-1, 1))
    >>> volume_fraction(sphere, rings).values.round(4)
    array([[[0.9346, 0.5774]]])
    """
    sums = cell_sums(particles, mesh, method, by, labels, mean=mean)
    return labelled(sums["volume"] / usable_volume(sums), "volume_fraction", "solid fraction")


def packing_density(
    particles: xr.Dataset,
    region: Mesh,
    *,
    by: Variable | None = None,
    labels: ArrayLike | None = None,
    method: str = "exact",
) -> xr.DataArray:
    """The solid fraction of a region, or of a whole mesh: one value a frame.

    The arguments are those of `solid_volume`, less `mean`.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> sphere = p3.from_arrays([[0, 0, 0]], radius=1)
    >>> print(packing_density(sphere, p3.Cylinder(r=1, z=(-1, 1))).values.round(12))
    0.666666666667
    """
    sums = cell_sums(particles, region, method, by, labels)
    volume = sums["cell_volume"].variable
    weight = (volume > 0) / volume.sum()
    solid = without_cells(sums, region)["volume"] * weight
    density = solid.sum(list(layout_of(region).sizes), skipna=False)
    return labelled(density, "packing_density", "packing density").assign_attrs(region=repr(region))


def concentration(
    particles: xr.Dataset,
    mesh: Mesh,
    *,
    by: Variable = "species",
    labels: ArrayLike | None = None,
    method: str = "exact",
    mean: str | None = None,
) -> xr.DataArray:
    """Each species' share of the solid in each cell; NaN in empty cells.

    The arguments are those of `solid_volume`. With `mean`, it is the share of all the solid that
    a cell held in all frames.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> pair = p3.from_arrays([[0, 0, 0], [4, 0, 0]], radius=[1, 2])
    >>> box = p3.Box(x=(-9, 9), y=(-9, 9), z=(-9, 9))
    >>> concentration(pair, box, by="radius > 1.5").values * 9
    array([1., 8.])
    """
    sums = cell_sums(particles, mesh, method, required(by), labels, mean=mean)
    total = where_occupied(sums["volume"].sum("species", skipna=False), sums)
    return labelled(sums["volume"] / total, "concentration", "share of the solid")


def required(by: Variable | None) -> Variable:
    if by is None:
        raise TypeError("by must name the species, as 'type' or 'radius > 1e-3' does, not None")
    return by
