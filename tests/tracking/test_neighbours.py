import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

import packing3d_xr as p3

from .runs import boxed, image_distances


@st.composite
def scenes(draw):
    """A random frame in a box that may be thin and tilted, its positions, and its periods."""
    rng = np.random.default_rng(draw(st.integers(0, 9999)))
    edges = np.diag(rng.uniform(0.6, 2, 3))
    if draw(st.booleans()):
        edges += np.tril(rng.uniform(-0.3, 0.3, (3, 3)), -1)
    periodic = sorted(draw(st.sets(st.sampled_from(range(3)))))
    count = draw(st.integers(8, 60))
    positions = rng.uniform(-0.2, 1.2, (count, 3)) @ edges
    radius = 0.3 * rng.random(count) ** 3
    frame = p3.from_arrays(positions, radius, type=np.arange(count) % 3)
    return boxed(frame, edges, " ".join("xyz"[i] for i in periodic)), positions, edges[periodic]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("cells", [1, 5])
@pytest.mark.parametrize(
    ("lattice", "contacts"), [(p3.examples.simple_cubic, 6), (p3.examples.face_centred_cubic, 12)]
)
def test_lattices_have_their_contacts(lattice, contacts, cells, dtype):
    bed = lattice(cells, radius=0.0013)
    periodic = dict.fromkeys("xyz", (0, cells * bed.period))
    assert (p3.coordination_number(bed.astype(dtype), periodic=periodic) == contacts).all()
    assert not p3.coordination_number(bed.assign(radius=bed.radius * 0.9999)).any()


@pytest.mark.filterwarnings("ignore:Many spheres overlap")
@settings(max_examples=20)
@given(scenes(), st.sampled_from([0, 0.1]))
def test_contacts_match_a_count_of_every_pair(scene, gap):
    frame, positions, periods = scene
    touch = frame.radius.values[:, None] + frame.radius.values + gap
    expected = (image_distances(positions, periods, 3) <= touch).sum(axis=(0, 2)) - 1
    assert_array_equal(p3.coordination_number(frame, gap=gap), expected)


@pytest.mark.filterwarnings("ignore:Many spheres overlap")
def test_a_large_bed_with_a_boulder_matches_scipy():
    positions = np.random.default_rng(0).random((10_000, 3))
    radius = np.r_[0.3, np.full(9999, 0.02)]
    expected = KDTree(positions[1:]).query_ball_point(positions, radius + 0.02, return_length=True)
    expected[1:] += (np.linalg.norm(positions[1:] - positions[0], axis=1) < 0.32) - 1
    assert_array_equal(p3.coordination_number(p3.from_arrays(positions, radius)), expected)


@pytest.mark.filterwarnings("ignore:Wrapping the particles")
@given(scenes(), st.integers(1, 6))
def test_the_neighbour_index_matches_a_sort_of_every_pair(scene, k):
    frame, positions, periods = scene
    unlike = frame.type.values[:, None] != frame.type.values
    nearest = image_distances(positions, periods).min(axis=0).argsort(axis=1)[:, 1 : k + 1]
    at_random = unlike.sum() / (unlike.size - len(unlike))
    expected = np.take_along_axis(unlike, nearest, axis=1).mean() / at_random
    assert_allclose(p3.neighbour_index(frame, by="type", k=k), expected)


@pytest.mark.parametrize("share", [0.05, 0.1, 0.25, 0.5])
def test_a_random_mixture_scores_one(share):
    rng = np.random.default_rng(0)
    bed = p3.from_arrays(rng.random((10_000, 3)), 0.01, type=rng.random(10_000) < share)
    assert abs(p3.neighbour_index(bed, by="type") - 1) < 0.02


def test_a_particle_is_never_its_own_neighbour():
    pairs = p3.from_arrays(np.repeat(np.eye(3), 2, axis=0), 0.1, type=[1, 2] * 3)
    assert_allclose(p3.neighbour_index(pairs, by="type", k=1), 5 / 3)


def test_lazy_runs_with_empty_slots_give_what_each_frame_does(no_compute):
    drum = p3.split(p3.examples.rotating_drum().isel(time=[0, 30, 60]), by="radius")
    drum = p3.select(drum, xr.DataArray([1, 0, 1], {"time": drum.time}) * drum.x < 0)
    with no_compute():
        pieces = drum.chunk(particle=700)
        index, contacts = p3.neighbour_index(pieces), p3.coordination_number(pieces, gap=1e-5)
    last = drum.isel(time=-1).compute()
    real = last.radius.notnull()
    assert_array_equal(
        contacts[-1][real], p3.coordination_number(last.isel(particle=real), gap=1e-5)
    )
    assert contacts[-1][~real].isnull().all() and contacts[1].isnull().all()
    assert_allclose(index[1:], [np.nan, p3.neighbour_index(last.isel(particle=real))])


def test_contacts_of_tracks_keep_their_ids_and_a_gap_may_vary():
    row = p3.from_arrays([[0, 0, 0], [3.1, 0, 0], [6.4, 0, 0]], [1, 2, 1], id=[30, 10, 20])
    contacts = p3.coordination_number(p3.by_id(row), gap="0.1 * radius")
    assert contacts.to_series().to_dict() == {10: 1, 20: 0, 30: 1}


def test_a_clump_is_one_particle():
    # Two dumbbells side by side, which touch twice, and a loose sphere at the end of the second.
    members = [[0, 0, 0], [1, 0, 0], [0, 1.9, 0], [1, 1.9, 0], [2.9, 1.9, 0]]
    bed = p3.from_arrays(members, 1.0, mol=[4, 4, 7, 7, -1], type=[1, 1, 1, 1, 2])
    bed = p3.shapes.clumps(bed, "mol")
    assert_array_equal(p3.coordination_number(bed), [1, np.nan, 2, np.nan, 1])
    assert_allclose(p3.neighbour_index(bed, by="type", k=1), (1 / 3) / (4 / 6))
    with pytest.warns(p3.ResultWarning, match="differs between the members"):
        p3.neighbour_index(bed, by="x > 0.5", k=1)
    bodies = p3.from_arrays([[0.5, 0, 0], [0.5, 1.9, 0], [4, 0, 0]], 1.0, type=[1, 1, 1])
    bodies = p3.shapes.clumps(bodies, "type", templates={1: [[-0.5, 0, 0, 1], [0.5, 0, 0, 1]]})
    assert_array_equal(p3.coordination_number(bodies), [1, 1, 0])


def test_discs_touch_whatever_their_z_and_other_shapes_are_refused():
    pair = p3.from_arrays([[0, 0, 0], [1.9, 0, 0.9]], 1.0)
    flat = boxed(p3.shapes.discs(pair), np.diag([9, 9, 0.1]))
    assert_array_equal(p3.coordination_number(flat), [1, 1])
    with pytest.raises(ValueError, match="for spheres, discs and clumps"):
        p3.coordination_number(p3.shapes.ellipsoids(pair, (1, 2, 3), None))


def test_doubtful_results_warn_and_undefined_ones_are_nan():
    row = p3.from_arrays(np.arange(18).reshape(6, 3), 1.0, type=[1, 1, -1, 2, 2, -1])
    with pytest.warns(p3.ResultWarning, match="no species"):
        assert p3.neighbour_index(row, by="type", k=1) == 0
    with pytest.warns(p3.ResultWarning, match="periodic but has no box"):
        p3.coordination_number(row.assign_attrs(periodic="z"))
    with pytest.warns(p3.ResultWarning, match="decided afresh in each frame"):
        p3.neighbour_index(row.expand_dims(time=2), by="x > 5", k=1)
    assert np.isnan(p3.neighbour_index(row, by="x > 5", k=5))
    assert np.isnan(p3.neighbour_index(row, by="x > 99", k=1))
    with pytest.raises(ValueError, match="k must be"):
        p3.neighbour_index(row, by="type", k=0)
    with pytest.raises(ValueError, match="gap must be"):
        p3.coordination_number(row, gap=-1)


SETTLING = """
atom_style granular
atom_modify map array
boundary p p f
newton off
communicate single vel yes
units si
region domain block 0 0.02 0 0.02 0 0.05 units box
create_box 1 domain
neighbor 0.001 bin
neigh_modify delay 0
timestep 0.00002
fix m1 all property/global youngsModulus peratomtype 5.e6
fix m2 all property/global poissonsRatio peratomtype 0.3
fix m3 all property/global coefficientRestitution peratomtypepair 1 0.3
fix m4 all property/global coefficientFriction peratomtypepair 1 0.4
pair_style gran model hertz tangential history
pair_coeff * *
fix weight all gravity 9.81 vector 0 0 -1
fix motion all nve/sphere
fix floor all wall/gran model hertz tangential history primitive type 1 zplane 0
fix small all particletemplate/sphere 15485863 atom_type 1 &
    density constant 2500 radius constant 0.001
fix large all particletemplate/sphere 15485867 atom_type 1 &
    density constant 2500 radius constant 0.0025
fix both all particledistribution/discrete 32452843 2 small 0.6 large 0.4
fix fill all insert/pack seed 49979687 distributiontemplate both insert_every once &
    overlapcheck yes all_in yes volumefraction_region 0.25 region domain
compute touching all contact/atom
run 1
dump frames all custom 2000 run.dump id x y z ix iy radius c_touching
dump_modify frames format "%d %.17g %.17g %.17g %d %d %.17g %g"
run 12000
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("liggghts"), reason="LIGGGHTS is not installed")
def test_contacts_and_crossings_are_those_that_liggghts_counts(tmp_path):
    subprocess.run(["liggghts"], input=SETTLING, text=True, cwd=tmp_path, check=True)
    run = p3.open_particles(tmp_path / "run.dump").compute()
    assert run.c_touching[-1].mean() > 3
    assert_array_equal(p3.coordination_number(run), run.c_touching)
    flagged = p3.by_id(run, unwrap=True).x
    inferred = p3.by_id(run.drop_vars(["ix", "iy"]), unwrap=True).x
    assert run.ix.any()
    assert_allclose(inferred - inferred[0], flagged - flagged[0], atol=1e-15)


@pytest.mark.filterwarnings("error::packing3d_xr.ResultWarning")
def test_overlaps_too_deep_for_contacts_are_doubted():
    frame = p3.examples.rotating_drum().isel(time=[0, -1]).compute().drop_attrs()
    p3.coordination_number(frame.assign(radius=1.1 * frame.radius), gap=0.004)
    for slip, periodic in (frame.assign(radius=2 * frame.radius), {}), (frame, {"z": (0, 0.015)}):
        with pytest.warns(p3.ResultWarning, match="over half a radius") as caught:
            p3.coordination_number(slip.chunk(time=1), periodic=periodic).compute()
        assert len(caught) == 1


@pytest.mark.filterwarnings("error::packing3d_xr.ResultWarning")
@pytest.mark.parametrize("ends", [(0, 30), (0, 0.01)])
def test_a_period_that_is_not_the_runs_is_doubted(ends):
    run = p3.examples.rotating_drum()
    p3.neighbour_index(run, by="type", periodic={"z": (0, 0.03)})
    with pytest.warns(p3.ResultWarning, match="box is 0.03 long"):
        p3.neighbour_index(run, by="type", periodic={"z": ends})
    with pytest.warns(p3.ResultWarning, match="box is 0.03 long"):
        p3.by_id(run, unwrap=True, periodic={"z": ends}, ids=[1])


@pytest.mark.filterwarnings("error::packing3d_xr.ResultWarning")
def test_particles_scaled_without_their_box_are_doubted():
    frame = p3.examples.rotating_drum().isel(time=-1).compute()
    scaled = frame.assign({name: 1000 * frame[name] for name in ("x", "y", "z", "radius")})
    with pytest.warns(p3.ResultWarning, match="narrower than a particle"):
        p3.neighbour_index(scaled, by="type")
    p3.neighbour_index(scaled.assign(z=0.0), by="type")  # a 2D run's box may be thin


@pytest.mark.filterwarnings("error::packing3d_xr.ResultWarning")
@pytest.mark.parametrize("end", [0.003, 0.015, 0.025])
def test_too_short_a_period_is_doubted_when_the_files_have_no_box(end):
    frame = p3.examples.rotating_drum().isel(time=-1).compute()
    bare = frame[["x", "y", "z", "radius", "type"]].drop_attrs()
    with pytest.warns(p3.ResultWarning, match="whole period|narrower"):
        p3.neighbour_index(bare, by="type", periodic={"z": (0, end)})
    unwrapped = bare.assign(z=bare.z + 0.03 * (np.arange(bare.sizes["particle"]) % 5))
    found = p3.neighbour_index(unwrapped, by="type", periodic={"z": (0, 0.03)})
    assert_allclose(found, p3.neighbour_index(frame, by="type"), atol=1e-3)
