"""What every kind of picture needs from matplotlib: panels, colours and labels."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from .._extras import import_extra
from .._types import Array, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

MAX_PANELS = 36


def matplotlib(module: str) -> ModuleType:
    return import_extra(f"matplotlib.{module}", "plot", "Plotting")


class Panels:
    """One axes for each combination of the dimensions that are not drawn, such as time."""

    def __init__(self, sizes: Mapping[Hashable, int], ax: Any, col_wrap: int) -> None:
        self._varying = [size for size in sizes.values() if size != 1]
        count = math.prod(self._varying)
        if not 0 < count <= MAX_PANELS:
            raise ValueError(
                f"{dict(sizes)} would make {count} panels, and 1 to {MAX_PANELS} can be drawn; "
                "choose frames with .isel(time=[0, -1]) or average them with .mean('time')"
            )
        if ax is not None and np.size(ax) != count:
            raise ValueError(f"ax holds {np.size(ax)} axes, but {dict(sizes)} needs {count}")
        if col_wrap < 1:
            raise ValueError(f"col_wrap must be 1 or more, not {col_wrap!r}")
        self._given, self._count, self._col_wrap = ax, count, col_wrap
        self.frames = [dict(zip(sizes, at, strict=True)) for at in np.ndindex(*sizes.values())]

    def open(self, aspect: float) -> list[tuple[Axes, dict[Hashable, int]]]:
        """Make the figure, for panels `aspect` times as high as wide, unless there is one."""
        self._aspect = aspect
        self._axes = self._new_axes(aspect) if self._given is None else list(np.ravel(self._given))
        return list(zip(self._axes, self.frames, strict=True))

    def _new_axes(self, aspect: float) -> list[Axes]:
        columns = self._varying[-1] if len(self._varying) > 1 else min(self._count, self._col_wrap)
        rows = -(-self._count // columns)
        side = 4.0 if self._count == 1 else 2.5
        width, height = side * min(1, max(1 / aspect, 0.5)), side * min(1, max(aspect, 0.3))
        size = (columns * (width + 0.8) + 1.0, rows * (height + 0.8) + 0.1)
        figure = matplotlib("pyplot").figure(figsize=size, layout="constrained")
        return [figure.add_subplot(rows, columns, i + 1) for i in range(self._count)]

    def colour_bar(self, drawn: Collection, label: str) -> Any:
        last = self._axes[-1]
        if len({tuple(ax.get_position(original=True).intervaly) for ax in self._axes}) > 1:
            return last.figure.colorbar(drawn, ax=self._axes, label=label, shrink=0.7)
        # As an inset it keeps the height of a panel whose aspect is fixed.
        width = 0.05 * max(1, self._aspect)
        bar = last.inset_axes((1 + 0.8 * width, 0, width, 1))
        return last.figure.colorbar(drawn, cax=bar, label=label)

    def result(self) -> Axes | Array:
        if self._given is not None:
            return self._given
        return np.array(self._axes).reshape(self._varying) if self._varying else self._axes[0]


def colour_scale(values: Array, style: dict[str, Any]) -> dict[str, Any]:
    """`style` with one scale for all panels, centred on zero if the values have both signs."""
    style = dict(style)
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    limits = style.pop("vmin", None), style.pop("vmax", None)
    if low < 0 < high and limits == (None, None) and "norm" not in style:
        low, high = -max(-low, high), max(-low, high)
        style.setdefault("cmap", "RdBu_r")
    if "norm" not in style:
        low, high = (
            own if own is not None else at for own, at in zip(limits, (low, high), strict=True)
        )
        style["norm"] = matplotlib("colors").Normalize(low, high)
    elif hasattr(style["norm"], "autoscale_None") and finite.size:
        style["norm"].autoscale_None(finite)
    return style


def finish(ax: Axes, limits: Mapping[str, Floats], unit: str | None, title: str) -> None:
    (horizontal, x), (vertical, y) = limits.items()
    ax.set(xlim=x, ylim=y, xlabel=label(horizontal, unit), ylabel=label(vertical, unit))
    ax.set_aspect("equal")
    ax.set_title(title, fontsize="medium")
    ax.locator_params(nbins=4)
    if aspect_of(limits) > 1.8:
        ax.tick_params("x", labelrotation=90)


def aspect_of(limits: Mapping[str, Floats]) -> float:
    width, height = map(np.ptp, limits.values())
    return float(height / width)


def label(name: object, unit: str | None = None) -> str:
    """Users' text, which matplotlib must not take for mathematics."""
    return (f"{name} [{unit}]" if unit else str(name)).replace("$", r"\$")
