"""Sharing particles among polyhedral cells."""

import threading
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..._types import Array, Floats, Indices
from ...geometry._vectors import cross, dot
from ..cells import Cells
from ..convex import Convex, pieces_in
from ..grids.tiles import expand
from ..solids.balls import Balls
from ..solids.base import Solids
from ..spheres import Pieces, Spheres, cube, gather, merged, renumbered, sphere_volume, windows
from .faces import Faces
from .locating import Locator
from .search import FaceSearch, Nearby
from .shadows import Contacts, Frames
from .tree import hilbert_order

_SORTED_AT_ONCE = 2**19
_FIRST_BATCH, _LARGEST_BATCH = 2**8, 2**15
_PAIRS_IN_BATCH, _PAIRS_AT_ONCE = 2**17, 2**13
_ASKEW = np.array([0.1309017214, -0.0727661903, 0.1049172677])[:, None]
"""Shadows are cast from this far off a solid's centre, which on a lattice may lie on a face."""
_SET_UP = threading.Lock()


class FaceCells(Cells):
    """Any cells, from their faces, which are taken to be sound. See `Faces` for the arguments.

    Nodes run anticlockwise seen from outside the `owner`. `neighbour` is -1 on the boundary.
    """

    def __init__(
        self, points: Floats, starts: Array, nodes: Array, owner: Array, neighbour: Array, size: int
    ) -> None:
        self.size, self.slots = size, size + 1
        beyond = np.where(neighbour < 0, size, neighbour).astype(np.int32, copy=False)
        self.faces = Faces(points, starts, nodes, owner.astype(np.int32, copy=False), beyond)
        self.outline = self.faces.outline
        self._finders: tuple[FaceSearch, Locator] | None = None

    @classmethod
    def enclosed_by(cls, points: Floats, triangles: Array) -> "FaceCells":
        """The one cell inside a closed surface that is wound outward and does not cross itself."""
        owner = np.zeros(len(triangles), np.int32)
        return cls(
            points, np.arange(0, triangles.size + 1, 3), triangles.ravel(), owner, owner - 1, 1
        )

    @property
    def volumes(self) -> Floats:
        return self._moments[0]

    @property
    def centroids(self) -> Floats:
        """Of shape (cells, 3)."""
        return self._moments[1]

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        faces = self.faces
        # Tetrahedra on a corner of the cell itself lose no digits far from the origin.
        corner = np.zeros(self.slots, np.intp)
        corner[faces.neighbour] = corner[faces.owner] = faces.nodes.take(faces.starts[:-1])
        apex, sums = faces.points.take(corner, axis=1), np.zeros((4, self.slots))
        for batch in faces.batches():
            for source, corners in faces.triangles(batch):
                for cells, sign in (faces.owner, 1), (faces.neighbour, -1):
                    cell = cells.take(batch.take(source)).astype(np.intp)
                    a, b, c = np.moveaxis(corners - apex.take(cell, axis=1)[:, None], 1, 0)
                    volume = dot(a, cross(b - a, c - a)) * (sign / 6)
                    for total, term in zip(sums, [volume, *(a + b + c) * volume], strict=True):
                        np.add.at(total, cell, term)
        volume = sums[0, :-1]
        return volume, (apex[:, :-1] + sums[1:, :-1] / np.where(volume, 4 * volume, np.inf)).T

    def triangles(self) -> tuple[Floats, Array, Array]:
        """All faces as triangles: corners of shape (triangles, 3, 3), owners and neighbours."""
        faces = self.faces
        parts = [(b[s], corners.T) for b in faces.batches() for s, corners in faces.triangles(b)]
        face, corners = map(np.concatenate, zip(*parts, strict=True))
        beyond = faces.neighbour.take(face)
        return corners, faces.owner.take(face), np.where(beyond == self.size, -1, beyond)

    @property
    def _search_and_locator(self) -> tuple[FaceSearch, Locator]:
        with _SET_UP:  # or each thread would build its own
            if self._finders is None:
                search = FaceSearch(self.faces)
                self._finders = search, Locator(self.faces, search, self.size)
        return self._finders

    def share_spheres(self, spheres: Spheres) -> Iterator[Pieces]:
        spheres.check()
        on_face = 16 * self._search_and_locator[1].tolerance
        unsure = [np.empty(0, np.intp)]
        for chosen, part, near, home in self._survey(spheres, spheres.radius > 0):
            parts = [(np.arange(len(home)), home, sphere_volume(part.radius))]
            doubted = np.zeros(len(home), bool)
            for sphere, face, _, _, contacts in self._contacts(near, part):
                radius = part.radius.take(sphere)
                volume, doubt = contacts.shadows(on_face / radius)
                doubted[sphere[doubt]] = True
                volume *= cube(radius)
                parts.append((sphere, self.faces.neighbour.take(face), volume))
                parts.append((sphere, self.faces.owner.take(face), -volume))
            pieces = merged(*map(np.concatenate, zip(*parts, strict=True)))
            pieces.volume[pieces.values_of(doubted)] = 0
            unsure.append(chosen[doubted])
            yield from renumbered([pieces], chosen)
        rest = np.concatenate(unsure)
        for batch in windows(len(rest), _SORTED_AT_ONCE):
            yield from renumbered(self.share_solids(Balls(spheres.take(rest[batch]))), rest[batch])

    def share_centres(self, spheres: Spheres) -> Iterator[Pieces]:
        spheres.check()
        points = spheres._replace(radius=np.broadcast_to(0.0, len(spheres.radius)))
        for chosen, _, _, home in self._survey(points, spheres.radius >= 0):
            yield Pieces(0, chosen, home, sphere_volume(gather(spheres.radius, chosen)))

    def share_solids(self, solids: Solids) -> Iterator[Pieces]:
        return (pieces_in(solids, regions) for regions in self.convex_regions(solids))

    def convex_regions(self, solids: Solids) -> Iterator[list[Convex]]:
        """For each batch of solids, all of their regions. The first entry has no planes."""
        askew = _ASKEW * np.minimum(solids.thinnest, solids.bounds.radius)
        x, y, z = solids.bounds.centres + askew
        lights = Spheres(x, y, z, solids.bounds.radius + np.sqrt(dot(askew, askew)))
        reach = np.maximum(solids.reach + np.array([askew, -askew]), 0)
        for chosen, _, near, home in self._survey(lights, solids.volume > 0, reach):
            regions = [Convex.whole(chosen, home, self.size)]
            bounds = solids.bounds.take(chosen)
            centres = bounds.centres
            for solid, face, frames, facet, contacts in self._contacts(near, bounds):
                ball = centres.take(solid, axis=1), bounds.radius.take(solid)
                which = chosen.take(solid)
                lit, *planes = contacts.planes(frames, facet, *ball, askew.take(which, axis=1))
                sides = self.faces.neighbour.take(face), self.faces.owner.take(face)
                gains, loses = np.where(lit, sides, sides[::-1])
                regions.append(Convex(which, planes[0], planes[1], gains, loses))
            yield regions

    def _survey(
        self, spheres: Spheres, real: Array, reach: Floats | None = None
    ) -> Iterator[tuple[Indices, Spheres, Nearby, Indices]]:
        """Batches of particles that lie close together, their faces, and their centres' slots."""
        search, locator = self._search_and_locator
        low, high = self.outline[:, :1] - locator.tolerance, self.outline[:, 1:] + locator.tolerance
        for window in windows(len(real), _SORTED_AT_ONCE):
            centres, radius = spheres.window(window).centres, spheres.radius[window]
            nearest = np.clip(centres, low, high)
            with np.errstate(invalid="ignore"):
                among = np.flatnonzero(
                    real[window] & (np.abs(centres - nearest) <= radius).all(axis=0)
                )
            if not len(among):
                continue
            bits = min(len(among).bit_length() // 3 + 4, 16)
            among = among.take(hilbert_order(nearest.take(among, axis=1), bits)) + window.start
            size = _FIRST_BATCH
            while len(among):
                chosen, among = among[:size], among[size:]
                part = spheres.take(chosen)
                near = search.nearby(part, None if reach is None else reach[..., chosen])
                guess = np.full(len(chosen), -1)
                guess[near.particle] = self.faces.owner.take(near.face)
                yield chosen, part, near, locator.locate(part.centres, near.parted, guess)
                # Particles that span many cells come in smaller batches, to keep memory flat.
                size = min(1 + size * _PAIRS_IN_BATCH // (1 + len(near.face)), _LARGEST_BATCH)

    def _contacts(
        self, near: Nearby, balls: Spheres
    ) -> Iterator[tuple[Indices, Indices, Frames, Indices, Contacts]]:
        """Balls, the faces that they touch, and the facets of those, as places among frames."""
        centres = balls.centres
        for batch in windows(len(near.face), 2 * _PAIRS_IN_BATCH):
            faces, nth_face = _distinct(near.face[batch], self.faces.count)
            for source, corners in self.faces.facets(faces):
                frames = Frames(corners)
                real = np.flatnonzero(frames.has_area)
                in_order = real.take(source.take(real).argsort(kind="stable"))
                counts = np.bincount(source.take(real), minlength=len(faces))
                firsts = (counts.cumsum() - counts).take(nth_face)
                for pair, nth in expand(counts.take(nth_face), _PAIRS_AT_ONCE):
                    ball, facet = (
                        near.particle[batch].take(pair),
                        in_order.take(firsts.take(pair) + nth),
                    )
                    found = Contacts.of(
                        frames, facet, centres.take(ball, axis=1), balls.radius.take(ball)
                    )
                    face = near.face[batch].take(pair.take(found.pair))
                    yield ball.take(found.pair), face, frames, facet.take(found.pair), found


def _distinct(values: Indices, limit: int) -> tuple[Indices, Indices]:
    """As `np.unique` with its inverse, but unsorted, and in a time that `limit` does not affect."""
    place, positions = np.empty(limit, np.intp), np.arange(len(values))
    place[values] = positions
    distinct = values[place.take(values) == positions]
    place[distinct] = positions[: len(distinct)]
    return distinct, place.take(values)
