"""The solid fraction of each frame's own simulation box."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._dataset import ParticleFault
from .._meshes import Box, CartesianMesh, layout_of
from .._meshes.layout import Layout
from .._particles.simulation_box import SimulationBox
from .._sharing import Cells, Pieces, Solids, Spheres
from .._sharing.solids.balls import Balls
from .._sharing.spheres import renumbered, sphere_volume
from .._types import Array, Floats
from .._warnings import Doubt
from .blocks import sum_in
from .evidence import Evidence
from .terms import Job, Sums

_NO_BOX = Doubt(
    "no box",
    "Some frames with particles have no simulation box, or a flat one, so their packing density "
    "is NaN. Give a region, such as bounds(particles), or use bulk_density.",
)
_MAY_BE_PERIODIC = Doubt(
    "may be periodic",
    "Over 0.5% of the solid lies beyond the simulation box and was left out, as the files do not "
    "say which axes are periodic. Name them, as in particles.assign_attrs(periodic='x y'), or '' "
    "for none.",
)


def sum_in_boxes(shared: tuple[Job, SimulationBox, bool], *blocks: Array) -> Sums:
    """As `sum_cells`, over the box's volume. The box's inputs follow the job's columns.

    The flag says whether the files name the periodic axes.
    """
    job, box, known = shared
    *outer, count = blocks[0].shape
    table, evidence = np.zeros((int(np.prod(outer)), 1, job.species)), Evidence()
    rows = [block.reshape(len(table), count) for block in blocks]
    rows, values = rows[: -len(box.names)], np.array([r[:, :1] for r in rows[-len(box.names) :]])
    changes = (values[:, 1:] != values[:, :-1]).any(axis=(0, 2)).nonzero()[0] + 1
    for start, stop in itertools.pairwise([0, *changes, len(table)] if rows[0].size else []):
        origin, edges = box.vectors(list(values[:, start, 0]))
        frames = [row[start:stop] for row in rows]
        volume = abs(np.linalg.det(edges)) if np.isfinite(edges).all() else 0
        if not volume > 0:
            table[start:stop] = np.nan
            if not np.isnan(frames[3]).all():
                evidence.note(_NO_BOX)
            continue
        try:
            sums = sum_in(job, _layout(origin, edges, box.periodic), *frames)
        except ParticleFault as fault:
            raise ParticleFault(int(start) * count + fault.index, fault.problem) from None
        table[start:stop] = sums.table.reshape(stop - start, 1, -1) / volume
        evidence += sums.evidence
        if not known and job.shape.plain and not evidence.doubts:
            solid = np.nansum(sphere_volume(frames[3].astype(np.float64)))
            if sums.table.sum() < 0.995 * solid:
                evidence.note(_MAY_BE_PERIODIC)
    return Sums(table.reshape(*outer, *table.shape[1:]), evidence)


def _layout(origin: Floats, edges: Floats, periodic: tuple[int, ...]) -> Layout:
    """One cell that holds the same solid. Only walls matter: periodic faces cut nothing off."""
    walled = [axis for axis in range(3) if axis not in periodic]
    if (edges - np.diag(np.diag(edges).clip(0)))[:, walled].any():
        cells = _TiltedWalls(origin, edges, walled)
        return replace(layout_of(Box(*cells.outline)), cells=cells)
    lengths = np.where(np.diag(edges) > 0, np.diag(edges), np.linalg.norm(edges, axis=1))
    x, y, z = np.column_stack([origin, origin + lengths])
    return layout_of(CartesianMesh(x, y, z, periodic=["xyz"[axis] for axis in periodic]))


class _TiltedWalls(Cells):
    """The space between the pairs of a tilted box's faces that are not periodic."""

    size, slots = 1, 2

    def __init__(self, origin: Floats, edges: Floats, walled: list[int]) -> None:
        self.outline = np.column_stack([edges.clip(max=0).sum(0), edges.clip(0).sum(0)])
        self.outline += origin[:, None]
        across = np.linalg.inv(edges)[:, walled]
        width = 1 / np.linalg.norm(across, axis=0)
        self._origin = origin[:, None]
        self._normals = np.hstack([across * width, -across * width])
        self._offsets = np.concatenate([width, 0 * width])[:, None]

    def _clearances(self, spheres: Spheres) -> Floats:
        return self._offsets - self._normals.T @ (spheres.centres - self._origin)

    def share_solids(self, solids: Solids) -> Iterator[Pieces]:
        every = np.arange(len(solids.volume))
        clearances = self._clearances(solids.bounds)
        yield Pieces(0, every, None, solids.within(every, self._normals[..., None], clearances))

    def share_spheres(self, spheres: Spheres) -> Iterator[Pieces]:
        spheres.check()
        real = np.flatnonzero(spheres.radius > 0)
        return renumbered(self.share_solids(Balls(spheres.take(real))), real)

    def share_centres(self, spheres: Spheres) -> Iterator[Pieces]:
        spheres.check()
        real = np.flatnonzero(spheres.radius >= 0)
        inside = real[(self._clearances(spheres.take(real)) >= 0).all(axis=0)]
        yield Pieces(0, inside, np.zeros_like(inside), sphere_volume(spheres.take(inside).radius))
