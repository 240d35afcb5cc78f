"""Each likelihood against CVXPY, finite differences and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from families.family_cases import FAMILIES, SKEWED, cvxpy_loss, extras, fixed, simulate
from numpy.testing import assert_allclose
from scipy import sparse

from fwstats import _inputs, fwelnet

every_likelihood = pytest.mark.parametrize(
    ("family", "ties"), [(family, "efron") for family in FAMILIES + SKEWED] + [("cox", "breslow")]
)


@every_likelihood
@pytest.mark.parametrize(("n", "p", "l1_ratio"), [(40, 8, 1.0), (24, 30, 0.5)])
def test_penalised_and_bounded_fits_reach_cvxpys_minimum(family, ties, n, p, l1_ratio):
    cp = pytest.importorskip("cvxpy")
    y, X, rng = simulate(family, n, p)
    y, options = extras(family, y, rng)
    options |= {"ties": ties, "family": fixed(family)}
    Z, own = rng.normal(size=(p, 2)), np.r_[np.exp(rng.normal(size=p - 1)), 0]
    lower, upper = np.full(p, -np.inf), np.full(p, np.inf)
    lower[1::2], upper[:4:2], upper[4:6] = -0.05, 0.05, 0
    model = fwelnet(y, X, Z, penalty_factor=own, lower=lower, upper=upper, **options)
    theta, lam = np.array([0.5, -0.3]), 0.02
    fit = model.fit_path(l1_ratio, theta=theta, lambdas=[lam], tol=1e-10).at(lam)
    ours = fit.params.to_numpy().reshape(len(fit.params), -1)

    scores = np.exp(Z @ theta)
    factors = own * scores[:-1].mean() / scores
    sd = np.sqrt(np.cov(X.T, aweights=options["weights"], ddof=0).diagonal())
    design = X if family == "cox" else np.column_stack([np.ones(n), X])
    params = cp.Variable(ours.shape)
    coefs = params[-p:]
    scaled = np.diag(sd) @ coefs
    lasso = cp.sum(factors @ cp.abs(scaled))
    ridge = cp.sum_squares(np.diag(np.sqrt(factors)) @ scaled) / 2
    penalty = l1_ratio * lasso + (1 - l1_ratio) * ridge
    eta = design @ params + options["offset"].reshape(n, -1)
    objective = cvxpy_loss(cp, family, y, eta, options) + lam * penalty
    floor, ceiling = np.isfinite(lower), np.isfinite(upper)
    bounds = [coefs[floor] >= lower[floor, None], coefs[ceiling] <= upper[ceiling, None]]
    minimum = cp.Problem(cp.Minimize(objective), bounds).solve(cp.CLARABEL, canon_backend="SCIPY")

    params.value = ours
    assert all(bound.violation().max() < 1e-12 for bound in bounds)
    assert np.isclose(np.abs(ours[-p:]), 0.05).any(), "no bound is active"
    assert objective.value == pytest.approx(minimum, abs=1e-7)


@every_likelihood
def test_gradient_and_hessian_are_the_finite_differences(family, ties):
    y, X, rng = simulate(family, 30, 4)
    y, options = extras(family, y, rng)
    data = _inputs.from_arrays(y, X, family=fixed(family), ties=ties, **options).data
    likelihood = data.likelihood(data.weights * (rng.random(30) < 0.9))
    eta = rng.normal(size=likelihood.offset.shape)
    directions, step = np.eye(eta.size).reshape(-1, *eta.shape), 1e-5
    above, below = (likelihood.evaluate(eta + h * directions) for h in (step, -step))
    gradient = likelihood.evaluate(eta[None])[1]
    hessian = likelihood.curvature(eta).apply(directions)
    assert_allclose(gradient.ravel(), (above[0] - below[0]) / (2 * step), atol=1e-9)
    assert_allclose(hessian, (above[1] - below[1]) / (2 * step), atol=1e-9)


def unpenalised(y, X, **options):
    return fwelnet(y, X, **options).fit_path(lambdas=[0], tol=1e-10).at(0)


@pytest.mark.parametrize("family", [sm.families.Binomial(), sm.families.Poisson()], ids=type)
def test_without_a_penalty_a_glm_is_statsmodels(family):
    y, X, rng = simulate(type(family).__name__.lower(), 100, 5)
    weights, offset = rng.integers(1, 4, 100), rng.normal(0, 0.3, 100)
    ours = unpenalised(y, X, family=family, weights=weights, offset=offset)
    theirs = sm.GLM(y, sm.add_constant(X), family, offset, freq_weights=weights).fit(tol=1e-12)
    assert_allclose(ours.params, theirs.params, atol=1e-7)
    assert_allclose([ours.deviance, ours.llf], [theirs.deviance, theirs.llf])
    assert_allclose(ours.resid, theirs.resid_response, atol=1e-7)


def test_without_a_penalty_a_gaussian_fit_is_statsmodels():
    y, X, _ = simulate("gaussian", 100, 5)
    ours, theirs = unpenalised(y, X), sm.OLS(y, sm.add_constant(X)).fit()
    assert_allclose(ours.params, theirs.params, atol=1e-8)
    assert_allclose([ours.deviance, ours.llf], [theirs.ssr, theirs.llf])


def test_proportions_with_trials_as_weights_are_statsmodels_counts():
    _, X, rng = simulate("binomial", 60, 4)
    trials = rng.integers(1, 20, 60)
    hits = rng.binomial(trials, 1 / (1 + np.exp(-X[:, 0])))
    ours = unpenalised(hits / trials, X, family="binomial", weights=trials)
    theirs = sm.GLM(np.c_[hits, trials - hits], sm.add_constant(X), sm.families.Binomial()).fit()
    assert_allclose(ours.params, theirs.params, atol=1e-7)
    assert_allclose([ours.deviance, ours.llf], [theirs.deviance, theirs.llf])


def test_without_a_penalty_a_multinomial_fit_is_statsmodels():
    y, X, _ = simulate("multinomial", 150, 5)
    ours = unpenalised(y, X, family="multinomial")
    theirs = sm.MNLogit(y, sm.add_constant(X)).fit(disp=0)
    params = ours.params.to_numpy()
    assert_allclose(params[:, 1:] - params[:, :1], theirs.params, atol=1e-7)
    assert_allclose(ours.predict(X), theirs.predict(), atol=1e-8)
    assert_allclose(ours.llf, theirs.llf)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_without_a_penalty_a_cox_fit_is_statsmodels(ties):
    y, X, rng = simulate("cox", 100, 5)
    y, options = extras("cox", y, rng)
    del options["weights"]  # PHReg has none.
    y[:, 0] += 0.5  # It counts a row that enters at an event time as at risk, unlike R.
    ours = unpenalised(y, X, family="cox", ties=ties, **options)
    theirs = sm.PHReg(y[:, 1], X, y[:, 2], entry=y[:, 0], ties=ties, **options).fit()
    assert_allclose(ours.params, theirs.params, atol=1e-7)
    assert_allclose(ours.llf, theirs.llf)


@pytest.mark.parametrize("family", FAMILIES + SKEWED)
def test_a_sparse_design_gives_the_dense_model(family):
    y, X, rng = simulate(family, 80, 12)
    X *= rng.random(X.shape) < 0.5
    y, options = extras(family, y, rng)
    Z = np.arange(12) < 4
    dense, stored = (
        fwelnet(y, design, Z, family=family, **options).fit(cv=3, tol=1e-9)
        for design in (X, sparse.csr_array(X))
    )
    assert_allclose(stored.cv.mean, dense.cv.mean, rtol=1e-5)
    assert_allclose(stored.params, dense.params, atol=1e-6)
