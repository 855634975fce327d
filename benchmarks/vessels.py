"""Unstructured meshes and triangulated vessels, on one core. Set-up is timed apart."""

import itertools
from functools import partial

import numpy as np
import overlap
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints, vtkSMPTools
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
from vtkmodules.vtkFiltersModeling import vtkSelectEnclosedPoints

import packing3d_xr as p3

from .harness import best_times, in_new_process, random_bed, vibrated_bed

HEADER = ("case", "set-up", "ours", "peer", "peer's time", "ratio")
SPHERES = 50_000
SPLITS = {
    "hexahedron": [range(8)],
    "tetra": [[0, a, b, 6] for a, b in itertools.pairwise([1, 2, 3, 7, 4, 5, 1])],
}
PEERS = {"hexahedron": overlap.Hexahedron, "tetra": overlap.Tetrahedron}
PROBE = p3.from_arrays([[0.5, 0.5, 0.5]], 0.001)


def block(n, kind):
    """The unit cube in n³ cubes, each of which may be split."""
    points = np.indices((n + 1,) * 3).reshape(3, -1).T[:, ::-1] / n
    number = np.arange(len(points)).reshape((n + 1,) * 3)
    square = np.array([0, 1, n + 2, n + 1])
    cubes = number[:-1, :-1, :-1].reshape(-1, 1) + np.r_[square, square + (n + 1) ** 2]
    split = np.array(SPLITS[kind])
    return points, {kind: cubes[:, split].reshape(-1, split.shape[1])}


def set_up(kind, *arguments):
    """A mesh, and the search tree and volumes that its first use works out."""
    mesh = kind(*arguments)
    mesh.locate(PROBE), mesh.cell_volume
    return mesh


def centres_of(bed):
    return np.column_stack([bed[axis] for axis in "xyz"])


def overlap_loop(bed, n, cells):
    """One call for each cell of each cube that a sphere's bounding box meets."""
    each, centres, radius = len(cells) // n**3, centres_of(bed), bed.radius.values
    low, high = (
        ((centres + side * radius[:, None]) * n).astype(int).clip(0, n - 1).tolist()
        for side in (-1, 1)
    )
    solid = [0.0] * len(cells)
    for centre, size, first, last in zip(centres, radius, low, high, strict=True):
        sphere = overlap.Sphere(centre, size)
        for k in range(first[2], last[2] + 1):
            for j in range(first[1], last[1] + 1):
                row = (k * n + j) * n
                for cell in range((row + first[0]) * each, (row + last[0] + 1) * each):
                    solid[cell] += overlap.overlap_volume(sphere, cells[cell])
    return np.array(solid)


def against_overlap(kind):
    bed = random_bed(SPHERES)
    n = round(1 / (3 * 2 * bed.radius.mean().item()))
    points, cells = block(n, kind)
    mesh, theirs = set_up(p3.UnstructuredMesh, points, cells), map(PEERS[kind], points[cells[kind]])
    jobs = partial(p3.solid_volume, bed, mesh), partial(overlap_loop, bed, n, list(theirs))
    np.testing.assert_allclose(jobs[0](), jobs[1](), atol=1e-9 / n**3)
    building, *times = best_times(
        partial(set_up, p3.UnstructuredMesh, points, cells), *jobs, repeats=3
    )
    case = f"{SPHERES:,} spheres, {mesh.size:,} {kind} cells three diameters wide"
    return row(case, building, times[0], "a loop over `overlap`", times[1])


def polydata(points, triangles=None):
    data, positions = vtkPolyData(), vtkPoints()
    positions.SetData(numpy_to_vtk(points, deep=True))
    data.SetPoints(positions)
    if triangles is not None:
        data.SetPolys(vtkCellArray())
        data.GetPolys().SetData(3, numpy_to_vtk(triangles.ravel().astype(np.int64), deep=True))
    return data


def enclosed(centres, wall):
    selection = vtkSelectEnclosedPoints()
    selection.SetInputData(centres)
    selection.SetSurfaceData(wall)
    selection.Update()
    return vtk_to_numpy(selection.GetOutput().GetPointData().GetArray("SelectedPoints"))


def in_the_jar(path):
    bed, file = (
        p3.open_particles(path).isel(time=0).compute(),
        path.parents[1] / "vessels/jar_0.vtk",
    )
    jar = set_up(p3.Surface, file)
    vtkSMPTools.SetBackend("Sequential")
    peer = partial(enclosed, polydata(centres_of(bed)), polydata(jar.points, jar.triangles))
    assert peer().sum() == (jar.locate(bed) == 0).sum()
    jobs = partial(set_up, p3.Surface, file), partial(p3.packing_density, bed, jar), peer
    building, ours, theirs = best_times(*jobs, repeats=3)
    case = f"The vibrated bed in its jar of {len(jar.triangles):,} triangles"
    return row(case, building, ours, "`vtkSelectEnclosedPoints`, centres only", theirs)


def in_a_larger_mesh():
    """The same spheres and cell size, with 27 times as many cells round them."""
    bed, (points, cells) = random_bed(SPHERES), block(48, "hexahedron")
    small = set_up(p3.UnstructuredMesh, *block(16, "hexahedron"))
    large = set_up(p3.UnstructuredMesh, 3 * points - 1, cells)
    times = best_times(*(partial(p3.solid_volume, bed, mesh) for mesh in (large, small)), repeats=3)
    case = f"{SPHERES:,} spheres in the middle {small.size:,} of {large.size:,} cells"
    return row(case, None, times[0], "those cells alone", times[1])


def many_cells(count):
    set_up(p3.UnstructuredMesh, *block(round((count / 6) ** (1 / 3)), "tetra"))


def many_triangles(count):
    """A vase with both ends open, whose triangles share no points, as in an STL file."""
    side = round((count / 2) ** 0.5)
    z, angle = np.mgrid[0 : 1 : (side + 1) * 1j, 0 : 2 * np.pi : (side + 1) * 1j]
    r = 2 + np.sin(5 * z)
    p = np.stack([r * np.cos(angle), r * np.sin(angle), 4 * z], axis=-1)
    a, b, c, d = p[:-1, :-1], p[:-1, 1:], p[1:, 1:], p[1:, :-1]
    points = np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3)
    set_up(p3.Surface, points, np.arange(len(points)).reshape(-1, 3))


def at_scale(job, what):
    (tenth, _), (whole, peak) = (in_new_process(job, count) for count in (10**5, 10**6))
    case = f"A million {what}, in a process that peaks at {peak:,.0f} MB"
    return (
        case,
        shown(whole),
        "",
        "ten times the set-up of 100,000",
        shown(10 * tenth),
        f"{10 * tenth / whole:.1f}",
    )


def shown(seconds):
    return (
        "" if seconds is None else f"{seconds:.1f} s" if seconds > 1 else f"{seconds * 1e3:.0f} ms"
    )


def row(case, building, ours, peer, theirs):
    return case, shown(building), shown(ours), peer, shown(theirs), f"{theirs / ours:.1f}"


def measure():
    yield from map(against_overlap, SPLITS)
    if path := vibrated_bed():
        yield in_the_jar(path)
    yield in_a_larger_mesh()
    yield at_scale(many_cells, "tetrahedra")
    yield at_scale(many_triangles, "triangles")
