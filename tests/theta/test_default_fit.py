"""What the default fit promises, and the rule by which it chooses."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import ElasticNet

from benchmarks.calibration.designs import chain
from benchmarks.quality import settings
from fwstats import datasets, fwelnet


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


def candidates(truth, **options):
    return set(fit(truth, **options).cv.table["method"])


def test_the_candidates_suit_the_data():
    assert candidates(chain(0, n=100, p=100, rho=0, size=2)) == {"none", "evidence"}
    assert candidates(chain(0, n=100, p=100, rho=0.8, size=2)) == {"none", "tempered", "evidence"}
    assert candidates(chain(0, n=200, p=200, rho=0)) == {"none", "pilot"}
    assert candidates(chain(0, n=100, p=100), n_iter=2) == {"none", "newton"}


def test_a_theta_that_passed_the_screen_survives_a_narrow_loss_but_not_a_clear_one():
    kept, dropped = [], []
    for seed in range(40):
        res = fit(chain(seed, n=50, p=60, rho=0))
        best = res.cv.table.groupby("method")["mean"].min()
        if (deficit := best.get("evidence", 0) / best["none"] - 1) > 1e-9:
            (kept if res.theta.any() else dropped).append(deficit)
    assert kept and dropped and np.median(kept) < np.median(dropped)
