"""What summaries and tidy frames say, against numbers worked out from the public attributes."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
from results import reported
from results.reported import QUICK, fitted, model

from fwstats import InputError, InputWarning, fwelnet


def facts(results):
    return results.summary().tables[0]["value"]


def prose(results, **options):
    return " ".join(results.summary(**options).as_text().split())


def numbers(text):
    return [float(number) for number in re.findall(r"-?\d+\.?\d*(?:e[-+]\d+)?", text)]


def at_theta(Z, theta, **options):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(30, len(Z))), columns=Z.index)
    path = fwelnet(rng.normal(size=30), X, Z).fit_path(theta=theta, lambdas=[0.1], **options)
    return path.at(0.1)


@pytest.mark.parametrize(
    ("family", "ratio"),
    [("binomial", "odds_ratio"), ("poisson", "rate_ratio"), ("cox", "hazard_ratio")],
)
def test_coefficients_are_sorted_by_effect_per_sd_with_their_ratios(family, ratio):
    res, sd = fitted(family), reported.table()[0].std(ddof=0)
    effect = (res.params * sd)[res.selected].sort_values(key=abs, ascending=False)
    frame = res.to_frame()
    assert list(frame.index) == ["Intercept"] * (family != "cox") + list(effect.index)
    frame = frame.loc[effect.index]
    np.testing.assert_allclose(frame["std_coef"], effect)
    np.testing.assert_allclose(frame[ratio], np.exp(res.params[effect.index]))
    np.testing.assert_allclose(frame[f"{ratio}_per_sd"], np.exp(effect))
    np.testing.assert_allclose(frame["penalty_factor"], res.penalty_factors[effect.index])
    assert "pvalue" not in frame


def test_the_multinomial_frame_pivots_back_to_params():
    res = fitted("multinomial")
    wide = res.to_frame().pivot(columns="class", values="coef")
    np.testing.assert_array_equal(wide.reindex_like(res.params).fillna(0), res.params)


def test_stacked_frames_hold_each_response_s_own_rows():
    res = reported.multitask()
    frame = res.to_frame()
    for name, one in res.items():
        np.testing.assert_array_equal(
            frame["coef"][frame["response"] == name], one.to_frame()["coef"]
        )
    assert list(res.to_frame("fit")["lambda"]) == [one.lambda_ for one in res.values()]
    assert "optimistic" in prose(res)
    shown = res.summary(max_rows=4).as_text().partition("Feature  ")[2]
    assert all(re.search(rf"^{name[:5]}\S* +(?!Intercept)\S", shown, re.M) for name in res)


def test_one_sd_of_z_multiplies_the_penalty_as_stated():
    Z = pd.DataFrame({"z": [1.0, 1.0, 7.0, 7.0]}, list("abcd"))  # Its two values are 2 SD apart.
    res = at_theta(Z, [0.297])
    factors = res.penalty_factors
    multiplier = res.to_frame("theta").loc["z", "penalty_multiplier"]
    assert multiplier**2 == pytest.approx(factors["c"] / factors["a"])
    assert "One SD more of z multiplies the penalty by 0.41." in prose(res)


@pytest.mark.parametrize("link", ["exp", "softplus", lambda s: 1 / (1 + np.exp(-s))])
def test_a_set_multiplies_the_penalty_by_members_over_others(link):
    res = at_theta(pd.DataFrame({"kinase": [1, 0, 0, 0, 1]}, list("abcde")), [1.5], link=link)
    expected = res.penalty_factors["a"] / res.penalty_factors["b"]
    assert res.to_frame("theta")["penalty_multiplier"].item() == pytest.approx(expected)
    assert f"Being in the set kinase multiplies the penalty by {expected:.2f}" in prose(res)


def test_a_level_is_read_against_the_features_of_the_other_levels():
    Z = pd.DataFrame({"where": list("uuuvvw")}, list("abcdef"))
    res = at_theta(Z, [5.0, 6.0, 3.0])
    logs, frame = np.log(res.penalty_factors), res.to_frame("theta")
    for level in "uvw":
        inside = Z["where"] == level
        expected = np.exp(logs[inside].mean() - logs[~inside].mean())
        assert frame.loc[f"where[{level}]", "penalty_multiplier"] == pytest.approx(expected)


def test_overlapping_sets_are_no_partition_and_a_constant_column_does_nothing():
    Z = pd.DataFrame({"s": [1, 1, 0], "t": [0, 1, 1], "one": 0.1}, list("abc"))
    frame = at_theta(Z, [1.0, 2.0, 9.0]).to_frame("theta").loc[["s", "t", "one"]]
    assert list(frame["step"]) == ["in set", "in set", "constant"]
    np.testing.assert_allclose(frame["penalty_multiplier"], np.exp([-1, -2, 0]))


def test_the_test_of_z_is_that_of_test_side_information():
    res = fitted("gaussian")
    test = res.test_side_information()
    np.testing.assert_array_equal(res.summary().tables[1].loc[test.index, test.columns], test)


@pytest.mark.parametrize("rule", ["min", "1se"])
def test_the_plain_score_is_that_of_a_fit_without_z(rule):
    res = model("gaussian").fit(method="paper", rule=rule, **QUICK)
    plain = model("gaussian").fit(method="paper", n_iter=0, rule=rule, **QUICK)
    for label, one in ("CV MSE", res), ("Plain elastic net", plain):
        row = one.cv.table.query("chosen").iloc[0]
        mean, se = numbers(facts(res)[label])
        assert mean == pytest.approx(row["mean"], rel=1e-3)
        assert se == pytest.approx(row["se"], rel=0.05)
    assert facts(res)["Penalty λ"].endswith(f"(rule: {rule})")


def test_the_event_and_the_rows_dropped_are_named():
    X, linear, _ = reported.table()
    y = reported.response("binomial", linear)
    X.iloc[:3, 0] = np.nan
    with pytest.warns(InputWarning):
        res = fwelnet(y, X, family="binomial", missing="drop").fit_path(lambdas=[0.1]).at(0.1)
    told = facts(res)
    assert told["Event level"] == "sick (vs healthy)"
    assert (told["No. Observations"], told["Rows dropped"]) == ("117", "3")
    assert int(told["No. Events"]) == (y[3:] == "sick").sum()
    assert not told.index.str.startswith("CV").any()


def test_auto_s_choice_and_a_relaxed_blend_are_named():
    res = model("gaussian").fit(n_iter=2, **QUICK)
    chosen = res.cv.table.query("chosen")["method"].item()
    expected = {"none": "plain elastic net", "newton": "newton, 2 iterations"}[chosen]
    assert facts(res)["Auto chose"] == expected
    assert "gamma" not in res.cv.table
    assert facts(res.relax(gamma=[0.25]))["Relaxed, with γ"] == "0.25"


@pytest.mark.parametrize(("folds", "pooled"), [(3, False), (15, True)])
def test_a_pooled_auc_is_declared(folds, pooled):
    res = model("binomial").fit(n_iter=0, metric="auc", cv=folds, lambdas=[0.1, 0.05])
    assert ("The AUC was pooled" in prose(res)) == pooled


def test_a_fit_that_did_not_converge_says_so():
    path = model("binomial").fit_path(n_iter=0, lambdas=[0.01])
    stopped = dataclasses.replace(path._fit.path, converged=np.array([False]))
    path = type(path)(path._origin, dataclasses.replace(path._fit, path=stopped))
    assert facts(path.at(0.01))["Converged"] == "NO"
    assert "the fit did not converge" in prose(path.at(0.01))
    assert "did not converge at 1 of 1" in prose(path)
    assert "converge " not in prose(fitted("binomial"))


def test_folds_that_did_not_converge_get_a_line():
    res = fitted("gaussian")
    selection = dataclasses.replace(res._selection, unconverged_folds=2)
    res = type(res)(res._origin, res._whole, res._point, selection)
    assert "did not converge in 2 of 3 folds" in prose(res)


def test_a_comparison_s_interval_is_printed():
    result = reported.comparison()
    row = result.summary().as_text().partition("0.975]")[2].splitlines()[2]
    expected = [result.difference, result.se, *result.conf_int()]
    np.testing.assert_allclose(numbers(row)[:4], expected, rtol=1e-3)


def test_tables_are_copies():
    summary = fitted("gaussian").summary()
    before = summary.as_csv()
    table = summary.tables[2]
    table.iloc[:, 0] = 0.0
    assert summary.as_csv() == before


def test_bad_arguments_name_the_cure():
    with pytest.raises(InputError, match="max_rows"):
        fitted("gaussian").summary(max_rows=0)
    with pytest.raises(InputError, match="coefficients"):
        fitted("gaussian").to_frame("coeficients")
