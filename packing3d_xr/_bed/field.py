"""Where the bed is in one frame, in numpy. docs/bed.md describes the method."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._types import Array, Floats, Mask
from .bricks import SIDE, Bricks

_HAZE = 0.1
"""Places with less solid than this say nothing of how dense the bed is."""
_LOOSE = 0.45
"""A looser bed has gaps by chance, which count as air only beside a wider void."""
_SMOOTHING = 2.5**2 / 12
"""The variance of a window 2.5 diameters wide."""
OVERFULL = 1.05
"""A smoothed solid fraction that only deep overlaps can give."""
_LARGE = 1.5
"""Particles of more diameters than this are spread out, rather than taken as points."""
_MOST_ACROSS = 128
_LONGEST_PERIOD = 2**20
"""In bricks. Along a longer box, the faces are taken for walls."""


class Grains(NamedTuple):
    """The particles of a frame, with no empty slots."""

    centres: list[Floats]
    """One array for each of the two or three axes."""
    volume: Floats
    radius: Floats
    """Of a sphere round each."""
    diameter: float
    """The mean, weighted by volume."""
    edges: Floats
    """As columns, the box's edge along each periodic axis, and zeros for the other axes."""

    def take(self, chosen: Mask) -> "Grains":
        centres = [along[chosen] for along in self.centres]
        return self._replace(
            centres=centres, volume=self.volume[chosen], radius=self.radius[chosen]
        )


class Field:
    """The solid fraction on cells about a diameter wide, which follow a periodic box.

    Cell 0 starts at `-shift` cells from the origin on each axis. `fringe` is as for `Bricks`.
    """

    def __init__(self, grains: Grains, shift: float = 0.0, fringe: bool = False) -> None:
        self.grains, step = grains, grains.diameter
        periodic = grains.edges.any(axis=0)
        edges = grains.edges + np.diag(~periodic * step)
        bricks = np.ceil(_thickness(edges) / (SIDE * step) - 0.25).clip(1)
        periodic &= bricks < _LONGEST_PERIOD
        self.cell = edges / np.where(grains.edges.any(axis=0), SIDE * bricks, 1)
        """As columns, the edges of a cell."""
        self.spacing = _thickness(self.cell) / grains.diameter
        self.cell_volume = abs(float(np.linalg.det(self.cell)))
        centres, volume = _as_points(grains)
        place = [_combined(row, centres, shift) for row in np.linalg.inv(self.cell)]
        periods = np.where(periodic, bricks, 0).astype(int).tolist()
        self.bricks = Bricks(place, volume / self.cell_volume, periods, fringe)
        self.solid = self.bricks.solid()

    @cached_property
    def smooth(self) -> Array:
        """The solid fraction over about 2.5 diameters."""
        # The spline has already given a variance of 1/4.
        return self._blurred(self.solid.astype(np.float32), _SMOOTHING / self.spacing**2 - 0.25)

    def _blurred(self, field: Array, variances: Floats) -> Array:
        """The variances are in cells squared. One pass adds at most 1/2."""
        for axis, variance in enumerate(variances.clip(max=8).tolist()):
            for _ in range(passes := math.ceil(2 * variance)):
                share = variance / passes / 2
                beside = self.bricks.shifted(field, axis, 1)
                beside += self.bricks.shifted(field, axis, -1)
                field = (1 - 2 * share) * field + share * beside
        return field

    @cached_property
    def typical(self) -> float:
        """The upper quartile of `smooth`, weighted by solid; 0 if there is only haze."""
        values = np.sort(self.smooth[self.smooth > _HAZE])
        solid = values.cumsum(dtype=np.float64)
        return float(values[solid.searchsorted(0.75 * solid[-1])]) if len(values) else 0.0

    @cached_property
    def air(self) -> Mask:
        """Cells under half the typical density, other than the chance gaps of a loose bed."""
        thin = self.smooth <= self.typical / 2
        if self.typical > _LOOSE:
            return thin
        empty = self._blurred(self.smooth, 1 / self.spacing**2) <= self.typical / 4
        for axis, spacing in enumerate(self.spacing):
            for _ in range(min(round(2 / spacing), SIDE)):
                empty = self.bricks.shifted(empty, axis, 1) | empty
                empty |= self.bricks.shifted(empty, axis, -1)
        return thin & empty

    @property
    def in_bed(self) -> Mask:
        """For each particle, whether it is packed with others rather than in flight."""
        return self.bricks.at_particles(self.smooth)[: len(self.grains.volume)] > self.typical / 3

    @property
    def fills_its_box(self) -> bool:
        whole = self.bricks.shape[-1] - 1 == math.prod(self.bricks.periods) > 0
        return whole and not self.air[..., :-1].any()

    def interior(self, margin: float) -> Array:
        """A weight for each cell, from 0 at `margin` - 1/2 diameters deep to 1 at `margin` + 1.

        A cell lies deep enough if it is outside a sphere of radius margin + gap round each cell of
        air, where gap is how far that cell is from the bed. The least of distance² - radius² can
        be found one axis at a time.
        """
        widest = float(self.spacing.max())
        # Across a surface, the smoothed fraction would take 2 diameters to fall at its steepest.
        gap = np.minimum(1 - self.smooth * (2 / self.typical), widest)
        gap[..., -1] = widest / 2
        least = np.where(self.air, -np.square(margin + gap), np.float32(np.inf))
        for axis, spacing in enumerate(self.spacing.tolist()):
            reach = math.ceil((margin + 1 + widest) / spacing) - 1
            if period := self.bricks.periods[axis]:
                reach = min(reach, SIDE * period // 2)
            before, after, least = least, least, least.copy()
            for cells in range(1, reach + 1):
                before = self.bricks.shifted(before, axis, -1)
                after = self.bricks.shifted(after, axis, 1)
                np.minimum(least, np.minimum(before, after) + (cells * spacing) ** 2, out=least)
        radius = margin + widest / 2
        beyond = np.sqrt(np.maximum(least + radius**2, 0)) - radius
        return np.clip((beyond + 0.5) / 1.5, 0, 1) * ~self.air


def find_bed(grains: Grains, fringe: bool = False) -> Field:
    """The field, with the box if the particles belong in it.

    Positions far outside a periodic box are usually unwrapped. If wrapping them piles solid on
    solid, they were turned or scaled without their box, which is then ignored.
    """
    field = Field(grains, fringe=fringe)
    if grains.edges.any() and (piled := _overfull(field)) > 0.005:
        unwrapped = Field(grains._replace(edges=0 * grains.edges), fringe=fringe)
        if _overfull(unwrapped) < piled / 10:
            return unwrapped
    return field


def _overfull(field: Field) -> float:
    """The share of the solid that lies where more than all the space is filled."""
    return float(field.solid[field.smooth > OVERFULL].sum() / (field.solid.sum() or 1))


def _combined(factors: Floats, centres: list[Floats], shift: float) -> Floats:
    first, *others = (f * along for f, along in zip(factors, centres, strict=True) if f)
    for term in (*others, shift) if shift else others:
        first += term
    return first


def _thickness(edges: Floats) -> Floats:
    """The distances between the opposite faces of a cell with these edges."""
    return 1 / np.linalg.norm(np.linalg.inv(edges), axis=1)


def _as_points(grains: Grains) -> tuple[list[Floats], Floats]:
    """Centres and volumes, followed by a ball of points that takes each large particle's solid.

    As one point, a boulder would look like a hole in the bed.
    """
    large = np.flatnonzero(grains.radius > _LARGE * grains.diameter / 2)
    if not len(large):
        return grains.centres, grains.volume
    centres, volumes = [[along] for along in grains.centres], [grains.volume.copy()]
    volumes[0][large] = 0
    # Sizes go up by halves of an octave, so there are few kinds, each with points under d apart.
    size = 2 ** (np.ceil(2 * np.log2(2 * grains.radius[large] / grains.diameter)) / 2)
    across = np.ceil(size).clip(max=_MOST_ACROSS).astype(int) + 1
    for count in np.unique(across):
        rows = large[across == count]
        ball = (2 * np.indices([count] * len(centres)).reshape(len(centres), -1) + 1) / count - 1
        ball = ball[:, np.square(ball).sum(axis=0) <= 1]
        # As widely spread as a solid ball is.
        ball *= math.sqrt(1 / (len(centres) + 2) / np.square(ball).mean())
        for points, along, offsets in zip(centres, grains.centres, ball, strict=True):
            points.append((along[rows, None] + grains.radius[rows, None] * offsets).ravel())
        volumes.append(np.repeat(grains.volume[rows] / ball.shape[1], ball.shape[1]))
    return [np.concatenate(points) for points in centres], np.concatenate(volumes)
