"""With tied times and risks, survival metrics are those of R: see survival_metrics.R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import brier_score_loss, recall_score, roc_auc_score

from fwstats import InputError, fwelnet

NUMBERS = json.loads(Path(__file__).with_name("survival_metrics.json").read_text())
R = {name: values[0] for name, values in NUMBERS.items() if len(values) == 1}
ROWS = pd.DataFrame({name: values for name, values in NUMBERS.items() if len(values) > 1})


def fit(response="Surv(time, event)", **keywords):
    model = fwelnet.from_formula(f"{response} ~ x", ROWS, family="cox", **keywords)
    return model.fit_path(lambdas=[0.01]).at(0.01)


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("harrell", {}),
        ("harrell_weighted", {"weights": "w"}),
        ("harrell_strata", {"strata": "s"}),
        ("harrell_entry", {"response": "Surv(start, time, event)"}),
    ],
)
def test_harrells_concordance(name, keywords):
    found = fit(**keywords).evaluate(ROWS).metrics.loc["concordance", "estimate"]
    assert found == pytest.approx(R[name], abs=1e-9)


def test_unos_concordance():
    evaluation = fit().evaluate(ROWS)
    tables = evaluation.metrics, evaluation.at_time(R["at"])
    found = [table.loc["uno_concordance", "estimate"] for table in tables]
    assert_allclose(found, [R["uno"], R["uno_at"]], atol=1e-9)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_the_slope_restores_the_unpenalised_coefficient(ties):
    res = fit(ties=ties)
    slope = res.evaluate(ROWS).metrics.loc["calibration_slope", "estimate"]
    assert slope * res.params["x"] == pytest.approx(R[f"slope_{ties}"], abs=1e-7)


def test_errors_are_the_robust_ones_with_a_small_allowance_for_leverage():
    res = fit(ties="breslow")
    scores = res.evaluate(ROWS)._scores
    assert 1 < scores["concordance"].se / R["harrell_se"] < 1.05
    assert 1 < scores["calibration_slope"].se * res.params["x"] / R["slope_breslow_se"] < 1.1


def test_risks_by_a_time_are_weighted_for_censoring():
    res = fit()
    evaluation, w = res.evaluate(ROWS, time=R["at"]), {"sample_weight": ROWS.censoring_weights}
    risk = 1 - res.predict_survival(ROWS, [R["at"]]).iloc[:, 0]
    failed = (ROWS.time <= R["at"]) & (ROWS.event > 0)
    expected = {
        "auc": roc_auc_score(failed, risk, **w),
        "brier": brier_score_loss(failed, risk, **w),
        "observed_risk": 1 - R["survival_at"],
        "observed_expected": (1 - R["survival_at"]) / risk.mean(),
    }
    assert_allclose(evaluation.metrics["estimate"][list(expected)], list(expected.values()))
    found = evaluation.at_threshold(0.6).loc["sensitivity", "estimate"]
    assert found == pytest.approx(recall_score(failed, risk >= 0.6, **w))


def test_the_deviance_is_that_of_the_partial_likelihood():
    res = fit(weights="w", strata="s")
    found = res.evaluate(ROWS).metrics.loc["deviance", "estimate"]
    assert found == pytest.approx(res.deviance / ROWS.w.sum())


def test_late_entry_has_no_risks_by_a_time():
    evaluation = fit("Surv(start, time, event)").evaluate(ROWS)
    assert list(evaluation.metrics.index) == ["deviance", "concordance", "calibration_slope"]
    assert np.isfinite(evaluation.metrics).all(axis=None)
    with pytest.raises(InputError, match="enter later"):
        evaluation.at_time(3)
