"""Where a default grid starts and ends, and that its units are those of the data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import ElasticNet

from fwstats import InputError, InputWarning, fwelnet
from fwstats._data import PathOptions
from fwstats._selection import reach
from fwstats._selection.restrictions import check_options


def sample(n, p, seed=0, noise=1.0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return rng, X, X[:, :5].sum(axis=1) + noise * rng.normal(size=n)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("l1_ratio", "standardize_response"), [(1, False), (0, False), (0.3, True)]
)
def test_a_change_of_units_changes_no_held_out_prediction(seed, l1_ratio, standardize_response):
    rng, X, y = sample(*[(80, 20), (60, 150)][seed % 2], seed)
    Z = (np.arange(X.shape[1]) < 5)[:, None] + 0.3 * rng.normal(size=(X.shape[1], 1))
    unit, units = 10.0 ** rng.choice([-6, -3, 4, 7]), 10 ** rng.uniform(-5, 5, X.shape[1])
    options = {"cv": 4, "standardize_response": standardize_response, "tol": 1e-8}
    res = fwelnet(y, X, Z).fit(l1_ratio, **options)
    other = fwelnet(unit * (y + 3), (X - 2) * units, Z).fit(l1_ratio, **options)
    assert_allclose(other.cv.predictions / unit - 3, res.cv.predictions, atol=1e-4)
    assert_allclose(other.fittedvalues / unit - 3, res.fittedvalues, atol=1e-4)


@pytest.mark.parametrize("shape", [(100, 20), (100, 150), (30, 3000)])
def test_ridge_finds_the_best_lambda_of_a_far_wider_grid(shape):
    _, X, y = sample(*shape)
    model = fwelnet(1e5 * y, X)
    wide = model.fit(0, cv=4, lambdas=np.geomspace(1e7, 1e-5, 200))
    assert model.fit(0, cv=4).cv.mean.min() < 1.01 * wide.cv.mean.min()


def test_a_standardised_response_divides_the_ridge_term_by_its_sd():
    _, X, y = sample(60, 10)
    y, lam = 300 * y, 40.0
    path = fwelnet(y, X).fit_path(
        0.5, lambdas=[lam], standardize=False, standardize_response=True, tol=1e-10
    )
    peer = ElasticNet(lam / y.std(), l1_ratio=0.5, tol=1e-12).fit(X, y / y.std())
    assert_allclose(path.coefs.iloc[:, 0], y.std() * peer.coef_, atol=1e-5)


@pytest.mark.filterwarnings("error")
def test_only_an_elastic_net_in_odd_units_draws_the_warning():
    _, X, y = sample(60, 10)
    large, usual = (fwelnet(unit * y, X)._inputs.data for unit in (100, 1))
    with pytest.warns(InputWarning, match="standardize_response=True"):
        check_options(large, PathOptions((1.0, 0.5)))
    check_options(large, PathOptions((0.5,), standardize_response=True))
    check_options(large, PathOptions((0.0, 1.0)))
    check_options(usual, PathOptions((0.5,)))


@pytest.mark.parametrize("method", ["auto", "paper", "newton"])
@pytest.mark.parametrize(("size", "unpenalized"), [(100, []), (1e5, []), (100, ["x10"])])
def test_a_dominant_feature_does_not_hide_the_others(size, unpenalized, method):
    rng, X, y = sample(1200, 20)
    y += size * X[:, 9]
    model = fwelnet(y[:200], X[:200], rng.normal(size=(20, 1)), unpenalized=unpenalized)
    res = model.fit(cv=4, method=method)
    assert np.mean((res.predict(X[200:]) - y[200:]) ** 2) < 1.3  # The noise alone gives 1.
    assert res.path.converged.all()
    assert_array_equal(res.cv.lambdas, res.path.lambdas)


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame, sparse.csc_array])
def test_float32_rounding_is_not_variation_but_a_large_count_is(form):
    rng, X, y = sample(100, 6)
    parts = rng.uniform(1, 2, size=(100, 5)).astype(np.float32)
    total = (parts / parts.sum(axis=1, keepdims=True)).sum(axis=1)
    assert np.ptp(total) > 0
    single = np.column_stack([X.astype(np.float32), total])
    assert not fwelnet(y, form(single)).fit_path().coefs.iloc[-1].any()
    mixed = np.column_stack([X, 1e7 + (y > 0), total])
    assert fwelnet(y, form(mixed)).fit_path().coefs.iloc[-2:].any(axis=1).tolist() == [True, False]


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("pair", [False, True], ids=["plain", "a late pair"])
@pytest.mark.parametrize("seed", range(2))
def test_folds_that_stop_short_choose_the_same_model(family, pair, seed, monkeypatch):
    rng, X, y = sample(240, 100, seed)
    if pair:  # Only the difference of two nearly equal columns matters, so they enter last.
        hidden = rng.normal(size=240)
        X[:, 7], y = X[:, 6] + 0.03 * hidden, y + 3 * hidden
    model = fwelnet(y if family == "gaussian" else y > 0, X, family=family)
    short = model.fit(cv=5)
    monkeypatch.setattr(reach, "SMALL_MODEL", np.inf)
    whole = model.fit(cv=5)
    length = short.cv.lambdas.size
    assert pair or length < 0.7 * whole.cv.lambdas.size
    assert short.params.equals(whole.params)
    assert short.path.coefs.equals(whole.path.coefs)
    assert_allclose(short.cv.predictions, whole.cv.predictions[:, :length], atol=2e-3)
    assert len(short.cv.table) == length


def test_folds_go_on_from_where_they_stopped(monkeypatch):
    _, X, y = sample(120, 40)
    options = {"theta": [1.0], "cv": 4, "tol": 1e-9}
    model = fwelnet(y, X, np.arange(40.0)[:, None] < 8)
    whole = model.fit(**options)
    monkeypatch.setattr("fwstats._selection.validation.opening", lambda *_: 3)
    legs = model.fit(**options)
    assert legs.params.equals(whole.params)
    assert_allclose(legs.cv.predictions, whole.cv.predictions[:, : legs.cv.mean.size], atol=1e-6)


def test_a_grid_of_the_users_is_solved_to_its_end_and_no_further():
    _, X, y = sample(240, 100)
    for lambdas in (np.geomspace(1, 1e-4, 40), [1, 0.8, 0.6]):
        assert_array_equal(fwelnet(y, X).fit(cv=3, lambdas=lambdas).cv.lambdas, lambdas)


@pytest.mark.parametrize("method", ["auto", "paper", "newton", "evidence", "per-lambda"])
@pytest.mark.parametrize("rule", ["min", "1se"])
def test_max_features_gives_the_best_of_the_small_models(method, rule):
    rng, X, y = sample(80, 12)
    model = fwelnet(y + 2 * X[:, 0], X, rng.normal(size=(12, 1)), unpenalized=["x12"])
    grid = np.geomspace(4, 0.05, 12) if method == "per-lambda" else None
    res = model.fit(cv=3, method=method, rule=rule, max_features=3, lambdas=grid)
    assert 0 < np.count_nonzero(res.params.iloc[1:-1]) <= 3
    table = res.cv.table
    small = table[table.n_selected <= 4]  # With the unpenalised one.
    assert table["mean"].min() < small["mean"].min()
    assert res.cv.mean[res.cv.lambdas == res.cv.lambda_min] == pytest.approx(small["mean"].min())


def test_max_features_that_no_model_meets_is_refused():
    _, X, y = sample(60, 10)
    with pytest.raises(InputError, match="max_features"):
        fwelnet(y, X).fit(0, cv=3, max_features=3)
    with pytest.raises(InputError, match="larger lambdas"):
        fwelnet(y, X).fit(cv=3, lambdas=[1e-3], max_features=3)
    assert fwelnet(y, X).fit([0, 1], cv=3, max_features=3).l1_ratio == 1
    assert len(fwelnet(y, X).fit(0, cv=3, max_features=10).selected) == 10
