"""Sharing particles among Cartesian cells, less what lies outside a vessel or in an obstacle."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..._types import Array, Floats, Indices, Mask
from ..cells import Cells
from ..faces import FaceCells
from ..grids.axis import Axis
from ..grids.box import BoxGrid
from ..grids.ring import RingGrid
from ..grids.tiles import expand
from ..solids.balls import Balls, Clipped, Copies
from ..solids.base import Solids
from ..spheres import Pieces, Spheres, merged, renumbered, windows
from .round import spheres_in_cylinder
from .volumes import volumes_in_cylinder, volumes_in_surface, whole_volumes

SLIVER = 1e-9
"""A cell with a smaller share left has only rounding in it, and counts as outside."""
_FACETED_SLIVER = 1e-4
"""The same where an obstacle, trimmed to facets, meets a truly round wall."""
MAX_CUTS = 2_000_000
"""Faces that one particle touches, times the cells that it spans."""
_PARTICLES_AT_ONCE = 2**17

_Parts = tuple[Indices, Array, Floats]


class CutCells(Cells):
    """The cells of three axes, within `inside` and less `removed`, which must lie within that.

    Each of those is a single cell. What leaves a periodic face comes in at the other first, and is
    cut there.
    """

    def __init__(
        self, axes: Sequence[Axis], inside: RingGrid | FaceCells | None, removed: FaceCells | None
    ) -> None:
        self._axes, self._inside, self._removed = axes, inside, removed
        self._grid = grid = BoxGrid([Axis(axis.edges) for axis in axes])
        self.size, self.slots, self.first_cell = grid.size, grid.slots, grid.first_cell
        self.outline, self.periodic = grid.outline, BoxGrid(axes).periodic

    def cells_of(self, table: Floats) -> Floats:
        return self._grid.cells_of(table)

    def slots_of(self, cells: Array) -> Array:
        return self._grid.slots_of(cells)

    @cached_property
    def volumes(self) -> Floats:
        """Of shape (z, y, x)."""
        edges = [axis.edges for axis in self._axes]
        volume = whole = whole_volumes(edges)
        least: Floats | float = SLIVER
        if isinstance(self._inside, RingGrid):
            volume = volumes_in_cylinder(edges, self._inside)
        elif self._inside is not None:
            volume = volumes_in_surface(edges, self._inside)
        # A cell may be far larger than the whole vessel.
        scale = np.minimum(whole, volume.sum() if volume.sum() > 1e-13 * whole.max() else np.inf)
        if self._removed is not None:
            lost = volumes_in_surface(edges, self._removed)
            if isinstance(self._inside, RingGrid):
                least = np.where((volume < whole) & (lost > volume / 2), _FACETED_SLIVER, SLIVER)
            volume = volume - lost
        return np.where(volume > least * scale, np.minimum(volume, whole), 0)

    def share_centres(self, spheres: Spheres) -> Iterator[Pieces]:
        spheres.check()
        centres, kept = spheres.centres, ~np.isnan(spheres.radius)
        for i in self.periodic:
            axis = self._axes[i]
            centres[i] = axis.start + np.mod(
                np.where(kept, centres[i] - axis.start, 0), axis.length
            )
        x, y, z = centres
        for region, wanted in (self._inside, True), (self._removed, False):
            if region is not None:
                kept &= _holds(region, Spheres(x, y, z, spheres.radius)) == wanted
        return self._grid.share_centres(Spheres(x, y, z, np.where(kept, spheres.radius, np.nan)))

    def share_spheres(self, spheres: Spheres) -> Iterator[Pieces]:
        spheres.check()
        for block in windows(len(spheres.radius), _PARTICLES_AT_ONCE):
            real = np.flatnonzero(spheres.radius[block] > 0) + block.start
            covers = self._covered_by(spheres, real)
            for sphere in real[covers, None]:
                cells = np.flatnonzero(self.cell_in_slot >= 0)[:, None]
                yield Pieces(0, sphere, cells, self.volumes.reshape(-1, 1).copy())
            real = real[~covers]
            yield from renumbered(self._share(Balls(spheres.take(real)), spherical=True), real)

    def _covered_by(self, spheres: Spheres, chosen: Indices) -> Mask:
        """Which of these hold all the cells, and so need no cutting."""
        covers = spheres.radius[chosen] >= np.ptp(self.outline, axis=1).max() / 2
        large = spheres.take(chosen[covers])
        furthest = np.abs(large.centres[:, None] - self.outline[..., None]).max(axis=1)
        covers[covers] = (np.hypot.reduce(furthest) <= large.radius) & (not self.periodic)
        return covers

    def share_solids(self, solids: Solids) -> Iterator[Pieces]:
        for block in windows(len(solids.volume), _PARTICLES_AT_ONCE):
            chosen = np.arange(block.start, block.stop)
            yield from renumbered(self._share(Copies(solids, chosen), spherical=False), chosen)

    def _share(self, solids: Solids, spherical: bool) -> Iterator[Pieces]:
        """Most particles need only the plain grid. The rest come in signed parts, to be merged."""
        source, images = self._images(solids)
        # The kernel for spheres knows a cylinder itself.
        cylinder = self._inside if spherical and isinstance(self._inside, RingGrid) else None

        def uncut(among: Mask, cylinder: RingGrid | None) -> Iterator[Pieces]:
            chosen = np.flatnonzero(among)
            if cylinder is not None:
                stream = spheres_in_cylinder(self._grid, cylinder, images.bounds.take(chosen))
            elif spherical:
                stream = self._grid.share_spheres(images.bounds.take(chosen))
            else:
                stream = self._grid.share_solids(Copies(images, chosen))
            return renumbered(stream, chosen)

        kept, in_parts = np.ones(len(source), bool), np.bincount(source).take(source) > 1
        parts: list[_Parts] = []
        for region, sign in (self._inside, 1), (self._removed, -1):
            if region is None or region is cylinder:
                continue
            starts_inside, cut = np.zeros((2, len(source)), bool)
            for convex in itertools.chain.from_iterable(region.convex_regions(images)):
                weight = sign * ((convex.gains == 0).astype(float) - (convex.loses == 0))
                whole = np.isposinf(convex.offsets).all(axis=0)
                starts_inside[convex.which[whole & (weight != 0)]] = True
                at = np.flatnonzero(~whole & (weight != 0))
                cut[convex.which[at]] = True
                self._limit_work(images, convex.which[at])
                clipped = Clipped(
                    images, convex.which[at], convex.normals[..., at], convex.offsets[:, at]
                )
                for own, slot, volume in self._flat(self._grid.share_solids(clipped)):
                    parts.append((convex.which[at[own]], slot, volume * weight[at[own]]))
            for own, slot, volume in self._flat(uncut(starts_inside & cut, None)):
                parts.append((own, slot, sign * volume))
            kept &= (starts_inside & ~cut) == (sign > 0)
            in_parts |= cut

        yield from renumbered(uncut(kept & ~in_parts, cylinder), source)
        parts += self._flat(uncut(kept & in_parts, cylinder))
        if parts:
            image, slot, volume = map(np.concatenate, zip(*parts, strict=True))
            yield merged(source.take(image), slot, volume)

    def _limit_work(self, solids: Solids, which: Indices) -> None:
        """Each region of a solid is cut by every wall that the solid crosses."""
        solid, regions = np.unique(which, return_counts=True)
        widths = solids.reach[..., solid].sum(axis=0)
        cells = [np.clip(w * a.scale, 1, a.size) for w, a in zip(widths, self._axes, strict=True)]
        if len(solid) and (work := regions * np.prod(cells, axis=0)).max() > MAX_CUTS:
            worst = work.argmax()
            raise ValueError(
                f"a particle {widths[:, worst].max():g} wide meets {regions[worst]:,} faces of the "
                f"vessel or obstacles in each of {work[worst] / regions[worst]:,.0f} cells, over "
                f"the limit of {MAX_CUTS:,} cuts; are the mesh and the particles in the same units?"
            )

    def _flat(self, stream: Iterator[Pieces]) -> Iterator[_Parts]:
        return (pieces.flat(self.first_cell) for pieces in stream)

    def _images(self, solids: Solids) -> tuple[Indices, Solids]:
        """A copy of each solid for every period that it reaches, moved into the first."""
        source = np.arange(len(solids.volume))
        if not self.periodic or not len(source):
            return source, solids
        shift = np.zeros((3, len(source)))
        for i in self.periodic:
            axis, (below, above) = self._axes[i], solids.reach[:, i, source]
            axis.check_periods((below + above) / 2)
            centre = solids.bounds[i].take(source) - axis.start
            first, last = (np.floor(end / axis.length) for end in (centre - below, centre + above))
            counts = (last - first).astype(np.intp) + 1
            ((copied, nth),) = expand(counts, int(counts.sum()))
            source, shift = source[copied], shift[:, copied]
            shift[i] = -(first[copied] + nth) * axis.length
        return source, Copies(solids, source, shift)


def _holds(region: Cells, spheres: Spheres) -> Mask:
    """Whether each centre lies in a single cell."""
    holds = np.zeros(len(spheres.radius), bool)
    for pieces in region.share_centres(spheres):
        sphere, slot, _ = pieces.flat(region.first_cell)
        holds[sphere] = slot == region.first_cell
    return holds
