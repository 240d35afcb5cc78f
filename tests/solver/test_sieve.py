"""Checking in float32 hides no violation."""

import numpy as np
import pytest
from solver.problems import draw, solutions

from fwstats import fwelnet
from fwstats._solver import Problem, sieve


@pytest.fixture(autouse=True)
def copies(monkeypatch):
    """Sends small designs through float32, and lists the conversions."""
    made, convert = [], sieve._in_float32
    monkeypatch.setattr(sieve, "MIN_ENTRIES", 0)
    monkeypatch.setattr(sieve, "_in_float32", lambda X: made.append(X.shape) or convert(X))
    return made


def wide(seed=0, n=60, p=900):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X, X[:, :4].sum(axis=1) + rng.standard_normal(n)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 9])
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_paths_meet_the_optimality_conditions(family, seed, copies):
    case = draw(seed, family, 40, 900)
    path = case.fit_path(lambdas=np.geomspace(2, 0.01, 30), tol=1e-10)
    assert copies
    assert max(case.violation(*solution) for solution in solutions(path)) < 1e-9


@pytest.mark.parametrize("size", [1e-170, 1, 1e100])
@pytest.mark.parametrize("mean", [0, 500])
def test_violation_far_below_float32s_precision_is_in_doubt(mean, size):
    X, y = wide()
    weights = np.r_[0, 1e-310, np.linspace(0.01, 5, 58)]
    data = fwelnet(y, (X + mean) * np.geomspace(1e-15, 1e15, 900), weights=weights)._inputs.data
    problem = Problem(data, data.weights)
    residuals = size * problem.null.residuals
    exact, rough = problem.design.gradient(residuals).ravel(), problem.sieve(residuals)
    assert 1e-9 < np.abs(rough.at(0) - exact).max() / size < 1e-2
    penalty = problem.penalty(np.ones(900), 1.0)
    assert rough.doubtful(np.array([1 - 1e-12]), penalty._replace(l1=np.abs(exact))).all()
    assert not rough.doubtful(np.ones(1), penalty._replace(l1=np.abs(exact) + size / 50))[:-1].any()


@pytest.mark.parametrize("family", ["multinomial", "poisson"])
def test_bounds_and_classes_give_the_path_of_float64(family, monkeypatch):
    X, y = wide(1)
    counts = np.digitize(y, [-1, 1])
    model = fwelnet(counts, X, family=family, lower=0)
    found = model.fit_path(0.8, tol=1e-10)
    monkeypatch.setattr(sieve, "MIN_ENTRIES", np.inf)
    np.testing.assert_allclose(found.coefs, model.fit_path(0.8, tol=1e-10).coefs, atol=1e-7)


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_columns_beyond_float32s_range_are_not_converted(unit, copies):
    X, y = wide()
    found = fwelnet(y, X * unit).fit_path(tol=1e-10)
    assert not copies
    expected = fwelnet(y, X).fit_path(tol=1e-10)
    np.testing.assert_allclose(found.coefs * unit, expected.coefs, atol=1e-7)


def test_overflow_in_a_row_with_no_weight_changes_nothing():
    X, y = wide()
    expected = fwelnet(y[:-1], X[:-1]).fit_path(tol=1e-10)
    X[-1, :10] = 1e45
    found = fwelnet(y, X, weights=np.r_[np.ones(59), 0]).fit_path(tol=1e-10)
    np.testing.assert_allclose(found.coefs, expected.coefs, atol=1e-7)


def test_folds_share_one_copy_which_does_not_outlast_the_call(copies):
    X, y = wide()
    model = fwelnet(y, X)
    model.fit(cv=4, n_jobs=2)
    assert len(copies) == 1
    model.fit(cv=4, n_jobs=1)
    assert len(copies) == 2


def test_mapped_float64_is_not_converted(tmp_path, copies):
    X, y = wide()
    np.save(tmp_path / "X.npy", X)
    found = fwelnet(y, np.load(tmp_path / "X.npy", mmap_mode="r")).fit_path()
    assert not copies
    np.testing.assert_array_equal(found.coefs, fwelnet(y, X).fit_path().coefs)
