"""`plot.arrows`."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import dask
import numpy as np
import xarray as xr

from .._fields import cell_dims
from .._meshes import Mesh
from .._types import Array, Floats, Indices
from . import _cuts, _drawing, _flat, _panels, _titles
from ._view import View, needed_to_fade, opacity, solid_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COMPONENT = re.compile(r"(?:mean_)?(?:v|u|f|omega|tq|\w+_)([xyz])")


def arrows(
    vx: xr.DataArray,
    vy: xr.DataArray,
    *,
    x: float | None = None,
    y: float | None = None,
    z: float | None = None,
    theta: float | None = None,
    mean: str | None = None,
    solid: xr.DataArray | None = None,
    fade: bool = False,
    key: float | None = None,
    most: int = 24,
    mesh: Mesh | None = None,
    ax: Axes | Array | None = None,
    col_wrap: int = 4,
    **style: Any,
) -> Axes | Array:
    """Draw a vector field as arrows, with a key, on a slice or an average of any mesh.

    All panels share one scale. Give the `ax` that `section` returned to draw on top of a map.

    Parameters
    ----------
    vx, vy : xarray.DataArray
        The two components that lie in the picture, such as the `cell_mean` of ``"vx"`` and of
        ``"vz"``. Names like those choose the view; otherwise the horizontal one comes first.
    key : float, optional
        The size of the key's arrow. The default is a round number near the longer arrows.
    most : int, optional
        On a fine mesh, cells are skipped to leave about this many arrows along the longer side.
    x, y, z, theta, mean, solid, fade, mesh, ax, col_wrap
        As for `section`.
    **style
        For matplotlib's `quiver`, such as `color`, `width` and `scale`.

    Returns
    -------
    matplotlib Axes, or an array of them

    Examples
    --------
    >>> import packing3d_xr as p3
    >>> drum = p3.examples.rotating_drum().isel(time=slice(-5, None))
    >>> mesh = p3.CylindricalMesh(r=0.04, z=(0, 0.03), cells={"r": 8}, periodic=["z"])
    >>> vx, vy = (p3.cell_mean(drum, mesh, name, mean="time") for name in ("vx", "vy"))
    >>> arrows(vx, vy).get_title()
    'mean over z'
    """
    if not isinstance(vx, xr.DataArray) or not isinstance(vy, xr.DataArray):
        raise TypeError(
            "arrows takes two fields, such as cell_mean(particles, mesh, 'vx') and 'vy'"
        )
    if most < 1 or (key is not None and not 0 < key < np.inf):
        raise ValueError(f"most and key must be positive, not {most!r} and {key!r}")
    if vx.sizes != vy.sizes or not all(vx.indexes[d].equals(vy.indexes.get(d)) for d in vx.indexes):
        raise ValueError("the two components must be on the same cells and frames")
    pair, plane = [vx, vy.transpose(*vx.dims)], _cuts.one_plane(x=x, y=y, z=z, theta=theta)
    named = [(match := _COMPONENT.fullmatch(str(part.name))) and match[1] for part in pair]
    across = [name for name in "xyz" if name not in named] if all(named) else []
    view = View(vx, mesh, plane, mean, across[0] if len(across) == 1 else None)
    others = {dim: size for dim, size in vx.sizes.items() if dim not in cell_dims(vx)}
    panels = _panels.Panels(others, ax, col_wrap)

    cuts = [view.cut(part, solid_of(part, solid)) for part in pair]
    cut, names = cuts[0], cuts[0].names
    if not {*named} <= {None, *names} or (named[0] and named[0] == named[1]):
        radial = "; the radial one is cell_mean(particles, mesh, '(x*vx + y*vy) / r') about z"
        raise ValueError(
            f"this view needs the components along {names[0]} and {names[1]}, not {vx.name} and "
            f"{vy.name}{radial if 'r' in names else ''}"
        )
    if named[0] == names[1] or named[1] == names[0]:
        cuts.reverse()
    cuts += [view.cut(needed_to_fade(solid_of(vx, solid)))] if fade else []
    shape = (*others.values(), -1)
    u, v, *full = (a.to_numpy().reshape(shape) for a in dask.compute(*(c.values for c in cuts)))

    limits, walls, centres = _flat.extent(cut), view.walls, cut.centres()
    longest = float(max(map(np.ptp, limits.values())))
    kept = _thinned(cut, centres, longest / most)
    spacing = min(np.sqrt(np.prod([*map(np.ptp, limits.values())]) / len(kept)), longest / 6)
    kept = kept[_drawing.within(walls, centres[kept])]
    u, v, alpha = u[..., kept], v[..., kept], opacity(full[0])[..., kept] if fade else None
    size = np.hypot(u, v)
    sizes = size[np.isfinite(size) & (size > 0) & (True if alpha is None else alpha > 0.5)]
    typical = float(np.quantile(sizes, 0.9)) if sizes.size else 1.0
    key = key or _round(typical)
    scale: dict[str, Any] = {
        "angles": "xy",
        "scale_units": "xy",
        "scale": typical / (1.4 * spacing),
    }
    style = scale | {"pivot": "middle", "units": "xy", "width": spacing / 11, "zorder": 2} | style

    for axes, frame in panels.open(_panels.aspect_of(limits)):
        at = tuple(frame.values())
        if not axes.collections:
            _drawing.draw_walls(axes, walls)
            if walls.vessel is None and not isinstance(cut, _flat.Rectangles):
                _drawing.draw_outline(axes, cut.outline())
        drawn = axes.quiver(*centres[kept].T, *np.ma.masked_invalid([u[at], v[at]]), **style)
        if alpha is not None:
            drawn.set_alpha(alpha[at])
        title = _titles.title(vx[frame], {*others}, view.name)
        _panels.finish(axes, limits, view.unit, title)
        _draw_key(axes, drawn, key, vx.attrs.get("units", ""), limits)
    return panels.result()


def _thinned(cut: _flat.Cut, centres: Floats, spacing: float) -> Indices:
    """Cells that lie about `spacing` apart, or all if they are wider than that."""
    if isinstance(cut, _flat.Rectangles):
        columns, rows = (
            np.arange((step := max(1, round(spacing / np.diff(at).mean()))) // 2, len(at) - 1, step)
            if np.ptp(at) > spacing
            else np.array([(len(at) - 1) // 2])
            for at in cut.edges.values()
        )
        return (rows[:, None] * cut.values.shape[-1] + columns).ravel()
    square, within = np.divmod(centres / spacing, 1)
    central = np.argsort(np.hypot(*(within - 0.5).T))
    return np.sort(central[np.unique(square[central], axis=0, return_index=True)[1]])


def _round(size: float) -> float:
    """The nearest 1, 2 or 5 times a power of ten."""
    choices = 10.0 ** np.floor(np.log10(size)) * np.array([1, 2, 5, 10])
    return float(choices[np.abs(np.log(choices / size)).argmin()])


def _draw_key(ax: Axes, drawn: Any, key: float, unit: str, limits: dict[str, Floats]) -> None:
    """Between the title and the picture, where it covers nothing."""
    ax.set_title(ax.get_title(), fontsize="medium", pad=20)
    length = key / drawn.scale / np.ptp(next(iter(limits.values())))
    height = 1 + 0.035 / min(1, _panels.aspect_of(limits))
    text, font = _panels.label(f"{key:g} {unit}".strip()), {"size": "small"}
    # The key's label decides its pivot: with the label to the west, the place is the tail's.
    place = max(0.5, 0.98 - length), height
    ax.quiverkey(
        drawn, *place, key, text, labelpos="W", color="black", alpha=1, fontproperties=font
    )
