"""Checking the rows of a block, and making solids of those that are not spheres."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .._dataset import ParticleFault
from .._sharing import Spheres
from .._sharing.solids.mapped import Mapped, rotations
from .._sharing.solids.models import Ball, Superquadric, Template, superquadric
from .._sharing.spheres import gather, windows
from .._types import Array, Floats, Indices, Mask
from ._names import AXES, BLOCKINESS, DIMENSIONS, KIND, ORIENTATION, SCALE, TEMPLATE, Kind
from ._templates import library

MAX_BLOCKINESS = 1000
_ROWS_AT_ONCE = 2**15
_NEARLY_UNIT = 0.02
_WORTH_A_MODEL = 16
"""So many superquadrics of one blockiness are quicker to cut as copies of one polyhedron."""


class Rows:
    """The flat columns of some frames."""

    def __init__(
        self, spheres: Spheres, columns: Mapping[str, Array], libraries: Sequence[str], frames: int
    ) -> None:
        spheres.check()
        self.spheres, self.columns, self._libraries = spheres, columns, libraries
        self.count, self.frames = len(spheres.radius), frames
        self.per_frame = self.count // frames
        self.flat = DIMENSIONS in columns
        self.real = ~np.isnan(spheres.radius)
        kind = np.fmax(columns.get(KIND, np.int8(0)), 0) * self.real
        _refuse(kind > Kind.SIZELESS.value, f"its {KIND!r} names no shape")
        self.kind = kind.astype(np.int8, copy=False)
        _refuse(self.kind != kind, f"its {KIND!r} is not a whole number, as after interpolation")
        _refuse(self.kind == Kind.SIZELESS.value, "it has neither a radius nor a shape")
        if self.flat:
            self._check_flat()

    def _check_flat(self) -> None:
        _refuse(
            self.real & (self.columns[DIMENSIONS] != 2),
            "this run is 3D, but is joined to one of discs; measure them apart",
        )
        _refuse(self.kind > Kind.CLUMP_MEMBER, "only spheres and clumps of rows can be discs")
        z, radius = (
            np.where(self.real, column, np.nan).reshape(self.frames, -1)
            for column in self.spheres[2:]
        )
        highest = np.fmin.reduce(z, axis=1) + np.fmax.reduce(radius, axis=1)
        _refuse(
            (z > highest[:, None]).ravel(),
            "discs must lie in one x-y plane, but its z is over a radius from another's; for a "
            "run in the x-z plane, swap the axes with particles.rename(y='z', z='y')",
        )

    def values(self, names: Sequence[str], rows: Indices) -> Floats:
        if missing := [name for name in names if name not in self.columns]:
            problem = f"its shape needs {missing[0]!r}; keep all of the variables named shape_*"
            raise ParticleFault(int(rows[0]), problem)
        return _gathered([self.columns[name] for name in names], rows)

    def solids(self) -> Iterator[tuple[Indices, Mapped]]:
        """Batches of all the rows that are neither spheres nor members of a clump."""
        makers = {
            Kind.ELLIPSOID: self._ellipsoids,
            Kind.SUPERQUADRIC: self._superquadrics,
            Kind.TEMPLATE: self._templates,
        }
        for window in windows(self.count, 8 * _ROWS_AT_ONCE):
            for kind, make in makers.items():
                if len(rows := np.flatnonzero(self.kind[window] == kind.value) + window.start):
                    yield from make(rows)

    def _ellipsoids(self, rows: Indices) -> Iterator[tuple[Indices, Mapped]]:
        return self._stretched(Ball(), rows)

    def _superquadrics(self, rows: Indices) -> Iterator[tuple[Indices, Mapped]]:
        blockiness = self.values(BLOCKINESS, rows)
        in_range = (blockiness >= 1) & (blockiness <= MAX_BLOCKINESS)
        _require(in_range, rows, "blockiness", blockiness, f"from 1 to {MAX_BLOCKINESS:,}")
        distinct, which, counts = np.unique(
            blockiness[0] + 1j * blockiness[1], return_inverse=True, return_counts=True
        )
        shared = (counts >= _WORTH_A_MODEL) | (distinct == 2 + 2j) | (len(distinct) <= 8)
        for at in np.flatnonzero(shared):
            n1, n2 = distinct[at].real, distinct[at].imag
            model = Ball() if n1 == n2 == 2 else superquadric(n1, n2)
            yield from self._stretched(model, rows[which == at])
        rest = np.flatnonzero(~shared[which])
        for batch in windows(len(rest), _ROWS_AT_ONCE // 32):
            own = rest[batch]
            yield from self._stretched(Superquadric(*blockiness[:, own]), rows[own])

    def _stretched(
        self, model: Ball | Superquadric, chosen: Indices
    ) -> Iterator[tuple[Indices, Mapped]]:
        for batch in windows(len(chosen), _ROWS_AT_ONCE):
            rows = chosen[batch]
            axes = self._lengths(AXES, rows, "semi-axes")
            yield rows, Mapped(model, _gathered(self.spheres[:3], rows), self._turns(rows), axes)

    def _templates(self, chosen: Indices) -> Iterator[tuple[Indices, Mapped]]:
        (keys,) = self.values([TEMPLATE], chosen)
        order = keys.argsort(kind="stable")
        for alike in np.split(order, np.flatnonzero(np.diff(keys.take(order))) + 1):
            model = self._template(keys[alike[0]], int(chosen[alike[0]]))
            for batch in windows(len(alike), _ROWS_AT_ONCE):
                rows = chosen[alike[batch]]
                turn, scale = self._turns(rows), self._lengths([SCALE], rows, "scale")
                centres = _gathered(self.spheres[:3], rows) + scale * (model.centre @ turn)
                stretch = np.broadcast_to(scale * model.size, centres.shape)
                yield rows, Mapped(model, centres, turn, stretch)

    def _template(self, key: float, row: int) -> Template:
        for each in map(library, self._libraries):
            if key in each.descriptions:
                return each.model(int(key))
        raise ParticleFault(
            row,
            f"its template is missing; keep {TEMPLATE!r} in float64, and keep the variables named "
            "shape_library_* with their attributes",
        )

    def _lengths(self, names: Sequence[str], rows: Indices, what: str) -> Floats:
        lengths = self.values(names, rows)
        _require((lengths > 0) & (lengths < np.inf), rows, what, lengths, "positive and finite")
        return lengths

    def _turns(self, rows: Indices) -> Floats:
        quaternions = self.values(ORIENTATION, rows)
        with np.errstate(over="ignore"):
            unit = np.abs(np.square(quaternions).sum(axis=0) - 1) <= 2 * _NEARLY_UNIT
        _require(unit[None], rows, "orientation", quaternions, "a quaternion of length 1")
        return rotations(quaternions)


def _gathered(columns: Sequence[Array], rows: Indices) -> Floats:
    """Rising `rows` of each column. Most runs have one shape, so that they are all in a stretch."""
    if rows[-1] - rows[0] == len(rows) - 1:
        return np.array([column[rows[0] : rows[-1] + 1] for column in columns], np.float64)
    return np.array([gather(column, rows) for column in columns])


def _refuse(faulty: Mask, problem: str) -> None:
    if faulty.any():
        raise ParticleFault(int(faulty.argmax()), problem)


def _require(sound: Mask, rows: Indices, what: str, values: Floats, rule: str) -> None:
    if not sound.all():
        at = int(sound.all(axis=0).argmin())
        shown = ", ".join(f"{value:g}" for value in values[:, at])
        raise ParticleFault(int(rows[at]), f"its {what} must be {rule}, not ({shown})")
