"""From a field in three dimensions to flat shapes, each with a value."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from .._fields import Placement, cell_dims, directions, edges, placement
from .._types import Floats, Indices
from ._flat import SIDES, Cut, Rectangles, Sectors, middles
from ._loops import Loops, chained, crossings, wound_along


def one_plane(**positions: float | None) -> tuple[str, float] | None:
    given = [(name, at) for name, at in positions.items() if at is not None]
    if len(given) > 1:
        raise ValueError(f"a cut has one position, not both {given[0][0]}= and {given[1][0]}=")
    return (given[0][0], float(given[0][1])) if given else None


def default_direction(field: xr.DataArray) -> str:
    """The direction to look along: one that the field has lost, a cylinder's axis, the thinnest."""
    where, known = placement(field), directions(field)
    names = (where.axis, "theta") if where else ("z", "y", "x")
    lost = [name for name in names if name not in known or not field[f"{name}_min"].dims]
    if lost or where:
        return (lost or names)[0]
    return min(names, key=lambda name: field.sizes[name])


def averaged(field: xr.DataArray, along: str) -> Cut:
    """The volume-weighted mean along one direction, skipping NaN."""
    where = placement(field)
    allowed = (where.axis, "theta") if where else ("x", "y", "z")
    if along not in allowed:
        raise ValueError(f"mean must be {' or '.join(map(repr, allowed))} here, not {along!r}")
    if along not in directions(field) or not field[f"{along}_min"].dims:
        return _flat(field, along, where)

    weight = field[f"{along}_max"] - field[f"{along}_min"]
    weight = field.coords.get("cell_volume", weight).reset_coords(drop=True)
    if along in field.dims:
        return _flat(field.weighted(weight).mean(along), along, where)
    # The sectors of all rings share one dimension.
    rings = [
        ring.weighted(weight.sel(cell=ring["cell"]))
        .mean("cell")
        .assign_coords(r_min=ring["r_min"].variable[0], r_max=ring["r_max"].variable[0])
        for _, ring in field.groupby("r_min")
    ]
    return _flat(xr.concat(rings, "r", coords=["r_min", "r_max"]), along, where)


def sliced(field: xr.DataArray, across: str, at: float) -> Cut:
    """The cells that the plane `across` = `at` passes through."""
    where = placement(field)
    if where and across == "theta" and abs(at) > max(6.3, float(abs(field["theta_max"]).max())):
        raise ValueError(f"theta is in radians; for {at:g} degrees give theta=np.radians({at:g})")
    if where and across != where.axis:
        return _along_axis(field, where, across, at)
    if across not in directions(field):
        raise ValueError(f"the field has no cells along {across} to slice")
    walls = edges(field, across)
    if not walls[0] <= at <= walls[-1]:
        raise ValueError(f"{across}={at:g} is outside the mesh, {walls[0]:g} to {walls[-1]:g}")
    layer = np.searchsorted(walls[1:-1], at, side="right")
    return _flat(field.isel({across: layer}, missing_dims="ignore"), across, where)


def sliced_faces(
    faces: tuple[Floats, Indices, Indices], cells: Indices, across: str, at: float
) -> tuple[Indices, Loops, Loops]:
    """Which of an unstructured mesh's `cells` a plane meets, their shapes, and the boundary's."""
    corners, owner, neighbour = faces
    depth = corners[..., "xyz".index(across)]
    if not depth.min() <= at <= depth.max():
        raise ValueError(f"{across}={at:g} is outside the mesh, {depth.min():g} to {depth.max():g}")
    near = np.flatnonzero((depth.min(axis=1) <= at) & (at <= depth.max(axis=1)))
    segments, which = crossings(wound_along(corners[near], across), at, top=at == depth.max())
    place = np.full(max(owner.max(), neighbour.max()) + 2, -1)  # the last is for the outside
    place[cells] = np.arange(len(cells))
    sides = place[np.maximum([owner[near[which]], neighbour[near[which]]], -1)]
    segments, held = np.stack([segments, segments[:, ::-1]]), sides >= 0
    loops = chained(segments[held], sides[held])
    if not len(loops.points):
        raise ValueError(f"{across}={at:g} misses the mesh")
    return np.unique(loops.owner), loops, chained(segments[held & ~held[::-1]])


def _flat(field: xr.DataArray, without: str, where: Placement | None) -> Cut:
    if where is None:
        names = [name for name in "xyz" if name != without]
    else:
        names = ["r", where.axis] if without == "theta" else ["r", "theta"]
    _require(field, names)
    if where and without == where.axis:
        return Sectors(_cells_in_a_row(field, cell_dims(field)), where)
    values = field.expand_dims([name for name in names if name not in field.dims])
    return Rectangles(values.transpose(..., *names[::-1]), {n: edges(field, n) for n in names})


def _require(field: xr.DataArray, names: list[str]) -> None:
    if lacking := [name for name in names if name not in directions(field)]:
        raise ValueError(
            f"a section needs the cells' edges, and the field has no {lacking[0]}_min and "
            f"{lacking[0]}_max; for a profile or a curve use its own .plot()"
        )


def _cells_in_a_row(field: xr.DataArray, dims: list[str]) -> xr.DataArray:
    """The field with `dims` merged into a last dimension, `shape`, along which its edges lie."""
    row = field.stack(shape=dims, create_index=False) if dims else field.expand_dims("shape", -1)
    size = {"shape": row.sizes["shape"]}
    return row.assign_coords({name: row[name].variable.set_dims(size) for name in SIDES})


def _along_axis(field: xr.DataArray, where: Placement, across: str, at: float) -> Rectangles:
    """A plane parallel to a cylinder's axis, or a half-plane from it, meets cells in rectangles."""
    _require(field, ["r", "theta", where.axis])
    row = _cells_in_a_row(field, [dim for dim in cell_dims(field) if dim != where.axis])
    radii = np.union1d(row["r_min"], row["r_max"])
    if across == "theta":
        name, walls = "r", radii
        r, theta = middles(walls), np.full(len(walls) - 1, at)
    else:
        name, walls, r, theta = _chord(row, radii, where.centre, across, at)

    cell = np.array([_cell_at(row, *point) for point in zip(r, theta, strict=True)], np.intp)
    if not (cell >= 0).any():
        raise ValueError(f"{across}={at:g} misses the mesh")
    # A break that is another ring's wall, not this one's, must not show as a line.
    starts = np.flatnonzero(np.diff(cell, prepend=-2))
    met, walls = xr.DataArray(cell[starts], dims=name), walls[[*starts, -1]]
    values = row.drop_vars(name, errors="ignore").isel(shape=met).where(met >= 0)
    values = values if where.axis in values.dims else values.expand_dims(where.axis)
    sides = {name: walls, where.axis: edges(field, where.axis)}
    order = list(sides) if name == "r" else sorted(sides)
    return Rectangles(values.transpose(..., *order[::-1]), {side: sides[side] for side in order})


def _chord(
    row: xr.DataArray, radii: Floats, centre: Mapping[str, float], across: str, at: float
) -> tuple[str, Floats, Floats, Floats]:
    """The direction of a chord, where it meets any wall, and r and theta between those places."""
    first, second = centre
    name, offset = (second if across == first else first), at - centre[across]
    half_chords = np.sqrt(radii[radii > abs(offset)] ** 2 - offset**2)
    angles = np.union1d(row["theta_min"], row["theta_max"])
    slopes = np.tan(angles if across == first else np.pi / 2 - angles)
    on_sectors = offset * slopes[np.abs(offset * slopes) < half_chords.max(initial=0)]
    walls = np.unique(np.concatenate([-half_chords, half_chords, on_sectors, [0.0]]))
    u, v = (offset, middles(walls)) if across == first else (middles(walls), offset)
    return name, walls + centre[name], np.hypot(u, v), np.arctan2(v, u)


def _cell_at(row: xr.DataArray, r: float, theta: float) -> int:
    inner, outer, start, end = (row.coords.variables[name].to_numpy() for name in SIDES)
    # The nudge settles a cut that runs along a wall.
    inside = (inner <= r) & (r < outer) & ((theta + 1e-12 - start) % (2 * np.pi) <= end - start)
    return int(inside.argmax()) if inside.any() else -1
