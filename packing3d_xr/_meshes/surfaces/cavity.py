"""From the metal of a wall to the space that it holds."""

from typing import NamedTuple

import numpy as np

from ..._types import Floats
from ..._warnings import warn
from ..polygons import Fault, Polygons, place, wound_alike
from . import solids
from .triangles import Triangles

_SHRINKAGE = 2e-5
"""The hull is drawn in by this share, or films between it and a rounded wall would join hollows."""


class Hollow(NamedTuple):
    wall: Triangles
    mouths: Triangles
    """The part of `wall` that is not metal."""

    @property
    def shelter(self) -> float:
        """The area of its metal less that of its mouths. A dent in the outside has little."""
        return _areas(self.wall).sum() - 2 * _areas(self.mouths).sum()


def hollows(metal: Triangles, within: Triangles | None) -> list[Hollow]:
    """The separate spaces between a solid and its convex hull, the most sheltered first."""
    solid = solids.as_solid(metal).as_original()
    hull = solids.as_triangles(solid.hull())
    points = hull.points + (hull.points.mean(axis=0) - hull.points) * _SHRINKAGE
    room = solids.as_solid(Triangles(points, hull.nodes))
    if within is not None:
        room ^= solids.as_solid(within)
    found = []
    for piece in (room - solid).decompose():
        if piece.volume() > 1e-3 * room.volume():
            mesh, wall = piece.to_mesh64(), solids.as_triangles(piece)
            is_mouth = np.not_equal(mesh.run_original_id, solid.original_id())
            is_mouth = is_mouth.repeat(np.diff(mesh.run_index).astype(np.intp) // 3)
            found.append(Hollow(wall, Triangles(wall.points, wall.nodes[is_mouth])))
    if not found:
        raise Fault("it has no cavity; it may be the space for the grains already")
    return sorted(found, key=lambda hollow: -hollow.shelter)


def warn_of_leaks(hollow: Hollow, source: str) -> None:
    """Real mouths are small or flat. One that wraps round the vessel closes in the outside air."""
    mouths = hollow.mouths
    if not len(mouths.nodes):
        return
    mouth = wound_alike(Polygons.of_rows(mouths.nodes))[0]
    area = np.bincount(mouth, _areas(mouths))
    facing = np.linalg.norm([np.bincount(mouth, part) for part in mouths.area_vectors.T], axis=0)
    wrapping = (facing < 0.8 * area) & (area > 0.1 * _areas(hollow.wall).sum())
    if wrapping.any():
        point = mouths.corners[mouth == wrapping.argmax()][0].mean(axis=0)
        warn(
            f"The cavity of {source} lies open round {place(point)}, and probably takes in air "
            "outside the wall. If the vessel has a recessed opening, cut that off with "
            "within=Box(...). If the surface is the space for the grains already, use it as it is."
        )


def _areas(wall: Triangles) -> Floats:
    return np.linalg.norm(wall.area_vectors, axis=1)
