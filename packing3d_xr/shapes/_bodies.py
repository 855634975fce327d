"""Which rows are members of one clump, and where the frames repeat."""

from collections.abc import Iterator

import numpy as np

from .._sharing import Cells, Spheres
from .._sharing.solids.pairs import Periods
from .._sharing.spheres import cube
from .._types import Floats, Indices
from .._warnings import Doubt
from ._names import BODY, Kind
from ._rows import Rows

Box = tuple[Floats, tuple[int, ...]]
"""The edges of each frame's box, of shape (frames, edge, 3), and which are periods."""

_MEMBERS_AT_ONCE = 2**15


def periods_of(rows: Rows, box: Box | None, cells: Cells | None) -> Periods | None:
    """The periods of the run's box, or of the cells where that has none. `frame` is left empty."""
    edges = np.zeros((rows.frames, 3, 3))
    if box is not None:
        own, periodic = box[0], list(box[1])
        edges[:, periodic] = np.nan_to_num(own[:, periodic], posinf=0, neginf=0)
    if cells is not None:
        for axis in cells.periodic:
            edges[~edges[:, axis].any(axis=1), axis, axis] = np.ptp(cells.outline[axis])
    if rows.flat:
        edges[:, 2] = edges[..., 2] = 0
    if not (used := edges.any(axis=(0, 2))).any():
        return None
    edges = edges[:, used]
    duals = np.linalg.pinv(edges)
    return Periods(edges.transpose(1, 2, 0), duals.transpose(2, 1, 0), np.empty(0, np.intp))


class Bodies:
    """The rows that are members of clumps, in order of their bodies."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        members = np.flatnonzero(rows.kind == Kind.CLUMP_MEMBER)
        if len(members) and BODY not in rows.columns:
            rows.values([BODY], members)
        label = rows.columns[BODY][members] if len(members) else members
        members, label = members[label >= 0], label[label >= 0]
        order = label.argsort(kind="stable")
        self.members, label = members.take(order), label.take(order)
        self._frame = self.members // rows.per_frame
        begins = np.ones(len(label), bool)
        begins[1:] = (label[1:] != label[:-1]) | (self._frame[1:] != self._frame[:-1])
        self.starts, self.number = np.flatnonzero(begins), begins.cumsum() - 1

    def batches(self) -> Iterator[tuple[Indices, Indices]]:
        """The rows of some whole bodies, and the number of each one's body."""
        cuts = np.unique(self.starts[self.number[::_MEMBERS_AT_ONCE]])[1:]
        if len(self.members):
            yield from zip(np.split(self.members, cuts), np.split(self.number, cuts), strict=True)

    def leaders(self) -> Indices:
        leader = np.arange(self._rows.count)
        leader[self.members] = self.members[self.starts][self.number]
        return leader

    def centres(self, periods: Periods | None) -> Spheres:
        """The mean of the members' centres, weighted by volume, in the period of each member."""
        spheres = self._rows.spheres
        members, centres = spheres.take(self.members), spheres.centres
        offsets = members.centres - members.centres[:, self.starts][:, self.number]
        if periods is not None:
            periods._replace(frame=self._frame).shortened(offsets)
        weight = (np.square(members.radius) if self._rows.flat else cube(members.radius)) + 1e-300
        if len(weight):
            total = np.add.reduceat(weight, self.starts)
            mean = np.add.reduceat(offsets * weight, self.starts, axis=1) / total
            moved = members.centres + (mean[:, self.number] - offsets)
            # Members in one period get the very same centre, so no wall can part them by rounding.
            leading = moved[:, self.starts][:, self.number]
            same = np.abs(moved - leading) < members.radius
            centres[:, self.members] = np.where(same, leading, moved)
        return Spheres(centres[0], centres[1], centres[2], spheres.radius)

    def torn(self, periods: Periods | None) -> Iterator[Doubt]:
        """A body at both ends of its frame and not between them lies across a periodic face."""
        rows = self._rows
        if len(self.starts) < 4 * rows.frames:
            return
        for axis, name in enumerate("xyz"):
            if periods is not None and periods.edges[:, axis].any():
                continue
            x = np.where(rows.real, rows.spheres[axis], np.nan).reshape(rows.frames, -1)
            low, high = np.fmin.reduce(x, axis=1), np.fmax.reduce(x, axis=1)
            x = x.ravel().take(self.members)
            span = np.maximum.reduceat(x, self.starts) - np.minimum.reduceat(x, self.starts)
            wide = np.flatnonzero(
                (span > 0.75 * (high - low)[self._frame[self.starts]])[self.number]
            )
            frame, body = self._frame[wide], self.number[wide]
            from_middle = np.abs(x[wide] - (low + high)[frame] / 2)
            between = (
                from_middle < (high - low)[frame] / 8 + rows.spheres.radius[self.members[wide]]
            )
            if len(np.setdiff1d(body, body[between])):
                yield Doubt(
                    f"torn along {name}",
                    f"some clumps have members at both ends of {name}, so they seem to lie across "
                    "a periodic face, which spoils their volumes and centres; give the run its box "
                    f"(see docs/shapes.md), or name {name!r} in periodic=",
                )
