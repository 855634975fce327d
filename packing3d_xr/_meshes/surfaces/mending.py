"""From the triangles that people have to a closed surface that is wound outward."""

import numpy as np

from ..._types import Array, Floats
from ..._warnings import warn
from ..polygons import Fault, Polygons, check_limit, place, wound_alike
from . import seams, solids
from .caps import Plane, capped
from .crossing import crossing
from .triangles import Triangles

MAX_PARTS = 10_000
_GRAZING = 1e-3
"""A part with less than this share inside the others, or outside them, only touches their wall."""


def mended(wall: Triangles, overlaps: str | None, source: str) -> Triangles:
    wall = seams.stitched(wall)
    if not len(wall.nodes):
        raise Fault("it has no triangles with three different corners")
    gap = seams.tolerance(wall.points)
    curved, sheets = _patches(wall, gap)
    if curved and sheets:  # a divider parts the wall that it stands on, until it is taken away
        curved, _ = _patches(Triangles(wall.points, np.concatenate(curved)), gap)
    parts = [capped(_part(wall, nodes), gap).outward() for nodes in curved]
    if not parts:
        raise Fault(
            "it encloses nothing: its triangles make only flat sheets that do not meet edge to "
            f"edge, the first at {place(wall.points[sheets[0][0, 0]])}"
        )
    whole = Triangles.joined(parts)
    check_no_crossing(whole, [len(part.nodes) for part in parts])
    _warn_of_lost_walls([_part(wall, nodes).points for nodes in sheets], whole.outline, source)
    return whole if len(parts) == 1 else _combined(parts, overlaps)


def check_no_crossing(wall: Triangles, sizes: list[int]) -> None:
    if (point := crossing(wall, np.arange(len(sizes)).repeat(sizes))) is not None:
        raise Fault(f"it crosses itself, so the point {place(point)} is neither inside nor outside")


def _patches(wall: Triangles, gap: float) -> tuple[list[Array], list[Array]]:
    """The triangles of each connected part, wound one way: first the curved, then the flat.

    A fin or a flange is a part of its own.
    """
    patch, turned, one_sided = wound_alike(Polygons.of_rows(wall.nodes))
    if one_sided.any():
        point = wall.points[wall.nodes[one_sided.argmax(), 0]]
        raise Fault(f"the part through {place(point)} has only one side, like a Möbius band")
    check_limit(patch.max() + 1, MAX_PARTS, "separate parts")
    nodes = np.where(turned[:, None], wall.nodes[:, ::-1], wall.nodes)
    curved: list[Array] = []
    flat: list[Array] = []
    for own in np.split(nodes[patch.argsort(kind="stable")], np.bincount(patch).cumsum()[:-1]):
        (flat if _is_sheet(_part(wall, own), gap) else curved).append(own)
    return curved, flat


def _part(wall: Triangles, nodes: Array) -> Triangles:
    used, renumbered = np.unique(nodes, return_inverse=True)
    return Triangles(wall.points[used], renumbered.reshape(-1, 3))


def _is_sheet(part: Triangles, gap: float) -> bool:
    """A closed plate is not one, however thin, unless its two faces are in the same place."""
    if not Plane.through(part.points, gap).holds(part.points):
        return False
    empty = abs(part.volume) < 1e-12 * np.ptp(part.outline, axis=1).max() ** 3
    return bool(empty or len(seams.open_edges(part.nodes)))


def _warn_of_lost_walls(sheets: list[Floats], outline: Floats, source: str) -> None:
    """A flat sheet takes no room, but one well outside the rest may be meant to enclose some."""
    margin = np.ptp(outline, axis=1) / 10
    low, high = outline[:, 0] - margin, outline[:, 1] + margin
    for sheet in sheets:
        if np.any((sheet.min(axis=0) > high) | (sheet.max(axis=0) < low)):
            warn(
                f"{source}: the flat sheet round {place(sheet.mean(axis=0))} is joined to nothing "
                "that encloses a space, and is left out. If it is a wall, make its edges meet the "
                "others."
            )
            return


def _combined(parts: list[Triangles], overlaps: str | None) -> Triangles:
    """Largest first: a part within the solid so far is a void, and one outside it is added."""
    parts = sorted(parts, key=lambda part: -part.volume)
    low, high = np.array([part.outline for part in parts]).T
    alone, solid = [], None
    for at, part in enumerate(parts):
        if ((low <= high[:, at, None]) & (high >= low[:, at, None])).all(axis=0).sum() == 1:
            alone.append(part)
            continue
        own = solids.as_solid(part)
        if solid is None or overlaps == "join":
            solid = own if solid is None else solid + own
            continue
        shared = solid ^ own
        share = shared.volume() / own.volume()
        if _GRAZING < share < 1 - _GRAZING and overlaps is None:
            point = np.reshape(shared.bounding_box(), (2, 3)).mean(axis=0)
            raise Fault(
                f"two of its parts overlap round {place(point)}; give overlaps='join' if they "
                "make one body, or overlaps='cut' if the smaller is an obstacle in the larger"
            )
        solid = solid - own if share > _GRAZING else solid + own
    if solid is not None:
        if solid.volume() < 1e-9 * parts[-1].volume:
            raise Fault("two of its parts are the same shape, so nothing is left between them")
        alone.append(solids.as_triangles(solid))
    return Triangles.joined(alone)
