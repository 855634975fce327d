"""Recognising each code's shapes, and handing them to the constructors of `shapes`."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ... import shapes
from ..options import Options
from ..reading.errors import Unreadable, blaming, caution
from .clumps import with_clumps
from .solids import Lookup, blockiness_of, orientation_of, semi_axes_of
from .type_shapes import with_type_shapes
from .variables import Sample

_MFIX_PHASE = re.compile(r"SQP_(\d+)", re.IGNORECASE)


def with_shapes(run: xr.Dataset, samples: Sequence[Sample], options: Options) -> xr.Dataset:
    """The run with the shapes that its files describe."""
    shaped, first = _recognised(run, samples, options), samples[0]
    if options.radius is None and first.columns["radius"].field is None:
        # The stand-in for a radius must never be measured.
        if "shape_kind" not in shaped:
            with blaming(first.frame.path):
                raise Unreadable(
                    "it has no radius or diameter, and only part of a shape: its variables are "
                    f"{', '.join(name for name in first.columns if name != 'radius')}; use fields= "
                    "to name all of axis_x, axis_y and axis_z, or of semi_x, semi_y and semi_z"
                )
    elif "shape_kind" not in shaped and Lookup(run).has_some_axes:
        caution(
            f"{first.frame.path} gives only some of its particles' three axes, so they are read "
            "as spheres; write or name all three, or pass shapes=False"
        )
    return shaped


def _recognised(run: xr.Dataset, samples: Sequence[Sample], options: Options) -> xr.Dataset:
    first = samples[0]
    if first.frame.description or "shape_kind" in run:
        return run  # As `write_vtk` wrote it.
    has_solids = any(map(_MFIX_PHASE.fullmatch, first.contents.frame_data)) or Lookup(run).has_axes
    has_templates = bool(Lookup(run).find("qw qx qy qz")) and "clump_type" in first.contents.fields
    described = [s for s in first.contents.frame_data.get("type_shapes", ()) if s]
    if options.radius is not None and (
        has_solids or has_templates or any(s.get("type") != "Sphere" for s in described)
    ):
        caution(
            f"{first.frame.path} holds particles that are not spheres, and radius= makes spheres "
            "of them; leave it out, or pass shapes=False as well"
        )
        return run
    with blaming(first.frame.path):
        if "type_shapes" in first.contents.frame_data:
            if (shaped := with_type_shapes(run, first)) is not None:
                return shaped
        elif has_solids:
            return _with_solids(run, first)
        elif any(re.match(r"(?i)sqp_|blockiness|roundness", str(name)) for name in run):
            caution(
                f"{first.frame.path} holds particles that are not spheres, but not their axes, so "
                "they are read as spheres; write shapex, shapey, shapez and the quaternion too, or "
                "give them to shapes.superquadrics"
            )
            return run
    try:
        return with_clumps(run, samples)
    except Unreadable:
        return run  # It is raised when the frame is computed.


def _with_solids(run: xr.Dataset, first: Sample) -> xr.Dataset:
    """Ellipsoids and superquadrics."""
    names = Lookup(run)
    if names.has_axes:
        blockiness = blockiness_of(names)
        semi_axes = semi_axes_of(names, first, blockiness is not None)
    elif phases := _mfix_phases(run, names, first):
        *semi_axes, n2, n1 = phases
        blockiness = [n1, n2]
    else:
        return run
    if (orientation := orientation_of(names)) is None:
        caution(
            f"{first.frame.path} holds particles that are not spheres, but no orientations, so "
            "each is taken as unturned: their total volume is right, but not its place; write the "
            "quaternions too"
        )
    # Without a radius of its own, the file was given a stand-in, which only marks the slots in use.
    sized = run.drop_vars("radius") if first.columns["radius"].field is None else run
    if blockiness is None:
        return shapes.ellipsoids(sized, semi_axes, orientation)
    return shapes.superquadrics(sized, semi_axes, blockiness, orientation)


def _mfix_phases(run: xr.Dataset, names: Lookup, first: Sample) -> list[Any] | None:
    """Each particle's a, b, c, n₂ and n₁, from MFiX's field data for its phase."""
    table = {
        int(match[1]): np.ravel(values).astype(np.float64)
        for name, values in first.contents.frame_data.items()
        if (match := _MFIX_PHASE.fullmatch(name))
    }
    lacking = None
    if any(len(row) != 5 for row in table.values()):
        lacking = "five numbers in each SQP array"
    elif len(table) > 1 and "type" not in run:
        lacking = "Particle_Phase_ID"
    if lacking:
        if first.columns["radius"].field is None:
            raise Unreadable(f"it holds superquadrics, but lacks {lacking}")
        caution(
            f"{first.frame.path} holds particles that are not spheres, but lacks {lacking}, so "
            "they are read as spheres"
        )
        return None
    columns = []
    for at in range(5):
        values = run["radius"] * np.nan
        for phase, row in table.items():
            values = values.where(
                run["type"] != phase if "type" in run else run["radius"].isnull(), row[at]
            )
        columns.append(values)
    if scale := names.find("sqppolyscale"):
        columns[:3] = [axis * run[scale[0]] for axis in columns[:3]]
    elif first.columns["radius"].field is not None and "type" in run:
        # The diameter is that of the bounding sphere, so it is one throughout an unscaled phase.
        radii, phases = first["radius"], first["type"]
        if any(np.ptp(radii[phases == p]) > 1e-4 * radii.max() for p in np.unique(phases)):
            caution(
                f"in {first.frame.path}, the superquadrics of a phase differ in size, but there is "
                "no SQP_POLY_SCALE, so each is given its phase's axes; write that variable too"
            )
    return columns
