"""One frame of particles as a VTK dataset: their centres, or their surfaces."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from .._dataset import PARTICLE, SPHERE_NAMES
from .._types import Floats, Indices
from ..shapes._frame import frame_block
from ..shapes._names import AXES, KIND, ORIENTATION, PER_PARTICLE, Kind
from .datasets import Shapes, place, vtk
from .frames import Arrays, joined, vectors_among

_BARE_VECTORS = ("v", "omega", "f", "tq", "i")
_TENSOR = "glyph_tensor"
_MOST_SURFACES = 200_000


def points(frame: xr.Dataset, *, polygonal: bool) -> Shapes:
    """A vertex for each real particle."""
    frame_block(frame)  # which checks the particles
    columns = _columns(frame)
    real = ~np.isnan(columns["radius"])
    arrays = {name: values[real] for name, values in columns.items()}
    centres = np.column_stack([arrays.pop(name) for name in "xyz"])
    if arrays.keys() >= {KIND, *AXES}:
        arrays[_TENSOR] = _axes(arrays)

    model = vtk("vtkCommonDataModel")
    dataset = model.vtkPolyData() if polygonal else model.vtkUnstructuredGrid()
    vertices = place(dataset, centres, np.arange(len(centres))[:, None])
    if polygonal:
        dataset.SetVerts(vertices)
    else:
        dataset.SetCells(model.VTK_VERTEX, vertices)
    # Only vectors whose components get their names back when the file is opened.
    vectors = vectors_among(arrays, lambda start: (start in _BARE_VECTORS) != start.endswith("_"))
    return Shapes(dataset, dataset.GetPointData(), joined(arrays, vectors), _description(frame))


def surfaces(frame: xr.Dataset) -> Shapes:
    """Triangles round each particle, whose corners carry its variables."""
    block = frame_block(frame)
    rows, members = block.members()
    rows, spheres = rows[members.radius > 0], np.column_stack(members)[members.radius > 0]
    if len(rows) > _MOST_SURFACES:
        raise ValueError(
            f"surfaces=True takes {_MOST_SURFACES:,} spheres a frame, not {len(rows):,}; "
            "without it, ParaView's Glyph filter can draw any number"
        )
    ball, facets = _ball()
    parts = [(rows, spheres[:, None, :3] + spheres[:, None, 3:] * ball, facets), *block.surfaces()]
    owners, corners, triangles, start = [], [], [], 0
    for rows, points, facets in parts:
        count, each, _ = points.shape
        owners.append(rows.repeat(each))
        corners.append(points.reshape(-1, 3))
        triangles.append((start + each * np.arange(count)[:, None, None] + facets).reshape(-1, 3))
        start += count * each

    dataset, owner = vtk("vtkCommonDataModel").vtkPolyData(), np.concatenate(owners)
    dataset.SetPolys(place(dataset, np.concatenate(corners), np.concatenate(triangles)))
    # With no radius, the corners cannot be opened as if they were particles.
    arrays = {
        name: values[owner]
        for name, values in _columns(frame).items()
        if name not in ("x", "y", "z", *PER_PARTICLE)
    }
    arrays["body_radius"] = arrays.pop("radius")
    return Shapes(dataset, dataset.GetPointData(), joined(arrays, vectors_among(arrays)))


def _ball() -> tuple[Floats, Indices]:
    source = vtk("vtkFiltersSources").vtkSphereSource()
    source.SetRadius(1)
    source.SetThetaResolution(16)
    source.SetPhiResolution(12)
    source.Update()
    ball, numbers = source.GetOutput(), vtk("util.numpy_support").vtk_to_numpy
    triangles = numbers(ball.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    return numbers(ball.GetPoints().GetData()).astype(np.float64), triangles.copy()


def _columns(frame: xr.Dataset) -> Arrays:
    size = {PARTICLE: frame.sizes[PARTICLE]}
    return {
        str(name): variable.set_dims(size).to_numpy()
        for name, variable in frame.variables.items()
        if variable.dims == (PARTICLE,) or name in SPHERE_NAMES
    }


def _axes(arrays: Arrays) -> Floats:
    """Each particle's three semi-axes in the world, one after another, for a Tensor Glyph."""
    from scipy.spatial.transform import Rotation

    lengths, count = np.column_stack([arrays[name] for name in AXES]), len(arrays[KIND])
    unturned = zip(ORIENTATION, (1.0, 0.0, 0.0, 0.0), strict=True)
    turn = np.column_stack([arrays.get(name, np.full(count, part)) for name, part in unturned])
    round_ = ~np.isin(arrays[KIND], [Kind.ELLIPSOID, Kind.SUPERQUADRIC])
    turn[round_], lengths[round_] = (1, 0, 0, 0), arrays["radius"][round_, None]
    if not len(turn):
        return np.empty((0, 9))
    matrices = Rotation.from_quat(turn, scalar_first=True).as_matrix()
    return (matrices.transpose(0, 2, 1) * lengths[:, :, None]).reshape(-1, 9)


def _description(frame: xr.Dataset) -> str:
    """What VTK has no place for: the box, periodic axes, units and the names of species."""
    variables = {str(name): variable for name, variable in frame.variables.items()}
    numbers = {n: v for n, v in variables.items() if not v.dims and v.dtype.kind in "fiub"}
    own = ("time", *SPHERE_NAMES)  # which VTK has places for
    described = {
        "attrs": _plain(frame.attrs),
        "variables": {name: _plain(v.attrs) for name, v in variables.items() if v.attrs},
        "omit": [_TENSOR],
        "frame": {n: v.values.item() for n, v in numbers.items() if n not in own},
    }
    return json.dumps(described, separators=(",", ":"))


def _plain(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Those attributes that are text or numbers."""
    plain = {}
    for name, value in attrs.items():
        with suppress(ValueError):  # a ragged list
            if (array := np.asarray(value)).dtype.kind in "fiubU":
                plain[str(name)] = array.tolist()
    return plain
