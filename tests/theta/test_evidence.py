"""The marginal likelihood and its mode, against direct formulas, and the θ that they give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, sparse, special, stats

from benchmarks.quality import settings
from fwstats import InputError, datasets, fwelnet
from fwstats._data import PathOptions
from fwstats._solver import Problem
from fwstats._theta import Task, marginal, relevance, working_model

SHAPES = [(40, 60), (150, 20)]  # The n × n form, and the p × p form.


def likelihood_of(model):
    data = model._inputs.data
    task = Task(Problem(data, data.weights), PathOptions(), 1.0)
    return marginal.MarginalLikelihood(task.problem, working_model.WorkingModel(task.problem))


def theta_of(*args, **keywords):
    return fwelnet(*args, **keywords).fit_path(method="evidence", tol=1e-9).theta.to_numpy()


def weighted_problem(n, p, family="gaussian"):
    """Unequal weights, and two unpenalised columns, last."""
    rng = np.random.default_rng(n)
    X, Z = rng.normal(1, 2, (n, p + 2)), rng.standard_normal((p + 2, 2))
    eta = (X - 1) @ (rng.standard_normal(p + 2) * np.exp(Z[:, 0])) / np.sqrt(4 * p)
    y = (
        eta + rng.standard_normal(n)
        if family == "gaussian"
        else rng.binomial(1, special.expit(eta))
    )
    weights, factors = rng.uniform(0.5, 2, n), np.r_[np.ones(p), 0, 0]
    model = fwelnet(y, X, Z, family=family, weights=weights, penalty_factor=factors)
    return model, X, y, Z[:p], weights / weights.sum()


def restricted_log_likelihood(X, y, weights, family, log_snr, scores):
    """The normal density of the working response's contrasts, at the best noise variance."""
    X = (X - weights @ X) / np.sqrt(weights @ (X - weights @ X) ** 2)
    free = np.column_stack([np.ones(len(y)), X[:, -2:]])
    curvature, working = weights, y
    if family == "binomial":
        eta = np.zeros(len(y))
        for _ in range(20):
            mean = special.expit(eta)
            curvature, working = weights * mean * (1 - mean), eta + (y - mean) / (mean * (1 - mean))
            eta = free @ np.linalg.solve(free.T * curvature @ free, free.T * curvature @ working)
    root = np.sqrt(len(y) * curvature / curvature.sum())
    contrasts = linalg.null_space(free.T * root).T * root
    A, r = contrasts @ X[:, :-2], contrasts @ working
    V = np.eye(len(r)) + np.exp(log_snr) * A * special.softmax(scores) @ A.T
    return stats.multivariate_normal.logpdf(r, cov=V * (r @ np.linalg.solve(V, r)) / len(r))


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("shape", SHAPES)
def test_log_likelihood_is_the_restricted_normal_density_up_to_a_constant(shape, family):
    model, X, y, Z, weights = weighted_problem(*shape, family)
    points = [(0.0, Z @ [0, 0]), (1.5, Z @ [1, -0.5]), (-2.0, Z @ [-2, 1])]
    ours = [likelihood_of(model).at(*point).log_likelihood for point in points]
    direct = [restricted_log_likelihood(X, y, weights, family, *point) for point in points]
    assert_allclose(np.diff(ours), np.diff(direct), atol=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_mode_is_as_high_as_a_general_optimiser_finds(shape):
    model, _, _, Z, _ = weighted_problem(*shape)
    likelihood, variances = likelihood_of(model), np.array([2.0, 0.5])

    def loss(a, theta):
        prior = a**2 / marginal.LOG_SNR_VARIANCE + (theta**2 / variances).sum()
        return prior / 2 - likelihood.at(a, Z @ theta).log_likelihood

    theta, gain = likelihood.mode(Z, variances)
    best = optimize.minimize(lambda x: loss(x[0], x[1:]), np.zeros(3)).fun
    start = optimize.minimize_scalar(loss, args=(np.zeros(2),)).fun
    assert start - best > 1
    assert optimize.minimize_scalar(loss, args=(theta,)).fun < best + 0.15
    assert gain == pytest.approx(start - best, abs=0.2)


@pytest.mark.parametrize("family", ["gaussian", "multinomial"])
def test_slopes_are_the_derivatives_of_the_log_likelihood(family):
    sample = settings.sparse(0, "good", n=60, p=80, family=family)
    likelihood = likelihood_of(fwelnet(sample.y, sample.X, sample.Z, family=family))
    z, h = sample.Z[:, 0], 1e-5
    point = likelihood.at(0.5, z)
    up, down = (likelihood.at(0.5, z * (1 + sign * h)).log_likelihood for sign in (1, -1))
    slope = point.slopes @ (z - special.softmax(z) @ z)
    assert slope == pytest.approx((up - down) / (2 * h), rel=1e-5)


def test_statistics_have_variance_one_under_shuffling_and_skew_is_allowed_for():
    rng = np.random.default_rng(0)
    importance = rng.exponential(size=300) ** 3
    Z = stats.zscore(rng.permuted(np.tile(np.arange(300) < 10, (5000, 1)), axis=1).T * 1.0)
    t = relevance.statistics(Z, importance)
    assert t.var() == pytest.approx(1, abs=0.1)
    assert (t > 2.576).mean() > 0.025  # Five times the normal tail.
    assert (relevance.allow_for_skew(t, stats.skew(Z), importance) > 2.576).mean() < 0.01


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "multinomial", "cox"])
def test_theta_singles_out_the_good_column_in_every_family(family):
    sample = settings.sparse(1, "good", n=150, p=60, family=family)
    theta = theta_of(sample.y, sample.X, sample.Z, family=family) * sample.Z.std(axis=0)
    assert theta[0] > max(0.4, np.abs(theta[1:]).max())


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize(("n", "p"), [(100, 140), (200, 40)])
def test_theta_does_not_depend_on_storage_order_or_how_rows_are_counted(n, p, family):
    X, y, Z, *_ = settings.sparse(2, "good", n=n, p=p, family=family)
    rng = np.random.default_rng(0)
    counts, order = rng.choice(3, n, p=[0.1, 0.7, 0.2]), rng.permutation(p)
    expected = theta_of(y.repeat(counts), X.repeat(counts, axis=0), Z, family=family)
    assert expected[0] > 0.5
    for exog, side in [(X, Z), (sparse.csc_array(X), Z), (X[:, order], Z[order])]:
        assert_allclose(theta_of(y, exog, side, family=family, weights=counts), expected, atol=1e-4)


def test_reading_x_again_in_tiles_gives_the_same_theta(monkeypatch):
    X, y, Z, *_ = settings.sparse(3, "good", n=120, p=1200)
    expected = theta_of(y, X, Z)
    monkeypatch.setattr(working_model, "KEEP_LIMIT", 0)
    assert expected[0] > 0.5
    assert_allclose(theta_of(y, X, Z), expected, rtol=1e-9)


def test_the_path_ends_where_the_elastic_net_ends():
    sim = datasets.simulate_setting2(0)
    model = fwelnet(sim.y, sim.X, sim.Z)
    plain, learnt = model.fit_path(n_iter=0), model.fit_path(method="evidence")
    assert learnt.lambdas[0] > 5 * plain.lambdas[0]
    assert learnt.lambdas[-1] == pytest.approx(plain.lambdas[-1])


@pytest.mark.parametrize("n", [30, 200])
def test_duplicated_columns_and_a_perfect_fit_give_a_finite_theta(n):
    rng = np.random.default_rng(0)
    X = np.tile(rng.standard_normal((n, 20)), 2)
    theta = theta_of(X[:, :3].sum(axis=1), X, (np.arange(40) % 20 < 3) * 1.0)
    assert 0 < theta[0] < np.inf


def test_a_design_that_is_large_both_ways_is_refused():
    X = sparse.csc_array(sparse.identity(5001))
    model = fwelnet(np.arange(5001.0), X, np.arange(5001.0))
    with pytest.raises(InputError, match="method='pilot'"):
        model.fit_path(method="evidence")
