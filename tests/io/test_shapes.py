"""Each code's shapes are recognised with no options, and survive the store."""

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation

import packing3d_xr as p3
from packing3d_xr._io import FormatError, open_particles
from packing3d_xr._warnings import ResultWarning

from . import samples
from .samples import csv_text, dump_text

pytestmark = pytest.mark.filterwarnings("error::packing3d_xr._warnings.ResultWarning")

BOX = "ff ff ff\n-9 9\n-9 9\n-9 9"
EVERYWHERE = p3.Box(*[(-99, 99)] * 3)
CELLS = p3.CartesianMesh(*[(-4, 4)] * 3, cells=8)
# Two unit spheres a radius apart, whose union is 9π/4, and two loose ones.
CLUMP = {"x": [0, 1, 4, -4], "y": [0] * 4, "z": [1] * 4, "radius": [1] * 4}
CLUMPED, SUMMED = (9 / 4 + 8 / 3) * np.pi, 16 / 3 * np.pi
TURN = Rotation.from_rotvec([0.3, -0.5, 2.4])
QUATERNION = np.roll(TURN.as_quat(), 1)
AXES = np.array([3, 2, 1.0])
CENTRE = {"x": [0.25], "y": [0.5], "z": [0.75]}
TETRAHEDRON = [[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]


def arrays(columns):
    return {name: np.atleast_1d(values) for name, values in columns.items()}


def named(names, values):
    return dict(zip(names.split(), values, strict=True))


def solid(run):
    return p3.solid_volume(run.isel(time=-1), EVERYWHERE).values.item()


def write_vtp(path, columns, field_data=()):
    to_vtk = samples.vtk_module("util.numpy_support").numpy_to_vtk
    dataset = samples.vtk_module("vtkCommonDataModel").vtkPolyData()
    dataset.SetPoints(samples.vtk_module("vtkCommonCore").vtkPoints())
    columns = {name: np.array(values, float) for name, values in columns.items()}
    dataset.GetPoints().SetData(to_vtk(np.stack([columns.pop(a) for a in "xyz"], 1), deep=True))
    for holder, given in ((dataset.GetPointData(), columns), (dataset.GetFieldData(), field_data)):
        for name, values in dict(given).items():
            array = to_vtk(np.array(values, float), deep=True)
            array.SetName(name)
            holder.AddArray(array)
    samples.write_xml(path, dataset)
    return path


def assert_is(run, expected):
    """The same solid in every cell."""
    found = p3.solid_volume(run.isel(time=0).compute(), CELLS)
    np.testing.assert_allclose(found, p3.solid_volume(expected, CELLS), atol=1e-9)


BARE = p3.from_arrays([[0.25, 0.5, 0.75]], radius=1)


class TestClumps:
    @pytest.mark.parametrize(
        ("column", "owners"),
        [
            ("id_multisphere", [1, 1, -1, -1]),
            ("mol", [7, 7, -1, -1]),
            ("mol", [7, 7, 0, 0]),
            ("clumpId", [0.0, 0.0, -1.0, -1.0]),
            ("Glued_Particle_ID", [1, 1, 2, 3]),
        ],
    )
    def test_by_a_column(self, column, owners, write):
        path = write(dump_text(arrays(CLUMP | {column: owners}), 0, BOX))
        run = open_particles(path)
        assert solid(run) == pytest.approx(CLUMPED, rel=1e-12)
        assert run[column].values.tolist() == [owners]
        assert solid(open_particles(path, shapes=False)) == pytest.approx(SUMMED, rel=1e-12)

    def test_by_shared_ids_in_mfix(self, tmp_path):
        run = open_particles(write_vtp(tmp_path / "a", CLUMP | {"Particle_ID": [1, 1, 2, 3]}))
        assert solid(run) == pytest.approx(CLUMPED, rel=1e-12)

    def test_clumps_that_only_pass_through_are_told(self, write):
        owners = [[-1] * 4, [1, 1, -1, -1], [-1] * 4]
        texts = (dump_text(arrays(CLUMP | {"mol": mol}), at, BOX) for at, mol in enumerate(owners))
        run = open_particles(write("".join(texts)))
        with pytest.warns(ResultWarning, match="holds clumps"):
            run.radius.compute()

    def test_spheres_without_owners_are_told(self, write):
        with pytest.warns(ResultWarning, match="method='union'"):
            open_particles(write(csv_text(arrays(named("X Y Z r", CLUMP.values())))))

    def test_a_molecule_of_everything_is_not_a_clump(self, write):
        chain = {"x": np.arange(200), "radius": np.full(200, 0.5), "mol": np.ones(200, int)}
        with pytest.warns(ResultWarning, match="too many for a clump"):
            run = open_particles(write(csv_text(chain | {"y": chain["x"], "z": chain["x"]})))
        assert "shape_kind" not in run

    def test_a_sweep_of_clumps_and_spheres(self, write):
        texts = [dump_text(arrays(CLUMP | {"mol": [1, m, -1, -1]}), 0, BOX) for m in (1, 2)]
        sweep = open_particles({at: write(text, f"run{at}") for at, text in enumerate(texts)})
        np.testing.assert_allclose(p3.solid_volume(sweep, EVERYWHERE), [[CLUMPED], [SUMMED]])

    def test_dem_engines_bodies(self, write):
        path = write("X,Y,Z,Qw,Qx,Qy,Qz,clump_type\n0,0,0,1,0,0,0,0\n")
        with pytest.raises(FormatError, match=r"templates to shapes\.clumps"):
            open_particles(path)
        with pytest.warns(ResultWarning, match="not spheres"):
            open_particles(path, radius=1)


LIGGGHTS = (
    CENTRE | named("shapex shapey shapez", AXES) | named("quat1 quat2 quat3 quat4", QUATERNION)
)
LAMMPS = CENTRE | named("quatw quati quatj quatk", QUATERNION)
MATRIX = TURN.as_matrix()


class TestSolids:
    @pytest.mark.parametrize(
        "columns",
        [
            LIGGGHTS,
            LAMMPS | named("axis_x axis_y axis_z", 2 * AXES),
            LAMMPS | named("semi_x semi_y semi_z", AXES),
            LAMMPS | named("shapex shapey shapez mass density", [*2 * AXES, 16 * np.pi, 2]),
            LAMMPS | named("shapex shapey shapez mass density", [*AXES, 16 * np.pi, 2]),
            LAMMPS | named("shapex shapey shapez radius", [*AXES, 3]),
        ],
    )
    def test_ellipsoids_in_dumps(self, columns, write):
        run = open_particles(write(dump_text(arrays(columns), 0, BOX)))
        assert solid(run) == pytest.approx(8 * np.pi, rel=1e-12)
        assert_is(run, p3.shapes.ellipsoids(BARE, AXES, QUATERNION))

    def test_ellipsoids_in_data_files_and_xyz(self, write):
        w, *axis = QUATERNION.tolist()
        axis = " ".join(map(str, axis))
        data = (
            "title\n1 atoms\n1 atom types\n1 ellipsoids\n0 9 xlo xhi\n0 9 ylo yhi\n0 9 zlo zhi\n\n"
            f"Atoms\n\n1 1 1 2.5 0.25 0.5 0.75\n\nEllipsoids\n\n1 6 4 2 {w} {axis}\n"
        )
        xyz = "1\nProperties=pos:R:3:aspherical_shape:R:3:orientation:R:4\n.25 .5 .75 3 2 1 "
        for text in (data, f"{xyz}{axis} {w}\n"):
            assert_is(open_particles(write(text)), p3.shapes.ellipsoids(BARE, AXES, QUATERNION))

    @pytest.mark.parametrize(
        ("columns", "field_data"),
        [
            (LIGGGHTS | {"blockiness1": 3, "blockiness2": 6}, {}),
            (
                named("shapex shapey shapez roundness1 roundness2", [*AXES, 3, 6])
                | {"TENSOR": [MATRIX.ravel()]},
                {},
            ),
            (
                {
                    "axesScales": [2 * AXES],
                    "phiAndTheta": [[1 / 3, 2 / 3]],
                    "orientationTensor": [MATRIX.ravel()],
                },
                {},
            ),
            (
                {
                    "Diameter": 8,
                    "Particle_Phase_ID": 2,
                    "SQP_POLY_SCALE": 2,
                    "Q_ROTATION": [MATRIX.T.ravel()],
                },
                {"SQP_01": [1, 1, 1, 2, 2], "SQP_02": [*AXES / 2, 6, 3]},
            ),
            ({"QUATERNION": [QUATERNION]}, {"SQP_01": [*AXES, 6, 3]}),
        ],
        ids=["liggghts", "liggghts tensor", "mercury", "mfix", "mfix without a diameter"],
    )
    def test_superquadrics(self, columns, field_data, tmp_path):
        run = open_particles(write_vtp(tmp_path / "a", arrays(CENTRE | columns), field_data))
        assert_is(run, p3.shapes.superquadrics(BARE, AXES, (3, 6), QUATERNION))

    @pytest.mark.parametrize(
        ("columns", "options", "message", "volume"),
        [
            (LAMMPS | named("shapex shapey shapez", AXES), {}, "whole axes or semi-axes", np.pi),
            (CENTRE | named("semi_x semi_y semi_z", AXES), {}, "no orientations", 8 * np.pi),
            (LIGGGHTS | {"mass": 40, "density": 1}, {}, "1.59 times the volume", 8 * np.pi),
            (LIGGGHTS, {"radius": 3}, "radius= makes spheres", 36 * np.pi),
            (CENTRE | {"radius": 3, "blockiness1": 4}, {}, "not their axes", 36 * np.pi),
        ],
    )
    def test_doubts_are_told(self, columns, options, message, volume, write):
        with pytest.warns(ResultWarning, match=message):
            run = open_particles(write(dump_text(arrays(columns), 0, BOX)), **options)
        assert solid(run) == pytest.approx(volume, rel=1e-12)

    def test_yades_polyhedra(self, write):
        def body(number, scale):
            corners = "".join(
                "{:.8e} {:.8e} {:.8e}\n".format(*(scale * np.array(c) + 5 * number))
                for c in TETRAHEDRON
            )
            return f"{number} 4 4 \n{corners}0 1 2\n0 3 1\n0 2 3\n1 3 2\n"

        run = open_particles(write("# polyhedra\n" + body(0, 1) + body(1, 0.5)))
        assert solid(run) == pytest.approx(3, rel=1e-12)


class TestGsd:
    def opened(self, tmp_path, shapes, **settings):
        frame = samples.make_frame(3) | {"type": np.arange(3), "x": np.array([-8.0, 0, 8])}
        del frame["radius"]
        samples.write_gsd(tmp_path / "a", [frame], shapes=shapes, **settings)
        return open_particles(tmp_path / "a")

    @pytest.mark.parametrize(
        ("shape", "volume"),
        [
            ({"type": "Ellipsoid", "a": 3, "b": 2, "c": 1}, 8 * np.pi),
            ({"type": "ConvexPolyhedron", "rounding_radius": 0, "vertices": TETRAHEDRON}, 8 / 3),
            (
                {
                    "type": "Mesh",
                    "vertices": TETRAHEDRON,
                    "indices": [[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]],
                },
                8 / 3,
            ),
            (
                {"type": "SphereUnion", "centers": [[0, 0, 0], [1, 0, 0]], "diameters": [2, 2]},
                9 * np.pi / 4,
            ),
        ],
    )
    def test_shapes_alone_and_among_spheres(self, shape, volume, tmp_path):
        assert solid(self.opened(tmp_path, [shape] * 3)) == pytest.approx(3 * volume, rel=1e-9)
        mixed = self.opened(tmp_path, [{"type": "Sphere", "diameter": 2}, shape, {}])
        assert solid(mixed) == pytest.approx(volume + 1.5 * np.pi, rel=1e-9)

    def test_they_survive_the_store(self, tmp_path):
        shapes = [
            {"type": "Ellipsoid", "a": 3, "b": 2, "c": 1},
            {"type": "ConvexPolyhedron", "vertices": TETRAHEDRON},
            {"type": "SphereUnion", "centers": [[0, 0, 0], [1, 0, 0]], "diameters": [2, 2]},
        ]
        p3.save_particles(run := self.opened(tmp_path, shapes), tmp_path / "run.h5")
        stored = open_particles(tmp_path / "run.h5")
        xr.testing.assert_identical(stored, run)
        assert solid(stored) == pytest.approx(10.25 * np.pi + 8 / 3, rel=1e-9)

    def test_discs(self, tmp_path):
        run = self.opened(
            tmp_path, [{"type": "Sphere", "diameter": 2}] * 3, box=[30, 10, 0, 0, 0, 0]
        )
        assert p3.packing_density(run).values.item() == pytest.approx(np.pi / 100, rel=1e-12)

    def test_a_shape_that_cannot_be_measured(self, tmp_path):
        shape = {"type": "ConvexPolyhedron", "rounding_radius": 1, "vertices": TETRAHEDRON}
        with pytest.raises(FormatError, match="rounded ConvexPolyhedron"):
            self.opened(tmp_path, [shape] * 3)


@pytest.mark.parametrize(
    ("name", "volume", "tolerance"),
    [
        ("ms.dump", 1.357539369697e-5, 1e-10),
        ("yade_spheres.0.vtu", 11.257373675363, 1e-7),
        ("yade_clumps.txt", 9 * np.pi / 4, 1e-12),
        ("superquadric.dump", 4 / 3 * np.pi * 0.002, 1e-12),
        ("../formats/mfix/pysammos/DES_FB1_0150.vtp", 6.24982e-4, 1e-5),
        ("ellipsoid_3d_shape.gsd", 27 * np.pi / 48, 1e-12),
        ("convex_polyhedron_shape.gsd", 9, 1e-12),
    ],
)
def test_files_of_the_real_codes(reference_data, name, volume, tolerance):
    assert solid(open_particles(reference_data / "shapes" / name)) == pytest.approx(
        volume, tolerance
    )


UNNAMED = {"id": [1]} | CENTRE | {f"c_p[{n}]": [v] for n, v in enumerate([*AXES, *QUATERNION], 1)}


def test_unnamed_ellipsoids_never_pass_for_spheres(write):
    path = write(dump_text(arrays(UNNAMED), 0, BOX), "a.dump")
    names = ["axis_x", "axis_y", "axis_z", "quatw", "quati", "quatj", "quatk"]
    fields = {name: f"c_p[{n}]" for n, name in enumerate(names, 1)}
    assert solid(open_particles(path, fields=fields)) == pytest.approx(np.pi)
    with pytest.warns(ResultWarning, match=r"c_p\[4\] to c_p\[7\] look like a quaternion"):
        open_particles(path, radius=1)
    open_particles(path, radius=1, shapes=False)
    two = {"axis_x": "c_p[1]", "axis_y": "c_p[2]"}
    with pytest.raises(FormatError, match="only part of a shape"):
        open_particles(path, fields=two)
    with pytest.warns(ResultWarning, match="only some of its particles' three axes"):
        open_particles(path, fields=two | {"radius": "c_p[3]"})
