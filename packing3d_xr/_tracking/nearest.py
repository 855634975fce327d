"""The nearest others of each point, in a box that may be periodic and tilted."""

import itertools
from collections.abc import Iterator

import numpy as np

from .._sharing.spheres import windows
from .._types import Floats, Indices

_FOUND_AT_ONCE = 2**19


def nearest_others(centres: Floats, periods: Floats, k: int) -> Iterator[tuple[Indices, Indices]]:
    """Batches of points, with the `k` nearest others of each, by their nearest images.

    `centres` have the shape (axes, n), with n > k, and `periods` the shape (periods, axes).
    """
    from scipy.spatial import KDTree

    duals = periods
    if len(periods):
        duals = np.linalg.pinv(periods).T
        # From the lowest point, so that a bed which lies within one period stays in one piece.
        centres = centres - periods.T @ (duals @ centres).min(axis=1, keepdims=True)
        centres -= periods.T @ np.floor(duals @ centres + 1e-12)
    widths = 1 / np.linalg.norm(duals, axis=1)[:, None]
    tree = KDTree(centres.T, leafsize=16, balanced_tree=False, compact_nodes=False)
    for batch in windows(tree.n, max(1, _FOUND_AT_ONCE // k)):
        own = tree.indices[batch]  # in the tree's order, successive searches stay in the cache
        points = tree.data.take(own, axis=0)
        distance, found = tree.query(points, k + 1)
        # Points whose lists reach past a face search the tree again from the other side.
        below = duals @ points.T * widths
        to_face = {-1: below, 1: widths - below}
        for steps in itertools.product((0, -1, 1), repeat=len(periods)):
            if not any(steps):
                continue
            away = np.max([to_face[step][i] for i, step in enumerate(steps) if step], axis=0)
            if len(near := np.flatnonzero(away < distance[:, k])):
                reach = distance[near, k].max()
                more = tree.query(points[near] - steps @ periods, k + 1, distance_upper_bound=reach)
                distance[near], found[near] = _nearer_half(
                    np.hstack([distance[near], more[0]]),
                    np.hstack([found[near], more[1]]),
                    repeats=2 * reach >= widths.min(),
                )
        # A point comes first in its own list, unless another lies on it.
        if len(late := np.flatnonzero(found[:, 0] != own)):
            found[late] = np.where(found[late] == own[late, None], found[late, :1], found[late])
        yield own, found[:, 1:]


def _nearer_half(distance: Floats, found: Indices, repeats: bool) -> tuple[Floats, Indices]:
    """If rows may hold `repeats`, two images of one point, only the nearer is kept."""
    rows = np.arange(len(found))[:, None]
    if repeats:
        order = np.lexsort((distance, found))
        distance, found = distance[rows, order], found[rows, order]
        distance[:, 1:][found[:, 1:] == found[:, :-1]] = np.inf
    order = distance.argsort(axis=1)[:, : found.shape[1] // 2] + rows * found.shape[1]
    return distance.take(order), found.take(order)
