"""Algorithm 2, against the same steps taken one single-response fit at a time."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from families.family_cases import FAMILIES, respond
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import sparse

from fwstats import InputError, MultiTaskFwelnet, datasets, fwelnet

QUICK = {"cv": 3, "n_rounds": 1, "lambdas": np.geomspace(0.5, 0.02, 10)}


def simulate(families, n=90, p=15):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n, p)) * rng.uniform(0.2, 5, p)).add_prefix("g")
    linear = (X / X.std()).to_numpy()[:, :3] @ [1, -1, 1]
    return {name: respond(family, linear, rng) for name, family in families.items()}, X


@pytest.mark.parametrize("method", ["paper", "auto"])
def test_the_fit_is_algorithm_2_on_each_responses_own_rows(method):
    families = {"a": "gaussian", "b": "binomial", "c": "poisson"}
    ys, X = simulate(families)
    ys = pd.DataFrame(ys, dtype=float)
    ys.loc[:14, "a"], ys.loc[10:29, "c"] = np.nan, np.nan
    prior, folds = pd.DataFrame({"prior": np.arange(15.0) % 4}, X.columns), np.arange(90) % 3
    options = {"method": method, "tol": 1e-10}

    def fit(name, Z):
        seen = ys[name].notna()
        model = fwelnet(ys[name][seen], X[seen], Z, family=families[name])
        res = model.fit(cv=folds[seen], **options)
        return res, res.params[1:].abs() * X[seen].std(ddof=0)

    fits = {name: fit(name, None) for name in ys}
    for name in "bcabca":
        lent = {f"|beta| of {other}": fits[other][1] for other in ys if other != name}
        fits[name] = fit(name, prior.assign(**lent))

    res = MultiTaskFwelnet(ys, X, prior, family=families).fit(n_rounds=2, cv=folds, **options)
    assert [one.nobs for one in res.values()] == [75, 90, 70]
    assert res.theta.abs().max(axis=None) > 0.01
    for name, (expected, _) in fits.items():
        assert_series_equal(res[name].theta, expected.theta, atol=1e-5)
        assert_allclose(res.params[name], expected.params, atol=1e-6)
        assert_allclose(res[name].resid, expected.resid.reindex(X.index), atol=1e-5)
        assert_allclose(res.predict(X)[name], expected.predict(X), rtol=1e-5, atol=1e-6)


def test_no_rounds_gives_the_separate_elastic_nets():
    ys, X = simulate({"a": "gaussian", "b": "gaussian"})
    res = MultiTaskFwelnet(ys, X).fit(0.5, n_rounds=0, cv=3, rule="1se")
    for name, y in ys.items():
        assert_allclose(res.results[name].params, fwelnet(y, X).fit(0.5, cv=3, rule="1se").params)


def test_a_strong_response_helps_a_weak_one():
    errors = np.zeros(2)
    for seed in range(3):
        sim = datasets.simulate_multitask(seed)
        for rounds in (0, 1):
            params = MultiTaskFwelnet(sim.y, sim.X).fit(n_rounds=rounds, cv=5).params
            errors[rounds] += ((params["y1"][1:] - sim.beta[:, 0]) ** 2).sum()
    assert errors[1] < 0.9 * errors[0]


def test_the_units_of_responses_and_features_do_not_matter():
    ys, X = simulate({"a": "gaussian", "b": "gaussian"})
    ys, units = pd.DataFrame(ys), np.geomspace(1e-3, 1e3, 15)
    res, scaled = (
        MultiTaskFwelnet(*data).fit(n_rounds=1, cv=3, tol=1e-10)
        for data in ((ys, X), (ys * [1e4, 1e-3], X * units))
    )
    assert_allclose(scaled.predict() / [1e4, 1e-3], res.predict(), atol=1e-5)


def test_all_five_families_fit_together_and_survive_a_copy():
    ys, X = simulate({family: family for family in FAMILIES})
    res = MultiTaskFwelnet(ys, X, family=FAMILIES).fit(metric={"cox": "concordance"}, **QUICK)
    assert [one.cv.metric for one in res.values()] == ["deviance"] * 4 + ["concordance"]
    assert all({"g0", "g1", "g2"} <= set(names) for names in res.selected.values())
    assert res.params["cox"]["Intercept"] == 0
    assert np.isnan(res.theta.loc["|beta| of cox", "cox"])
    for name, one in res.items():
        assert_allclose(res.params[name].loc[one.params.index], one.params)
        assert_allclose(res.predict(X)[name], one.predict(X))
    assert_allclose(res.predict(X.to_numpy()), res.predict(X))
    for twin in (pickle.loads(pickle.dumps(res)), copy.deepcopy(res)):
        assert_frame_equal(twin.predict(X), res.predict(X))


def test_a_formula_and_a_sparse_design_give_the_model_of_arrays():
    ys, X = simulate({"a": "gaussian", "b": "cox"})
    data = X.assign(a=ys["a"], time=ys["b"][:, 0], event=ys["b"][:, 1])
    res = MultiTaskFwelnet.from_formula("a + Surv(time, event) ~ .", data).fit(tol=1e-10, **QUICK)
    model = MultiTaskFwelnet(ys, sparse.csc_array(X.to_numpy()), family=["gaussian", "cox"])
    assert list(res) == ["a", "Surv(time, event)"]
    assert_allclose(res.params, model.fit(tol=1e-10, **QUICK).params, atol=1e-6)


def test_results_cannot_be_changed():
    res = MultiTaskFwelnet(*simulate({"a": "gaussian", "b": "gaussian"})).fit(**QUICK)
    with pytest.raises(TypeError):
        res.results["a"] = res["b"]
    with pytest.raises(AttributeError):
        res.n_rounds = 2
    with pytest.raises(KeyError, match="'a', 'b'"):
        res["c"]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"n_rounds": -1}, InputError, "n_rounds must be a whole number"),
        ({"metric": "auc"}, InputError, "gaussian response 'a'"),
        ({"metric": {"c": "mse"}}, InputError, "metric names 'c'"),
        ({"method": "papr"}, InputError, "Did you mean 'paper'"),
        ({"cv": 20}, InputError, "response 'b'.*more folds than the 10 rows"),
        ({"alpha": 0.5}, TypeError, "l1_ratio"),
        ({"rounds": 2}, TypeError, "n_rounds"),
    ],
)
def test_a_bad_option_is_named(options, error, words):
    ys, X = simulate({"a": "gaussian", "b": "gaussian"})
    ys["b"][10:] = np.nan
    with pytest.raises(error, match=words):
        MultiTaskFwelnet(ys, X).fit(**options)
