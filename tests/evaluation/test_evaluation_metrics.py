"""The metrics of `evaluate` are those of scikit-learn, statsmodels and scikit-survival."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from evaluation.cohorts import FEATURES, NUMBERS, QUICK, fitted, model, table
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import metrics


def close(found, expected):
    assert_allclose(found[list(expected)], list(expected.values()), rtol=1e-6, atol=1e-8)


def placements(y, risk):
    """Return DeLong's terms: each case's share of the controls below it, and the reverse."""
    risk = np.asarray(risk)
    wins = (np.sign(risk[y == 1, None] - risk[y == 0]) + 1) / 2
    return wins.mean(axis=1), wins.mean(axis=0)


def standard_error(row, scale=lambda value: value):
    """Read it off an interval of many rows, which is symmetric on this scale."""
    return (scale(row["upper"]) - scale(row["lower"])) / 2 / 1.96


@pytest.mark.parametrize("family", NUMBERS)
def test_numbers_with_weights_and_an_offset(family):
    res, new = fitted(family, weights="w", offset="o"), table(family, seed=1)
    evaluation, mean = res.evaluate(new), res.predict(new)
    glm = {
        "gaussian": sm.families.Gaussian,
        "poisson": sm.families.Poisson,
        "negative-binomial": lambda: sm.families.NegativeBinomial(alpha=res.dispersion),
        "gamma": lambda: sm.families.Gamma(sm.families.links.Log()),
        "tweedie": lambda: sm.families.Tweedie(var_power=1.5),
    }[family]()
    linear, both = res.predict(new, "linear"), {"family": glm, "freq_weights": new.w}
    slope = sm.GLM(new.y, sm.add_constant(linear - new.o), offset=new.o, **both).fit(tol=1e-13)
    level = sm.GLM(new.y, np.ones(len(new)), offset=linear, **both).fit(tol=1e-13)
    expected = {
        "deviance": glm.deviance(new.y, mean, freq_weights=new.w) / new.w.sum(),
        "mse": metrics.mean_squared_error(new.y, mean, sample_weight=new.w),
        "rmse": metrics.root_mean_squared_error(new.y, mean, sample_weight=new.w),
        "mae": metrics.mean_absolute_error(new.y, mean, sample_weight=new.w),
        "r2": metrics.r2_score(new.y, mean, sample_weight=new.w),
        "calibration_slope": slope.params.iloc[1],
        "calibration_intercept": level.params.iloc[0],
    }
    close(evaluation.metrics["estimate"], expected)
    pd.testing.assert_series_equal(evaluation.predictions, mean)


@pytest.mark.parametrize("tied", [False, True])
def test_two_classes(tied):
    res, new = fitted("binomial"), table("binomial", seed=1, tied=tied)
    evaluation, risk, w = res.evaluate(new, weights="w"), res.predict(new), {"sample_weight": new.w}
    linear, both = res.predict(new, "linear"), {"family": sm.families.Binomial()}
    slope = sm.GLM(new.y, sm.add_constant(linear), freq_weights=new.w, **both).fit()
    level = sm.GLM(new.y, np.ones(len(new)), offset=linear, freq_weights=new.w, **both).fit()
    expected = {
        "deviance": 2 * metrics.log_loss(new.y, risk, **w),
        "auc": metrics.roc_auc_score(new.y, risk, **w),
        "brier": metrics.brier_score_loss(new.y, risk, **w),
        "calibration_slope": slope.params.iloc[1],
        "calibration_intercept": level.params.iloc[0],
        "observed_expected": (new.w @ new.y) / (new.w @ risk),
    }
    close(evaluation.metrics["estimate"], expected)
    threshold = risk.iloc[3]  # A risk that equals the threshold is acted on.
    (tn, fp), (fn, tp) = metrics.confusion_matrix(new.y, 1 * (risk >= threshold), **w)
    expected = {
        "sensitivity": tp / (tp + fn),
        "specificity": tn / (tn + fp),
        "ppv": tp / (tp + fp),
        "npv": tn / (tn + fn),
        "accuracy": (tp + tn) / new.w.sum(),
        "net_benefit": (tp - fp * threshold / (1 - threshold)) / new.w.sum(),
    }
    close(evaluation.at_threshold(threshold)["estimate"], expected)


def test_proportions_count_as_their_trials():
    new = table("binomial", seed=1)
    new["y"] = np.random.default_rng(0).binomial(new.w, 0.2 + 0.6 * new.y) / new.w
    trials = new.loc[new.index.repeat(new.w)]
    trials["y"] = 1 * (trials.groupby(level=0).cumcount() < np.round(trials.y * trials.w))
    res = fitted("binomial")
    expected = res.evaluate(trials).metrics["estimate"].drop("deviance")
    close(res.evaluate(new, weights="w").metrics["estimate"], dict(expected))


def test_several_classes():
    res, new = fitted("multinomial"), table("multinomial", seed=1, tied=True)
    evaluation, chances = res.evaluate(new), res.predict(new)
    y, called = new.y.to_numpy(str), res.predict(new, "class").to_numpy(str)
    expected = {
        "deviance": 2 * metrics.log_loss(y, chances),
        "accuracy": metrics.accuracy_score(y, called),
        "auc": metrics.roc_auc_score(y, chances, multi_class="ovr"),
        "brier": sum(metrics.brier_score_loss(y == c, chances[c]) for c in "xyz"),
    }
    close(evaluation.metrics["estimate"], expected)
    for c in "xyz":
        expected = {
            "auc": metrics.roc_auc_score(y == c, chances[c]),
            "sensitivity": metrics.recall_score(y == c, called == c),
            "ppv": metrics.precision_score(y == c, called == c, zero_division=np.nan),
        }
        close(evaluation.by_class.loc[c, "estimate"], expected)
    pd.testing.assert_frame_equal(evaluation.predictions, chances)


def test_survival_without_ties():
    scores = pytest.importorskip("sksurv.metrics")
    res, new = fitted("cox"), table("cox", seed=1)
    y = np.array(list(zip(new.event > 0, new.time, strict=True)), "?,f8")
    evaluation, risk = res.evaluate(new, time=0.5), res.predict(new)
    expected = {
        "concordance": scores.concordance_index_censored(new.event > 0, new.time, risk)[0],
        "uno_concordance": scores.concordance_index_ipcw(y, y, risk)[0],
        "auc": scores.cumulative_dynamic_auc(y, y, risk, 0.5)[0][0],
        "brier": scores.brier_score(y, y, res.predict_survival(new, [0.5]), 0.5)[1][0],
    }
    close(evaluation.metrics["estimate"], expected)
    expected = {
        "uno_concordance": scores.concordance_index_ipcw(y, y, risk, tau=0.9)[0],
        "auc": scores.cumulative_dynamic_auc(y, y, risk, 0.9)[0][0],
    }
    close(evaluation.at_time(0.9)["estimate"], expected)


def test_a_share_has_clopper_and_pearsons_interval():
    res, new = fitted("binomial"), table("binomial", seed=1)
    found = res.evaluate(new).at_threshold(0.5, alpha=0.1).loc["sensitivity"]
    hits = res.predict(new)[new.y == 1] >= 0.5
    exact = stats.binomtest(hits.sum(), hits.size).proportion_ci(0.9)
    assert_allclose(found[["lower", "upper"]], exact, rtol=1e-6)


def test_a_rule_that_called_no_row_positive_still_has_an_unsure_net_benefit():
    res, new = fitted("binomial"), table("binomial", seed=1)
    found = res.evaluate(new).at_threshold((1 + res.predict(new).max()) / 2).loc["net_benefit"]
    assert found["lower"] < found["estimate"] == 0 < 1 / len(new) < found["upper"]


def test_the_errors_of_an_auc_and_of_a_difference_are_delongs():
    new, res = table("binomial", n=1500, seed=1), fitted("binomial")
    small = model("binomial", terms="a + c").fit(cv=3, **QUICK)
    own, other = (placements(new.y.to_numpy(), one.predict(new)) for one in (res, small))
    evaluation = res.evaluate(new)
    auc = evaluation.metrics.loc["auc"]
    found = standard_error(auc, stats.logistic.ppf) * auc["estimate"] * (1 - auc["estimate"])
    assert found == pytest.approx(np.hypot(*map(stats.sem, own)), rel=0.01)
    gaps = [a - b for a, b in zip(own, other, strict=True)]
    difference = evaluation.difference(small.evaluate(new)).loc["auc"]
    assert difference["estimate"] == pytest.approx(gaps[0].mean())
    assert standard_error(difference) == pytest.approx(np.hypot(*map(stats.sem, gaps)), rel=0.01)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "multinomial", "cox"])
def test_copies_of_a_row_in_one_group_add_no_precision(family):
    res, new = fitted(family), table(family, seed=1)
    copies = new.loc[new.index.repeat(3)]
    once = res.evaluate(new, weights=np.full(len(new), 3)).metrics
    grouped = res.evaluate(copies, groups=copies.index.to_numpy()).metrics
    apart = res.evaluate(copies).metrics
    if family == "cox":  # Copies of an event are ties, which Efron's likelihood tells from weights.
        once, grouped, apart = (each.drop("deviance") for each in (once, grouped, apart))
    assert_allclose(grouped, once, rtol=0.04, atol=0.01)
    assert ((apart.upper - apart.lower) < 0.7 * (grouped.upper - grouped.lower)).all()


@pytest.mark.parametrize("family", ["poisson", "binomial", "multinomial", "cox"])
def test_a_subgroup_is_judged_as_a_cohort_of_its_own(family):
    res, new = fitted(family), table(family, seed=1)
    new.loc["r0", FEATURES] = np.nan
    options = {"time": 0.5} if family == "cox" else {}
    with pytest.warns(UserWarning, match="Left out 1 of 90 rows"):
        evaluation = res.evaluate(new, **options)
    found = evaluation.by_subgroup(new.s[::-1])
    assert found.equals(evaluation.by_subgroup(list(new.s)))
    for level, rows in new.dropna().groupby("s"):
        assert_allclose(found.loc[level], res.evaluate(rows, **options).metrics, atol=1e-7)
