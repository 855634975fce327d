"""`plot.section`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import dask
import xarray as xr

from .._fields import cell_dims
from .._meshes import Mesh
from .._particles.variables import described
from .._types import Array
from . import _cuts, _drawing, _flat, _panels, _titles
from ._view import View, needed_to_fade, opacity, solid_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def section(
    field: xr.DataArray,
    *,
    x: float | None = None,
    y: float | None = None,
    z: float | None = None,
    theta: float | None = None,
    mean: str | None = None,
    solid: xr.DataArray | None = None,
    fade: bool = False,
    smooth: bool = False,
    mesh: Mesh | None = None,
    ax: Axes | Array | None = None,
    col_wrap: int = 4,
    **style: Any,
) -> Axes | Array:
    """Draw a slice or an average of a field on any mesh, with the true shapes of its cells.

    Other dimensions, such as ``time`` and ``species``, make up to 36 panels with one colour bar.

    Parameters
    ----------
    field : xarray.DataArray
        A per-cell result. It may have been saved, selected, coarsened or averaged.
    x, y, z, theta : float, optional
        Give one to slice there. `theta`, in radians, is a half-plane from a cylinder's axis.
    mean : str, optional
        Or average along this direction: a Cartesian axis, a cylinder's axis, or ``"theta"``. The
        default is the cylinder's axis, or the axis with fewest cells. Concentrations and other
        means over particles are weighted by each cell's solid, and the rest by its volume.
        An `UnstructuredMesh` is only sliced, by default halfway through its thinnest direction.
    solid : xarray.DataArray, optional
        The volume fraction of the same cells, to weight and fade by. Concentrations and means
        carry their own.
    fade : bool, optional
        Let cells that are mostly air fade away.
    smooth : bool, optional
        Interpolate linearly between the centres of rectangular cells.
    mesh : mesh, optional
        For a field that was read from a file, which no longer knows its mesh's vessel, obstacles
        or unstructured cells.
    ax : matplotlib Axes, or an array of them, optional
        One for each panel. The default is a new figure, `col_wrap` panels wide.
    **style
        For matplotlib, such as `cmap`, `vmin`, `vmax`, `norm` and `edgecolor`.

    Returns
    -------
    matplotlib Axes, or an array of them

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> drum = p3.examples.rotating_drum().isel(time=[0, -1])
    >>> field = p3.volume_fraction(drum, p3.CylindricalMesh(r=0.04, z=(0, 0.03), cells=300))
    >>> [ax.get_title() for ax in section(field, z=0.015)]
    ['time 0 s, z = 0.015 m', 'time 9 s, z = 0.015 m']
    """
    view = View(field, mesh, _cuts.one_plane(x=x, y=y, z=z, theta=theta), mean)
    others = {dim: size for dim, size in field.sizes.items() if dim not in cell_dims(field)}
    panels = _panels.Panels(others, ax, col_wrap)
    solid = solid_of(field, solid)
    cuts = [view.cut(field, solid), *([view.cut(needed_to_fade(solid))] if fade else [])]
    computed = dask.compute(*(cut.values for cut in cuts))
    cuts = [cut._replace(values=values) for cut, values in zip(cuts, computed, strict=True)]
    style = _panels.colour_scale(computed[0].to_numpy(), style)
    if smooth:
        cuts, style = [*map(_flat.refined, cuts)], {"rasterized": True} | style
    alpha = cuts[1].values.copy(data=opacity(cuts[1].values.to_numpy())) if fade else None

    limits, walls = _flat.extent(cuts[0]), view.walls
    for axes, frame in panels.open(_panels.aspect_of(limits)):
        cells = _drawing.draw_cells(axes, cuts[0], cuts[0].values[frame].to_numpy(), **style)
        if alpha is not None:
            cells.set_alpha(alpha[frame].to_numpy())
        if walls.vessel is None and not isinstance(cuts[0], _flat.Rectangles):
            _drawing.draw_outline(axes, cuts[0].outline())
        _drawing.draw_walls(axes, walls, cells)
        title = _titles.title(field[frame], {*others}, view.name)
        _panels.finish(axes, limits, view.unit, title)
    panels.colour_bar(cells, _panels.label(described(field), field.attrs.get("units")))
    return panels.result()
