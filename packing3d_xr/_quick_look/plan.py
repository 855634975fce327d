"""Choosing a mesh for a run that we know nothing about."""

import argparse
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._bed.field import Grains
from .._bed.frames import grains_of
from .._bed.gravity import upward
from .._bed.outline import Circle, extent, round_wall, without_strays
from .._meshes import CartesianMesh, Cylinder, CylindricalMesh, Mesh, Surface, layout_of
from .._meshes.arguments import nearest_count
from .boxes import SteadyBox, steady_box

Sides = dict[str, Any]
"""The lowest and highest x, y and z, to pass to a mesh as keywords."""

_DIAMETERS_PER_CELL = 2.5
_MOST_DEFAULT_CELLS = 100_000


@dataclass(frozen=True)
class Plan:
    mesh: Mesh
    """For the run as `box` holds it."""
    box: SteadyBox
    sides: Sides
    """Of a box round the mesh."""
    vessel: Cylinder | Surface | None
    wall: Circle | None
    up: str | None
    """None if nothing shows which way that is."""
    diameter: float
    dimensions: int

    @property
    def vertical(self) -> str:
        """The axis to draw upright."""
        return (self.up or (self.wall.axis if self.wall else "xyz"[self.dimensions - 1]))[-1]

    @property
    def is_drum(self) -> bool:
        return self.wall is not None and self.wall.axis != self.vertical

    @property
    def has_top(self) -> bool:
        """Whether the mesh is the whole vessel, and does not just end above the particles."""
        given = self.vessel is not None and self.wall is None
        return given or self.is_drum or len(self.box.sides) >= self.dimensions

    def grid(self, cells: int | dict[str, int] | None) -> CartesianMesh:
        """Other cells in the same space."""
        return CartesianMesh(
            **self.sides, cells=cells, periodic=list(self.box.periodic), vessel=self.vessel
        )


def frames_of(sample: xr.Dataset) -> list[Grains]:
    """Each frame that has solid, without its strays."""
    frames = (grains_of(sample.isel(time=i), "exact") for i in range(sample.sizes["time"]))
    return [without_strays(frame) for frame in frames if frame]


def plan_for(
    run: xr.Dataset, sample: xr.Dataset, options: argparse.Namespace, outgrown: Plan | None = None
) -> Plan:
    """A mesh round the sample's particles. Past the sides of one `outgrown`, it leaves room."""
    if not (frames := frames_of(sample)):
        raise ValueError("the particles have no volume; give them one with --radius")
    box = SteadyBox({}, "") if options.vessel else steady_box(run, sample, frames)
    held, growth = box.held(sample)
    frames = frames if growth is None else frames_of(held)
    last, dimensions = frames[-1], len(frames[-1].centres)

    limits = extent(frames)
    for side, ends in zip(outgrown.sides.values() if outgrown else (), limits, strict=False):
        beyond = np.array([ends[0] < side[0] - last.diameter, ends[1] > side[1] + last.diameter])
        ends += beyond * np.array([-0.5, 0.5]) * np.ptp(ends)
    sides: Sides = dict(zip("xyz", map(_rounded_outward, *limits.T), strict=False)) | box.sides
    if dimensions == 2:
        middle = held["z"].median().item()
        sides["z"] = _rounded_outward(middle - last.diameter / 2, middle + last.diameter / 2)

    wall = None
    vessel: Cylinder | Surface | None = None
    if options.vessel:
        vessel, sides = _surface(options, sides)
    elif wall := _wall(frames, box, options):
        sides |= {name: _about(at, wall.radius) for name, at in wall.centre.items()}
        vessel = Cylinder(wall.radius, centre=wall.centre, **{wall.axis: sides[wall.axis]})

    counts = _counts(sides, frames, dimensions)
    cells = options.cells or counts
    if options.cells and dimensions == 2:
        finer = math.sqrt(options.cells / (counts["x"] * counts["y"]))
        cells = {name: nearest_count(counts[name] * finer) for name in "xy"}
    mesh: Mesh
    if wall and options.cylinder:
        # A sector is about π times as long as its ring is wide.
        rings = nearest_count(wall.radius * math.sqrt(math.pi) / _width(sides, frames))
        mesh = CylindricalMesh(
            wall.radius,
            cells=options.cells or {"r": min(rings, 1000), wall.axis: counts[wall.axis]},
            centre=wall.centre,
            periodic={wall.axis} & set(box.periodic),
            **{wall.axis: sides[wall.axis]},
        )
        box = box._replace(periodic=wall.axis * (wall.axis in box.periodic))
    else:
        mesh = CartesianMesh(**sides, cells=cells, periodic=list(box.periodic), vessel=vessel)
    spanned = "".join(
        name
        for name, (low, high) in zip("xyz", extent([last]), strict=False)
        if name in box.periodic and high - low > 0.9 * np.ptp(sides[name])
    )
    up = options.up or upward(last, wall, spanned)
    return Plan(mesh, box, sides, vessel, wall, up, last.diameter, dimensions)


def _wall(frames: list[Grains], box: SteadyBox, options: argparse.Namespace) -> Circle | None:
    """The cylinder that was asked for or is found, just wide enough for the particles."""
    flat = len(frames[-1].centres) == 2
    if options.cylinder:
        if flat and options.cylinder != "z":
            raise ValueError("discs lie in the plane of x and y, so --cylinder must be z")
        names = "xyz".replace(options.cylinder, "")
        centre = dict(zip(names, options.centre or (0, 0), strict=True))
        wall: Circle | None = Circle(options.cylinder, centre, math.inf)
    else:
        axes = [axis for axis in ("z" if flat else "zyx") if set(box.sides) <= {axis}]
        wall = round_wall(frames, "".join(axes)) if axes else None
    if wall is None:
        return None
    reaches = np.concatenate([wall.distances(frame) + frame.radius for frame in frames])
    farthest = reaches[reaches < wall.radius + frames[-1].diameter / 2].max()
    return wall._replace(radius=_rounded_outward(0, farthest)[1])


def _surface(options: argparse.Namespace, particles: Sides) -> tuple[Surface, Sides]:
    vessel = Surface(options.vessel, scale=options.vessel_scale or 1)
    sides = dict(zip("xyz", map(_rounded_outward, *layout_of(vessel).cells.outline.T), strict=True))
    apart = any(sides[n][0] >= particles[n][1] or sides[n][1] <= particles[n][0] for n in "xyz")
    ratio = np.ptp([*sides.values()], axis=1).max() / np.ptp([*particles.values()], axis=1).max()
    if apart or not 1 / 200 < ratio < 200:
        raise ValueError(
            f"the vessel spans {_spans(sides)}, but the particles {_spans(particles)}. If its "
            "file is in other units, give --vessel-scale, such as 0.001 for millimetres"
        )
    return vessel, sides


def _spans(sides: Sides) -> str:
    return ", ".join(f"{name} = {low:.3g} to {high:.3g}" for name, (low, high) in sides.items())


def _width(sides: Sides, frames: list[Grains]) -> float:
    """Of a cell: 2.5 diameters of the larger particles, unless that makes too many."""
    large = max(2 * float(np.quantile(frames[-1].radius, 0.95)), frames[-1].diameter)
    lengths = np.ptp([*sides.values()], axis=1)[: len(frames[-1].centres)]
    return max(
        _DIAMETERS_PER_CELL * large, (lengths.prod() / _MOST_DEFAULT_CELLS) ** (1 / len(lengths))
    )


def _counts(sides: Sides, frames: list[Grains], dimensions: int) -> dict[str, int]:
    """Even, or 1, since species that start apart mostly meet in the middle."""
    spans = np.ptp([sides[name] for name in "xyz"], axis=1) / _width(sides, frames)
    counts = [1 if span < 1.5 else min(2 * nearest_count(span / 2), 1000) for span in spans]
    return dict(zip("xyz", [*counts[:dimensions], 1], strict=False))


def _about(centre: float, radius: float) -> tuple[float, float]:
    return float(f"{centre - radius:.10g}"), float(f"{centre + radius:.10g}")


def _rounded_outward(low: float, high: float) -> tuple[float, float]:
    """The interval, widened by under 0.2% to ends that are short enough to type."""
    digits = 3 - math.floor(math.log10(high - low))
    scale = 10.0**digits
    ends = math.floor(low * scale) / scale, math.ceil(high * scale) / scale
    return round(ends[0], digits), round(ends[1], digits)
