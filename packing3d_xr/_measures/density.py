"""How much solid there is."""

import xarray as xr
from numpy.typing import ArrayLike

from .._accumulation import bare_sums, box_fractions
from .._meshes import Mesh
from .._particles.variables import Variable
from .results import (
    frame_coords,
    labelled,
    usable_volume,
    where_occupied,
)
from .solid_weights import with_weights


def solid_volume(
    particles: xr.Dataset,
    mesh: Mesh,
    *,
    by: Variable | None = None,
    labels: ArrayLike | None = None,
    method: str = "exact",
    mean: str | None = None,
) -> xr.DataArray:
    """The volume of particles in each cell. By default, those that overlap each count in full.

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
    method : {"exact", "union", "centre", "tangent"}, optional
        ``"union"`` counts each overlap between spheres once, as for a soft or sintered bed.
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
    sums = bare_sums(particles, mesh, method, by, labels, mean=mean, figure="amount")
    units = sums.coords["cell_volume"].attrs.get("units")
    return labelled(sums.terms["volume"], "solid_volume", "solid volume", units, coords=sums.coords)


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
    sums = bare_sums(particles, mesh, method, by, labels, mean=mean)
    fraction = sums.terms["volume"] / usable_volume(sums)
    return labelled(fraction, "volume_fraction", "solid fraction", coords=sums.coords)


def porosity(
    particles: xr.Dataset,
    mesh: Mesh,
    *,
    by: Variable | None = None,
    labels: ArrayLike | None = None,
    method: str = "exact",
    mean: str | None = None,
) -> xr.DataArray:
    """One minus `volume_fraction`, with the same arguments: the void fraction of each cell.

    With `by`, it is the porosity that each species would leave if it were alone.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> sphere = p3.from_arrays([[0, 0, 0]], radius=1)
    >>> print(porosity(sphere, p3.Cylinder(r=1, z=(-1, 1))).values.round(12))
    0.333333333333
    """
    sums = bare_sums(particles, mesh, method, by, labels, mean=mean)
    void = 1 - sums.terms["volume"] / usable_volume(sums)
    return labelled(void, "porosity", "porosity", coords=sums.coords)


def packing_density(
    particles: xr.Dataset,
    region: Mesh | None = None,
    *,
    by: Variable | None = None,
    labels: ArrayLike | None = None,
    method: str = "exact",
) -> xr.DataArray:
    """The solid fraction of a region, or of a whole mesh: one value a frame.

    With no region, it is that of each frame's own simulation box, which may change or tilt. Solid
    that crosses a periodic face counts, and solid beyond any other face does not. For a bed that
    does not fill its box, use `bulk_density`. The other arguments are those of `solid_volume`.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> sphere = p3.from_arrays([[0, 0, 0]], radius=1)
    >>> print(packing_density(sphere, p3.Cylinder(r=1, z=(-1, 1))).values.round(12))
    0.666666666667
    """
    if region is None:
        fractions = box_fractions(particles, method, by, labels)
        density, coords, place = fractions.terms["volume"], fractions.coords, "simulation box"
    else:
        sums = bare_sums(particles, region, method, by, labels)
        volume = sums.coords["cell_volume"]
        weight = (volume > 0) / volume.to_numpy().sum()
        density = (sums.terms["volume"] * weight).sum(volume.dims, skipna=False)
        coords, place = frame_coords(sums, region), repr(region)
    result = labelled(density, "packing_density", "packing density", coords=coords)
    result.attrs["region"] = place
    return result


def concentration(
    particles: xr.Dataset,
    mesh: Mesh,
    *,
    by: Variable = "species",
    labels: ArrayLike | None = None,
    method: str = "exact",
    mean: str | None = None,
    weight: str = "volume",
) -> xr.DataArray:
    """Each species' share of the solid in each cell; NaN in empty cells.


    Parameters
    ----------
    particles, mesh, by, labels, method
        As for `solid_volume`.
    mean : str, optional
        A dimension to pool, usually ``"time"``: the share is then of all that a cell held.
    weight : {"volume", "number", "mass"}, optional
        What the share is of. A particle on a wall gives each cell its share of its number or mass.
        ``"mass"`` needs a ``mass`` or ``density`` variable.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> pair = p3.from_arrays([[0, 0, 0], [4, 0, 0]], radius=[1, 2])
    >>> box = p3.Box(x=(-9, 9), y=(-9, 9), z=(-9, 9))
    >>> concentration(pair, box, by="radius > 1.5").values * 9
    array([1., 8.])
    """
    sums = bare_sums(
        particles, mesh, method, required(by), labels, mean=mean, weight=weight, figure="amount"
    )
    amount = sums.terms["volume"]
    total = amount.sum("species", skipna=False)
    long_name = "share of the solid" if weight == "volume" else f"share by {weight}"
    share = amount / where_occupied(total, sums)
    result = labelled(share, "concentration", long_name, coords=sums.coords)
    return with_weights(result, total, weight)


def required(by: Variable | None) -> Variable:
    if by is None:
        raise TypeError("by must name the species, as 'type' or 'radius > 1e-3' does, not None")
    return by
