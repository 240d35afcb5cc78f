"""Cause-specific models, and their cumulative incidence."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.duration.survfunc import CumIncidenceRight

from fwstats import CompetingRisks, MultiTaskFwelnet

R = json.loads((Path(__file__).parents[1] / "families" / "survival_numbers.json").read_text())
NOTHING_SELECTED = {"lambdas": [1e3], "cv": 3, "n_rounds": 1}


def simulate(n=120, p=10):
    """Return data with constant hazards, and the rates of censoring and of two causes."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    rates = np.exp(X[:, :2] @ [[0, 1, -0.5], [0, 0.5, 0.5]]) * [0.3, 1, 0.5]
    clocks = rng.exponential(1 / rates)
    data = pd.DataFrame(X).add_prefix("g")
    return data.assign(time=clocks.min(axis=1), cause=clocks.argmin(axis=1)), rates


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_with_nothing_selected_the_curves_are_rs_aalen_johansen(ties):
    data = pd.DataFrame(R["data"])
    formula = "Surv(start, stop, cause) ~ x1 + x2"
    res = CompetingRisks.from_formula(formula, data, weights="w", ties=ties).fit(**NOTHING_SELECTED)
    curves = [
        res.predict_survival(data[:1], R["times"]),
        res.predict_incidence(data[:1], R["times"]),
    ]
    assert_allclose(np.hstack(curves)[0], R["aalen_johansen"], atol=1e-12)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:statsmodels")  # From its standard errors.
def test_each_stratum_has_its_own_aalen_johansen_curves():
    data, _ = simulate()
    data = data.assign(time=np.ceil(10 * data["time"]), site=np.arange(120) % 2)
    res = CompetingRisks.from_formula("Surv(time, cause) ~ .", data, strata="site")
    res = res.fit(**NOTHING_SELECTED)
    for site, rows in data.groupby("site"):
        theirs = CumIncidenceRight(rows["time"], rows["cause"])
        ours = res.predict_incidence(data, theirs.times).iloc[site]
        assert_allclose(ours, np.concatenate(theirs.cinc), atol=1e-12)


def test_incidences_rise_and_sum_with_survival_to_one_even_for_extreme_rows():
    data, _ = simulate()
    res = CompetingRisks.from_formula("Surv(time, cause) ~ .", data).fit(n_rounds=1, cv=3)
    new, times = pd.concat([data, 1e4 * data], ignore_index=True), np.linspace(0, 10, 30)
    new.loc[0, "g0"] = np.nan
    incidence, free = res.predict_incidence(new, times), res.predict_survival(new, times)
    assert incidence.iloc[0].isna().all()
    assert free.iloc[0].isna().all()
    assert_allclose((free + incidence[1] + incidence[2])[1:], 1, atol=1e-12)
    for rising in (incidence[1], incidence[2], 1 - free):
        assert (rising[0.0][1:] == 0).all()
        assert (np.diff(rising[1:], axis=1) >= 0).all()
    assert pickle.loads(pickle.dumps(res)).predict_incidence(new, times).equals(incidence)


def test_incidence_approaches_the_closed_form_for_constant_hazards():
    data, rates = simulate(n=4000, p=2)
    model = CompetingRisks.from_formula("Surv(time, cause) ~ .", data)
    incidence = model.fit(n_rounds=0, cv=2, lambdas=[0]).predict_incidence(None, 0.7)
    total = rates[:, 1:].sum(axis=1, keepdims=True)
    truth = rates[:, 1:] / total * (1 - np.exp(-0.7 * total))
    assert np.abs(incidence - truth).mean(axis=None) < 0.015


def test_the_model_is_the_multi_task_model_of_its_causes():
    data, _ = simulate()
    X, labels = data.filter(regex="^g"), ["censored", "death", "relapse"]
    endog = data[["time"]].assign(cause=np.array(labels)[data["cause"]])
    separate = {labels[k]: np.c_[data["time"], data["cause"] == k] for k in (1, 2)}
    res = CompetingRisks(endog, X).fit(n_rounds=1, cv=3)
    expected = MultiTaskFwelnet(separate, X, family="cox").fit(n_rounds=1, cv=3)
    pd.testing.assert_frame_equal(res.params, expected.params)
    assert list(res.predict_incidence(X, 1).columns) == [("death", 1), ("relapse", 1)]
