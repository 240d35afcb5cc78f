"""What method="newton" does with a good Z, a useless one, and one in other units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fwstats import datasets, fwelnet


def theta(sim, Z, l1_ratio=1.0, n_iter=1):
    return fwelnet(sim.y, sim.X, Z).fit_path(l1_ratio, method="newton", n_iter=n_iter).theta


@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
def test_the_group_with_the_signal_gets_the_largest_theta_and_more_with_each_step(l1_ratio):
    sim = datasets.simulate_setting2(0, snr=2)
    first, second = (theta(sim, sim.Z, l1_ratio, n_iter) for n_iter in (1, 2))
    assert first.argmax() == second.argmax() == 0
    assert second.iloc[0] - second.median() > first.iloc[0] - first.median() > 0.5


def test_a_step_lowers_the_penalty_that_the_elastic_nets_path_pays():
    sim = datasets.simulate_setting1(0)
    model = fwelnet(sim.y, sim.X, sim.Z)
    plain, factors = model.fit_path(n_iter=0), model.fit_path(method="newton").penalty_factors
    paid = plain.coefs.abs().to_numpy() @ plain.lambdas * np.std(np.asarray(sim.X), axis=0)
    assert paid @ factors < 0.8 * paid.sum()


def test_a_shuffled_z_hardly_moves_theta():
    sim, rng = datasets.simulate_setting1(0), np.random.default_rng(0)
    z = np.asarray(sim.Z)[:, :1]
    shuffled = [abs(theta(sim, rng.permutation(z)).iloc[0]) for _ in range(15)]
    assert 0 in shuffled and np.mean(shuffled) < theta(sim, z).iloc[0] / 4


def test_theta_follows_the_units_and_the_sign_of_z():
    sim = datasets.simulate_setting1(0)
    assert_allclose(-50 * theta(sim, 3 - 50 * sim.Z), theta(sim, sim.Z), atol=1e-6)


def test_the_numbers_of_the_first_release_are_kept():
    sim = datasets.simulate_setting2(0, groups=2)
    assert_allclose(
        theta(sim, sim.Z, 0.5, 2).to_numpy()[:3], [1.822726, 1.575701, 0.339597], atol=1e-4
    )
