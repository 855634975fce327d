"""How well the species are mixed."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._accumulation import VOLUME, Terms, cell_sums
from .._meshes import Mesh, layout_of
from .._particles.variables import Variable
from .._types import Floats
from .density import required
from .mixture import Mixture
from .results import labelled, usable_volume, without_cells

_LONG_NAMES = {
    "lacey": "Lacey mixing index",
    "segregation_intensity": "segregation intensity",
    "kramer": "Kramer mixing index",
    "rsd": "relative standard deviation",
    "entropy": "relative mixing entropy",
}


def lacey_index(
    particles: xr.Dataset,
    mesh: Mesh,
    *,
    by: Variable = "species",
    labels: ArrayLike | None = None,
    baseline: str = "count",
    method: str = "exact",
) -> xr.DataArray:
    """Lacey's index: 0 when segregated and 1 when randomly mixed. It is not clipped.

    It is NaN in a frame with no solid, one species or one occupied cell.

    Parameters
    ----------
    particles, mesh, by, labels, method
        As for `solid_volume`.
    baseline : {"count", "partial", "none"}, optional
        The variance of a random mixture. ``"count"`` is the usual one, from the mean number of
        particles in a cell. ``"partial"`` allows for split spheres and unequal sizes, so that a
        random mixture scores 1 on any mesh. ``"none"`` takes it as 0.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> row = p3.from_arrays([[x, 0, 0] for x in (1, 3, 5, 7)], radius=1)
    >>> halves = p3.CartesianMesh(x=(0, 8), y=(-1, 1), z=(-1, 1), cells={"x": 2})
    >>> lacey_index(row, halves, by="x > 4").item()
    0.0
    """
    indices = _indices(["lacey"], particles, mesh, by, labels, baseline, method)
    return indices["lacey"].rename("lacey_index")


def segregation_intensity(
    particles: xr.Dataset,
    mesh: Mesh,
    *,
    by: Variable = "species",
    labels: ArrayLike | None = None,
    method: str = "exact",
) -> xr.DataArray:
    """The spread of concentration over that of a segregated bed: 1 when segregated.

    Danckwerts' intensity is its square. The arguments are as for `lacey_index`.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> row = p3.from_arrays([[x, 0, 0] for x in (1, 3, 5, 7)], radius=1)
    >>> halves = p3.CartesianMesh(x=(0, 8), y=(-1, 1), z=(-1, 1), cells={"x": 2})
    >>> segregation_intensity(row, halves, by="x > 4").item()
    1.0
    """
    name = "segregation_intensity"
    return _indices([name], particles, mesh, by, labels, "none", method)[name]


def mixing_indices(
    particles: xr.Dataset,
    mesh: Mesh,
    *,
    by: Variable = "species",
    labels: ArrayLike | None = None,
    baseline: str = "count",
    method: str = "exact",
) -> xr.Dataset:
    """Five indices from one pass over the particles, with the arguments of `lacey_index`.

    ``lacey``, ``kramer`` and ``entropy`` rise with mixing. ``segregation_intensity`` and ``rsd``
    fall; ``rsd`` has a value for each species.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> row = p3.from_arrays([[x, 0, 0] for x in (1, 3, 5, 7)], radius=1, type=[1, 2, 1, 2])
    >>> halves = p3.CartesianMesh(x=(0, 8), y=(-1, 1), z=(-1, 1), cells={"x": 2})
    >>> indices = mixing_indices(row, halves, by="type")
    >>> list(indices), indices.entropy.item()
    (['lacey', 'segregation_intensity', 'kramer', 'rsd', 'entropy'], 1.0)
    """
    return _indices(list(_LONG_NAMES), particles, mesh, by, labels, baseline, method)


def _with_squares(volume: Floats) -> list[Floats]:
    return [volume, volume * volume]


_BASELINES = {
    "count": VOLUME._replace(counted=True),
    "partial": Terms(("volume", "squares"), _with_squares),
    "none": VOLUME,
}


def _indices(
    names: Sequence[str],
    particles: xr.Dataset,
    mesh: Mesh,
    by: Variable,
    labels: ArrayLike | None,
    baseline: str,
    method: str,
) -> xr.Dataset:
    if baseline not in list(_BASELINES):
        raise ValueError(f"baseline must be 'count', 'partial' or 'none', not {baseline!r}")
    sums = cell_sums(particles, mesh, method, required(by), labels, _BASELINES[baseline])
    cells = list(layout_of(mesh).sizes)
    results = xr.apply_ufunc(
        _evaluate,
        usable_volume(sums),
        *without_cells(sums, mesh).data_vars.values(),
        input_core_dims=[cells] + [["species", *cells]] * len(sums),
        output_core_dims=[["species"] if name == "rsd" else [] for name in names],
        kwargs={"names": names, "baseline": baseline},
        dask="parallelized",
        output_dtypes=[np.float64] * len(names),
        keep_attrs="drop_conflicts",
    )
    indices = xr.Dataset(attrs={"mesh": repr(mesh)})
    for name, result in zip(names, results if len(names) > 1 else [results], strict=True):
        indices[name] = labelled(result, name, _LONG_NAMES[name]).assign_attrs(indices.attrs)
        if name in ("lacey", "kramer"):
            indices[name].attrs["baseline"] = baseline
    return indices


def _evaluate(
    cell_volume: Floats, *sums: Floats, names: Sequence[str], baseline: str
) -> Floats | tuple[Floats, ...]:
    lead = sums[0].ndim - cell_volume.ndim
    flat = (term.reshape(*term.shape[:lead], cell_volume.size) for term in sums)
    with np.errstate(divide="ignore", invalid="ignore"):
        mixture = Mixture(cell_volume.ravel(), baseline, *flat)
        results = tuple(getattr(mixture, name)() for name in names)
    return results if len(names) > 1 else results[0]
