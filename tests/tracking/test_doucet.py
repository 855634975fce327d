import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import packing3d_xr as p3

from .runs import shuffled


def by_definition(first, now):
    def largest(other):
        correlation = np.corrcoef(first.T, other.T)[: first.shape[1], first.shape[1] :]
        return np.linalg.eigvalsh(correlation @ correlation.T)[-1]

    return largest(now) / largest(first)


def diffusing(count, seed=0):
    """Normal positions with steps of the same variance, so frame t remembers 1 / (1 + t)."""
    return np.random.default_rng(seed).normal(size=(5, count, 3)).cumsum(axis=0)


def test_diffusion_forgets_at_the_known_rate():
    run = shuffled(diffusing(20_000), np.arange(20_000) * 10**6).chunk(time=2, particle=9000)
    assert_allclose(p3.doucet_index(run), 1 / np.arange(1, 6), atol=0.02)


@pytest.mark.parametrize(("at", "axes"), [(None, "xyz"), (3, "xyz"), (None, "xy")])
def test_only_particles_in_both_frames_count(at, axes):
    paths, present = diffusing(80), np.random.default_rng(1).random((5, 80)) < 0.7
    present[0] = False
    index = p3.doucet_index(shuffled(paths, np.arange(80), present), at=at, coordinates=axes)
    paths, first = paths[..., : len(axes)], at or 1
    both = present & present[first]
    expected = [by_definition(paths[first, both[t]], paths[t, both[t]]) for t in range(1, 5)]
    assert_allclose(index, [np.nan, *expected])


def test_each_run_of_a_sweep_has_its_own_reference_and_a_flat_axis_is_ignored():
    paths = [diffusing(50, seed) * (1, 1, 0) + 0.1 for seed in (1, 2)]
    sweep = xr.concat([shuffled(own, np.arange(50)) for own in paths], "run")
    index = p3.doucet_index(sweep.assign_coords(run=["slow", "fast"]))
    assert_allclose(index.sel(run="fast", time=4), by_definition(*paths[1][[0, 4], :, :2]))


def test_a_clump_counts_once_at_its_centre():
    paths, arms = diffusing(30), np.random.default_rng(2).normal(0, 0.3, (5, 20, 3))
    members = np.concatenate([paths[:, :20] + arms, paths[:, :20] - arms, paths[:, 20:]], axis=1)
    body = np.r_[:20, :20, [-1] * 10]
    run = p3.shapes.clumps(shuffled(members, np.arange(50), radius=1.0, mol=body), "mol")
    assert_allclose(p3.doucet_index(run), [by_definition(paths[0], now) for now in paths])


def test_mistakes_are_named():
    run = shuffled(diffusing(9), np.arange(9))
    with pytest.raises(ValueError, match="no time dimension"):
        p3.doucet_index(run.isel(time=0))
    with pytest.raises(ValueError, match="needs an 'id'"):
        p3.doucet_index(run.drop_vars("id"))
    with pytest.raises(ValueError, match="reference frame that holds particles"):
        p3.doucet_index(p3.select(run, "x > 99"))
