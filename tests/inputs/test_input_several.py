"""The same inputs, for the models with several responses."""

import numpy as np
import pandas as pd
import pytest
from inputs.cases import NAMES, refused, study, warned

from fwstats import CompetingRisks, MultiTaskFwelnet

pytestmark = pytest.mark.filterwarnings("error")


def responses():
    s = study("cox")
    return s, s.y.assign(u=study().y, v=study("binomial").y.map({0: "no", 1: "yes"}))


def test_each_response_uses_the_rows_where_it_is_observed():
    s, y = responses()
    y.loc[[0, 1], "u"] = y.loc[[0, 2], "v"] = y.loc[[0, 3], "time"] = None
    families = {"u": "gaussian", "v": "binomial"}
    with warned("Dropped 1 of 60"):
        model = MultiTaskFwelnet.from_formula(
            "u + v + Surv(time, event) ~ .", y.join(s.X), s.Z, family=families
        )
    assert model.exog_names == NAMES
    parts = [inputs.data for inputs in model._inputs.values()]
    assert [data.family.name for data in parts] == ["gaussian", "binomial", "cox"]
    assert [np.flatnonzero(data.weights == 0).tolist() for data in parts] == [[0], [1], [2]]
    assert all(data.X is parts[0].X and data.Z is parts[0].Z for data in parts)
    assert all(np.isfinite(data.y[..., -1]).all() for data in parts)


def test_responses_as_a_table_a_dict_or_an_array_are_aligned_alike():
    s, y = responses()
    y["v"] = (y.v == "yes").astype(float)
    for endog in [y[["u", "v"]][::-1], {"u": y.u[::-1], "v": y.v}, y[["u", "v"]].to_numpy()]:
        model = MultiTaskFwelnet(endog, s.X, family=["gaussian", "binomial"])
        got = np.column_stack([inputs.data.y for inputs in model._inputs.values()])
        np.testing.assert_array_equal(got, y[["u", "v"]])


@pytest.mark.parametrize(
    ("left", "family", "words"),
    [
        ("u", "gaussian", ["at least two"]),
        ("u + v", ["gaussian"], ["1 entries for 2"]),
        ("u + v", {"u": "gaussian"}, ["no entry for 'v'"]),
        ("u + v", {"u": "gaussian", "V": "binomial"}, ["Did you mean 'v'"]),
        ("u + v", "gaussian", ["'v'", "binomial"]),
        ("u + Surv(time, event)", ["gaussian", "poisson"], ["'cox'"]),
    ],
)
def test_families_must_suit_the_responses(left, family, words):
    s, y = responses()
    with refused(*words):
        MultiTaskFwelnet.from_formula(f"{left} ~ a + b", y.join(s.X), family=family)


@pytest.mark.parametrize("levels", [[0, 1, 2], [0.0, 1.0, 2.0], ["censored", "death", "relapse"]])
def test_each_cause_is_a_cox_response(levels):
    s = study("cox")
    codes = np.arange(60) % 3
    y = pd.DataFrame({"time": s.y.time, "cause": [levels[k] for k in codes]})
    formula = CompetingRisks.from_formula("Surv(time, cause) ~ .", y.join(s.X))
    for model in [formula, CompetingRisks(y[::-1], s.X)]:
        assert model.endog_names == levels[1:]
        for k, inputs in enumerate(model._inputs.values(), 1):
            np.testing.assert_array_equal(inputs.data.y[:, 1:].T, [y.time, codes == k])


@pytest.mark.parametrize(
    ("cause", "words"),
    [
        ([0, 1, 1], ["has 1", "family='cox'"]),
        ([0, 1, -1], ["-1"]),
        ([0, 1, 2.5], ["2.5", "comes last"]),
        (["alive", "death", "relapse"], ["censored"]),
        (["censored", "death", "Death"], ["'Death'", "case"]),
    ],
)
def test_causes_that_make_no_sense_are_refused(cause, words):
    s = study("cox")
    with refused(*words):
        CompetingRisks(s.y.assign(event=cause * 20), s.X)
