"""Sharing spheres among cylindrical cells."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._types import Array, Floats, Indices
from ...geometry._angles import azimuth
from ...geometry._planes import cut_by_grid
from ...geometry._wedge import cut_by_cylinder
from ..convex import Convex, pieces_in
from ..solids.base import Solids
from ..spheres import Pieces, Spheres, cube
from .axis import Axis
from .grid import Grid
from .kinds import (
    GENERAL,
    MISSES,
    WHOLE,
    Sorting,
    crossings,
    flag,
    misses,
    screen_straight,
    volumes_between_planes,
)
from .ring_solids import faceted_regions
from .ring_spheres import spheres_in_rings
from .rough import Precision, Rough
from .sectors import OUTSIDE, TURN, Sectors

_LAYER, _SECTOR, _RING = 1, 2, 4


class RingGrid(Grid):
    """Layers of rings of sectors, about the line along coordinate `along` through `centre`."""

    def __init__(
        self, along: int, centre: tuple[float, float], layers: Axis, rings: Axis, sectors: Sectors
    ) -> None:
        self.order = ((along + 1) % 3, (along + 2) % 3, along)
        self.centre, self.layers, self.rings, self.sectors = centre, layers, rings, sectors
        self.size = layers.size * sectors.size
        self.slots = self.size + 1
        sides = [*np.add.outer(centre, [-rings.end, rings.end]), (layers.start, layers.end)]
        self.outline = np.array(sides)[np.argsort(self.order)]
        self.periodic = (along,) if layers.periodic else ()
        self.precision = Precision(
            self.size,
            extent=max(layers.extent, rings.extent + float(np.hypot(*centre))),
            typical_width=min(axis.length / axis.size for axis in (layers, rings)),
        )

    def local(self, spheres: Spheres) -> tuple[Floats, Floats, Floats]:
        """Right-handed coordinates: two across the axis, from it, and one along it."""
        u, v, height = (spheres[i] for i in self.order)
        return u - self.centre[0], v - self.centre[1], height

    def _across(self, rough: Rough) -> tuple[Floats, Floats, Floats]:
        """The first two of those, roughly, and the distance from the axis."""
        u, v = (rough.checked_centres(i)[0] for i in self.order[:2])
        u -= self.centre[0]
        v -= self.centre[1]
        distance = u * u
        distance += v * v
        return u, v, np.sqrt(distance, out=distance)

    def in_first_turn(self, angle: Floats) -> Floats:
        return angle - TURN * np.floor((angle - self.sectors.start) / TURN)

    def polar(self, u: Floats, v: Floats, radius: Floats) -> tuple[Floats, Floats, Floats]:
        """The distance and angle of discs, and the angle that they cover on each side of that.

        The angles are 0 if there are no sectors to need them.
        """
        distance = np.sqrt(u * u + v * v)
        if not self.sectors.divided:
            return distance, np.zeros_like(u), np.zeros_like(u)
        opening = np.arcsin(radius / np.maximum(distance, radius))
        opening[distance < radius] = np.pi
        return distance, self.in_first_turn(np.arctan2(v, u)), opening

    def wrap(self, spheres: Spheres) -> Spheres:
        along = self.order[2]
        return spheres._replace(**{"xyz"[along]: self.layers.wrap(spheres[along])})

    def screen(self, rough: Rough) -> Sorting:
        (u, v, distance), reach = self._across(rough), rough.reach
        ring, walls = self.rings.screen(distance.copy(), reach)
        kinds = misses(self.rings, ring, walls)
        if self.rings.start == 0:
            over_axis = np.flatnonzero(ring < 0)  # which is not a wall
            walls[over_axis] += ring[over_axis]
            ring[over_axis] = 0
        kinds |= crossings(walls, _RING)
        flags, layer = screen_straight(self.layers, rough, self.order[2], _LAYER)
        kinds |= flags

        sector = sector_of_next_ring = np.zeros_like(ring)
        if self.sectors.divided:
            angle = self.in_first_turn(azimuth(v, u))
            # A cubic bounds the arcsine from above. A sphere over the axis meets every sector.
            sine = np.divide(reach, np.maximum(distance, reach, out=distance), out=distance)
            opening = (0.571 * sine * sine + 1) * sine
            opening += self.precision.rounding * (abs(self.sectors.start) + TURN)
            opening[np.flatnonzero(sine == 1)] = 2 * TURN
            sector, walls = self.sectors.screen(ring, angle, opening)
            kinds |= crossings(walls, _SECTOR)
            sector_of_next_ring = sector
            if self.sectors.differ_by_ring:
                sector_of_next_ring, walls = self.sectors.screen(ring + 1, angle, opening)
                kinds |= flag((walls >= 1) & (kinds >= _RING), _SECTOR)
        kinds |= flag(kinds > _RING | _LAYER, GENERAL)

        slot = self.sectors.home(ring, sector) + layer * self.sectors.size
        np.clip(slot, 0, self.size, out=slot)
        if self.sectors.width < TURN:  # a whole sphere must lie in a cell, not in the gap
            kinds |= flag((kinds == WHOLE) & (slot == self.size), MISSES)
        return Sorting(kinds, slot.astype(np.int32), (layer, ring, sector, sector_of_next_ring))

    def needs(self, kind: int, spheres: Spheres, notes: Sequence[Array]) -> Sequence[Array]:
        return *spheres, *notes

    def cut(self, kind: int, columns: Sequence[Array]) -> tuple[Array, Floats, Indices]:
        crossing = Spheres(*columns[:4]).in_float64()
        (u, v, height), radius = self.local(crossing), crossing.radius
        volume: Floats
        layer, ring, sector, sector_of_next_ring = (note.astype(np.intp) for note in columns[4:])
        distances = []
        if kind & _LAYER:
            distances.append(self.layers.edges[layer + 1] - height)
            layer = _near_and_far(layer, distances[-1])
        if kind & _SECTOR:
            # Clear of the axis, a sphere cannot tell a half-plane from a plane.
            wall = self.sectors.wall(ring, sector + 1)
            distances.append(u * np.sin(wall) - v * np.cos(wall))
            sector = _near_and_far(sector, distances[-1])
        if kind & _RING:
            wall, distance = self.rings.edges[ring + 1] / radius, np.sqrt(u * u + v * v) / radius
            heights = (np.minimum(np.abs(above), radius) / radius for above in distances)
            volume = cut_by_cylinder(distance, wall, *heights) * cube(radius)
            ring, sector = np.array([ring, ring + 1]), np.array([sector, sector_of_next_ring])
        else:
            volume = volumes_between_planes(radius, np.array(distances))
        across, along = self.sectors.offset(ring, sector), self.layer_offset(layer)
        slots = (along[:, None] if volume.ndim == 3 else along) + across
        leaving = np.flatnonzero((slots >= self.size).reshape(-1, len(radius)).any(axis=0))
        return np.minimum(slots, self.size, out=slots), volume, leaving

    def layer_offset(self, layer: Indices) -> Indices:
        if self.layers.periodic:
            return layer % self.layers.size * self.sectors.size
        offset = layer * self.sectors.size
        offset[layer.view(np.uintp) >= self.layers.size] = OUTSIDE  # so are those below 0
        return offset

    def cut_general(self, spheres: Spheres) -> Iterator[Pieces]:
        return spheres_in_rings(self, spheres)

    def sector_span(self, ring: Indices, angle: Floats, opening: Floats) -> Indices:
        """As `Axis.span`. One period is enough, as the kernel counts the turns itself."""
        if not self.sectors.divided:
            return np.broadcast_to([[0], [1], [1]], (3, len(ring)))
        first = self.sectors.index(ring, angle - opening)
        count = self.sectors.index(ring, angle + opening) - first + 1
        return np.array([first, np.minimum(count, self.sectors.count(ring)), np.ones_like(first)])

    def share_solids(self, solids: Solids) -> Iterator[Pieces]:
        return (pieces_in(solids, regions) for regions in self.convex_regions(solids))

    def convex_regions(self, solids: Solids) -> Iterator[Iterator[Convex]]:
        """For each batch of solids, all of their regions."""
        return faceted_regions(self, solids)

    def locate(self, spheres: Spheres) -> Indices:
        u, v, height = self.local(spheres)
        ring, angle = self.rings.index(np.hypot(u, v)), self.in_first_turn(np.arctan2(v, u))
        cell = self.sectors.offset(ring, self.sectors.index(ring, angle))
        return np.minimum(cell + self.layer_offset(self.layers.index(height)), self.size)

    def clearance(self, rough: Rough) -> Floats:
        (u, v, distance), height = self._across(rough), rough.centres(self.order[2])
        radial = self.rings.clearance(distance) if self.rings.start else distance - self.rings.end
        clearance = np.maximum(radial, self.layers.clearance(height))
        if self.sectors.width == TURN:
            return clearance
        start, end = (complex(np.exp(1j * wall)) for wall in self.sectors.edges[[0, -1]])
        # A sector is what two half-planes share or, beyond half a turn, what they cover.
        combine = np.maximum if self.sectors.width <= np.pi else np.minimum
        angular = combine(u * start.imag - v * start.real, v * end.real - u * end.imag)
        return np.maximum(clearance, angular)

    def tangent_volume(self, spheres: Spheres) -> Floats:
        """Volume inside the grid when each sphere sees its walls as the faces of a box."""
        (u, v, height), radius = self.local(spheres), spheres.radius
        distance = np.hypot(u, v)
        radial = np.array([[self.rings.start or -np.inf], [self.rings.end]]) - distance
        axial = np.array([[self.layers.start], [self.layers.end]]) - height
        faces = [np.array([[-np.inf], [np.inf]]) + distance]
        if self.sectors.width < TURN:
            ends = self.sectors.edges[[0, -1], None] - self.in_first_turn(np.arctan2(v, u))
            # A sphere near one end of a sector may lie in the turn before or after it.
            faces = [
                np.where(np.abs(psi) < np.pi / 2, distance * np.sin(psi), np.copysign(np.inf, psi))
                for psi in (ends - TURN, ends, ends + TURN)
            ]
        boxes = [cut_by_grid(radial / radius, b / radius, axial / radius) for b in faces]
        return np.sum(boxes, axis=(0, 1, 2, 3)) * cube(radius)


def _near_and_far(below: Indices, distance: Floats) -> Indices:
    """The cells on the two sides of a wall, with the one that holds the centre first."""
    return below + np.array([distance < 0, distance >= 0])
