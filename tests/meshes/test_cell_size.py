import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3

SLAB = {"x": (0, 1), "y": (0, 0.52), "z": (0, 0.01)}


@pytest.mark.parametrize(
    ("kind", "outline", "size", "cells"),
    [
        (p3.CartesianMesh, SLAB, 0.1, {"x": 10, "y": 5}),
        (p3.CartesianMesh, SLAB, xr.DataArray(np.float32(0.1)), {"x": 10, "y": 5}),
        (p3.CartesianMesh, SLAB, {"z": 0.002}, {"z": 5}),
        (p3.CartesianMesh, SLAB | {"x": [0, 0.1, 1]}, 0.1, {"y": 5}),
        (p3.CylindricalMesh, {"r": 1, "x": (0, 2)}, 0.25, {"r": 4, "x": 8}),
    ],
)
def test_a_size_gives_the_nearest_whole_count(kind, outline, size, cells):
    assert kind(**outline, cell_size=size) == kind(**outline, cells=cells)


def test_polar_cells_have_that_width_and_that_arc():
    mesh = p3.PolarMesh(r=(1, 3), z=(0, 1), cell_size=0.5)
    assert mesh == p3.PolarMesh([1, 1.5, 2, 2.5, 3], (0, 1), cells={"theta": 25, "z": 2})
    assert p3.PolarMesh(r=5, z=(0, 1), cell_size={"theta": np.pi / 4}).size == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cell_size": 0.1, "cells": 10}, "not both"),
        ({"cell_size": 0}, "cell_size must be positive"),
        ({"cell_size": np.nan}, "cell_size must be positive"),
        ({"cell_size": (1, 1, 1)}, "cell_size must be a number"),
        ({"cell_size": "1 mm"}, "cell_size must be a number"),
        ({"cell_size": {"r": 1}}, "cell_size can name"),
        ({"cell_size": {"x": 1}, "x": [0, 1, 2]}, "give x as a pair"),
        ({"cell_size": 1e-320}, "limit of 100,000,000"),
        ({"cells": 0.01}, "cell_size= takes a length"),
    ],
)
def test_a_bad_size_is_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        p3.CartesianMesh(**SLAB | arguments)
