"""A cohort that cannot be judged, or a question that has no answer, is named with its cure."""

import numpy as np
import pytest
from evaluation.cohorts import FEATURES, QUICK, fitted, model, table

from fwstats import InputError, InputWarning, MultiTaskFwelnet, fwelnet, validate


@pytest.mark.parametrize(
    ("family", "change", "words"),
    [
        ("binomial", {"y": 1}, "only one class of 'y'"),
        ("multinomial", {"y": "x"}, "only one class of 'y'"),
        ("gaussian", {"y": 2.5}, "only one value of 'y'"),
        ("cox", {"event": 0}, "no events"),
        ("multinomial", {"y": lambda rows: rows.y.replace("z", "other")}, "'other'"),
        ("binomial", {"y": lambda rows: rows.y + 1}, "response"),
        ("binomial", {"y": lambda rows: rows.y.map({0: "no", 1: "yes"})}, "response"),
        ("cox", {"event": lambda rows: rows.event + 1}, "Code the new rows in the same way"),
        ("poisson", {"y": lambda rows: rows.y - 5}, "negative"),
        ("gaussian", {"y": np.nan}, "no row to evaluate"),
    ],
)
def test_a_bad_response(family, change, words):
    with pytest.raises(InputError, match=words):
        fitted(family).evaluate(table(family, seed=1).assign(**change))


def test_the_event_of_the_training_rows_stays_the_event():
    rows, new = (table("binomial", seed=seed) for seed in (0, 1))
    names = {0: "well", 1: "ill"}
    res = model("binomial", rows.assign(y=rows.y.map(names)), event="ill").fit(cv=3, **QUICK)
    reordered = new.y.map(names).astype("category").cat.reorder_categories(["well", "ill"])
    for y in (reordered, new.y.map(names)):
        assert res.evaluate(new.assign(y=y)).metrics.loc["auc", "lower"] > 0.6
    with pytest.raises(InputError, match="ill"):
        res.evaluate(new)


def test_an_unknown_level_of_a_feature_or_a_stratum():
    new = table("cox", seed=1).replace({"s": {"v": "far"}})
    for keywords in ({"terms": "a + s", "unpenalized": ("s",)}, {"strata": "s"}):
        with pytest.raises(InputError, match="'far'"):
            fitted("cox", **keywords).evaluate(new)


def test_a_response_that_cannot_be_found():
    new = table("gaussian", seed=1)
    with pytest.raises(InputError, match="lacks the response"):
        fitted("gaussian").evaluate(new[FEATURES])
    res = fwelnet(new.y, new[FEATURES]).fit(cv=2, **QUICK)
    with pytest.raises(InputError, match="as endog"):
        res.evaluate(new[FEATURES])
    with pytest.raises(InputError, match="80 rows"):
        res.evaluate(new[FEATURES], new.y.to_numpy()[:80])
    with pytest.raises(InputError, match="fwstats.validate"):
        res.evaluate(None)


def test_times_in_other_units_are_noticed():
    new = table("cox", seed=1)
    with pytest.warns(InputWarning, match="units of the training rows"):
        fitted("cox").evaluate(new.assign(time=365 * new.time))


@pytest.mark.parametrize(
    ("family", "ask", "words"),
    [
        ("gaussian", lambda e: e.at_threshold(0.5), "needs a binomial or Cox model"),
        ("gaussian", lambda e: e.plot_roc(), "plot_calibration"),
        ("binomial", lambda e: e.plot_survival(), "needs a Cox model"),
        ("binomial", lambda e: e.at_threshold(20), "threshold"),
        ("binomial", lambda e: e.at_threshold(0.2, time=1), "time is for Cox"),
        ("binomial", lambda e: e.to_frame(alpha=0), "alpha"),
        ("binomial", lambda e: e.folds, "no folds"),
        ("binomial", lambda e: e.by_subgroup("s"), r"data\['s'\]"),
        ("binomial", lambda e: e.by_subgroup([None] * 90), "missing in every row"),
        ("binomial", lambda e: e.difference(fitted("binomial")), "must be an Evaluation"),
        ("cox", lambda e: e.at_time(1e3), "follow-up ends at"),
    ],
)
def test_a_question_with_no_answer(family, ask, words):
    with pytest.raises(InputError, match=words):
        ask(fitted(family).evaluate(table(family, seed=1)))


def test_only_evaluations_of_one_cohort_are_paired():
    res, new = fitted("cox"), table("cox", seed=1)
    others = {
        "their rows": res.evaluate(new[1:], time=0.5),
        "their responses": res.evaluate(table("cox", seed=2), time=0.5),
        "their weights": res.evaluate(new, weights="w", time=0.5),
        "different times": res.evaluate(new, time=0.7),
        "fwstats.compare": validate(res.model, 2, inner_cv=2, **QUICK),
    }
    for words, other in others.items():
        with pytest.raises(InputError, match=words):
            res.evaluate(new, time=0.5).difference(other)


def test_validate_needs_a_model_of_one_response():
    rows = table("gaussian")
    with pytest.raises(InputError, match="before fit"):
        validate(fitted("gaussian"))
    with pytest.raises(InputError, match="one response"):
        validate(MultiTaskFwelnet(rows[["y", "o"]], rows[FEATURES]))
    with pytest.raises(TypeError, match="l1_ratio"):
        validate(model("gaussian"), alpha=0.5)
