"""Data at the edge of each likelihood, and every way to learn θ with each."""

import numpy as np
import pytest
from families.family_cases import FAMILIES, SKEWED, extras, simulate
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from fwstats import InputError, fwelnet
from fwstats._theta import METHODS

pytestmark = pytest.mark.filterwarnings("error")


def assert_finite(res):
    assert res.converged
    for values in (res.params, res.theta, res.fittedvalues, res.resid, res.llf, res.cv.mean):
        assert np.isfinite(np.asarray(values)).all()


def separated(family, x):
    if family == "cox":
        return np.column_stack([(-x).argsort().argsort() + 1, np.ones(x.size)])
    if family == "poisson":
        return 5 * (x > 0)
    return np.digitize(x, [0] if family == "binomial" else [-0.5, 0.5])


@pytest.mark.parametrize("family", FAMILIES[1:])
@pytest.mark.parametrize("p", [5, 80])
def test_separation_gives_a_finite_fit_that_finds_the_feature(family, p):
    X = np.random.default_rng(0).normal(size=(50, p))
    res = fwelnet(separated(family, X[:, 0]), X, np.arange(p) < 2, family=family).fit(cv=3)
    assert_finite(res)
    sizes = np.abs(res.params.to_numpy()[-p:]).reshape(p, -1).sum(axis=1)
    assert sizes.argmax() == 0


@pytest.mark.filterwarnings("ignore::fwstats.ConvergenceWarning")
@pytest.mark.parametrize("family", ["binomial", "multinomial", "cox"])
def test_separation_without_a_penalty_gives_finite_coefficients_and_no_deviance(family):
    X = np.random.default_rng(0).normal(size=(30, 3))
    path = fwelnet(separated(family, X[:, 0]), X, family=family).fit_path(lambdas=[0])
    assert np.isfinite(path.coefs.to_numpy()).all()
    assert path.deviance_ratio[0] > 0.99


@pytest.mark.parametrize("slope", [0.3, 4])
def test_counts_of_a_million_give_the_true_rates(slope):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 20))
    rate = np.exp(slope * X[:, 0])
    y = rng.poisson(1e6 * rate / rate.mean())
    res = fwelnet(y, X, np.arange(20) < 2, family="poisson").fit(cv=3)
    assert_finite(res)
    assert res.params["x1"] == pytest.approx(slope, rel=0.1)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_all_times_tied_gives_the_maximum_of_the_one_risk_set(ties):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 5))
    x, event = X[:, 0], X[:, 0] + rng.normal(size=40) > 0
    y, d = np.column_stack([np.ones(40), event]), event.sum()

    def loss(beta):
        risk, left = np.exp(beta * x), np.arange(d) / d * (ties == "efron")
        return np.log(risk.sum() - left * risk[event].sum()).sum() - beta * x[event].sum()

    assert_finite(fwelnet(y, X, np.arange(5) < 2, family="cox", ties=ties).fit(cv=3))
    path = fwelnet(y, X[:, :1], family="cox", ties=ties).fit_path(lambdas=[0], tol=1e-10)
    assert_allclose(path.coefs.iloc[0, 0], minimize_scalar(loss).x, rtol=1e-6)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_when_every_row_fails_at_once_nothing_is_selected(ties):
    X = np.random.default_rng(0).normal(size=(30, 5))
    res = fwelnet(np.ones((30, 2)), X, np.arange(5) < 2, family="cox", ties=ties).fit(cv=3)
    assert_finite(res)
    assert res.selected == []


def test_a_stratum_with_no_event_adds_nothing_and_always_survives():
    y, X, _ = simulate("cox", 60, 6)
    strata = np.arange(60) < 15
    y[strata, 1] = 0
    model = fwelnet(y, X, np.arange(6) < 4, family="cox", strata=strata)
    res = model.fit(cv=3)
    assert_finite(res)
    assert (res.predict_survival(None, [1, 1000])[strata] == 1).all(axis=None)
    without = fwelnet(y[~strata], X[~strata], family="cox")
    paths = [one.fit_path(lambdas=[0], tol=1e-10).coefs for one in (model, without)]
    assert_allclose(*paths, atol=1e-8)


@pytest.mark.parametrize("family", ["binomial", "multinomial"])
def test_a_class_of_three_rows_is_fitted_and_a_class_of_one_is_refused(family):
    y, X, _ = simulate("binomial", 60, 8)
    common = y if family == "multinomial" else np.zeros(60, int)
    three, one = (np.where(np.arange(60) < rows, 2, common) for rows in (3, 1))
    assert_finite(fwelnet(three, X, np.arange(8) < 4, family=family).fit())
    with pytest.raises(InputError, match="one class of the response.*at least two folds"):
        fwelnet(one, X, family=family).fit()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("family", [*FAMILIES, *SKEWED])
def test_every_method_lowers_the_penalty_of_a_well_marked_feature(family, method):
    y, X, rng = simulate(family, 120, 20)
    y, options = extras(family, y, rng)
    model = fwelnet(y, X, np.arange(20) < 4, family=family, **options)
    res = model.fit(method=method, cv=3, lambdas=np.geomspace(0.3, 0.02, 8))
    assert_finite(res)
    assert res.theta.iloc[0] > 0
    assert res.penalty_factors.iloc[0] < 1 < res.penalty_factors.iloc[-1]
