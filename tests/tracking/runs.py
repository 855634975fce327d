"""Made runs whose truth is known."""

import numpy as np

import packing3d_xr as p3


def shuffled(positions, ids, present=None, radius=0.1, seed=0, **variables):
    """A run as a DEM code writes it: rows in any order, and empty slots last.

    `positions` have the shape (frames, ids, 3), and `present` and `variables` (frames, ids).
    """
    shape = positions.shape[:2]
    present = np.ones(shape, bool) if present is None else present
    keys = np.random.default_rng(seed).random(shape) + ~present
    order = keys.argsort(axis=1)[:, : max(1, present.sum(axis=1).max())]
    frame = np.arange(shape[0])[:, None]

    def rows(values):
        values = np.broadcast_to(values, shape)
        blank = np.nan if values.dtype.kind == "f" else -1
        return np.where(present, values, blank)[frame, order]

    centres = np.stack([rows(positions[..., i]) for i in range(3)], axis=-1)
    others = {name: rows(values) for name, values in variables.items()}
    return p3.from_arrays(centres, rows(radius), id=rows(ids), **others)


def boxed(run, edges, periodic="x y z"):
    """`run` in a box at the origin, whose edges are the rows of `edges`, in each frame or all."""
    edges = np.asarray(edges, float)
    dims = ("time",) * (edges.ndim - 2)
    box = {}
    for i, axis in enumerate("xyz"):
        box |= {f"box_{axis}_min": 0.0, f"box_{axis}_max": (dims, edges[..., i, i])}
        for edge, other in enumerate("xyz"):
            if edge != i and edges[..., edge, i].any():
                box[f"box_{axis}{other}"] = (dims, edges[..., edge, i])
    return run.assign(box).assign_attrs(periodic=periodic)


def image_distances(positions, periods, most=2):
    """Of shape (images, n, n), by brute force."""
    steps = np.array(list(np.ndindex((2 * most + 1,) * len(periods)))) - most
    shifts = steps @ periods if len(periods) else np.zeros((1, 3))
    return np.linalg.norm(positions[:, None] - positions + shifts[:, None, None], axis=-1)
