"""`plot.particles`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._dataset import PARTICLE, SPHERE_NAMES, length_unit, sphere_variables
from .._fields import directions, is_unstructured
from .._meshes import Mesh
from .._particles.variables import Variable, described, resolve, species_names
from .._types import Array, Indices, Mask
from ..shapes._frame import frame_block
from ..shapes._shape import Block, shape_of, shape_variables
from . import _cuts, _drawing, _loops, _panels, _titles
from ._view import View, walls_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_CLASSES = 10


def particles(
    particles: xr.Dataset,
    *,
    x: float | None = None,
    y: float | None = None,
    z: float | None = None,
    color: Variable | None = None,
    mesh: Mesh | None = None,
    ax: Axes | Array | None = None,
    col_wrap: int = 4,
    **style: Any,
) -> Axes | Array:
    """Draw what a plane cuts out of the particles, at their true size and shape.

    Other dimensions, such as ``time``, make up to 36 panels with one colour bar.

    Parameters
    ----------
    particles : xarray.Dataset
    x, y, z : float, optional
        Give one to cut there. The default is through the median centre: across z, or across the
        direction that `section` would look along for `mesh`.
    color : str or xarray.DataArray, optional
        A variable or an expression. The default is ``species``, if there is one. Up to ten whole
        numbers get distinct colours; NaN is grey.
    mesh : mesh or region, optional
        Its cells are drawn faintly behind the particles, with the outlines of its walls.
    ax, col_wrap, **style
        As for `section`.

    Returns
    -------
    matplotlib Axes, or an array of them

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> last = p3.examples.rotating_drum().isel(time=-1)
    >>> particles(last, z=0.015, color="sqrt(vx**2 + vy**2)").get_xlabel()
    'x [m]'
    """
    sphere_variables(particles)
    if mesh is not None and not isinstance(mesh, Mesh):
        raise TypeError(f"mesh must be a mesh or a region, not {type(mesh).__name__}")
    drawn = particles[[*SPHERE_NAMES, *shape_variables(particles)]]
    if coloured := color is not None or "species" in particles.data_vars:
        colour = resolve(particles, "species" if color is None else color, "color")
        drawn["color"] = colour.assign_attrs(long_name=described(colour))
    others = {dim: size for dim, size in drawn.sizes.items() if dim != PARTICLE}
    panels, plane = _panels.Panels(others, ax, col_wrap), _cuts.one_plane(x=x, y=y, z=z)
    if flat := shape_of(particles).dimensions == 2:
        if plane and plane[0] != "z":
            raise ValueError(f"discs are seen along z, so they have no section at {plane[0]}=")
        plane = None

    drawn = drawn.compute()
    every = {**others, PARTICLE: drawn.sizes[PARTICLE]}
    real = drawn["radius"].notnull().variable.set_dims(every).to_numpy()
    blocks = [frame_block(drawn[frame]) for frame in panels.frames]
    if not real.any():
        raise ValueError("there are no particles to draw")
    *centres, radius = np.concatenate([[*block.bounds] for block in blocks], axis=1)[
        :, real.ravel()
    ]
    centre = dict(zip("xyz", centres, strict=True))

    cells = mesh.cell_volume if mesh else xr.DataArray()
    has_cells = bool(directions(cells)) or is_unstructured(cells)
    if plane is None:
        across = View(cells, mesh, None, None).across if has_cells and not flat else "z"
        plane = across, float(np.quantile(centre[across], 0.5, method="lower"))
    cut = View(cells, mesh, plane, None).cut(cells) if has_cells else None
    walls, unit = walls_of(mesh, *plane, plane[1]), length_unit(particles)
    border = cut.outline() if cut else walls.vessel
    limits = {}
    for axis, name in enumerate("xyz".replace(plane[0], "")):
        outline = border.points[:, axis] if border else centre[name]
        ends = np.concatenate([centre[name] - radius, centre[name] + radius, outline])
        low, high = ends.min(), ends.max()
        limits[name] = np.array([low, high]) + np.array([-0.02, 0.02]) * (high - low or 1)

    style, values, classes = _drawing.normalised(style), None, None
    if coloured:
        style, values, classes = _colours(drawn["color"].variable.set_dims(every), real, style)
    else:
        style = {"facecolor": "tab:blue"} | style
    for (axes, frame), block in zip(panels.open(_panels.aspect_of(limits)), blocks, strict=True):
        circles, _ = parts = (
            _circles(axes, block, plane, flat, style),
            _sections(block, plane, style),
        )
        for collection, rows in parts:
            if values is not None:
                collection.set_array(np.ma.masked_invalid(values[(*frame.values(), rows)]))
            if collection is circles[0] or len(rows):
                axes.add_collection(collection, autolim=False)
        if cut:
            _drawing.draw_mesh(axes, cut, walls)
        else:
            _drawing.draw_walls(axes, walls)
        view = "" if flat else _titles.plane_name(plane, unit)
        _panels.finish(axes, limits, unit, _titles.title(drawn[frame], {*others}, view))
    if coloured:
        _colour_bar(panels, circles[0], drawn["color"], classes)
    return panels.result()


def _circles(
    ax: Axes, block: Block, plane: tuple[str, float], flat: bool, style: dict[str, Any]
) -> tuple[Any, Indices]:
    """The sections of all that is a sphere, and the row that each belongs to."""
    rows, spheres = block.members()
    u, v, depth = _loops.seen_along(np.column_stack(spheres[:3]), plane[0]).T
    squared = spheres.radius**2 - (0 if flat else (depth - plane[1]) ** 2)
    met = squared > 0
    diameter, offsets = 2 * np.sqrt(squared[met]), np.column_stack([u[met], v[met]])
    circles = _panels.matplotlib("collections").EllipseCollection(
        diameter, diameter, 0, units="xy", offsets=offsets, offset_transform=ax.transData, **style
    )
    return circles, rows[met]


def _sections(block: Block, plane: tuple[str, float], style: dict[str, Any]) -> tuple[Any, Indices]:
    """The same for all other shapes."""
    segments: list[Array] = [np.empty((0, 2, 2))]
    owners: list[Array] = [np.empty(0, np.intp)]
    for rows, points, triangles in block.surfaces():
        points = _loops.seen_along(points, plane[0])
        above = points[..., 2] > plane[1]
        met = np.flatnonzero(above.any(axis=1) & ~above.all(axis=1))
        body, face = (np.ptp(above[met][:, triangles].view(np.int8), axis=2) > 0).nonzero()
        corners = points[met[body, None], triangles[face]]
        segments.append(_loops.crossings(corners, plane[1])[0])
        owners.append(rows[met[body]])
    loops = _loops.chained(np.concatenate(segments), np.concatenate(owners))
    # Flat faces that touch would otherwise merge into one patch of colour.
    style = {"edgecolor": "white", "linewidth": 0.3} | style
    paths = _panels.matplotlib("collections").PathCollection(_drawing.paths(loops), **style)
    return paths, np.unique(loops.owner)


def _colours(
    colour: xr.Variable, real: Mask, style: dict[str, Any]
) -> tuple[dict[str, Any], Array, Array | None]:
    """The style, the numbers to colour by, and the classes, if those are places among them."""
    values = colour.to_numpy()
    if values.dtype == object:  # xarray masks text with NaN
        values = np.where(values == values, values, "").astype(str)
    classes, kind = np.unique(values[real]), values.dtype.kind
    scaled = len(classes) > _MAX_CLASSES or bool({"vmin", "vmax", "norm"} & style.keys())
    named = "flag_meanings" in colour.attrs and np.isin(classes, colour.attrs["flag_values"]).all()
    continuous = (kind == "f" and not named) or (kind in "fiu" and scaled)
    if continuous:
        style = _panels.colour_scale(values[real], style)
    else:
        values = np.searchsorted(classes, values)
        palette = _panels.matplotlib("pyplot").get_cmap("tab10")(np.arange(len(classes)) % 10)
        style = {
            "cmap": _panels.matplotlib("colors").ListedColormap(palette),
            "norm": _panels.matplotlib("colors").Normalize(-0.5, len(classes) - 0.5),
        } | style
    cmap = _panels.matplotlib("pyplot").get_cmap(style.get("cmap")).with_extremes(bad="lightgrey")
    return style | {"cmap": cmap}, values, None if continuous else classes


def _colour_bar(
    panels: _panels.Panels, drawn: Any, colour: xr.DataArray, classes: Array | None
) -> None:
    bar = panels.colour_bar(
        drawn, _panels.label(colour.attrs["long_name"], colour.attrs.get("units"))
    )
    if classes is not None:
        numbers = np.atleast_1d(colour.attrs.get("flag_values", ())).tolist()
        names = dict(zip(numbers, species_names(colour) or (), strict=False))
        ticks = [_panels.label(names.get(value, value)) for value in classes.tolist()]
        bar.set_ticks(range(len(classes)), labels=ticks)
        bar.ax.tick_params(length=0)
