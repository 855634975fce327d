"""Sharing spheres among Cartesian cells."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..._types import Array, Floats, Indices
from ...geometry._planes import cap, cut_by_grid
from ..solids.base import Solids
from ..spheres import Pieces, Spheres, cube, windows
from .axis import Axis
from .box_solids import solids_in_boxes
from .grid import Grid
from .kinds import Sorting, screen_straight, volumes_between_planes
from .rough import Precision, Rough
from .tiles import crossed_tiles

_EDGES_AT_ONCE = 2**12
_CROSSED = [[i for i in range(3) if kind >> i & 1] for kind in range(8)]


class BoxGrid(Grid):
    """Cells between the walls of the x, y and z axes. Bit i of a kind is axis i.

    The slots are the cells with one more layer all round, x varying fastest, so that a neighbour
    is always one stride away.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = axes
        self.shape = tuple(axis.size + 2 for axis in axes)
        self.strides = (1, self.shape[0], self.shape[0] * self.shape[1])
        self.size, self.slots = math.prod(axis.size for axis in axes), math.prod(self.shape)
        self.first_cell = sum(self.strides)
        self.outline = np.array([(axis.start, axis.end) for axis in axes])
        self.periodic = tuple(i for i, axis in enumerate(axes) if axis.periodic)
        self.precision = Precision(
            self.slots,
            extent=max(axis.extent for axis in axes),
            typical_width=min(axis.length / axis.size for axis in axes),
        )

    def cells_of(self, table: Floats) -> Floats:
        table = table.reshape(*table.shape[:-1], *self.shape[::-1])
        for i, axis in enumerate(self.axes):
            if axis.periodic:
                layers = np.moveaxis(table, -1 - i, 0)
                layers[1] += layers[-1]
                layers[-2] += layers[0]
        return table[..., 1:-1, 1:-1, 1:-1]

    def slots_of(self, cells: Array) -> Array:
        cells = cells.reshape([axis.size for axis in reversed(self.axes)])
        for i, axis in enumerate(self.axes):
            layer = [(1, 1) if dim == 2 - i else (0, 0) for dim in range(3)]
            cells = (
                np.pad(cells, layer, "wrap")
                if axis.periodic
                else np.pad(cells, layer, constant_values=-1)
            )
        return cells.ravel()

    def wrap(self, spheres: Spheres) -> Spheres:
        x, y, z = (axis.wrap(spheres[i]) for i, axis in enumerate(self.axes))
        return Spheres(x, y, z, spheres.radius)

    def screen(self, rough: Rough) -> Sorting:
        kinds, corner = screen_straight(self.axes[2], rough, 2, 4)
        for i in (1, 0):
            flags, first = screen_straight(self.axes[i], rough, i, 1 << i)
            kinds |= flags
            corner *= self.shape[i]
            corner += first
        corner += self.first_cell
        slot = corner.astype(np.int32)  # the lowest that a sphere may touch
        return Sorting(kinds, slot, (slot,))

    def needs(self, kind: int, spheres: Spheres, notes: Sequence[Array]) -> Sequence[Array]:
        return *notes, spheres.radius, *(spheres[i] for i in _CROSSED[kind])

    def cut(self, kind: int, columns: Sequence[Array]) -> tuple[Array, Floats, Indices]:
        corner, radius, *centres = columns
        slots, distances = corner, np.empty((len(centres), len(corner)))
        leaving = np.zeros(len(corner), bool)
        for i, centre, distance in zip(_CROSSED[kind], centres, distances[::-1], strict=True):
            stride = self.strides[i]
            wall = corner // stride if i > 0 else corner
            if i < 2:
                wall = wall - wall // self.shape[i] * self.shape[i]
            leaving |= (wall == 0) | (wall == self.axes[i].size)
            np.subtract(self.axes[i].edges.take(wall), centre, out=distance)

            step = (distance < 0).astype(np.int32)
            step *= stride
            near_and_far = np.empty((2, *slots.shape), np.int32)
            np.add(slots, step, out=near_and_far[0])
            np.add(slots, np.subtract(stride, step, out=step), out=near_and_far[1])
            slots = near_and_far
        volume = volumes_between_planes(radius.astype(np.float64, copy=False), distances)
        return slots, volume, leaving.nonzero()[0]

    def cut_general(self, spheres: Spheres) -> Iterator[Pieces]:
        axes = [(axis, spheres[i]) for i, axis in enumerate(self.axes)][::-1]
        spans = [axis.span(x, spheres.radius) for axis, x in axes]
        crosses = [
            axis.crosses(x, spheres.radius, span[1])
            for (axis, x), span in zip(axes, spans, strict=True)
        ]
        for chosen, walls, periods in crossed_tiles(spans, crosses):
            radius, images = spheres.radius.take(chosen), []
            slot = np.zeros(len(chosen), np.intp)
            for i in {0, 1, 2} - walls.keys():
                slot += self.offset(2 - i, spans[i][0].take(chosen))
            for i, along in walls.items():
                axis, x = axes[i]
                images.append(axis.distances(along, periods[i], x.take(chosen), radius))
                slot = slot[..., None, :] + self.offset(2 - i, along[:-1])
            volumes = itertools.starmap(cut_by_grid, itertools.product(*images))
            volume = functools.reduce(np.add, volumes)
            volume *= cube(radius)
            yield Pieces(0, chosen, slot, volume)

    def share_solids(self, solids: Solids) -> Iterator[Pieces]:
        return solids_in_boxes(self, solids)

    def locate(self, spheres: Spheres) -> Indices:
        x, y, z = (self.offset(i, axis.index(spheres[i])) for i, axis in enumerate(self.axes))
        return x + y + z

    def offset(self, i: int, cell: Indices) -> Indices:
        """What a cell along axis i adds to a slot."""
        axis = self.axes[i]
        place = (cell % axis.size if axis.periodic else cell) + 1
        place *= self.strides[i]
        return place

    def clearance(self, rough: Rough) -> Floats:
        clearance = self.axes[0].clearance(rough.centres(0))
        for i in (1, 2):
            np.maximum(clearance, self.axes[i].clearance(rough.centres(i)), out=clearance)
        return clearance

    def volume_in_outline(self, spheres: Spheres) -> Floats:
        """The volume of each sphere within the grid's outer faces. Nearly all leave a plain cap."""
        radius = spheres.radius
        faces = np.zeros(len(radius), np.uint8)
        deepest = np.full(len(radius), -np.inf)
        for centre, axis in zip(spheres, self.axes, strict=False):
            for beyond in (axis.start - centre, centre - axis.end):
                faces += (beyond + radius > 0).view(np.uint8)
                np.maximum(deepest, beyond, out=deepest)
        volume = cap(np.clip(deepest, -radius, radius) / radius)

        others = np.flatnonzero(faces > 1)
        for batch in windows(len(others), _EDGES_AT_ONCE):
            *centres, size = spheres.take(others[batch])
            walls = [
                (axis.edges[[0, -1], None] - centre) / size
                for centre, axis in zip(centres, self.axes, strict=True)
            ]
            volume[others[batch]] = cut_by_grid(*walls).ravel()
        return volume * cube(radius)
