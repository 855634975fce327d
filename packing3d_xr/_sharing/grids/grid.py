"""From any number of spheres to a stream of their pieces, in a fixed amount of memory.

Most spheres lie whole in one cell, and most of the rest cross one wall. So spheres are sorted into
kinds in blocks that fit the cache, and each kernel gets full batches of just those that need it.
"""

import itertools
from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from ..._types import Array, Floats, Indices
from ..backlog import Backlog, blocks
from ..cells import Cells
from ..spheres import Pieces, Spheres, gather, renumbered, sphere_volume, windows
from .kinds import GENERAL, MISSES, WHOLE, Sorting
from .rough import Precision, Rough, quietly

_BATCH = 2**16
"""Spheres that a kernel without a backlog gets at once, at most."""
_NONE = np.empty(0, np.intp)
_KINDS = np.array([*range(GENERAL + 1), MISSES], np.uint8)
"""The lowest value of each kind. GENERAL and MISSES may have lower bits set too."""


class Grid(Cells):
    """Cells between the walls of three axes. A subclass says which walls a sphere crosses."""

    precision: Precision

    @abstractmethod
    def wrap(self, spheres: Spheres) -> Spheres:
        """The spheres, moved into the first period of each periodic axis."""

    @abstractmethod
    def screen(self, rough: Rough) -> Sorting:
        """Which walls each sphere may cross."""

    @abstractmethod
    def needs(self, kind: int, spheres: Spheres, notes: Sequence[Array]) -> Sequence[Array]:
        """The columns that `cut` needs for spheres of this kind."""

    @abstractmethod
    def cut(self, kind: int, columns: Sequence[Array]) -> tuple[Array, Floats, Indices]:
        """The `slot`, `volume` and `leaving` of spheres that cross the walls that `kind` names."""

    @abstractmethod
    def cut_general(self, spheres: Spheres) -> Iterator[Pieces]:
        """The pieces of any spheres at all."""

    @abstractmethod
    def locate(self, spheres: Spheres) -> Indices:
        """The slot of each centre, without rough arithmetic."""

    @abstractmethod
    def clearance(self, rough: Rough) -> Floats:
        """A bound on the distance of each centre outside the grid (positive) or inside it.

        It is not finite where a centre is not.
        """

    def share_spheres(self, spheres: Spheres) -> Iterator[Pieces]:
        count = len(spheres.radius)
        backlogs = {kind: Backlog(count) for kind in range(WHOLE + 1, GENERAL)}
        general = [_NONE]
        for block in blocks(count):
            part = self.wrap(spheres.window(block))
            with quietly():
                rough = Rough(part, self.precision)
                kinds, slot, notes = self.screen(rough)
            if rough.absent is not None:
                kinds[rough.absent] = MISSES

            mostly_whole = np.count_nonzero(kinds) < len(kinds) / 3
            others = (kinds != WHOLE).nonzero()[0] if mostly_whole else None
            of_kind = _by_kind(kinds, others)
            for kind, backlog in backlogs.items():
                backlog.add(block, of_kind[kind], self.needs(kind, part, notes))
            general.append(of_kind[GENERAL] + block.start)

            if mostly_whole:
                # Blanking a few is cheaper than picking out the many. The backlogs have copies.
                volume = sphere_volume(part.radius.astype(np.float64, copy=False))
                volume[others] = slot[of_kind[GENERAL]] = slot[of_kind[MISSES]] = 0
                yield Pieces(block.start, slice(len(kinds)), slot, volume, _NONE)
            else:
                volume = sphere_volume(gather(part.radius, of_kind[WHOLE]))
                yield Pieces(block.start, of_kind[WHOLE], slot.take(of_kind[WHOLE]), volume, _NONE)
            for kind, backlog in backlogs.items():
                for chosen, *columns in backlog.due(block):
                    yield Pieces(0, chosen, *self.cut(kind, columns))

        # These come last and together, as each of their many shapes has a fixed cost.
        rest = np.concatenate(general)
        for batch in windows(len(rest), _BATCH):
            yield from renumbered(
                self.cut_general(self.wrap(spheres.take(rest[batch]))), rest[batch]
            )

    def share_centres(self, spheres: Spheres) -> Iterator[Pieces]:
        for block in blocks(len(spheres.radius)):
            part = self.wrap(spheres.window(block))
            with quietly():
                rough = Rough(part, self.precision)
                rough.reach[:] = self.precision.margin
                kinds, slot, _ = self.screen(rough)
            if rough.absent is not None:
                kinds[np.isnan(part.radius)] = MISSES
            near_wall = np.flatnonzero((kinds != WHOLE) & (kinds < MISSES))
            slot[near_wall] = self.locate(part.take(near_wall))
            placed = np.flatnonzero(kinds < MISSES)
            volume = sphere_volume(gather(part.radius, placed))
            yield Pieces(block.start, placed, slot.take(placed), volume)


def _by_kind(kinds: Array, among: Indices | None) -> dict[int, Indices]:
    """The indices of the spheres of each kind, `among` some or all."""
    if among is not None:
        kinds = kinds.take(among)
    order = kinds.argsort(kind="stable")  # for bytes, a counting sort
    ends = itertools.pairwise([*kinds.searchsorted(_KINDS, sorter=order).tolist(), None])
    if among is not None:
        order = among.take(order)
    return {kind: order[a:b] for kind, (a, b) in zip(_KINDS.tolist(), ends, strict=True)}
