"""What holds for the penalty factors whatever θ is."""

import numpy as np
import pytest
from theory.grouped import GROUP, LINKS, Z, distance, grouped

from fwstats import theory

P = GROUP.size


def factors(Z, theta, link="exp"):
    path = grouped().model(Z).fit_path(theta=theta, link=link, lambdas=[1.0])
    return path.penalty_factors.to_numpy()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("size", [0.01, 1, 30, 500])
def test_factors_are_at_least_one_over_p_and_their_inverses_average_one(size, link):
    rng = np.random.default_rng(0)
    for _ in range(5):
        w = factors(rng.normal(size=(P, 3)), size * rng.normal(size=3), link)
        assert w.min() >= (1 - 1e-12) / P
        assert np.mean(1 / w) == pytest.approx(1, rel=1e-12)


def test_one_dominant_feature_attains_the_bound():
    assert factors(np.eye(P)[:, :1], [100.0])[0] == pytest.approx(1 / P)


@pytest.mark.parametrize("l1_ratio", [0.0, 0.5])
def test_the_joint_minimiser_keeps_both_identities(l1_ratio):
    w = theory.fit_joint(grouped().model(), [100, 1, 0.01], l1_ratio).penalty_factors
    assert w.min(axis=None) >= (1 - 1e-12) / P
    np.testing.assert_allclose((1 / w).mean(), 1, rtol=1e-12)


def test_a_constant_column_changes_no_factor_whatever_its_theta():
    side = np.random.default_rng(0).normal(size=(P, 2))
    padded = np.column_stack([side, np.full(P, 3.0)])
    np.testing.assert_allclose(factors(padded, [1, -2, 50]), factors(side, [1, -2]), rtol=1e-10)


@pytest.mark.parametrize("method", ["paper", "newton"])
def test_a_constant_column_changes_nothing_that_is_learnt(method):
    data, padded = grouped(), np.column_stack([np.full(P, 3.0), Z])
    paths = [data.model(side).fit_path(method=method, n_iter=2, tol=1e-10) for side in (Z, padded)]
    assert np.ptp(paths[0].penalty_factors) > 0.1
    assert distance(*paths) < 1e-7


def test_a_constant_column_changes_nothing_in_the_joint_minimiser():
    data, padded = grouped(), np.column_stack([np.full(P, 3.0), Z])
    without, with_it = (theory.fit_joint(data.model(side), [10, 0.1]) for side in (Z, padded))
    assert distance(without, with_it) == 0
    assert not with_it.theta.iloc[0].any()
