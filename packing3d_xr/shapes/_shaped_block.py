"""A block whose rows may be spheres, members of clumps and other solids, in any mixture."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from .._dataset import ParticleFault
from .._sharing import Cells, Pieces, Solids, Spheres
from .._sharing.solids.balls import Balls
from .._sharing.solids.discs import prisms, share_discs
from .._sharing.solids.mapped import Mapped
from .._sharing.solids.models import Clump
from .._sharing.solids.pairs import Periods, near_pairs
from .._sharing.solids.slabs import slabs
from .._sharing.solids.unions import Trimmed, radical_planes
from .._sharing.spheres import merged, renumbered, sphere_volume, windows
from .._types import Floats, Indices, Mask
from .._warnings import Doubt
from ._block import Block
from ._bodies import Bodies, Box, periods_of
from ._names import BODY, Kind
from ._rows import Rows

_ROWS_AT_ONCE = 2**16
_POINTS_AT_ONCE = 2**20
_POINT_LIKE = 2.0**-20

_Part = tuple[Indices, Spheres | Solids]
"""Some rows, and their solids. Whole spheres are kept as such, for their own kernels."""


class ShapedBlock(Block):
    def __init__(
        self, rows: Rows, method: str, box: Box | None, note: Callable[[Doubt], None]
    ) -> None:
        super().__init__(rows.spheres, method)
        self._rows, self._box, self._note = rows, box, note
        self._periods = periods_of(rows, box, None)
        self._volume: Floats | None = None

    @cached_property
    def _bodies(self) -> Bodies:
        return Bodies(self._rows)

    @cached_property
    def body(self) -> Indices | None:
        return self._bodies.leaders() if BODY in self._rows.columns else None

    @property
    def centres(self) -> Spheres:
        if BODY not in self._rows.columns:
            return self.spheres
        self._note_torn_bodies()
        return self._bodies.centres(self._periods)

    def _note_torn_bodies(self) -> None:
        for doubt in self._bodies.torn(self._periods):
            self._note(doubt)

    @property
    def volume(self) -> Floats:
        if self._volume is None:
            for _ in self._measured_parts(None):
                pass
        assert self._volume is not None
        return self._volume

    def volume_in(self, cells: Cells) -> Floats:
        return self.volume * self._depth(cells)

    def _depth(self, cells: Cells | None) -> float:
        return float(np.ptp(cells.outline[2])) if cells is not None and self._rows.flat else 1.0

    @cached_property
    def bounds(self) -> Spheres:
        bounds = np.array(self.spheres, np.float64)
        for rows, solids in self._rows.solids():
            bounds[:, rows] = solids.bounds
        return Spheres(*bounds)

    def extent(self, axis: int) -> tuple[Floats, Floats]:
        return self._extents[0, axis], self._extents[1, axis]

    @cached_property
    def _extents(self) -> Floats:
        sides = np.array([-1.0, 1.0])[:, None, None]
        ends = self.spheres.centres + sides * self.spheres.radius
        for rows, solids in self._rows.solids():
            ends[..., rows] = solids.bounds.centres + sides * solids.reach
        return ends

    def pieces(self, cells: Cells) -> Iterator[Pieces]:
        self._periods = periods_of(self._rows, self._box, cells)
        if self.method == "centre":
            return self._by_centres(cells)
        stream = (
            pieces
            for rows, part in self._measured_parts(cells)
            for pieces in renumbered(self._shared(part, cells), rows)
        )
        if self.method == "union" and (self._rows.kind == Kind.TEMPLATE).any():
            # Each member has its own pieces, but a row may have only one in a cell.
            parts = [pieces.flat(cells.first_cell) for pieces in stream]
            return iter([merged(*map(np.concatenate, zip(*parts, strict=True)))] if parts else [])
        return stream

    def _shared(self, part: Spheres | Solids, cells: Cells) -> Iterator[Pieces]:
        if isinstance(part, Solids):
            return cells.share_solids(part)
        return share_discs(part, cells) if self._rows.flat else cells.share_spheres(part)

    def _by_centres(self, cells: Cells) -> Iterator[Pieces]:
        centres, volume = self.centres, self.volume
        if not self._rows.flat:
            for pieces in cells.share_centres(centres):
                row, slot, _ = pieces.flat(cells.first_cell)
                yield Pieces(0, row, slot, np.nan_to_num(volume.take(row)))
            return
        # The centre of a disc is a line through all layers, which a very thin prism finds.
        rows = np.flatnonzero(volume > 0)
        if len(rows):
            x, y, z, radius = centres.take(rows)
            thin = np.full_like(radius, radius.max() * _POINT_LIKE)
            for pieces in share_discs(Spheres(x + 2 * thin, y + 2 * thin, z, thin), cells):
                at, slot, share = pieces.flat(cells.first_cell)
                yield Pieces(0, rows[at], slot, share * volume[rows[at]] / (np.pi * thin[at] ** 2))

    def _measured_parts(self, cells: Cells | None) -> Iterator[_Part]:
        """The parts, whose volumes are kept, as those of a union are slow to find again."""
        volume = np.where(self._rows.real, 0.0, np.nan)
        for rows, part in self._parts(cells):
            if not len(rows):
                continue
            if isinstance(part, Solids):
                own = part.volume / self._depth(cells)
            else:
                own = np.pi * part.radius**2 if self._rows.flat else sphere_volume(part.radius)
            np.add.at(volume, rows, own)
            yield rows, part
        self._volume = volume

    def _parts(self, cells: Cells | None) -> Iterator[_Part]:
        rows = self._rows
        if BODY in rows.columns:
            self._note_torn_bodies()
        if self.method == "union":
            for chosen, solids in rows.solids():
                if not isinstance(solids.model, Clump):
                    raise ParticleFault(int(chosen[0]), "method='union' is for spheres and clumps")
            owners, spheres = self.members()
            for near, own in slabs(spheres, self._periods_of(owners)):
                frame = owners.take(near) // rows.per_frame
                yield from self._united(owners.take(near), spheres.take(near), frame, cells, own)
            return
        loose = (rows.kind <= Kind.CLUMP_MEMBER) & (self.spheres.radius > 0)
        loose[self._bodies.members] = False
        for window in windows(rows.count, 4 * _ROWS_AT_ONCE):
            chosen = np.flatnonzero(loose[window]) + window.start
            yield chosen, self.spheres.take(chosen)
        for members, body in self._bodies.batches():
            yield from self._united(members, self.spheres.take(members), body, cells)
        yield from rows.solids()

    def _united(
        self,
        owners: Indices,
        spheres: Spheres,
        group: Indices,
        cells: Cells | None,
        wanted: Mask | bool = True,
    ) -> Iterator[_Part]:
        """The share of each wanted sphere in the union of its group."""
        centres, radius = spheres.centres, spheres.radius
        if self._rows.flat:
            centres[2] = 0
        periods = self._periods_of(owners)
        planes, buried = radical_planes(radius, near_pairs(centres, radius, group, periods))
        shown = ~buried & (radius > 0) & wanted
        whole = np.flatnonzero(shown & (planes.number == 0))
        trimmed = np.flatnonzero(shown & (planes.number > 0))
        yield owners.take(whole), spheres.take(whole)
        # Spheres with as many planes are cut together.
        trimmed = trimmed.take(planes.number.take(trimmed).argsort(kind="stable"))
        for batch in windows(len(trimmed), _ROWS_AT_ONCE):
            chosen = trimmed[batch]
            own = spheres.take(chosen)
            solids = prisms(own, cells) if self._rows.flat else Balls(own)
            yield owners.take(chosen), Trimmed(solids, planes.take(chosen))

    def _periods_of(self, rows: Indices) -> Periods | None:
        return self._periods and self._periods._replace(frame=rows // self._rows.per_frame)

    def members(self) -> tuple[Indices, Spheres]:
        rows = np.flatnonzero(self._rows.real & (self._rows.kind <= Kind.CLUMP_MEMBER))
        owners, spheres = [rows], [np.array(self.spheres.take(rows))]
        for rows, solids in self._rows.solids():
            if isinstance(solids.model, Clump):
                members = solids.model.members
                centres = _placed(solids, members.centres[..., None], slice(None))
                radii = solids.bounds.radius[:, None] * members.radius
                owners.append(rows.repeat(len(members.radius)))
                spheres.append(np.vstack([centres.reshape(-1, 3).T, radii.ravel()]))
        return np.concatenate(owners), Spheres(*np.hstack(spheres))

    def surfaces(self) -> Iterator[tuple[Indices, Floats, Indices]]:
        for rows, solids in self._rows.solids():
            if surface := solids.model.surface():
                points, triangles = surface
                points = np.broadcast_to(points, (*points.shape[:2], len(rows)))
                for batch in windows(len(rows), _POINTS_AT_ONCE // points.shape[1] + 1):
                    yield rows[batch], _placed(solids, points[..., batch], batch), triangles.T


def _placed(solids: Mapped, points: Floats, batch: slice) -> Floats:
    """Points (3, v, n) of the model, as points (n, v, 3) of the world."""
    moved = points.T @ solids.axes[..., batch].transpose(2, 0, 1)
    return moved + solids.bounds.window(batch).centres.T[:, None]
