"""Shapes that a file gives for each type of particle, in the terms of GSD's `type_shapes`."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr

from ... import shapes
from ..reading.errors import Unreadable
from .solids import Lookup, orientation_of
from .variables import Sample


def with_type_shapes(run: xr.Dataset, first: Sample) -> xr.Dataset | None:
    """The run with the shape of each type, or None if all are spheres."""
    data = first.contents.frame_data
    kinds: dict[str, dict[int, Any]] = {"ellipsoids": {}, "polyhedra": {}, "clumps": {}}
    for number, shape in enumerate(data["type_shapes"]):
        try:
            if described := _described(shape):
                kinds[described[0]][number] = described[1]
        except (KeyError, TypeError, ValueError) as error:
            raise Unreadable(f"the shape of its type {number} is incomplete ({error!r})") from None
    if data.get("flat"):
        if any(kinds.values()):
            raise Unreadable("it is a 2D run of shapes other than discs, which cannot be measured")
        return shapes.discs(run)
    if not any(kinds.values()):
        return None

    turns = orientation_of(Lookup(run))
    by = data.get("shapes_by", "type")
    if by != "type" and run.sizes["time"] > 1:
        raise Unreadable("each file gives its bodies' vertices anew, so open one file at a time")
    only_shapes = sum(map(len, kinds.values())) == len(data["type_shapes"])
    # The radius of a shape is that of a sphere of its volume, which `shapes` supplies.
    run = run.drop_vars("radius") if only_shapes else run

    def among(templates: dict[int, Any]) -> xr.DataArray:
        return run[by].isin(list(templates))

    for number, semi_axes in kinds["ellipsoids"].items():
        run = shapes.ellipsoids(run, semi_axes, turns, where=run[by] == number)
    if templates := kinds["polyhedra"]:
        run = shapes.polyhedra(run, templates, turns, by=by, where=among(templates))
    if templates := kinds["clumps"]:
        run = shapes.clumps(run, by, templates=templates, orientation=turns, where=among(templates))
    return run


def _described(shape: dict[str, Any]) -> tuple[str, Any] | None:
    """Which constructor takes a shape, and what to give it. None is for a sphere."""
    kind = shape.get("type", "Sphere")
    if kind == "Sphere":
        return None
    if kind == "Ellipsoid":
        return "ellipsoids", [float(shape[axis]) for axis in "abc"]
    if kind == "SphereUnion":
        return "clumps", np.column_stack([shape["centers"], np.divide(shape["diameters"], 2)])
    if kind in ("ConvexPolyhedron", "Mesh") and not shape.get("rounding_radius"):
        points = np.array(shape["vertices"], np.float64)
        if kind == "ConvexPolyhedron":
            return "polyhedra", points
        fans = [(f[0], f[at], f[at + 1]) for f in shape["indices"] for at in range(1, len(f) - 1)]
        return "polyhedra", SimpleNamespace(points=points, triangles=np.array(fans, np.int64))
    rounded = "rounded " * bool(shape.get("rounding_radius"))
    raise Unreadable(
        f"its particles include a {rounded}{kind}, which cannot be measured; shapes=False reads "
        "them as spheres"
    )
