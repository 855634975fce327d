"""Signs, in the frames that opening has loaded, that their rows are not the spheres they seem."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..options import Options
from ..reading.errors import Unreadable, caution
from .variables import Sample

# Contacts in a DEM run overlap by a few per cent of a radius, and a clump's members by far more.
_DEEP_OVERLAP = 0.2
_SHARE_OF_ROWS = 0.2
_FEWEST_TO_JUDGE = 101
_ROWS_TO_JUDGE = 10_000


def tell_of_doubts(run: xr.Dataset, samples: Sequence[Sample], options: Options) -> None:
    first, last = samples[0], samples[-1]
    doubted = next((sample for sample in samples if sample.contents.caution), None)
    if doubted and (options.radius is None or doubted.frame.is_unended):
        caution(f"{doubted.frame.path}: {doubted.contents.caution}")
    if not options.shapes or first.frame.description or "shape_kind" in run:
        return
    try:
        if options.radius:
            if turn := _unnamed_quaternion(last):
                caution(
                    f"in {last.frame.path}, {turn[0]} to {turn[-1]} look like a quaternion, so the "
                    "particles may not be the spheres that radius= makes of them; for ellipsoids, "
                    "name the axes with fields= instead (see docs/formats.md). shapes=False keeps "
                    "the spheres without this warning"
                )
        elif _holds_members(last):
            caution(
                f"in {last.frame.path}, rows overlap their neighbours as the spheres of clumps do, "
                "but no column says which clump each is in, so overlaps are counted twice; pass "
                "method='union' to the measures, or write mol or id_multisphere as well. "
                "shapes=False keeps the spheres without this warning"
            )
    except Unreadable:
        pass  # It is raised when the frame is computed.


def _unnamed_quaternion(sample: Sample) -> list[str]:
    """Four columns in a row, from LAMMPS's computes, that have a length of 1 for every particle."""
    names = [n for n, c in sample.columns.items() if re.match(r"c_\w+", n) and not c.words]
    squares = [sample[name][:_ROWS_TO_JUDGE] ** 2 for name in names]
    for at in range(len(names) - 3):
        if sample.contents.count and np.allclose(sum(squares[at : at + 4]), 1, rtol=0, atol=1e-4):
            return names[at : at + 4]
    return []


def _holds_members(sample: Sample) -> bool:
    """Codes write a clump's spheres one after another, so each row is compared with the next."""
    by_dem_engine = list(sample.contents.fields)[:4] == ["X", "Y", "Z", "r"]
    if sample.contents.count < (2 if by_dem_engine else _FEWEST_TO_JUDGE):
        return False
    x, y, z, radius = (sample[name][:_ROWS_TO_JUDGE] for name in ("x", "y", "z", "radius"))
    with np.errstate(all="ignore"):
        depth = radius[1:] + radius[:-1] - np.linalg.norm(np.diff([x, y, z]), axis=0)
        deep = depth > _DEEP_OVERLAP * np.minimum(radius[1:], radius[:-1])
    return bool(deep.mean() > _SHARE_OF_ROWS)
