"""How well the species are mixed."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._accumulation import VOLUME, BareSums, Terms, bare_sums
from .._accumulation.judging import Figure
from .._meshes import Mesh
from .._particles.species import warn_if_by_position
from .._particles.variables import Variable
from .._types import Floats
from .density import required
from .mixture import Mixture
from .results import frame_coords, labelled, usable_volume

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
    weight: str = "volume",
) -> xr.DataArray:
    """Lacey's index: 0 when segregated and 1 when randomly mixed. It is not clipped.

    It is NaN in a frame with no solid, one species or one occupied cell.

    Parameters
    ----------
    particles, mesh, by, labels, method
        As for `solid_volume`.
    baseline : {"count", "partial", "none"}, optional
        The variance of a random mixture. ``"count"`` is the usual one, from the mean number of
        particles in a cell; it warns where the cells are too small for it.
        ``"partial"`` allows for split particles and unequal sizes, so that a random mixture scores
        1 on any mesh. ``"none"`` takes it as 0.
    weight : {"volume", "number", "mass"}, optional
        What concentrations are shares of, as for `concentration`.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> row = p3.from_arrays([[x, 0, 0] for x in (1, 3, 5, 7)], radius=1)
    >>> halves = p3.CartesianMesh(x=(0, 8), y=(-1, 1), z=(-1, 1), cells={"x": 2})
    >>> lacey_index(row, halves, by="x > 4", baseline="partial").item()
    0.0
    """
    sums = _sums(particles, mesh, by, labels, baseline, method, weight)
    (index,) = _indices(sums, mesh, ["lacey"], baseline, weight)
    index.name = "lacey_index"
    return index


def segregation_intensity(
    particles: xr.Dataset,
    mesh: Mesh,
    *,
    by: Variable = "species",
    labels: ArrayLike | None = None,
    method: str = "exact",
    weight: str = "volume",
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
    sums = _sums(particles, mesh, by, labels, "none", method, weight)
    return _indices(sums, mesh, ["segregation_intensity"], "none", weight)[0]


def mixing_indices(
    particles: xr.Dataset,
    mesh: Mesh,
    *,
    by: Variable = "species",
    labels: ArrayLike | None = None,
    baseline: str = "count",
    method: str = "exact",
    weight: str = "volume",
) -> xr.Dataset:
    """Five indices from one pass over the particles, with the arguments of `lacey_index`.

    ``lacey``, ``kramer`` and ``entropy`` rise with mixing. ``segregation_intensity`` and ``rsd``
    fall; ``rsd`` has a value for each species.

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> row = p3.from_arrays([[x, 0, 0] for x in (1, 3, 5, 7)], radius=1, type=[1, 2, 1, 2])
    >>> halves = p3.CartesianMesh(x=(0, 8), y=(-1, 1), z=(-1, 1), cells={"x": 2})
    >>> indices = mixing_indices(row, halves, by="type", baseline="partial")
    >>> list(indices), indices.entropy.item()
    (['lacey', 'segregation_intensity', 'kramer', 'rsd', 'entropy'], 1.0)
    """
    sums = _sums(particles, mesh, by, labels, baseline, method, weight)
    return indices_of(sums, mesh, list(_LONG_NAMES), baseline, weight)


def _with_squares(volume: Floats) -> list[Floats]:
    return [volume, volume * volume]


_BASELINES = {
    "count": VOLUME._replace(counted=True, by_body=True),
    "partial": Terms(("volume", "squares"), _with_squares, by_body=True),
    "none": VOLUME,
}


def mixture_sums(
    particles: xr.Dataset,
    mesh: Mesh,
    by: Variable = "species",
    labels: ArrayLike | None = None,
    baseline: str = "partial",
    method: str = "exact",
    weight: str = "volume",
    checked: bool = True,
) -> xr.Dataset:
    """What `indices_of` needs. Its `volume`, by species and cell, can serve other measures too."""
    return xr.Dataset(*_sums(particles, mesh, by, labels, baseline, method, weight, checked))


def _sums(
    particles: xr.Dataset,
    mesh: Mesh,
    by: Variable,
    labels: ArrayLike | None,
    baseline: str,
    method: str,
    weight: str,
    checked: bool = True,
) -> BareSums:
    if baseline not in list(_BASELINES):
        raise ValueError(f"baseline must be 'count', 'partial' or 'none', not {baseline!r}")
    terms = _BASELINES[baseline]
    figure: Figure | None = "index" if checked else None
    sums = bare_sums(particles, mesh, method, required(by), labels, terms, None, weight, figure)
    warn_if_by_position(particles, by)
    return sums


def indices_of(
    sums: xr.Dataset | BareSums,
    mesh: Mesh,
    names: Sequence[str],
    baseline: str,
    weight: str = "volume",
) -> xr.Dataset:
    """The named indices, from `mixture_sums` with the same mesh, baseline and weight."""
    indices = _indices(BareSums.of(sums), mesh, names, baseline, weight)
    return xr.Dataset(dict(zip(names, indices, strict=True)), attrs={"mesh": repr(mesh)})


def _indices(
    sums: BareSums, mesh: Mesh, names: Sequence[str], baseline: str, weight: str
) -> list[xr.DataArray]:
    volume, terms = usable_volume(sums), tuple(sums.terms)
    results = xr.apply_ufunc(
        _evaluate,
        volume,
        *sums.terms.values(),
        input_core_dims=[volume.dims] + [["species", *volume.dims]] * len(terms),
        output_core_dims=[["species"] if name == "rsd" else [] for name in names],
        kwargs={"terms": terms, "names": names},
        dask="parallelized",
        output_dtypes=[np.float64] * len(names),
        keep_attrs=False,
    )
    indices, coords = [], frame_coords(sums, mesh)
    for name, result in zip(names, results if len(names) > 1 else [results], strict=True):
        indices.append(index := labelled(result, name, _LONG_NAMES[name], coords=coords))
        index.attrs["mesh"] = repr(mesh)
        if name in ("lacey", "kramer"):
            index.attrs["baseline"] = baseline
        if weight != "volume":
            index.attrs["weight"] = weight
    return indices


def _evaluate(
    cell_volume: Floats, *sums: Floats, terms: Sequence[str], names: Sequence[str]
) -> Floats | tuple[Floats, ...]:
    lead = sums[0].ndim - cell_volume.ndim
    flat = (term.reshape(*term.shape[:lead], cell_volume.size) for term in sums)
    with np.errstate(divide="ignore", invalid="ignore"):
        mixture = Mixture(cell_volume.ravel(), **dict(zip(terms, flat, strict=True)))
        results = tuple(getattr(mixture, name)() for name in names)
    return results if len(names) > 1 else results[0]
