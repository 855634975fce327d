"""The ways to describe a shape, and the mistakes that are refused."""

from types import SimpleNamespace

import dask
import numpy as np
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation

import packing3d_xr as p3
from packing3d_xr import shapes
from tests.shapes.making import CUBE, TRIANGLE, block_of

ALL = p3.Box((-9, 9), (-9, 9), (-9, 9))
UPRIGHT = [1, 0, 0, 0]


@pytest.fixture
def run():
    centres = np.random.default_rng(0).uniform(-1, 1, (2, 5, 3))
    ones = np.ones((2, 5))
    return p3.from_arrays(centres, 0.5, time=[10, 20], type=ones.astype(int), a=ones, w=ones.copy())


def test_every_way_to_give_a_vector(run):
    turn = Rotation.from_rotvec([0.1, 0.2, 0.3])
    w_first = np.roll(turn.as_quat(), 1)
    run["axes"] = xr.DataArray([1, 2, 0.5], dims="component")
    expected = p3.bounds(shapes.ellipsoids(run, [1, 2, 0.5], turn))
    assert expected != p3.bounds(shapes.ellipsoids(run, [1, 2, 0.5], None))
    for axes in (
        ("a", "2 * a", run.radius),
        [np.ones(5), 2, "radius"],
        np.tile([1, 2, 0.5], (5, 1)),
        np.tile([1, 2, 0.5], (2, 5, 1)).tolist(),
        run["axes"],
        "axes",
    ):
        assert p3.bounds(shapes.ellipsoids(run, axes, w_first)) == expected


def test_constructors_read_nothing(run):
    lazy = run.chunk(time=1).drop_vars("radius")
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it computed")):
        shapes.superquadrics(lazy, ["a", 1, 1], [3, "3 * a"], ["w", 0, 0, 0], where="x > 0")
        shapes.polyhedra(lazy, {1: CUBE}, None, scale="a")
        shapes.discs(shapes.clumps(lazy.assign(radius=1), "type"))


def test_a_mixture_with_no_radius_is_given_one_of_equal_volume(run):
    run = run.drop_vars("radius").assign(type=("particle", [1, 1, 2, 3, 4]))
    run = shapes.ellipsoids(run, [1, 2, 3], None, where="type == 1")
    run = shapes.polyhedra(run, {2: CUBE}, None, where="type == 2", scale=0.5)
    run = shapes.clumps(run, "type", templates={3: TRIANGLE}, where="type == 3")
    with pytest.raises(ValueError, match="particle slot 4: it has neither a radius nor a shape"):
        p3.solid_volume(run, ALL)
    run = shapes.superquadrics(run, [1, 1, 1], [1, 1], None, where="type == 4")
    expected = [8 * np.pi, 8 * np.pi, 1, 9.311210132578, 4 / 3] * 2
    np.testing.assert_allclose(block_of(run).volume, expected)
    np.testing.assert_allclose(4 / 3 * np.pi * run.radius.values.ravel() ** 3, expected)


def test_a_second_shape_replaces_the_first(run):
    cubes = shapes.polyhedra(run, {1: CUBE}, None)
    assert shapes.clumps(cubes, "type").identical(shapes.clumps(run, "type"))


def test_templates_may_have_names_and_loose_spheres(run):
    run["name"] = "particle", ["pair", "one", "one", "pair", "one"]
    named = shapes.clumps(run, "name", templates={"pair": TRIANGLE[:2], "one": TRIANGLE[:1]})
    loose = shapes.clumps(run.assign(radius=1), [0, -1, -1, 0, -1], templates={0: TRIANGLE[:2]})
    np.testing.assert_allclose(block_of(named).volume, block_of(loose).volume)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("0 0 0 1.5\n1 0 0 1\n", "ascii"),
        ("# é\nx,y,z,r\n0,0,0,1.5\n1,0,0,1", "latin-1"),
        ('"Diameter";X;Y;Z\r\n3,0;0;0;0\r\n2;1,0;0;0\r\n\r\n', "utf-16"),
        ("x\ty\tz\tradius\n0\t0\t0\t1.5\n1\t0\t0\t1\n", "utf-8-sig"),
    ],
)
def test_a_template_from_a_file(run, tmp_path, text, encoding):
    (tmp_path / "clump").write_bytes(text.encode(encoding))
    read, given = (
        shapes.clumps(run, "type", templates={1: template})
        for template in (tmp_path / "clump", [[0, 0, 0, 1.5], [1, 0, 0, 1]])
    )
    assert read.identical(given)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("with_radius", [False, True])
@pytest.mark.parametrize(
    ("name", "value", "make", "message"),
    [
        ("w", 0, lambda p: shapes.ellipsoids(p, [1, 1, 1], ["w", 0, 0, 0]), "quaternion of length"),
        ("w", 2, lambda p: shapes.polyhedra(p, {1: CUBE}, ["w", 0, 0, 0]), "quaternion of length"),
        ("a", -1, lambda p: shapes.ellipsoids(p, [1, "a", 1], None), r"semi-axes.*\(1, -1, 1\)"),
        ("a", np.nan, lambda p: shapes.ellipsoids(p, [1, "a", 1], None), "semi-axes must be"),
        ("a", 0.2, lambda p: shapes.superquadrics(p, [1, 1, 1], ["a", 2], None), "blockiness"),
        ("a", 0, lambda p: shapes.polyhedra(p, {1: CUBE}, None, scale="a"), "scale must be"),
        ("type", 7, lambda p: shapes.polyhedra(p, {1: CUBE}, None), "type is 7, which has no temp"),
    ],
)
def test_a_bad_value_names_its_frame_and_particle(
    run, lazy, with_radius, name, value, make, message
):
    run[name][1, 3] = value
    run = run if with_radius else run.drop_vars("radius")
    with pytest.raises(ValueError, match=rf"time = 20 \(frame 1\), particle slot 3: .*{message}"):
        p3.solid_volume(make(run.chunk(time=1, particle=2) if lazy else run), ALL).compute()


def test_empty_slots_may_hold_anything(run):
    run["radius"] = run.radius.where(run.x > 0)
    run["a"], run["type"] = run.a.where(run.x > 0, -1), run.type.where(run.x > 0, 9)
    cubes = shapes.polyhedra(run, {1: CUBE}, ["a", 0, 0, 0], scale="a")
    np.testing.assert_allclose(p3.solid_volume(cubes, ALL), 8 * (run.x > 0).sum("particle"))


OPEN = SimpleNamespace(points=CUBE, triangles=np.array([[0, 1, 2], [0, 2, 4], [0, 4, 1]]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda p: shapes.polyhedra(p, {1: CUBE * [1, 1, 0]}, None), "type is 1: it is flat"),
        (lambda p: shapes.polyhedra(p, {1: OPEN}, None), "closed surface"),
        (lambda p: shapes.polyhedra(p, {1: "rock.stl"}, None), r"Surface\(path\)"),
        (lambda p: shapes.polyhedra(p, CUBE, None), "must be a dict"),
        (lambda p: shapes.polyhedra(p, {1: np.zeros((100_001, 3))}, None), "limit of 100,000"),
        (lambda p: shapes.clumps(p, "type", templates={1: np.ones((5001, 4))}), "limit of 5,000"),
        (lambda p: shapes.clumps(p, "type", templates={1: CUBE}), r"must be \(n, 4\)"),
        (lambda p: shapes.clumps(p, "type", templates={1: -TRIANGLE}), "must be positive"),
        (lambda p: shapes.clumps(p, "type", orientation=UPRIGHT), "for templates="),
        (lambda p: shapes.clumps(p, "mol"), "no variable 'mol'"),
        (lambda p: shapes.clumps(p.drop_vars("radius"), "type"), "no 'radius'"),
        (lambda p: shapes.ellipsoids(p, [1, 2], UPRIGHT), r"3 parts \(a, b, c\)"),
        (lambda p: shapes.ellipsoids(p, [1, 2, 3], "w"), "4 parts"),
        (lambda p: shapes.ellipsoids(p, np.ones((4, 3)), None), r"shape \(4,\)"),
        (lambda p: shapes.ellipsoids(p, [np.ones(3)] * 3, None), "two ways"),
        (lambda p: shapes.ellipsoids(p, [1, 2, 3], None, where="x"), "true or false"),
        (lambda p: shapes.discs(shapes.ellipsoids(p, [1, 2, 3], None)), "can be discs"),
    ],
)
def test_bad_arguments(run, make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(run)


def test_what_a_shape_cannot_do_is_refused(run):
    cubes, eggs = shapes.polyhedra(run, {1: CUBE}, None), shapes.ellipsoids(run, [1, 2, 3], None)
    for particles in cubes, eggs:
        with pytest.raises(ValueError, match="method='union' is for spheres and clumps"):
            p3.solid_volume(particles, ALL, method="union")
    with pytest.raises(ValueError, match="only for spheres"):
        p3.solid_volume(eggs, p3.Cylinder(r=9, z=(-9, 9)), method="tangent")
    with pytest.raises(ValueError, match="needs 'shape_qx'"):
        p3.solid_volume(eggs.drop_vars("shape_qx"), ALL)
    with pytest.raises(ValueError, match="template is missing"):
        p3.solid_volume(cubes.drop_attrs(), ALL)
    sweep = xr.concat([shapes.discs(run.assign(z=0 * run.z)), run], "run", data_vars="all")
    with pytest.raises(ValueError, match="joined to one of discs"):
        p3.solid_volume(sweep, ALL)


def test_a_flat_template_names_a_particle_that_uses_it(run):
    run["type"][1, 3] = 2
    with pytest.raises(ValueError, match=r"it is flat.*one is at time = 20, particle slot 3"):
        shapes.polyhedra(run.chunk(time=1), {1: CUBE, 2: CUBE * [1, 1, 0]}, None)
