import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import packing3d_xr as p3
from tests.beds import ENCLOSING, random_bed, volume_of

BOX = p3.Box(*[(-99, 99)] * 3)


def along_x(x, radius=0.1, **variables):
    return p3.from_arrays(
        np.stack(np.broadcast_arrays(np.array(x, float), 0, 0), -1), radius, **variables
    )


@given(st.integers(0, 2**32), st.sampled_from([1, 7, 10**12]), st.booleans())
def test_species_follow_ids_through_reordered_rows(seed, spacing, lazy):
    rng = np.random.default_rng(seed)
    ids = np.array([rng.permutation(30) * spacing for _ in range(4)])
    run = random_bed(seed, count=30, frames=4).assign(id=(("time", "particle"), ids))
    upper = ids[0][run.z[0] >= 0.1]
    split = p3.split(run.chunk(time=3, particle=11) if lazy else run, by="z", threshold=0.1)
    assert (split.species.chunks is not None) == lazy
    np.testing.assert_array_equal(split.species, np.isin(ids, upper))


@pytest.mark.parametrize(
    ("x", "options", "expected"),
    [
        ([1, 2, 3, 4], {}, [0, 0, 1, 1]),
        ([1, 1, 1, 9], {}, [0, 0, 0, 1]),
        ([1, 2, 3, 4], {"threshold": 2}, [0, 1, 1, 1]),
        ([1, 2, 3, 4], {"threshold": [2, 3.5]}, [0, 1, 1, 2]),
        ([1, 2.000001, 3, 2.1], {"values": [2, 1]}, [1, 0, -1, -1]),
        ([1, 2.000001, 3, 2.1], {"values": [2, 1], "rtol": 0.1}, [1, 0, -1, 0]),
    ],
)
def test_the_rules_of_a_split(x, options, expected):
    assert p3.split(along_x(x), "x", **options).species.values.tolist() == expected


def test_a_split_by_a_condition_or_an_array():
    bed = along_x([1, 2, 3, 4])
    for by in "x > 3", bed.x > 3, bed.x**9 > 3**9:
        assert p3.split(bed, by).species.values.tolist() == [0, 0, 0, 1]


@pytest.fixture
def filling():
    """Two empty frames, two particles, then a third."""
    nan = np.nan
    radius = [[nan] * 3, [nan] * 3, [0.1, 0.2, nan], [0.2, 0.2, 0.1]]
    ids = [[-1] * 3, [-1] * 3, [5, 6, -1], [7, 6, 5]]
    return along_x(
        [[0] * 3, [0] * 3, [1, 2, 0], [3, 1, 2]], radius, id=ids, time=[0, 0.1, 0.2, 0.1 + 0.2]
    )


def test_a_fixed_property_needs_no_ids_and_classes_latecomers(filling):
    bare = filling.drop_vars("id").chunk(time=1)
    for by in "radius", "2 * radius", bare.radius:
        assert p3.split(bare, by).species.values[1:].tolist() == [[-1] * 3, [0, 1, -1], [1, 1, 0]]


def test_other_latecomers_are_left_out_with_a_warning(filling):
    run = p3.split(filling, "x")
    assert run.species.values[2:].tolist() == [[0, 1, -1], [-1, 1, 0]]
    with pytest.warns(UserWarning, match="left out"):
        volume = p3.solid_volume(run, BOX, by="species")
    np.testing.assert_allclose(volume[3], volume_of([0.1, 0.2]))


def test_at_chooses_the_deciding_frame(filling):
    for at in 0.3, filling.time[-1]:
        assert p3.split(filling, "x", at=at).species.values[2:].tolist() == [[1, 0, -1], [1, 0, 1]]


def test_values_from_one_frame_are_followed_by_id_or_refused(filling):
    for frame in 2, 3:
        expected = p3.split(filling, "x", at=filling.time[frame]).species
        np.testing.assert_array_equal(p3.split(filling, filling.x[frame]).species, expected)
    with pytest.raises(ValueError, match="follows them by id"):
        p3.solid_volume(filling, BOX, by=filling.x[2] > 1)
    in_order = p3.solid_volume(filling.drop_vars("id"), BOX, by=filling.x[2] > 1)
    np.testing.assert_array_equal(in_order.time, filling.time)


def test_species_of_any_type_and_derived_ones_are_labelled_by_their_values():
    run = p3.split(random_bed(1, frames=2), "type")
    plain = p3.solid_volume(run, BOX, by="species")
    np.testing.assert_array_equal(p3.solid_volume(run, BOX, by=run.species.astype("u8")), plain)
    shifted = p3.solid_volume(run, BOX, by=5 - run.species)
    assert shifted.species.values.tolist() == [4, 5]
    assert "description" not in shifted.species.attrs
    named = run.assign(kind=xr.where(run.species == 0, "a", "b")).where(run.x > 0)
    expected = p3.solid_volume(p3.select(run, "x > 0"), BOX, by="species")
    np.testing.assert_array_equal(p3.solid_volume(named, BOX, by="kind"), expected)


def test_split_reads_only_until_it_finds_particles(filling):
    def guard(block, block_info=None):
        assert block_info[0]["chunk-location"][0] < 3
        return block

    lazy = filling.chunk(time=1)
    lazy.x.data = lazy.x.data.map_blocks(guard, meta=np.empty((0, 0)))
    assert p3.split(lazy, "x").species[2].values.tolist() == [0, 1, -1]


def test_each_run_of_a_sweep_is_split_apart():
    runs = [
        along_x([[1, 2], [0, 0]], id=[[1, 2], [2, 1]]),
        along_x([[9, 8], [0, 0]], id=[[1, 2], [1, 2]]),
    ]
    species = p3.split(xr.concat(runs, "run"), "x").species
    assert species.values.tolist() == [[[0, 1], [1, 0]], [[1, 0], [1, 0]]]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda run: run.drop_vars("id"), {}, "needs an 'id'"),
        (lambda run: run.assign(id=run.id * 0), {}, "id 0 belongs to several"),
        (lambda run: run.assign(x=run.x * 0), {}, "would be empty"),
        (lambda run: run.isel(time=[0, 1]), {}, "no frame holds particles"),
        (None, {"threshold": 50}, r"species 1 \(x >= 50\) would be empty"),
        (None, {"values": [1, 7]}, r"species 1 \(x = 7\) would be empty"),
        (None, {"threshold": [2, 1]}, "increasing"),
        (None, {"threshold": np.nan}, "finite"),
        (None, {"threshold": 1, "values": [1]}, "not both"),
        (None, {"at": 3}, "not the time of a frame"),
        (None, {"at": 0}, "has no particles"),
    ],
)
def test_a_split_that_cannot_work_says_why(filling, change, options, message):
    with pytest.raises(ValueError, match=message):
        p3.split(change(filling) if change else filling, "x", **options)


@pytest.mark.parametrize(
    "kinds", [[3, 4, 5], [9, 2, 40], [0.5, 0.25, 4.0], ["sand", "salt", "ash"]]
)
def test_labels_come_from_the_first_and_last_frames(kinds):
    a, b, c = kinds
    run = along_x([[0, 1]] * 3, [0.1, 0.2], kind=[[a, a], [c, b], [b, a]]).chunk(time=1)
    volume = p3.solid_volume(run, BOX, by="kind")
    assert volume.species.values.tolist() == sorted([a, b])
    with pytest.raises(ValueError, match=rf"frame 1.*species {c} is not among.*labels="):
        volume.compute()
    listed = p3.solid_volume(run, BOX, by="kind", labels=[c, a, b])
    np.testing.assert_allclose(listed[1], volume_of([0.1, 0, 0.2]))


def test_a_continuous_variable_is_not_taken_for_species():
    with pytest.raises(ValueError, match=r"2,000 different values.*split"):
        p3.concentration(random_bed(1, count=2000), ENCLOSING["box"], by="radius")


def test_species_stay_known_through_selection_and_storage(filling, tmp_path, no_compute):
    p3.save_particles(p3.split(filling, "radius"), tmp_path / "run.nc")
    stored = p3.open_particles(tmp_path / "run.nc")
    with no_compute():
        volume = p3.solid_volume(p3.select(stored, "radius < 0.15"), BOX, by="species")
    np.testing.assert_allclose(volume[-1], volume_of([0.1, 0]))


def test_named_species_label_results_and_work_in_conditions(filling, tmp_path, no_compute):
    run = p3.split(filling, "radius", names=["fine sand", "large"])
    p3.save_particles(run, tmp_path / "run.nc")
    run = p3.open_particles(tmp_path / "run.nc")
    with no_compute():
        volume = p3.solid_volume(run, BOX, by="species")
        large = p3.solid_volume(p3.select(run, "species == 'large'"), BOX)
    assert volume.species.values.tolist() == ["fine sand", "large"]
    np.testing.assert_allclose(volume.sel(species="large"), large)
    np.testing.assert_allclose(large[-1], 2 * volume_of(0.2))
    for labels in ["large", "fine sand"], [1, 0]:
        listed = p3.solid_volume(run, BOX, by="species", labels=labels)
        assert listed.species.values.tolist() == labels
        np.testing.assert_allclose(listed[:, 0], large)
    with pytest.raises(ValueError, match="no 'big'; there are fine sand, large"):
        p3.select(run, "species == 'big'")


@pytest.mark.parametrize("names", [["a"], ["a", "a"], "ab", ["a", " "], [0, 1], 2, {"a", "b"}])
def test_bad_names(filling, names):
    with pytest.raises(ValueError, match="names must list 2 different words"):
        p3.split(filling, "radius", names=names)


@pytest.mark.parametrize("dtype", [str, object])
@pytest.mark.parametrize("lazy", [False, True])
def test_words_as_species(dtype, lazy):
    words = np.array([["steel", "glass", ""], ["ash", "steel", "glass"]], dtype)
    run = along_x([[1, 2, 0], [1, 2, 3]], [[0.1, 0.2, np.nan], [0.3, 0.1, 0.2]], kind=words)
    run = run.chunk(time=1) if lazy else run
    assert p3.split(run, "kind").species.values.tolist() == [[2, 1, -1], [0, 2, 1]]
    chosen = p3.split(run, "kind", values=["steel", "glass"], names=["metal", "other"])
    assert chosen.species.values.tolist() == [[0, 1, -1], [-1, 0, 1]]
    xr.testing.assert_equal(
        p3.solid_volume(p3.split(run, "kind"), BOX, by="species"),
        p3.solid_volume(run, BOX, by="kind"),
    )
    kept = p3.select(run, "kind != 'steel' and x < 3")
    assert kept.kind.values.tolist() == [["", "glass", ""], ["ash", "", ""]]
    for options in {"threshold": 1}, {"values": [1]}:
        with pytest.raises(TypeError, match="words"):
            p3.split(run, "kind", **options)
    with pytest.raises(ValueError, match="kind holds words"):
        p3.select(run, "kind > 1")
