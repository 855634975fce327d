"""`weight=`, and clumps as the particles that are counted."""

import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from tests.beds import ENCLOSING, random_bed, volume_of

pytestmark = pytest.mark.filterwarnings("ignore::packing3d_xr.ResultWarning")
ROOM = p3.Box(*[(-99, 99)] * 3)
DIMER = 9 * np.pi / 4
"""Two unit spheres, one apart."""


@pytest.mark.parametrize("mesh", ["box", "periodic", "cylindrical"])
@pytest.mark.parametrize("weight", ["number", "mass"])
def test_against_the_definitions_applied_sphere_by_sphere(mesh, weight):
    mesh, bed = ENCLOSING[mesh], random_bed(5, count=60).assign(own=("particle", np.arange(60)))
    bed["mass"] = 1 + bed.vy**2
    pieces = p3.solid_volume(bed, mesh, by="own").values.reshape(60, -1)
    pieces *= ((bed.mass.values if weight == "mass" else 1) / volume_of(bed.radius))[:, None]
    occupied = pieces.sum(axis=0) > 1e-6
    pieces, first = pieces[:, occupied], bed.type.values == 1

    def found(result):
        return result.values.ravel()[occupied]

    for particles in (
        bed,
        bed.chunk(25),
        bed.assign(density=bed.mass / volume_of(bed.radius)).drop_vars("mass"),
    ):
        share = p3.concentration(particles, mesh, by="type", weight=weight).sel(species=1)
        np.testing.assert_allclose(found(share), pieces[first].sum(0) / pieces.sum(0), atol=1e-9)
    mean = bed.vx.values @ pieces / pieces.sum(axis=0)
    np.testing.assert_allclose(found(p3.cell_mean(bed, mesh, "vx", weight=weight)), mean, atol=1e-9)


@pytest.mark.parametrize("weight", ["number", "mass"])
@pytest.mark.parametrize(("baseline", "cells"), [("partial", 9), ("partial", 3), ("count", 2)])
def test_a_random_colouring_scores_one(weight, baseline, cells):
    rng, bed = np.random.default_rng(1), p3.examples.simple_cubic(9, radius=0.5)
    bed["radius"] = bed.radius * rng.choice([0.5, 1], 729)
    bed["density"] = "particle", rng.choice([1000, 8000], 729)
    bed["first"] = ("colouring", "particle"), rng.random((30, 729)) < 0.3
    mesh = p3.CartesianMesh(*[(0.3, 9.3)] * 3, cells=cells**3)
    lacey = p3.lacey_index(bed, mesh, by="first", baseline=baseline, weight=weight)
    assert lacey.mean().item() == pytest.approx(1, abs=0.03 if baseline == "count" else 0.015)


def test_weights_of_any_scale_leave_cells_occupied():
    bed, mesh = random_bed(2), ENCLOSING["cartesian"]
    light = p3.mixing_indices(bed.assign(density=1e-20), mesh, by="type", weight="mass")
    xr.testing.assert_allclose(light, p3.mixing_indices(bed, mesh, by="type"))


@pytest.mark.parametrize(
    ("change", "weight", "message"),
    [
        ({}, "count", "weight must be"),
        ({}, "mass", "needs a 'mass' or a 'density'"),
        ({"mass": ("particle", [1, -2, 1])}, "mass", "slot 1: 'mass' is -2"),
        ({"density": ("particle", [1, 1, np.nan])}, "mass", "slot 2: 'density' is nan"),
    ],
)
def test_bad_weights(change, weight, message):
    with pytest.raises(ValueError, match=message):
        p3.cell_mean(random_bed(1, 3).assign(change), ROOM, "vx", weight=weight)


def dimer_and_sphere(**variables):
    rows = p3.from_arrays([[0, 0, 0], [9, 0, 0], [1, 0, 0]], 1, mol=[4, -1, 4], **variables)
    return p3.shapes.clumps(rows, "mol")


@pytest.mark.parametrize(
    ("variables", "weight", "share"),
    [
        ({}, "number", 1 / 2),
        ({"mass": [3, 1, 3]}, "mass", 3 / 4),  # as LIGGGHTS writes it
        ({"mass": [1, 1, 2]}, "mass", 3 / 4),
        ({"mass": [7, 7, 7], "density": 2}, "mass", DIMER / (DIMER + volume_of(1))),
    ],
)
def test_a_clump_weighs_once(variables, weight, share):
    found = p3.concentration(dimer_and_sphere(**variables), ROOM, by="mol > 0", weight=weight)
    assert found.sel(species=1).item() == pytest.approx(share, rel=1e-12)


def test_members_with_masses_of_their_own_are_noticed():
    with pytest.warns(p3.ResultWarning, match="density"):
        p3.concentration(dimer_and_sphere(mass=[1, 1, 1]), ROOM, by="mol > 0", weight="mass")


@pytest.mark.parametrize("baseline", ["count", "partial"])
@pytest.mark.parametrize("periodic", ["", "x"])
def test_baselines_count_bodies(baseline, periodic):
    """A sphere with twins and a buried member is still one sphere."""
    bed = random_bed(6, count=150, radii=(0.05, 0.1)).assign(mol=("particle", np.arange(150)))
    members = xr.concat([bed, bed.assign(radius=bed.radius / 2), bed], "particle")
    mesh = p3.CartesianMesh(*[(-0.6, 0.6)] * 3, cells=27, periodic=periodic)
    found, expected = (
        p3.lacey_index(particles, mesh, by="type", baseline=baseline).compute().item()
        for particles in (p3.shapes.clumps(members.chunk(100), "mol"), bed)
    )
    assert found == pytest.approx(expected, rel=1e-10)


def test_a_random_colouring_of_clumps_scores_one():
    rng, bed = np.random.default_rng(3), p3.examples.simple_cubic(6, radius=0.5)
    bed = bed.assign(radius=bed.radius * 0.6, mol=("particle", np.arange(216)))
    bed["first"] = ("colouring", "particle"), rng.random((40, 216)) < 0.4
    clumps = p3.shapes.clumps(xr.concat([bed, bed.assign(x=bed.x + 0.3)], "particle"), "mol")
    mesh = p3.CartesianMesh(*[(0.2, 6.2)] * 3, cells=4**3)
    lacey = p3.lacey_index(clumps, mesh, by="first", baseline="partial")
    assert lacey.mean().item() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("lazy", [False, True])
def test_split_and_select_judge_a_clump_at_its_centre(lazy):
    bed = dimer_and_sphere().chunk(1) if lazy else dimer_and_sphere()
    assert p3.split(bed, "x", threshold=0.7).species.values.tolist() == [0, 1, 0]
    for condition, kept in ("x < 0.7", DIMER), ("x < 0.3", 0):
        solid = p3.solid_volume(p3.select(bed, condition), ROOM)
        assert solid.compute().item() == pytest.approx(kept)


def test_species_that_cut_through_a_clump_are_told_and_leave_it_whole():
    with pytest.warns(p3.ResultWarning, match="split"):
        solid = p3.solid_volume(dimer_and_sphere(kind=[1, 3, 2]), ROOM, by="kind")
    assert sorted(solid.values) == pytest.approx([0, volume_of(1), DIMER])


def test_a_sphere_with_no_species_keeps_its_share_of_a_union():
    pair = p3.from_arrays([[0, 0, 0], [1, 0, 0]], 1, kind=[1, -1])
    with pytest.warns(p3.ResultWarning, match="left out"):
        solid = p3.solid_volume(pair, ROOM, by="kind", method="union")
    assert solid.item() == pytest.approx(DIMER / 2)
