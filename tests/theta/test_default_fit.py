"""What the default fit promises, and the rule by which it chooses."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import ElasticNet

from benchmarks.quality import settings
from fwstats import datasets, fwelnet
from fwstats._data import CvOptions, PathOptions
from fwstats._selection.choice import choose
from fwstats._selection.curves import Curve, average
from fwstats._theta import Candidate, auto


def fit(sample, **options):
    return fwelnet(sample.y, sample.X, sample.Z).fit(cv=5, n_jobs=1, **options)


def test_a_good_z_more_than_halves_the_error():
    samples = [settings.published(2, seed) for seed in range(4)]
    errors = [
        [
            s.error(params[0], params[1:])
            for params in (fit(s, n_iter=n).params.to_numpy() for n in (None, 0))
        ]
        for s in samples
    ]
    default, lasso = np.mean(errors, axis=0)
    assert default < lasso / 2


def test_a_noise_z_usually_gives_exactly_the_lasso():
    same = 0
    for seed in range(10):
        sim = datasets.simulate_setting3(seed)
        same += fit(sim).params.equals(fit(sim, n_iter=0).params)
    assert same >= 8


def test_the_coefficients_solve_the_objective_at_the_reported_theta():
    sim = datasets.simulate_setting1(0)
    X, res = np.asarray(sim.X), fit(sim)
    scores = np.exp(np.asarray(sim.Z) @ res.theta.to_numpy())
    scale = X.std(axis=0) * scores.mean() / scores  # A lasso's factors are a change of scale.
    lasso = ElasticNet(res.lambda_, l1_ratio=1, tol=1e-12, max_iter=10**6).fit(X / scale, sim.y)
    assert res.theta.iloc[0] > 0
    assert_allclose(res.params.to_numpy()[1:], lasso.coef_ / scale, atol=1e-6)


def test_the_units_of_y_x_and_z_change_nothing():
    sample = settings.published(2, 1)
    units = np.geomspace(1e-3, 1e3, 150)
    other = sample._replace(y=sample.y * 1e-4 + 7, X=sample.X * units + 1, Z=5 - 100 * sample.Z)
    first, second = fit(sample), fit(other)
    assert first.theta.any()
    assert_allclose(second.theta * -100, first.theta, atol=1e-4)
    assert_allclose((second.fittedvalues - 7) * 1e4, first.fittedvalues, atol=1e-3)


def test_a_row_cannot_change_its_own_out_of_fold_prediction():
    sample = settings.published(1, 0)
    y = sample.y.copy()
    y[0] += 10
    first, second = (
        fwelnet(endog, sample.X, sample.Z).fit(
            method="evidence", cv=np.arange(100) % 4, lambdas=[3, 1, 0.3], n_jobs=1
        )
        for endog in (sample.y, y)
    )
    before, after = np.asarray(first.cv.predictions), np.asarray(second.cv.predictions)
    assert_array_equal(before[0], after[0])
    assert not np.allclose(before[1], after[1])


def test_newton_takes_over_for_a_large_x_or_counted_iterations(monkeypatch):
    sim = datasets.simulate_setting1(0)
    assert set(fit(sim).cv.table["method"]) == {"none", "evidence"}
    assert set(fit(sim, n_iter=2).cv.table["method"]) == {"none", "newton"}
    monkeypatch.setattr(auto, "MAX_EVIDENCE_COST", 50**3 - 1)
    assert set(fit(sim).cv.table["n_iter"]) == {0, 1, 3}


@pytest.mark.parametrize(
    ("worse_by", "theta", "method", "expected"),
    [
        (-0.1, 1.0, "auto", 1),
        (0.9, 1.0, "auto", 1),
        (1.1, 1.0, "auto", 0),
        (0.9, 0.0, "auto", 0),
        (0.9, 1.0, "evidence", 0),
    ],
)
def test_the_elastic_net_must_win_by_a_paired_standard_error(worse_by, theta, method, expected):
    plain = np.array([[10.0], [30.0]])
    learnt = plain + worse_by + np.array([[1], [-1]])  # The differences have a standard error of 1.
    fits, curves, weights = [], [], np.ones(2)
    for name, value, scores in [("none", 0.0, plain), ("evidence", theta, learnt)]:
        candidate, one = Candidate(1.0, name, int(name != "none")), np.ones(1)
        fits.append(SimpleNamespace(candidate=candidate, theta=np.array([value])))
        mean, se = average(scores, weights)
        curves.append(Curve(candidate, one, one, mean, se, scores, weights, False, False))
    assert choose(fits, curves, PathOptions(method=method), CvOptions()) == (expected, 0)
