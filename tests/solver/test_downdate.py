"""A fold's Gram matrix, derived from that of all the rows, is the one computed afresh."""

import numpy as np
import pytest

from fwstats import fwelnet
from fwstats._solver import Problem, problem
from fwstats._solver.matrix.downdate import WholeGram

TRAIN = np.arange(200) % 10 != 0


@pytest.fixture(autouse=True)
def downdate_small_designs(monkeypatch):
    monkeypatch.setattr(problem, "DOWNDATE_FROM", 0)


def tall():
    rng = np.random.default_rng(0)
    X = rng.normal(3, 1, (200, 12)) * np.geomspace(1e-3, 1e3, 12)
    return X, X[:, 5:7].sum(axis=1) + rng.standard_normal(200), rng.uniform(0.1, 4, 200)


def both_ways(X, y, train=TRAIN, **options):
    data = fwelnet(y, X, **options)._inputs.data
    whole, weights = Problem(data, data.weights).whole_gram(), data.weights * train
    fold = Problem(data, weights)
    return whole.without(weights, fold.design, fold.centred), fold.design.gram(
        weights / weights.sum()
    )


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("order", ["C", "F"])
def test_downdate_is_the_folds_own_gram(intercept, order):
    X, y, weights = tall()
    X[~TRAIN, 0] += 0.01  # The fold has another mean and another SD.
    X[TRAIN, 1] = 2  # Constant in the fold alone.
    X[:, 2] += 1e9 * intercept
    derived, direct = both_ways(np.array(X, order=order), y, weights=weights, intercept=intercept)
    np.testing.assert_allclose(derived, direct, atol=1e-11)


def test_held_out_outlier_would_cost_digits_and_is_declined():
    X, y, _ = tall()
    X[0, 4] = 1e7
    assert both_ways(X, y)[0] is None


def test_cross_validation_gives_the_same_curve(monkeypatch):
    X, y, weights = tall()
    X[0, 4] = 1e3  # One fold declines.
    model, derived, without = fwelnet(y, X, weights=weights), [], WholeGram.without
    monkeypatch.setattr(WholeGram, "without", lambda *a: derived.append(without(*a)) or derived[-1])
    found = model.fit(tol=1e-11, n_jobs=1)
    assert sum(gram is not None for gram in derived) == 9
    monkeypatch.setattr(problem, "DOWNDATE_FROM", np.inf)
    expected = model.fit(tol=1e-11, n_jobs=1)
    np.testing.assert_allclose(found.cv.mean, expected.cv.mean, rtol=1e-8)
