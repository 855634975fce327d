"""Unions and differences of closed surfaces, which manifold3d works out in float64."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np

from ..._extras import import_extra
from ..polygons import Fault, edge_keys, equal_runs, place
from .seams import edges
from .triangles import Triangles

Solid = Any
"""A ``manifold3d.Manifold``."""


def manifold3d(purpose: str = "Combining surfaces") -> ModuleType:
    return import_extra("manifold3d", "surfaces", purpose)


def as_solid(wall: Triangles) -> Solid:
    library = manifold3d()
    points, nodes = np.array(wall.points, order="C"), np.array(wall.nodes, np.uint64, order="C")
    solid = library.Manifold(library.Mesh64(points, nodes))
    if solid.status() != library.Error.NoError:
        start, end = edges(wall.nodes)
        order, starts, lengths = equal_runs(edge_keys(start, end))
        worst = wall.points[start[order[starts[np.abs(lengths - 2).argmax()]]]]
        raise Fault(f"it does not bound a solid near {place(worst)} ({solid.status().name})")
    return solid


def as_triangles(solid: Solid) -> Triangles:
    mesh = solid.to_mesh64()
    return Triangles(np.array(mesh.vert_properties[:, :3]), np.array(mesh.tri_verts, np.int32))


def union(parts: Sequence[Triangles], within: Triangles | None = None) -> Triangles:
    if len(parts) == 1 and within is None:
        return parts[0]
    solid = _batch(parts, "Add")
    return as_triangles(solid if within is None else solid ^ as_solid(within))


def difference(whole: Triangles, parts: Sequence[Triangles]) -> Triangles:
    return as_triangles(_batch([whole, *parts], "Subtract"))


def _batch(parts: Sequence[Triangles], operation: str) -> Solid:
    library = manifold3d()
    solids = [as_solid(part) for part in parts]
    return library.Manifold.batch_boolean(solids, getattr(library.OpType, operation))
