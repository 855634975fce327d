"""The quick look's one figure."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .. import plot
from .._bed.outline import extent
from ..plot._panels import label, matplotlib
from .plan import Plan, frames_of
from .report import headlines
from .sample import species_names
from .smooth_map import smooth_map

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INVISIBLE = 400
"""In a view more diameters wide than this, particles are marked with dots."""
_MOST_NAMED = 10
_COLOURS = [
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"),
    *("#d55e00", "#f0e442", "#332288", "#882255", "#999933"),
]
"""The first seven are Okabe and Ito's, which stay distinct to colour-blind readers."""


def save_figure(
    sample: xr.Dataset, results: xr.Dataset, plan: Plan, method: str, path: Path
) -> None:
    """Cuts through the first and last frames and a map of the solid, above the curves."""
    figure_module = matplotlib("figure")
    ends = sample.isel(time=sorted({0, sample.sizes["time"] - 1}))
    series, panels, across = results.sizes["time"] > 1, ends.sizes["time"] + 1, _view(plan)
    limits = _limits(ends, plan, across)
    width, height = map(np.ptp, limits.values())
    tall = np.clip(3.0 * height / width, 1.3, 4.0)
    wide = np.clip(tall * width / height, 2.4, 3.0)
    heights = [tall + 1.25, *([2.5] if series else [])]
    # Without pyplot, so that no display is needed.
    figure = figure_module.Figure(
        (max(panels * (wide + 0.8) + 0.8, 7.5), sum(heights) + 0.5), layout="constrained"
    )
    figure.get_layout_engine().set(w_pad=0.1)
    top, *bottom = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    figure.suptitle(label(_title(results)), fontsize="large")

    *cuts, field = axes = list(top.subplots(1, panels))
    _draw_particles(cuts, ends, plan, across, limits)
    fraction, times = smooth_map(sample, plan, across, method)
    highest = np.ceil(10 * fraction.max().item() + 1e-9) / 10 if fraction.max() > 0.1 else None
    plot.section(fraction, mean=across, smooth=True, ax=field, vmin=0, vmax=highest, cmap="cividis")
    depth = f"mean along {across}" if plan.dimensions == 3 else "smoothed"
    field.set_title(label(f"{_when(times)}, {depth}" if series else depth), fontsize="medium")
    if plan.box.held(ends)[1] is None:
        field.set(xlim=cuts[0].get_xlim(), ylim=cuts[0].get_ylim())
    for ax in axes:
        _turn_upright(ax, plan.up, list(limits))
    if series:
        axes += _draw_curves(bottom[0], results)
    for ax, letter in zip(axes, "abcdef", strict=False):
        title = ax.get_title()
        ax.set_title("")
        ax.set_title(f"({letter}) {title}", loc="left", fontsize="medium")
    figure.savefig(path, dpi=180, format="png")


def _title(results: xr.Dataset) -> str:
    source = textwrap.shorten(results.attrs["source"], 90, placeholder="…")
    figures = [f"{name} {value}" for name, value in headlines(results).items()]
    words = "; ".join([figures[0], *(f if "Lacey" in f else f.lower() for f in figures[1:])])
    source = f"T{source[1:]}" if source.startswith("the ") else source
    return f"{source}\n{textwrap.fill(words, 80)}"


def _when(times: xr.DataArray) -> str:
    shown = [f"{t:.6g}" if isinstance(t, float) else str(t) for t in times.to_numpy().tolist()]
    span = " to ".join(dict.fromkeys([shown[0], shown[-1]]))
    return f"{times.attrs.get('long_name', 'time')} {span} {times.attrs.get('units', '')}".strip()


def _view(plan: Plan) -> str:
    """Along a drum's axis, or face on to a flat run, or else from the side."""
    lengths = {name: np.ptp(side) / plan.diameter for name, side in plan.sides.items()}
    thinnest = min("zyx", key=lengths.__getitem__)
    if plan.dimensions == 2:
        return "z"
    if plan.wall and plan.is_drum:
        return plan.wall.axis
    if lengths[thinnest] < 2.5 and max(lengths.values()) > 4 * lengths[thinnest]:
        return thinnest
    usual, other = {"z": ("y", "x"), "y": ("z", "x"), "x": ("z", "y")}[plan.vertical]
    return other if lengths[other] < lengths[usual] / 2 else usual


def _limits(ends: xr.Dataset, plan: Plan, across: str) -> dict[str, np.ndarray]:
    """Round the mesh and the particles, but not the strays."""
    reach = dict(zip("xyz", extent(frames_of(ends)), strict=False))
    limits = {}
    for name in "xyz".replace(across, ""):
        low, high = plan.sides[name]
        if not plan.vessel or plan.wall:
            low, high = min(low, reach[name][0]), max(high, reach[name][1])
        limits[name] = np.array([low, high]) + np.array([-0.02, 0.02]) * (high - low)
    return limits


def _draw_particles(
    axes: list[Axes], ends: xr.Dataset, plan: Plan, across: str, limits: dict[str, np.ndarray]
) -> None:
    last = ends.isel(time=-1)
    at = float(np.nanquantile(last[across].where(last["radius"].notnull()), 0.5, method="lower"))
    at = round(at, 1 - int(np.floor(np.log10(plan.diameter)))) + 0.0
    # Only the outline is drawn, and that only if the box keeps to it.
    outline = plan.grid(None) if plan.box.held(ends)[1] is None else None
    names = species_names(ends) if "species" in ends else {}
    style: dict[str, Any] = {} if names else {"facecolor": _COLOURS[0]}
    if named := 0 < len(names) <= _MOST_NAMED:
        colours = iter(_COLOURS)
        palette = ["lightgrey" if kind == -1 else next(colours) for kind in names]
        style = {"cmap": matplotlib("colors").ListedColormap(palette)}
        place = np.searchsorted(list(names), ends["species"].to_numpy()).clip(max=len(names) - 1)
        ends = ends.assign(species=(ends["species"].dims, place))
    style[across] = at
    plot.particles(ends, mesh=outline, ax=np.array(axes), **style)
    for frame, ax in enumerate(axes):
        if max(map(np.ptp, limits.values())) > _INVISIBLE * plan.diameter:
            shown = ends.isel(time=frame)
            seen = [shown[name].where(shown["radius"].notnull()) for name in limits]
            ax.plot(*seen, ".", color="dimgrey", markersize=5, zorder=3)
        ax.set(**dict(zip(("xlim", "ylim"), limits.values(), strict=True)))
    if named:
        axes[-1].child_axes[-1].remove()  # the colour bar has no room for names in words
        dots = [
            matplotlib("lines").Line2D([], [], color=c, marker="o", linestyle="", label=label(name))
            for c, name in zip(palette, names.values(), strict=True)
        ]
        columns = min(len(dots), max(1, 90 // (max(map(len, names.values())) + 6)))
        axes[0].figure.legend(
            handles=dots, loc="outside lower center", ncols=columns, frameon=False
        )


def _turn_upright(ax: Axes, up: str | None, drawn: list[str]) -> None:
    if up == f"-{drawn[1]}":
        ax.invert_yaxis()


def _draw_curves(figure: Any, results: xr.Dataset) -> list[Axes]:
    panels = {"solid fraction": {"bed_density": "bulk of the bed", "packing_density": "whole mesh"}}
    if results["bed_density"].notnull().any():
        if "bed_depth" in results:
            panels[label("mean depth", results["bed_depth"].attrs.get("units"))] = {"bed_depth": ""}
        else:
            panels["fill level"] = {"fill_level": ""}
    else:
        del panels["solid fraction"]["bed_density"]
    if "lacey" in results:
        panels["mixing"] = {
            "lacey": "Lacey index",
            "segregation_intensity": "segregation intensity",
        }

    time = results["time"]
    axes = list(figure.subplots(1, len(panels), squeeze=False, sharex=True)[0])
    for ax, (quantity, lines) in zip(axes, panels.items(), strict=True):
        for (name, legend), style in zip(lines.items(), ("-", "--"), strict=False):
            colour, marker = "black" if style == "-" else "grey", "." if time.size < 30 else ""
            ax.plot(time, results[name], style, color=colour, marker=marker, label=legend)
        values = results[list(lines)].to_dataarray().fillna(0)
        least = 1 if quantity in ("mixing", "fill level") else 0
        low, high = min(0, values.min().item()), max(values.max().item(), least) or 1
        # The band above the curves is for the legend.
        ax.set_ylim(low, high + (high - low) * (0.35 if all(lines.values()) else 0.1))
        ax.set_xlabel(label(time.attrs.get("long_name", "time"), time.attrs.get("units")))
        ax.set_title(quantity)
        ax.locator_params(nbins=5)
        ax.grid(alpha=0.25)
        if all(lines.values()):
            ax.legend(loc="upper left", frameon=False, fontsize="small", labelspacing=0.2)
    return axes
