"""The columns in which each code gives the axes, exponents and orientation of a solid."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..reading.errors import caution
from ..reading.names import simplified
from .variables import Sample

# What the three columns must be multiplied by, to give semi-axes. None is for evidence to settle.
_AXES = {"semi": 1.0, "axis": 0.5, "axesscales": 0.5, "shape": None}
_QUATERNIONS = (
    "quatw quati quatj quatk",
    "quat1 quat2 quat3 quat4",
    "qw qx qy qz",
    "quaternion0 quaternion1 quaternion2 quaternion3",
)
# Each is a rotation by rows. Whether it turns the body into the world, or the world into the body.
_MATRICES = {"tensor": True, "orientationtensor": True, "qrotation": False}
_SAME_VOLUME = 0.02


class Lookup:
    """A run's variables, by names without case or punctuation."""

    def __init__(self, run: xr.Dataset) -> None:
        self.run = run
        numeric = (str(name) for name in run if run[name].dtype.kind != "O")
        self._names = {simplified(name): name for name in numeric}

    def find(self, keys: str) -> list[str]:
        """The variables of these names if it has all of them, and otherwise none."""
        wanted = keys.split()
        return [self._names[key] for key in wanted] if self._names.keys() >= set(wanted) else []

    def arrays(self, keys: str) -> list[xr.DataArray]:
        return [self.run[name] for name in self.find(keys)]

    @property
    def has_axes(self) -> bool:
        return any(self.find(_vector(stem)) for stem in _AXES)

    @property
    def has_some_axes(self) -> bool:
        return any(0 < len(self._names.keys() & _vector(stem).split()) < 3 for stem in _AXES)


def _vector(stem: str) -> str:
    return " ".join(stem + axis for axis in "xyz")


def blockiness_of(names: Lookup) -> list[xr.DataArray] | None:
    """n₁ and n₂, if the file has them."""
    if given := names.arrays("blockiness1 blockiness2") or names.arrays("roundness1 roundness2"):
        return given
    if epsilons := names.arrays("phiandtheta0 phiandtheta1"):
        return [2 / epsilon.where(epsilon != 0) for epsilon in epsilons[::-1]]
    return None


def semi_axes_of(names: Lookup, sample: Sample, has_blockiness: bool) -> list[xr.DataArray]:
    stem = next(stem for stem in _AXES if names.find(_vector(stem)))
    columns = names.find(_vector(stem))
    factor = _AXES[stem]
    if factor is None:
        # Only LIGGGHTS has these, and it gives semi-axes.
        by_liggghts = has_blockiness or names.find("quat1") or names.find("tensor0")
        factor = 1.0 if by_liggghts else _settled_factor(names, columns, sample)
    ratio = None if has_blockiness else _volume_ratio(names, columns, sample)
    if ratio and abs(ratio / factor**3 - 1) > _SAME_VOLUME:
        caution(
            f"in {sample.frame.path}, the particles have {ratio / factor**3:.3g} times the volume "
            "of the ellipsoids that they are taken to be; if they are superquadrics, write "
            "blockiness1 and blockiness2 too"
        )
    return [names.run[name] * factor if factor != 1 else names.run[name] for name in columns]


def _volume_ratio(names: Lookup, columns: Sequence[str], sample: Sample) -> float | None:
    """The volume that the file gives, over that of ellipsoids with these semi-axes."""
    with np.errstate(all="ignore"):
        if volume := names.find("volume"):
            given = sample[volume[0]]
        elif names.find("mass density"):
            given = sample["mass"] / sample["density"]
        else:
            return None
        ratio = np.median(given / (4 / 3 * np.pi * np.prod([sample[c] for c in columns], axis=0)))
    return float(ratio) if np.isfinite(ratio) else None


def _settled_factor(names: Lookup, columns: Sequence[str], sample: Sample) -> float:
    """LAMMPS's shapex, shapey and shapez are whole axes, but were semi-axes before July 2020."""
    ratio = _volume_ratio(names, columns, sample)
    for factor in (0.5, 1.0):
        if ratio and abs(ratio / factor**3 - 1) < _SAME_VOLUME:
            return factor
    if sample.columns["radius"].field is not None:
        longest = np.max([sample[column] for column in columns], axis=0)
        for factor in (0.5, 1.0):
            if np.allclose(sample["radius"], factor * longest, rtol=1e-4, atol=0):
                return factor
    caution(
        f"nothing in {sample.frame.path} shows whether {', '.join(columns)} are whole axes or "
        "semi-axes. They are taken as whole, as LAMMPS has written them since July 2020. To settle "
        "it, use fields= to name them axis_x, axis_y and axis_z, or else semi_x, semi_y and semi_z"
    )
    return 0.5


def orientation_of(names: Lookup) -> list[xr.DataArray] | None:
    """The quaternion (w, x, y, z) that turns the body into the world, if the file has one."""
    for keys in _QUATERNIONS:
        if quaternion := names.arrays(keys):
            return quaternion
    for stem, forward in _MATRICES.items():
        if matrix := names.arrays(" ".join(f"{stem}{at}" for at in range(9))):
            w, *axis = _from_matrix(matrix)
            return [w if forward else -w, *axis]
    return None


def _from_matrix(matrix: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    return list(
        xr.apply_ufunc(
            _quaternion,
            *matrix,
            output_core_dims=[[]] * 4,
            dask="parallelized",
            output_dtypes=[np.float64] * 4,
        )
    )


def _quaternion(*matrix: np.ndarray) -> tuple[np.ndarray, ...]:
    """Row k of this table is the quaternion times 4 of its component k; the longest is safest."""
    xx, xy, xz, yx, yy, yz, zx, zy, zz = matrix
    table = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    longest = np.argmax([table[k, k] for k in range(4)], axis=0)
    row = np.take_along_axis(table, longest[None, None], axis=0)[0]
    # For a rotation this has length 1. Anything else is left for `shapes` to refuse.
    return tuple(row / (2 * np.sqrt(np.take_along_axis(row, longest[None], axis=0))))
