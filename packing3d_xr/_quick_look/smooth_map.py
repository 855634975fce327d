"""A fine, smoothed map of the solid fraction, from frames that are in memory."""

import numpy as np
import xarray as xr

from .._accumulation import cell_sums
from .._dataset import PARTICLE
from .._measures.results import labelled
from ..shapes._shape import shape_of
from .plan import Plan

_MOST_PIXELS = 6000
_MOST_ROWS = 80_000


def smooth_map(
    sample: xr.Dataset, plan: Plan, across: str, method: str
) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean along `across` and over the later frames, and the times of those frames.

    Solid and room are smoothed apart and then divided, so no air comes in from outside the vessel.
    """
    from scipy.ndimage import gaussian_filter

    plain = shape_of(sample, method).plain
    most = _MOST_ROWS // (1 if plain else 10) // sample.sizes[PARTICLE]
    later = sample.isel(time=slice(-max(1, min(most, sample.sizes["time"] // 2)), None))
    held, growth = plan.box.held(later)

    lengths = {name: np.ptp(side) for name, side in plan.sides.items() if name != across}
    pixel = max(
        plan.diameter / (2 if plain else 1), (np.prod([*lengths.values()]) / _MOST_PIXELS) ** 0.5
    )
    counts = {name: int(np.clip(length / pixel, 1, 1000)) for name, length in lengths.items()}
    sums = cell_sums(held, plan.grid(counts), method, figure=None)
    solid = (sums["volume"] * (1 if growth is None else growth)).mean("time")

    # The fewer particles lie behind a pixel, the wider the window must be to hide them.
    deep = 1 if plan.dimensions == 2 else np.ptp(plan.sides[across]) / plan.diameter
    packed = (solid.sum() / solid["cell_volume"].where(solid > 0).sum()).item() or 1
    width = plan.diameter * np.clip(3 / np.sqrt(deep * packed * later.sizes["time"]), 0.5, 3)
    width = min(width, max(plan.diameter / 2, max(lengths.values()) / 30))
    sigma = [width * counts[d] / lengths[d] if d in counts else 0 for d in map(str, solid.dims)]
    modes = ["wrap" if dim in plan.box.periodic else "constant" for dim in map(str, solid.dims)]
    room = solid["cell_volume"].to_numpy()
    smoothed = gaussian_filter(solid.to_numpy() * (room > 0), sigma, mode=modes)
    fraction = smoothed / np.where(room > 0, gaussian_filter(room, sigma, mode=modes), np.nan)
    return labelled(solid.copy(data=fraction), "volume_fraction", "solid fraction"), later["time"]
