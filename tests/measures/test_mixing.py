import numpy as np
import pytest
import xarray as xr

import packing3d_xr as p3
from tests.beds import random_bed, volume_of

pytestmark = pytest.mark.filterwarnings("ignore::packing3d_xr.ResultWarning")
ROW = p3.CartesianMesh((0, 4), (0, 1), (0, 1), cells={"x": 4})


def in_cells(*contents):
    """Equal, whole spheres in the cells of ROW, which hold the listed types."""
    centres = [[i + 0.5, 0.5, 0.5] for i, types in enumerate(contents) for _ in types]
    return p3.from_arrays(centres, 0.1, type=np.concatenate(contents).astype(int))


def test_two_species_worked_by_hand():
    # Shares of 3/4 and 1/4 in cells of four spheres: σ² = 1/16, σ₀² = 1/4 and σᵣ² = 1/16.
    bed = in_cells([1, 1, 1, 2], [], [1, 2, 2, 2])
    indices = p3.mixing_indices(bed, ROW, by="type")
    entropy = -(0.75 * np.log2(0.75) + 0.25 * np.log2(0.25))
    expected = {"lacey": 1, "kramer": 1, "segregation_intensity": 0.5, "entropy": entropy}
    assert {name: indices[name].item() for name in expected} == pytest.approx(expected)
    assert indices.rsd.values == pytest.approx([0.5, 0.5])
    for baseline, lacey, kramer in ("partial", 1, 1), ("none", 0.75, 0.5):
        other = p3.mixing_indices(bed, ROW, by="type", baseline=baseline)
        assert (other.lacey.item(), other.kramer.item()) == pytest.approx((lacey, kramer))
    share = p3.concentration(bed, ROW, by="type").sel(species=1).squeeze()
    np.testing.assert_allclose(share, [0.75, np.nan, 0.25, np.nan])


def test_the_limits_for_three_species():
    apart = p3.mixing_indices(in_cells([1, 1], [2, 2], [5, 5, 5]), ROW, by="type")
    assert [apart[n].item() for n in ("lacey", "kramer", "entropy")] == pytest.approx([0, 0, 0])
    assert apart.segregation_intensity.item() == pytest.approx(1)
    assert apart.rsd.values == pytest.approx(np.sqrt([5 / 2, 5 / 2, 4 / 3]))
    ordered = p3.mixing_indices(in_cells([1, 2, 5], [1, 2, 5]), ROW, by="type")
    assert ordered.lacey.item() == pytest.approx(1.5)  # better than random, and not clipped
    assert ordered.entropy.item() == pytest.approx(1)


HALF = (-0.5, 0.5)
SMALLER_THAN_THE_BED = {
    "cartesian": p3.CartesianMesh(HALF, HALF, HALF, {"x": 3, "y": 2}),
    "periodic": p3.CartesianMesh(HALF, HALF, HALF, {"x": 3, "y": 2}, "xyz"),
    "vessel": p3.CartesianMesh(HALF, HALF, HALF, {"x": 4, "y": 4}, vessel=p3.Cylinder(0.3, HALF)),
    "cylindrical": p3.CylindricalMesh(r=0.5, z=HALF, cells={"r": 2, "z": 2}),
    "part of a ring": p3.PolarMesh((0.2, 0.6), HALF, (1, 5), cells={"theta": 3, "z": 2}),
}


@pytest.mark.parametrize("radii", [(0.05, 0.7), (0.02, 0.08), (0.002, 0.02)], ids=str)
@pytest.mark.parametrize("name", SMALLER_THAN_THE_BED)
def test_against_the_definitions_applied_sphere_by_sphere(name, radii):
    mesh, index = SMALLER_THAN_THE_BED[name], np.arange(600)
    bed = random_bed(9, len(index), radii, spread=0.53)
    bed = bed.assign(type=("particle", index % 3), own=("particle", index))
    pieces = p3.solid_volume(bed, mesh, by="own").values.reshape(len(index), -1)
    pieces = pieces[:, (mesh.cell_volume.values.ravel() > 0) & pieces.any(axis=0)]
    solid = pieces.sum(axis=0)
    variance = segregated = partial = 0
    for species in range(3):
        own = bed.type.values == species
        share = pieces[own].sum() / solid.sum()
        variance += np.average((pieces[own].sum(axis=0) / solid - share) ** 2, weights=solid)
        segregated += share * (1 - share)
        partial += np.sum((own[:, None] - share) ** 2 * pieces**2 / solid) / solid.sum()
    per_cell = np.sum(pieces.sum(axis=1) / volume_of(bed.radius)) / len(solid)
    for baseline, random in ("count", segregated / per_cell), ("partial", partial), ("none", 0):
        lacey = p3.lacey_index(bed, mesh, by="type", baseline=baseline).item()
        assert lacey == pytest.approx((segregated - variance) / (segregated - random), rel=1e-11)
    intensity = p3.segregation_intensity(bed, mesh, by="type").item()
    assert intensity == pytest.approx(np.sqrt(variance / segregated), rel=1e-12)


@pytest.mark.parametrize("baseline", ["count", "partial", "none"])
@pytest.mark.parametrize(
    "bed",
    [in_cells([1], [2]).assign(radius=np.nan), in_cells([1, 1], [1]), in_cells([1, 2, 2])],
    ids=["no solid", "one species", "one occupied cell"],
)
def test_undefined_indices_are_nan(bed, baseline):
    indices = p3.mixing_indices(bed, ROW, by="type", labels=[1, 2], baseline=baseline)
    assert all(index.isnull().all() for index in indices.values())


@pytest.mark.parametrize("baseline", ["count", "partial"])
def test_one_sphere_to_a_cell_cannot_be_told_from_random(baseline):
    assert np.isnan(p3.lacey_index(in_cells([1], [2], [2]), ROW, by="type", baseline=baseline))


@pytest.mark.parametrize("baseline", ["count", "partial"])
@pytest.mark.parametrize("method", ["exact", "centre"])
@pytest.mark.parametrize("name", SMALLER_THAN_THE_BED)
def test_padding_changes_no_index(name, method, baseline):
    padded = p3.select(random_bed(2, 900, (0.002, 0.01), spread=0.25), "vx < 1.5")
    found, expected = (
        p3.mixing_indices(
            bed, SMALLER_THAN_THE_BED[name], by="type", baseline=baseline, method=method
        )
        for bed in (padded, padded.dropna("particle"))
    )
    assert np.isfinite(found.lacey)
    xr.testing.assert_allclose(found, expected, rtol=1e-12)


def test_a_species_that_is_absent_changes_nothing():
    bed = in_cells([1, 1, 2], [2, 2, 2, 1])
    with_absent = p3.mixing_indices(bed, ROW, by="type", labels=[1, 2, 9])
    xr.testing.assert_allclose(
        with_absent.sel(species=[1, 2]), p3.mixing_indices(bed, ROW, by="type")
    )
    assert np.isnan(with_absent.rsd.sel(species=9))


@pytest.mark.parametrize("diameters", [0.75, 1.5, 3, 10])
def test_a_random_colouring_scores_one_with_the_partial_baseline(diameters):
    rng = np.random.default_rng(10)
    bed = p3.examples.simple_cubic(20 if diameters == 10 else 9, radius=0.5)
    bed["radius"] = bed.radius * rng.choice([0.5, 1], bed.sizes["particle"])
    bed["first"] = ("colouring", "particle"), rng.random((30, bed.sizes["particle"])) < 0.3
    cells = 2 if diameters == 10 else round(9 / diameters)
    mesh = p3.CartesianMesh(*[(0.1, 0.1 + cells * diameters)] * 3, cells=cells**3)
    lacey = p3.lacey_index(bed, mesh, by="first", baseline="partial")
    assert lacey.mean().item() == pytest.approx(1, abs=0.01)
