"""Which way is up, going by what a bed rests on. Directions are named as "y" or "-y" are."""

import math
from collections.abc import Iterable

import numpy as np

from .._types import Floats, Mask
from .field import Grains
from .outline import Circle, round_wall

_ON_A_WALL = 10
"""More particles than this do not end on one plane by chance."""


def upward(grains: Grains, wall: Circle | None, periodic: str) -> str | None:
    """Toward the axis of a drum, or away from a flat floor, or along the only axis with ends."""
    if wall and (_is_even_along(grains, wall.axis) or not _away_from_floors(grains, wall.axis)):
        toward = _toward_axis(grains, wall)
        name = max(toward, key=lambda name: abs(toward[name]))
        if abs(toward[name]) > wall.radius / 10:
            return name if toward[name] > 0 else f"-{name}"
    names = reversed("xyz"[: len(grains.centres)])
    choices = [n for n in names if n not in periodic and not (wall and n in wall.centre)]
    if floors := _away_from_floors(grains, choices):
        return floors[0]
    return choices[0] if len(choices) == 1 and not wall else None


def is_blocked(bed: Grains, up: str) -> bool:
    """Whether the bed's top along `up` is a periodic face, or a wall while another side is free."""
    names, axis = "xyz"[: len(bed.centres)], "xyz".index(up[-1])
    if 0 < bed.edges[axis, axis] < np.ptp(bed.centres[axis]) + bed.diameter:
        return True
    floors = _away_from_floors(bed, names)
    return up not in floors and (_meets_plane(bed, up, floors) or _meets_cylinder(bed, up, floors))


def _meets_plane(bed: Grains, up: str, floors: list[str]) -> bool:
    if not _lies_flat(bed, _opposite(up)):
        return False
    # A flat top over a rough base is a piston or a fresh lattice, unless up is a negative axis.
    if up[0] == "-" and _opposite(up) in floors:
        return True
    return _lies_flat(bed, up) and any(_lies_flat(bed, f) for f in floors if f[-1] != up[-1])


def _meets_cylinder(bed: Grains, up: str, floors: list[str]) -> bool:
    """The side of a jar that stands on its floor; or the end or the low side of a drum."""
    wall = round_wall([bed], "zyx" if len(bed.centres) == 3 else "z")
    if wall is None:
        return False
    if up[-1] != wall.axis and any(floor[-1] == wall.axis for floor in floors):
        top = (_along(bed, up) + bed.radius).max() - _sign(up) * wall.centre[up[-1]]
        if top > wall.radius - bed.diameter / 2:
            return True
    return _is_even_along(bed, wall.axis) and _is_open_elsewhere(bed, wall, up)


def _lies_flat(bed: Grains, up: str) -> bool:
    """Whether a plane wall lies behind much of the bed, as a tangent to a round one does not."""
    across = [along for name, along in zip("xyz", bed.centres, strict=False) if name != up[-1]]
    face = math.prod(np.ptp(along) + bed.diameter for along in across)
    resting = bed.radius[_on_plane(bed, up)]
    return len(resting) > _ON_A_WALL and bool(np.sum((2 * resting) ** len(across)) > face / 5)


def _is_even_along(grains: Grains, axis: str) -> bool:
    """Whether the solid's centre is halfway along, as it is in a drum and not in a heap."""
    if axis not in "xyz"[: len(grains.centres)]:
        return True
    along = _along(grains, axis)
    low, high = np.quantile(along, [0.01, 0.99])
    offset = np.average(along, weights=grains.volume) - (low + high) / 2
    return bool(abs(offset) < (high - low) / 20)


def _is_open_elsewhere(bed: Grains, wall: Circle, up: str) -> bool:
    """Whether the bed lies in one side of a drum, whose empty side is over 70° from `up`."""
    toward = _toward_axis(bed, wall)
    if (offset := float(np.linalg.norm([*toward.values()]))) < wall.radius / 10:
        return False
    rises = [(_along(bed, name) - at) * toward[name] / offset for name, at in wall.centre.items()]
    empty = (np.sum(rises, axis=0) + bed.radius).max() < 0.8 * wall.radius
    return bool(empty) and _sign(up) * toward.get(up[-1], 0) < offset / 3


def _toward_axis(grains: Grains, wall: Circle) -> dict[str, float]:
    """From the solid's centre."""
    return {
        name: at - float(np.average(_along(grains, name), weights=grains.volume))
        for name, at in wall.centre.items()
    }


def _away_from_floors(grains: Grains, names: Iterable[str]) -> list[str]:
    """The directions that have a flat wall behind the bed and none ahead, positive ones first."""
    rising, falling = [], []
    for name in names:
        low, high = (int(_on_plane(grains, up).sum()) for up in (name, f"-{name}"))
        if low > max(4 * high, _ON_A_WALL):
            rising.append(name)
        elif high > max(4 * low, _ON_A_WALL):
            falling.append(f"-{name}")
    return rising + falling


def _on_plane(grains: Grains, up: str) -> Mask:
    """The particles that rest on the lowest plane."""
    bottoms = _along(grains, up) - grains.radius
    return bottoms < bottoms.min() + grains.diameter / 10


def _opposite(direction: str) -> str:
    return direction[1:] if direction[0] == "-" else f"-{direction}"


def _along(grains: Grains, direction: str) -> Floats:
    return _sign(direction) * grains.centres["xyz".index(direction[-1])]


def _sign(direction: str) -> int:
    return -1 if direction[0] == "-" else 1
