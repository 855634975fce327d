"""How many particles a mesh holds, when each counts by the share of it that is inside."""

import numpy as np

from .._meshes import Mesh, layout_of
from .._sharing.spheres import Pieces, gather, sphere_volume
from .._types import Array, Floats


def shares_inside(mesh: Mesh, pieces: Pieces, radius: Array) -> Floats:
    """What these pieces add to the count, for each of their spheres."""
    volume, leaving = pieces.volume, pieces.leaving
    if leaving is None or not layout_of(mesh).all_cells_count:
        return _measured(mesh, pieces.slot, volume, pieces.values_of(radius).astype(np.float64))
    # Whole spheres have one piece each, which may be empty. Spheres that were cut are all real.
    shares = (volume > 0).astype(np.float64) if volume.ndim == 1 else np.ones(volume.shape[-1])
    if len(leaving):
        # Only spheres that were cut can be leaving, and those come with indices and slots.
        assert pieces.slot is not None and not isinstance(pieces.sphere, slice)
        own = gather(radius[pieces.start :], pieces.sphere[leaving])
        shares[leaving] = _measured(mesh, pieces.slot[..., leaving], volume[..., leaving], own)
    return shares


def _measured(mesh: Mesh, slot: Array | None, volume: Floats, radius: Floats) -> Floats:
    if slot is not None:
        volume = volume * layout_of(mesh).counted_slots.take(slot)
    inside = volume.sum(axis=tuple(range(volume.ndim - 1)))
    # An empty piece counts for nothing, whether its radius is 0 or NaN.
    return np.divide(inside, sphere_volume(radius), out=np.zeros_like(inside), where=inside > 0)
