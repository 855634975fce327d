"""Finding the spheres that overlap, in periodic boxes too."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Array, Floats, Indices
from ...geometry._vectors import dot

MAX_PAIRS_EACH = 2000
"""Candidates for overlap, on average for each sphere, once there are millions."""
_SMALL_GROUP = 12
_SIZE_CLASSES = 12


class Periods(NamedTuple):
    """The periodic boxes of some frames. Axes that are not periodic are left out."""

    edges: Floats
    """Of shape (axes, 3, frames)."""
    duals: Floats
    """Alike: the product of one with a position counts periods along its edge."""
    frame: Indices
    """Of each sphere."""

    def take(self, chosen: Indices) -> "Periods":
        return self._replace(frame=self.frame.take(chosen))

    def each_axis(self) -> Iterator[tuple[Floats, Floats]]:
        """The edge and the dual for each sphere, or one for all if the box does not change."""
        for both in np.stack([self.edges, self.duals], axis=1):
            edge, dual = both[..., :1] if (both == both[..., :1]).all() else both[..., self.frame]
            yield edge, dual

    def shortened(self, offsets: Floats) -> Floats:
        """An offset for each sphere, changed in place to that of the nearest image."""
        for edge, dual in self.each_axis():
            offsets -= edge * np.round(dot(offsets, dual))
        return offsets

    @property
    def narrowest(self) -> float:
        return float(np.square(self.duals).sum(axis=1).max()) ** -0.5


class Pairs(NamedTuple):
    first: Indices
    second: Indices
    offset: Floats
    """From the first centre to that of the second, or of its image: shape (3, pairs)."""


def near_pairs(centres: Floats, radius: Floats, group: Array, periods: Periods | None) -> Pairs:
    """Each pair of one group that is closer than the sum of its radii, once for each image.

    `centres` have the shape (3, n). Groups are integers, and each must lie within one frame.
    """
    parts = [Pairs(np.empty(0, np.intp), np.empty(0, np.intp), np.empty((3, 0)))]
    order = group.argsort(kind="stable")
    starts = np.flatnonzero(np.diff(group.take(order), prepend=group.min(initial=0) - 1))
    sizes = np.diff(starts, append=len(order))
    one_image = periods is None or periods.narrowest > 4 * radius.max(initial=0)
    small = sizes <= (_SMALL_GROUP if one_image else 0)
    for size in (np.flatnonzero(np.bincount(sizes[small])[2:]) + 2).tolist():
        members = order.take(starts[sizes == size] + np.arange(size)[:, None])
        first, second = (members[side].ravel() for side in np.triu_indices(size, 1))
        offset = centres.take(second, axis=1) - centres.take(first, axis=1)
        if periods is not None:
            periods.take(first).shortened(offset)
        parts.append(_overlapping(Pairs(first, second, offset), radius))
    if not small.all():
        rest = order[np.repeat(~small, sizes)]
        rank = np.repeat(np.arange((~small).sum()), sizes[~small])
        own = None if periods is None else periods.take(rest)
        for first, second, offset in _by_tree(centres.take(rest, axis=1), radius[rest], rank, own):
            parts.append(Pairs(rest.take(first), rest.take(second), offset))
    return Pairs(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))


def _overlapping(pairs: Pairs, radius: Floats) -> Pairs:
    touch = radius.take(pairs.first) + radius.take(pairs.second)
    near = np.flatnonzero(dot(pairs.offset, pairs.offset) < touch * touch)
    return Pairs(pairs.first.take(near), pairs.second.take(near), pairs.offset.take(near, axis=1))


def _by_tree(
    centres: Floats, radius: Floats, group: Indices, periods: Periods | None
) -> Iterator[Pairs]:
    count, reach = len(radius), 2 * radius.max()
    if not reach:
        return
    source, shift, onward = _with_images(centres, reach, periods)
    points = centres.take(source, axis=1) + shift
    if group[-1]:
        points = np.vstack([points, group.take(source) * (2 * reach)])
    for one, other in _candidates(points, radius.take(source)):
        if len(source) > count:
            # A pair across a face is found on both sides of the box, and kept on one.
            one, other = np.minimum(one, other), np.maximum(one, other)
            kept = np.flatnonzero((one < count) & onward.take(other))
            one, other = one.take(kept), other.take(kept)
        first, second = source.take(one), source.take(other)
        offset = centres.take(second, axis=1) - centres.take(first, axis=1)
        if periods is not None:
            offset += shift.take(other, axis=1) - shift.take(one, axis=1)
        yield _overlapping(Pairs(first, second, offset), radius)


def _with_images(
    centres: Floats, reach: float, periods: Periods | None
) -> tuple[Indices, Floats, Array]:
    """Each sphere, shifted into one period, then its images within `reach` of that.

    Returns whose each is, its shift, and whether its last step was not backward.
    """
    source, shift = np.arange(centres.shape[1]), np.zeros_like(centres)
    onward = np.ones(len(source), bool)
    if periods is None:
        return source, shift, onward
    if reach > 3 * periods.narrowest:
        raise ValueError(
            f"a sphere of diameter {reach:g} is over 3 times as wide as the periodic box; "
            "are the box and the particles in the same units?"
        )
    for both in periods.each_axis():
        edge, dual = (np.broadcast_to(vector, centres.shape) for vector in both)
        place, margin = dot(centres, dual), reach * np.sqrt(dot(dual, dual)).max()
        turns = np.floor(place)
        shift -= (edge * turns).take(source, axis=1)
        # A frame whose box is not known has no edge, and so no images.
        place = np.where(edge.any(axis=0), place - turns, np.inf).take(source)
        parts = [(source, shift, onward)]
        for steps in range(1, int(margin) + 2):
            for step in steps, -steps:
                at = np.flatnonzero(np.abs(place + step - 0.5) <= 0.5 + margin)
                moved = shift[:, at] + step * edge[:, source[at]]
                parts.append((source[at], moved, np.full(len(at), step > 0)))
        source, shift, onward = (np.concatenate(x, axis=-1) for x in zip(*parts, strict=True))
    return source, shift, onward


def _candidates(points: Floats, radius: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Sizes are searched apart, so that one large sphere does not widen every search."""
    from scipy.spatial import KDTree

    halvings = np.log2(radius.max() / np.maximum(radius, radius.max() / 2**_SIZE_CLASSES))
    size_class = (halvings * 0.99).astype(np.intp)
    classes = []
    for present in np.flatnonzero(np.bincount(size_class)):
        members = np.flatnonzero(size_class == present)
        tree = KDTree(points.T[members], leafsize=16, compact_nodes=False, balanced_tree=False)
        classes.append((members, tree, radius.take(members).max() * (1 + 1e-9)))
    for members, tree, largest in classes:
        sample = tree.data[:: len(members) // 64 + 1]
        crowd = tree.query_ball_point(sample, 2 * largest, return_length=True).mean()
        if crowd > MAX_PAIRS_EACH and crowd * len(members) > 5e7:
            raise ValueError(
                f"each sphere lies on about {crowd:,.0f} others, over the limit of "
                f"{MAX_PAIRS_EACH:,}; are the radii and the positions in the same units?"
            )
        one, other = tree.query_pairs(2 * largest, output_type="ndarray").T
        yield members.take(one), members.take(other)
    for (big, tree, largest), (little, smaller, lesser) in itertools.combinations(classes, 2):
        found = tree.sparse_distance_matrix(smaller, largest + lesser, output_type="ndarray")
        yield big.take(found["i"]), little.take(found["j"])
