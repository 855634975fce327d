"""Checking the arguments that describe a mesh, and turning them into edges."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats

MAX_CELLS = 100_000_000

Cells = int | Mapping[str, int] | None
CellSize = float | Mapping[str, float] | None
Centre = Mapping[str, float] | None

ACROSS = {"x": "yz", "y": "zx", "z": "xy"}
"""For each axis, the direction of angle 0 and that of a quarter turn."""


def checked_edges(name: str, value: ArrayLike | None, *, pair: bool = False) -> Floats:
    """Rising, finite edges, as a read-only copy."""
    wanted = "a pair (low, high)" if pair else "a pair (low, high) or a longer array of edges"
    try:
        edges = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be {wanted}, not {value!r}") from None
    if edges.ndim != 1 or len(edges) < 2 or (pair and len(edges) > 2):
        raise ValueError(f"{name} must be {wanted}, not {_brief(value, edges)}")
    if not np.all(np.abs(edges) < 1e90):  # cubes must not overflow
        raise ValueError(f"{name} must have finite edges, not {_brief(value, edges)}")
    if not np.all(np.diff(edges) > 0):
        raise ValueError(f"{name} must have increasing edges, not {_brief(value, edges)}")
    edges.flags.writeable = False
    return edges


def radial_edges(value: ArrayLike, *, pair: bool = False) -> Floats:
    """As `checked_edges`, where one number is the radius of a solid cylinder."""
    if np.ndim(value) == 0:
        if isinstance(value, Real) and not 0 < float(value) < math.inf:
            raise ValueError(f"r must be a positive, finite radius, not {value!r}")
        value = (0, value)  # type: ignore[assignment]
    edges = checked_edges("r", value, pair=pair)
    if edges[0] < 0:
        raise ValueError(f"r cannot start below 0, as {_brief(value, edges)} does")
    return edges


def angular_edges(value: ArrayLike, *, pair: bool = False) -> Floats:
    """As `checked_edges`, for at most one turn."""
    try:
        edges = checked_edges("theta", value, pair=pair)
    except ValueError as error:
        raise ValueError(f"{error}; a range through 0 is (-0.5, 0.5) or (5.8, 6.8)") from None
    if edges[-1] - edges[0] > 2 * np.pi * (1 + 1e-14) or np.abs(edges).max() > 4 * np.pi:
        raise ValueError(
            f"theta is in radians, between -4π and 4π, and may cover one turn of 2π at most, "
            f"not {_brief(value, edges)}"
        )
    return edges


def periodic_axes(periodic: Iterable[str], allowed: str) -> tuple[str, ...]:
    names = set(periodic) if isinstance(periodic, Iterable) else {periodic}
    if not names <= set(allowed):
        raise ValueError(f"periodic can name {', '.join(map(repr, allowed))}, not {periodic!r}")
    return tuple(sorted(names))


def target_count(cells: Cells) -> int | None:
    """The count, if `cells` is a target for the whole mesh."""
    if cells is None or isinstance(cells, Mapping):
        return None
    return limited(whole("cells", cells))


def stated_counts(cells: Cells, edges: Mapping[str, Floats]) -> dict[str, int]:
    """Cells on each axis, going by the edges and by a mapping in `cells`."""
    counts = {name: len(along) - 1 for name, along in edges.items()}
    for name, count in cells.items() if isinstance(cells, Mapping) else ():
        if name not in edges:
            raise ValueError(f"cells can name {', '.join(map(repr, edges))}, not {name!r}")
        count = whole(f"cells[{name!r}]", count)
        if counts[name] not in (1, count):
            raise ValueError(
                f"cells asks for {count} cells along {name}, whose edges make {counts[name]}; "
                f"give {name} as a pair or leave it out of cells"
            )
        counts[name] = count
    return counts


def sized_counts(size: CellSize, cells: Cells, edges: Mapping[str, Floats]) -> dict[str, int]:
    """Cells on the axes that `cell_size` speaks of: the whole number that comes nearest to it."""
    if size is None:
        return {}
    if cells is not None:
        raise ValueError("give cells= or cell_size=, not both")
    if isinstance(size, Mapping):
        for name in size:
            if name not in edges:
                raise ValueError(f"cell_size can name {', '.join(map(repr, edges))}, not {name!r}")
            if len(edges[name]) > 2:
                raise ValueError(f"give {name} as a pair, or leave it out of cell_size")
        sizes = {name: positive(f"cell_size[{name!r}]", each) for name, each in size.items()}
    else:
        length = positive("cell_size", size)
        sizes = {name: length for name, along in edges.items() if len(along) == 2}
        if "theta" in sizes:  # an arc at the middle radius
            sizes["theta"] /= float(edges["r"][[0, -1]].mean())
    ideal = {name: float(np.ptp(edges[name])) / each for name, each in sizes.items()}
    if math.prod(max(count, 1) for count in ideal.values()) > MAX_CELLS:
        raise ValueError(f"cell_size={size!r} makes more cells than the limit of {MAX_CELLS:,}")
    return {name: nearest_count(count) for name, count in ideal.items()}


def positive(name: str, value: object) -> float:
    """One number, which may come in an array, as the mean of a variable does."""
    number = np.asarray(value) if getattr(value, "ndim", 0) == 0 else np.empty(0)
    if number.ndim or number.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not 0 < float(number) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {float(number):g}")
    return float(number)


def checked_centre(centre: Centre, axis: str) -> tuple[float, float]:
    first, second = tuple(ACROSS[axis])
    centre = {} if centre is None else centre
    wanted = f"for an axis along {axis}, centre must be like {{{first!r}: 0.1, {second!r}: 0.2}}"
    if not isinstance(centre, Mapping):
        raise TypeError(f"{wanted}, not {centre!r}")
    try:
        position = float(centre.get(first, 0)), float(centre.get(second, 0))
    except (TypeError, ValueError):
        raise TypeError(f"{wanted}, not {centre!r}") from None
    if not centre.keys() <= {first, second} or not np.isfinite(position).all():
        raise ValueError(f"{wanted}, not {centre!r}")
    return position


def limited(size: int) -> int:
    if size > MAX_CELLS:
        raise ValueError(f"cells: a mesh of {size:,} cells is over the limit of {MAX_CELLS:,}")
    return size


def subdivided(name: str, edges: Floats, count: int, *, equal_area: bool = False) -> Floats:
    """A pair cut into `count` cells. Longer edges stay as they are."""
    if len(edges) > 2:
        return edges
    if equal_area:
        inner = np.sqrt(np.linspace(edges[0] ** 2, edges[1] ** 2, count + 1)[1:-1])
        return checked_edges(name, np.concatenate([edges[:1], inner, edges[1:]]))
    return checked_edges(name, np.linspace(edges[0], edges[1], count + 1))


def nearest_count(ideal: float) -> int:
    return max(1, round(ideal))


def whole(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Real):
        example = " or a mapping such as {'z': 50}" if name == "cells" else ""
        raise TypeError(f"{name} must be a whole number{example}, not {value!r}")
    if not 1 <= float(value) < math.inf or float(value) % 1:
        hint = "; cell_size= takes a length" if name == "cells" and 0 < float(value) < 1 else ""
        raise ValueError(f"{name} must be a whole number of 1 or more, not {value!r}{hint}")
    return int(float(value))


def _brief(value: object, edges: Floats) -> str:
    return repr(value) if edges.size <= 8 else np.array2string(edges, threshold=8)
