"""Recognising clumps, by the column in which each code says which body a sphere is in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ... import shapes
from ..._warnings import warn
from ..reading.errors import caution
from ..reading.names import simplified
from .variables import Sample

#: A molecule of more spheres than this is a wall, a bonded block or a group, and not a clump.
_LARGEST_MOLECULE = 1000


class _Owner(NamedTuple):
    #: Lower values mean a loose sphere.
    least: int
    #: Whether the column is used for nothing but clumps.
    certain: bool


_OWNERS = {
    "idmultisphere": _Owner(1, True),
    "clumpid": _Owner(0, True),
    "gluedparticleid": _Owner(1, True),
    "mol": _Owner(1, False),
    "molecule": _Owner(1, False),
}


def with_clumps(run: xr.Dataset, samples: Sequence[Sample]) -> xr.Dataset:
    """The run with its clumps, if a column tells of any."""
    first = samples[0]
    names = {simplified(name): name for name, column in first.columns.items() if not column.words}
    owners = {names[key]: owner for key, owner in _OWNERS.items() if key in names}
    if run.attrs["format"] == "GSD" and "body" in run:
        owners["body"] = _Owner(0, True)
    # In MFiX, the spheres of a glued particle may share its id.
    shared_ids = "id" in run and first.columns["id"].field == "Particle_ID" and not owners
    if shared_ids and run.attrs["format"] == "XML VTK":
        owners["id"] = _Owner(1, False)

    for name, owner in owners.items():
        largest = max(_largest_body(sample[name], owner.least) for sample in samples)
        if largest < 2:
            continue
        everything = all(_largest_body(s[name], owner.least) == s.contents.count for s in samples)
        if not owner.certain and (largest > _LARGEST_MOLECULE or (everything and largest > 100)):
            caution(
                f"in {first.frame.path}, up to {largest:,} spheres share a value of {name!r}, too "
                "many for a clump, so they are kept apart; shapes.clumps(particles, "
                f"{name!r}) joins them, and shapes=False keeps them apart without this warning"
            )
            return run
        return shapes.clumps(run, run[name].where(run[name] >= owner.least, -1))
    owners.pop("id", None)
    if not owners or run.sizes["time"] <= len(samples):
        return run
    # Clumps cost more to measure than spheres, so the column is only watched.
    name, owner = next(iter(owners.items()))
    radius = run["radius"].data.map_blocks(
        _watched, run[name].data, column=name, least=owner.least, meta=np.empty((0, 0))
    )
    return run.assign(radius=run["radius"].copy(data=radius))


def _largest_body(owners: NDArray[Any], least: int) -> int:
    return int(np.unique(owners[owners >= least], return_counts=True)[1].max(initial=0))


def _watched(radius: NDArray[Any], owners: NDArray[Any], column: str, least: int) -> NDArray[Any]:
    if any(_largest_body(frame, least) > 1 for frame in owners):
        warn(
            "the run holds clumps, though its first and last frames do not, and they are taken as "
            f"separate spheres; use shapes.clumps(particles, particles[{column!r}].where("
            f"particles[{column!r}] >= {least}, -1)), and open it with shapes=False"
        )
    return radius
