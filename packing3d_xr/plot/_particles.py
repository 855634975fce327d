"""`plot.particles`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._dataset import PARTICLE, SPHERE_NAMES, length_unit, sphere_variables
from .._fields import directions, is_unstructured
from .._meshes import Mesh
from .._particles.variables import Variable, described, resolve
from .._sharing.spheres import Spheres
from .._types import Array
from . import _cuts, _drawing, _panels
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
    """Draw the circles in which a plane cuts the spheres, at their true size.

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
        Its cells are drawn faintly behind the particles, with its vessel and obstacles.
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
    columns = dict(zip(SPHERE_NAMES, sphere_variables(particles), strict=True))
    if mesh is not None and not isinstance(mesh, Mesh):
        raise TypeError(f"mesh must be a mesh or a region, not {type(mesh).__name__}")
    if color is not None or "species" in particles.data_vars:
        columns["color"] = resolve(particles, "species" if color is None else color, "color")
    spheres = xr.Dataset(columns)
    others = {dim: size for dim, size in spheres.sizes.items() if dim != PARTICLE}
    panels, plane = _panels.Panels(others, ax, col_wrap), _cuts.one_plane(x=x, y=y, z=z)

    spheres = xr.broadcast(spheres.compute())[0].transpose(..., PARTICLE)
    Spheres(*(spheres[name].to_numpy().ravel() for name in SPHERE_NAMES)).check()
    real = spheres["radius"].notnull().to_numpy()
    if not real.any():
        raise ValueError("there are no particles to draw")
    cells = mesh.cell_volume if mesh else xr.DataArray()
    has_cells = bool(directions(cells)) or is_unstructured(cells)
    if plane is None:
        across = View(cells, mesh, None, None).across if has_cells else "z"
        plane = across, float(np.quantile(spheres[across].to_numpy()[real], 0.5, method="lower"))
    cut = View(cells, mesh, plane, None).cut(cells) if has_cells else None
    walls = walls_of(mesh, *plane, plane[1])
    border = cut.outline() if cut else walls.vessel

    radius, unit = spheres["radius"].to_numpy()[real], length_unit(particles)
    limits = {}
    for axis, name in enumerate("xyz".replace(plane[0], "")):
        centres = spheres[name].to_numpy()[real]
        outline = border.points[:, axis] if border else centres
        ends = np.concatenate([centres - radius, centres + radius, outline])
        low, high = ends.min(), ends.max()
        limits[name] = np.array([low, high]) + np.array([-0.02, 0.02]) * (high - low or 1)

    spheres["circle"] = spheres["radius"] ** 2 - (spheres[plane[0]] - plane[1]) ** 2
    style, classes = _colours(spheres, real, style)
    for axes, frame in panels.open(_panels.aspect_of(limits)):
        shown = spheres.isel(frame)
        circles = _draw_circles(axes, shown.isel({PARTICLE: shown["circle"] > 0}), limits, style)
        if cut:
            _drawing.draw_mesh(axes, cut, walls)
        else:
            _drawing.draw_walls(axes, walls)
        view = _panels.plane_name(plane, unit)
        _panels.finish(axes, limits, unit, _panels.title(shown, {"time", *others}, view))
    if "color" in columns:
        name = _panels.label(described(columns["color"]), columns["color"].attrs.get("units"))
        bar = panels.colour_bar(circles, name)
        if classes is not None:
            names = _panels.class_names(columns["color"].attrs)
            ticks = [_panels.label(names.get(value, value)) for value in classes.tolist()]
            bar.set_ticks(range(len(classes)), labels=ticks)
            bar.ax.tick_params(length=0)
    return panels.result()


def _colours(
    spheres: xr.Dataset, real: Array, style: dict[str, Any]
) -> tuple[dict[str, Any], Array | None]:
    """The style of the circles, and the classes, if any, by whose places `color` is replaced."""
    if "color" not in spheres:
        return {"facecolor": "tab:blue"} | style, None
    values = spheres["color"].to_numpy()
    classes, kind = np.unique(values[real]), values.dtype.kind
    scaled = len(classes) > _MAX_CLASSES or bool({"vmin", "vmax", "norm"} & style.keys())
    continuous = kind == "f" or (kind in "iu" and scaled)
    if continuous:
        style = _panels.colour_scale(values[real], style)
    else:
        spheres["color"] = spheres["color"].copy(data=np.searchsorted(classes, values))
        palette = _panels.matplotlib("pyplot").get_cmap("tab10")(np.arange(len(classes)) % 10)
        style = {
            "cmap": _panels.matplotlib("colors").ListedColormap(palette),
            "norm": _panels.matplotlib("colors").Normalize(-0.5, len(classes) - 0.5),
        } | style
    cmap = _panels.matplotlib("pyplot").get_cmap(style.get("cmap"))
    return style | {"cmap": cmap.with_extremes(bad="lightgrey")}, None if continuous else classes


def _draw_circles(ax: Axes, spheres: xr.Dataset, limits: dict[str, Any], style: Any) -> Any:
    diameter = 2 * np.sqrt(spheres["circle"].to_numpy())
    circles = _panels.matplotlib("collections").EllipseCollection(
        diameter,
        diameter,
        0,
        units="xy",
        offsets=np.column_stack([spheres[name] for name in limits]),
        offset_transform=ax.transData,
        **style,
    )
    if "color" in spheres:
        circles.set_array(np.ma.masked_invalid(spheres["color"].to_numpy()))
    ax.add_collection(circles, autolim=False)
    return circles
