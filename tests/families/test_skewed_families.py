"""The negative binomial, Gamma and Tweedie families."""

import json
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from families.family_cases import SKEWED, fixed, simulate
from numpy.testing import assert_allclose

from fwstats import InputError, fwelnet
from fwstats.sklearn import FwelnetRegressor


@pytest.mark.parametrize("family", SKEWED)
def test_without_a_penalty_it_is_statsmodels(family):
    y, X, rng = simulate(family, 120, 5)
    weights, offset = rng.integers(1, 4, 120), rng.normal(0, 0.3, 120)
    model = fwelnet(y, X, family=fixed(family), weights=weights, offset=offset)
    ours = model.fit_path(lambdas=[0], tol=1e-10).at(0)
    glm = sm.GLM(y, sm.add_constant(X), fixed(family), offset, freq_weights=weights)
    theirs = glm.fit(tol=1e-13)
    assert_allclose(ours.params, theirs.params, atol=1e-6)
    assert_allclose(ours.deviance, theirs.deviance)


@pytest.mark.parametrize("family", SKEWED)
def test_with_a_penalty_it_is_glmnet(family):
    known = json.loads(Path(__file__).with_name("skewed_numbers.json").read_text())
    given = {"negative-binomial": sm.families.NegativeBinomial(alpha=0.5)}.get(family, family)
    model = fwelnet(known["y"][family], np.array(known["X"]), family=given)
    path = model.fit_path(0.7, lambdas=known["lambdas"], tol=1e-9)
    assert_allclose(np.vstack([path.intercepts, path.coefs]), known["coefs"][family], atol=1e-5)


def test_the_dispersion_of_a_small_model_is_the_maximum_likelihood_one():
    y, X, _ = simulate("negative-binomial", 400, 4)
    ours = fwelnet(y, X, family="negative-binomial").fit_path(lambdas=[0], tol=1e-10).at(0)
    theirs = sm.NegativeBinomial(y, sm.add_constant(X)).fit(method="newton", tol=1e-12, disp=0)
    assert_allclose([*ours.params, ours.dispersion], theirs.params, atol=1e-5)


def test_the_dispersion_is_found_among_more_features_than_rows():
    samples = (simulate("negative-binomial", 200, 300, seed)[:2] for seed in range(5))
    found = [fwelnet(*s, family="negative-binomial").fit_path(lambdas=[0.2]) for s in samples]
    assert 0.4 < np.mean([path.at(0.2).dispersion for path in found]) < 0.8  # The truth is 0.5.


def test_each_fold_estimates_its_own_dispersion():
    y, X, _ = simulate("negative-binomial", 150, 4)
    folds, options = np.arange(150) % 3, {"lambdas": [0.2, 0.05], "tol": 1e-9}
    res = fwelnet(y, X, family="negative-binomial").fit(cv=folds, **options)
    alone = fwelnet(y[folds > 0], X[folds > 0], family="negative-binomial").fit_path(**options)
    assert alone.at(0.2).dispersion != pytest.approx(res.dispersion, rel=0.01)
    assert_allclose(res.cv.predictions[folds == 0], alone.predict(X[folds == 0]), rtol=1e-5)


def test_counts_with_no_overdispersion_give_the_poisson_fit():
    y, X, _ = simulate("poisson", 200, 6)
    res, poisson = (fwelnet(y, X, family=f).fit(cv=3) for f in ("negative-binomial", "poisson"))
    assert res.dispersion == 0
    assert_allclose(res.params, poisson.params, atol=1e-6)
    assert "negative-binomial" not in str(poisson.summary())


def test_a_poisson_summary_names_the_cure_for_overdispersion():
    y, X, _ = simulate("negative-binomial", 200, 6)
    assert "negative-binomial" in str(fwelnet(y, X, family="poisson").fit(cv=3).summary())


@pytest.mark.parametrize("family", SKEWED)
def test_the_regressor_takes_it(family):
    y, X, _ = simulate(family, 80, 6)
    expected = fwelnet(y, X, family=family).fit(cv=3).fittedvalues
    assert_allclose(FwelnetRegressor(family=family, cv=3).fit(X, y).predict(X), expected)


@pytest.mark.parametrize(
    ("family", "first", "options", "words"),
    [
        ("negative-binomial", -1, {}, "negative"),
        ("tweedie", -1, {}, "negative"),
        ("gamma", 0, {}, "tweedie"),
        ("tweedie", 1, {"var_power": 2}, "var_power"),
        ("tweedie", 1, {"var_power": 0.5}, "var_power"),
        ("gamma", 1, {"var_power": 1.2}, "var_power"),
    ],
)
def test_what_is_impossible_is_refused(family, first, options, words):
    with pytest.raises(InputError, match=words):
        fwelnet([first, 2, 3, 1], np.eye(4), family=family, **options)
