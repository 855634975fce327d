"""A wrong offset into appended data is refused, where VTK would crash or read other bytes."""

import itertools
import re

import numpy as np
import pytest

import packing3d_xr as p3

from .samples import vtk_module


@pytest.mark.parametrize(
    ("compressor", "encoded", "bits", "order"),
    list(itertools.product([0, 1, 2], [0, 1], [32, 64], [0, 1])),
)
def test_a_wrong_offset_is_refused(tmp_path, compressor, encoded, bits, order):
    grid = vtk_module("vtkCommonDataModel").vtkImageData()
    grid.SetDimensions(4, 4, 4)
    radius = vtk_module("util.numpy_support").numpy_to_vtk(np.full(64, 0.1), deep=True)
    radius.SetName("radius")
    grid.GetPointData().AddArray(radius)
    explicit = vtk_module("vtkFiltersCore").vtkAppendFilter()
    explicit.AddInputData(grid)
    writer, path = vtk_module("vtkIOXML").vtkXMLUnstructuredGridWriter(), tmp_path / "a.vtu"
    writer.SetInputConnection(explicit.GetOutputPort())
    writer.SetFileName(str(path))
    writer.SetCompressorType(compressor)
    writer.SetEncodeAppendedData(encoded)
    writer.SetHeaderType(bits)
    writer.SetByteOrder(order)
    writer.Write()
    assert (p3.open_particles(path).radius.values == 0.1).all()

    whole = path.read_bytes()

    def spoil(name, wrong):
        offset = rb'(Name="%s"[^>]*offset=")(\d+)' % name
        path.write_bytes(re.sub(offset, lambda m: m[1] + b"%d" % (int(m[2]) + wrong), whole))

    for wrong in 1, 21, 10**7:
        spoil(b"radius", wrong)
        with pytest.raises(p3.FormatError, match="radius"):
            p3.open_particles(path).load()
        spoil(b"connectivity", wrong)
        with pytest.raises(p3.FormatError, match="connectivity"):
            p3.UnstructuredMesh(path)
        assert (p3.open_particles(path).radius.values == 0.1).all()
