"""Which way is up, going by what a bed rests on. Directions are named as "y" or "-y" are."""

from collections.abc import Iterable

import numpy as np

from .._types import Floats
from .field import Grains
from .outline import Circle, round_wall

_ON_A_WALL = 10
"""More particles than this do not end on one plane by chance."""


def upward(grains: Grains, wall: Circle | None, periodic: str) -> str | None:
    """Toward the axis of a drum, or away from a flat floor, or along the only axis with ends."""
    if wall:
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
    if up in floors:
        return False
    if floors and _on_plane(bed, -_along(bed, up)) > _ON_A_WALL:
        return True
    wall = round_wall([bed], "zyx" if len(names) == 3 else "z")
    return wall is not None and _is_open_elsewhere(bed, wall, up)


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
        low, high = (_on_plane(grains, side * _along(grains, name)) for side in (1, -1))
        if low > max(4 * high, _ON_A_WALL):
            rising.append(name)
        elif high > max(4 * low, _ON_A_WALL):
            falling.append(f"-{name}")
    return rising + falling


def _on_plane(grains: Grains, heights: Floats) -> int:
    """How many particles rest on the lowest plane."""
    bottoms = heights - grains.radius
    return int(np.count_nonzero(bottoms < bottoms.min() + grains.diameter / 10))


def _along(grains: Grains, direction: str) -> Floats:
    return _sign(direction) * grains.centres["xyz".index(direction[-1])]


def _sign(direction: str) -> int:
    return -1 if direction[0] == "-" else 1
