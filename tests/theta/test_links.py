import math

import informed
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.linear_model import Lasso

from fwstats import InputError, fwelnet
from fwstats._theta.factors import log_penalty, log_weight_gradients, minimise_log_penalty
from fwstats._theta.links import as_link


def softplus(scores):
    return np.log1p(np.exp(scores))


def weights(f, scores):
    return f(scores).mean() / f(scores)


LINKS = [("exp", np.exp), ("softplus", softplus), (expit, expit)]


@pytest.mark.parametrize(("link", "f"), LINKS)
def test_a_fixed_theta_gives_the_lasso_with_the_links_factors(link, f):
    y, X, Z = informed.arrays()
    theta = np.array([2.0, -0.5])
    path = fwelnet(y, X, Z).fit_path(
        theta=theta, link=link, lambdas=[0.05], standardize=False, tol=1e-10
    )
    w = weights(f, Z @ theta)
    assert_allclose(path.penalty_factors, w)
    assert_allclose(
        path.coefs.iloc[:, 0], Lasso(0.05, tol=1e-12).fit(X / w, y).coef_ / w, atol=1e-7
    )


@pytest.mark.parametrize(("link", "f"), LINKS)
def test_gradients_match_finite_differences(link, f):
    rng = np.random.default_rng(0)
    Z, theta, q = rng.normal(1, 1, (12, 3)), rng.standard_normal(3), np.r_[rng.random(5), [0] * 7]
    steps = 1e-6 * np.eye(3)
    ups, downs = (np.array([weights(f, Z @ (theta + s * h)) for h in steps]) for s in (1, -1))
    found = log_weight_gradients(Z, theta, np.arange(12), np.eye(12), as_link(link))
    assert_allclose(found, np.log(ups / downs).T / 2e-6, atol=1e-6)
    value, gradient = log_penalty(Z, q, theta, as_link(link))
    assert_allclose(value, np.log(q @ weights(f, Z @ theta)))
    assert_allclose(gradient, np.log(ups @ q / (downs @ q)) / 2e-6, atol=1e-6)


@pytest.mark.parametrize(("link", "f"), LINKS)
def test_the_descent_agrees_with_scipy(link, f):
    rng = np.random.default_rng(1)
    Z, q, ridge = rng.standard_normal((30, 3)), rng.random(30) ** 6, np.full(3, 0.02)
    best = minimize(lambda t: np.log(q @ weights(f, Z @ t)) + ridge @ t**2, np.zeros(3), tol=1e-9)
    assert_allclose(
        minimise_log_penalty(Z, q, ridge, np.zeros(3), as_link(link)), best.x, atol=1e-5
    )


@pytest.mark.parametrize("method", ["auto", "paper", "newton", "search", "per-lambda"])
def test_every_method_learns_under_softplus_as_under_the_same_callable(method):
    y, X, Z = informed.arrays()
    options = {"method": method, "cv": 3, "lambdas": [0.3, 0.1, 0.03]}
    named, own = (fwelnet(y, X, Z).fit(link=link, **options) for link in ("softplus", softplus))
    assert named.theta.iloc[0] > 0
    assert_allclose(named.penalty_factors, weights(softplus, Z @ named.theta))
    assert_allclose(own.params, named.params, atol=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("link", ["exp", "softplus", np.exp])
def test_scores_hundreds_apart_give_no_overflow(link):
    y, X, _ = informed.arrays()
    Z = np.r_[900.0, 900, 800, 0, [-900] * 12]
    path = fwelnet(y, X, Z).fit_path(theta=[1], link=link)
    assert_allclose((1 / path.penalty_factors).mean(), 1)
    assert np.isinf(path.penalty_factors.iloc[4:]).all()
    assert np.isfinite(path.coefs.to_numpy()).all()
    assert list(path.coefs.iloc[[0, 4]].any(axis=1)) == [True, False]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["paper", "newton", "search", "per-lambda"])
def test_learning_stays_where_the_users_link_is_positive(method):
    res = informed.model().fit(method=method, link=lambda s: 1 + s, cv=3, lambdas=[0.3, 0.1])
    assert res.theta.iloc[0] > 0
    assert (res.scores >= -1).all()
    assert_allclose((1 / res.penalty_factors).mean(), 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"link": "sofplus"}, "Did you mean 'softplus'"),
        ({"link": None}, "or a function"),
        ({"link": np.square}, "positive and finite at 0"),
        ({"link": math.exp}, "each entry of a NumPy array"),
        ({"link": lambda s: 1.0}, "one value for each score"),
        ({"link": "softplus", "method": "evidence"}, "needs link='exp'"),
        ({"link": lambda s: 1 + s, "theta": [0, 5]}, "not positive and finite at every score"),
    ],
)
def test_a_link_that_cannot_be_used_is_refused_with_the_reason(options, words):
    with pytest.raises(InputError, match=words):
        informed.model().fit(**options)
