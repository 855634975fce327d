"""What both writers need from a result: its times, its frames, and their values as flat arrays."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import xarray as xr

from .._types import Array

Arrays = dict[str, Array]


def as_dataset(source: xr.Dataset | xr.DataArray, wanted: str) -> xr.Dataset:
    if isinstance(source, xr.DataArray):
        name = "value" if source.name is None else source.name
        source = source.drop_vars([name], errors="ignore").to_dataset(name=name)
    if not isinstance(source, xr.Dataset):
        raise TypeError(f"{wanted}, not {type(source).__name__}")
    if source.sizes.get("time") == 0:
        raise ValueError("there are no frames to write")
    return source


def require_only(data: xr.Dataset, dims: set[str], files: str) -> None:
    if others := [dim for dim in data.dims if dim not in {"time", *dims}]:
        raise ValueError(
            f"{files} have no place for {others[0]!r}; write each by itself, with "
            f".isel({others[0]}=0) and so on"
        )


def times_of(data: xr.Dataset) -> list[float] | None:
    if "time" not in data.coords:
        return None
    times = np.atleast_1d(data["time"])
    if times.dtype.kind in "mM":
        times = (times if times.dtype.kind == "m" else times - times[0]) / np.timedelta64(1, "s")
    if times.dtype.kind not in "fiu":
        return None
    if not np.isfinite(times).all():
        raise ValueError(f"frame {np.isfinite(times).argmin()} has no finite time to be written at")
    return times.astype(float).tolist()


def frames_of(data: xr.Dataset) -> Iterator[xr.Dataset]:
    """Each frame in memory, computed a chunk at a time."""
    if "time" not in data.dims:
        yield data.compute()
        return
    start = 0
    for size in data.unify_chunks().chunksizes.get("time", [data.sizes["time"]]):
        batch = data.isel(time=slice(start, start + size)).compute()
        yield from (batch.isel(time=i) for i in range(size))
        start += size


def by_species(frame: xr.Dataset, names: list[str]) -> dict[str, xr.Variable]:
    """The variables, each as one for every species if it has them."""
    parts: dict[str, xr.Variable] = {}
    for name in names:
        variable = frame[name].variable
        if "species" in variable.dims:
            labels = enumerate(frame["species"].to_numpy())
            parts |= {f"{name}_{label}": variable.isel(species=i) for i, label in labels}
        else:
            parts[name] = variable
    return dict(sorted(parts.items()))


def vectors_among(
    arrays: Mapping[str, Array], allowed: Callable[[str], bool] = bool
) -> dict[str, list[str]]:
    """`v` for `vx`, `vy` and `vz`, and the like, if `allowed` takes what comes before the x."""
    vectors: dict[str, list[str]] = {}
    for name in arrays:
        parts, stem = [name[:-1] + axis for axis in "xyz"], name[:-1].removesuffix("_")
        numeric = all(part in arrays and arrays[part].dtype.kind in "fiu" for part in parts)
        free = stem and stem not in arrays and stem not in vectors
        if name.endswith("x") and numeric and free and allowed(name[:-1]):
            vectors[stem] = parts
    return vectors


def joined(arrays: Mapping[str, Array], vectors: Mapping[str, list[str]]) -> Arrays:
    result = dict(arrays)
    for stem, parts in vectors.items():
        result[stem] = np.column_stack([result.pop(part) for part in parts])
    return result
