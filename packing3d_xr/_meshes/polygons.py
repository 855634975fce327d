"""Lists of polygons, and the bookkeeping that surfaces and cells share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._io.reading.errors import Unreadable
from .._sharing.spheres import windows
from .._types import Array, Floats, Indices, Mask

_AT_ONCE = 2**16


class Fault(Unreadable):
    """Something wrong with geometry, found by code that does not know where it came from."""


class Polygons(NamedTuple):
    """Polygon i has the nodes ``nodes[starts[i]:starts[i + 1]]``."""

    starts: Array
    nodes: Array

    @classmethod
    def of_sizes(cls, sizes: Array, nodes: Array) -> "Polygons":
        starts = np.zeros(len(sizes) + 1, np.int64)
        np.cumsum(sizes, out=starts[1:])
        return cls(starts, nodes)

    @classmethod
    def of_rows(cls, rows: Array) -> "Polygons":
        return cls(np.arange(len(rows) + 1) * rows.shape[1], rows.ravel())

    @classmethod
    def joined(cls, parts: list["Polygons"]) -> "Polygons":
        sizes = np.concatenate([part.sizes.astype(np.int32) for part in parts])
        return cls.of_sizes(sizes, np.concatenate([part.nodes for part in parts]))

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def sizes(self) -> Indices:
        return np.diff(self.starts)

    def batches(self) -> Iterator[tuple[slice, "Polygons"]]:
        for window in windows(self.size, _AT_ONCE):
            starts = self.starts[window.start : window.stop + 1]
            yield window, Polygons(starts - starts[0], self.nodes[starts[0] : starts[-1]])

    def take(self, chosen: Indices, turned: Mask | None = None) -> "Polygons":
        """Some of them, with those that are `turned` wound the other way."""
        first, stop = self.starts[chosen], self.starts[chosen + 1]
        taken = Polygons.of_sizes(stop - first, np.empty((stop - first).sum(), self.nodes.dtype))
        for window, part in taken.batches():
            sizes = part.sizes
            nth = np.arange(len(part.nodes)) - part.starts[:-1].repeat(sizes)
            if turned is not None:
                nth = np.where(turned[window].repeat(sizes), (sizes - 1).repeat(sizes) - nth, nth)
            part.nodes[:] = self.nodes[first[window].repeat(sizes) + nth]
        return taken

    def following(self) -> Array:
        """The node that comes after each in its polygon."""
        after = np.roll(self.nodes, -1)
        after[self.starts[1:] - 1] = self.nodes[self.starts[:-1]]
        return after

    def sums(self, values: Array) -> Array:
        """For each polygon, the total of values that are given for each of `nodes`."""
        return np.add.reduceat(values, self.starts[:-1], axis=-1)

    def fanned(self) -> Array:
        """Triangles from each polygon's first node, of shape (triangles, 3)."""
        first = self.starts[:-1].repeat(self.sizes)
        at = np.flatnonzero((first[:-1] == first[1:]) & (first[:-1] != np.arange(len(first) - 1)))
        return self.nodes[np.stack([first[at], at, at + 1], axis=1)]


def checked_points(points: ArrayLike, scale: float) -> Floats:
    """A scaled copy."""
    try:
        array = np.array(points, np.float64, order="C")
    except (TypeError, ValueError):
        raise Fault("points must be numbers, of shape (n, 3)") from None
    if array.ndim != 2 or array.shape[1] != 3:
        raise Fault(f"points must have the shape (n, 3), not {array.shape}")
    array *= scale
    if len(bad := np.flatnonzero(~(np.abs(array) < 1e90).all(axis=1))):
        raise Fault(f"point {bad[0]} is not finite: {place(array[bad[0]])}")
    return array + 0.0  # -0.0 becomes 0.0, so that equal points have equal bits


def checked_rows(name: str, rows: ArrayLike, width: int) -> Array:
    """A table of node numbers."""
    try:
        array = np.asarray(rows)
    except ValueError:
        raise Fault(f"{name} must have the shape (n, {width}), but its rows differ") from None
    if array.ndim != 2 or array.shape[1] != width:
        raise Fault(f"{name} must have the shape (n, {width}), not {array.shape}")
    if array.dtype.kind not in "iu":
        if array.dtype.kind != "f" or not np.all(
            (np.abs(array) < 2**53) & (array == array.round())
        ):
            raise Fault(f"{name} must hold whole numbers, which count the points from 0")
        return array.astype(np.int64)
    return array


def checked_offsets(starts: Array, nodes: Array) -> Polygons:
    found = Polygons(starts.astype(np.int64), nodes)
    if not len(starts) or starts[0] or starts[-1] != len(nodes) or (found.sizes < 0).any():
        raise Fault("its offsets do not fit its list of points")
    return found


def check_nodes(polygons: Polygons, points: int, what: str) -> None:
    nodes = polygons.nodes
    if len(nodes) and (nodes.min() < 0 or nodes.max() >= points):
        at = np.argmax((nodes < 0) | (nodes >= points))
        raise Fault(
            f"{what} {polygons.starts.searchsorted(at, side='right') - 1} uses point {nodes[at]}, "
            f"but the points are numbered from 0 to {points - 1}"
        )


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise Fault(f"it has {count:,} {what}, over the limit of {limit:,}")


def place(point: Floats) -> str:
    return f"({', '.join(f'{value:.6g}' for value in point)})"


def scrambled(values: Array) -> Array:
    """64 well-mixed bits for each integer, by the finaliser of SplitMix64."""
    bits = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))


def first_of_equals(points: Floats) -> Indices:
    """For each point, the number of the first that is at exactly the same place."""
    key = np.zeros(len(points), np.uint64)
    for column in points.view(np.uint64).T:
        key = scrambled(key ^ column)
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    first = first[group]
    return np.where((points[first] == points).all(axis=1), first, np.arange(len(points)))


def without_spare_points(points: Floats, nodes: Array) -> tuple[Floats, Array]:
    used = np.zeros(len(points), bool)
    used[nodes] = True
    return points[used], (used.cumsum(dtype=np.int32) - 1)[nodes]


def components(count: int, first: Array, second: Array) -> Array:
    """A label from 0 for each of `count` items, shared by those that the pairs link."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def edge_keys(start: Array, end: Array) -> Array:
    """One integer for each edge, whichever way it runs."""
    return np.minimum(start, end).astype(np.int64) << 32 | np.maximum(start, end)


def equal_runs(keys: Array) -> tuple[Indices, Indices, Indices]:
    """An order that brings equal keys together, and where each run starts in it, and its length."""
    order = keys.argsort()
    ranked = keys[order]
    starts = np.flatnonzero(np.append(True, ranked[1:] != ranked[:-1])[: len(keys)])
    return order, starts, np.diff(starts, append=len(keys))


def wound_alike(polygons: Polygons) -> tuple[Array, Mask, Mask]:
    """Patches of polygons, joined over the edges that just two share.

    Returns each polygon's patch, whether to turn it so that it agrees with the rest, and whether
    that is impossible, as it is on a Möbius band.
    """
    count, after = polygons.size, polygons.following()
    order, starts, lengths = equal_runs(edge_keys(polygons.nodes, after))
    one, other = order[starts[lengths == 2]], order[starts[lengths == 2] + 1]
    polygon = np.arange(count, dtype=np.int32).repeat(polygons.sizes)
    clash = polygons.nodes[one] == polygons.nodes[other]
    # Each polygon appears twice, as it is and turned. Those that agree are linked.
    first, second = 2 * polygon[one], 2 * polygon[other] + clash
    side = components(2 * count, np.append(first, first ^ 1), np.append(second, second ^ 1))
    kept, turned = side[::2], side[1::2]
    patch = np.unique(np.minimum(kept, turned), return_inverse=True)[1]
    return patch, turned < kept, turned == kept
