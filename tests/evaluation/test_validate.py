"""Nested cross-validation learns nothing from the rows that it predicts."""

import joblib
import numpy as np
import pandas as pd
import pytest
from evaluation.cohorts import FAMILIES, FEATURES, QUICK, model, table
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import TimeSeriesSplit

from fwstats import InputWarning, fwelnet, validate

HALVES = np.arange(90) % 2
Z = pd.Series([1.0, 0.8, 0.0, 0.1], FEATURES, name="z")
BLEND = {"method": "blend", "n_jobs": 1}


def blanked(family):
    rows = table(family)
    return rows.assign(a=rows.a.mask(np.arange(90) % 7 == 0))


@pytest.mark.parametrize(
    ("family", "options"),
    [(family, QUICK) for family in FAMILIES] + [("gaussian", BLEND), ("cox", BLEND)],
)
def test_each_prediction_is_that_of_a_fit_which_never_had_the_row(family, options):
    rows, keywords = blanked(family), {"Z": Z, "weights": "w", "missing": "impute"}
    keywords |= {"multinomial": {}, "cox": {"strata": "s"}}.get(family, {"offset": "o"})
    found = validate(model(family, rows, **keywords), HALVES, inner_cv=2, **options).predictions
    train, test = rows[HALVES == 0], rows[HALVES == 1]
    res = model(family, train, **keywords).fit(cv=2, **options)
    with pytest.warns(InputWarning, match="training means"):
        expected = res.predict(test)
    if family == "cox":
        expected /= np.exp(np.average(res.predict(which="linear"), weights=train.w))
    assert_allclose(found.loc[test.index], expected, rtol=2e-3, atol=1e-4)
    assert found.index.equals(rows.index)


def test_a_cox_models_risks_use_the_hazard_of_the_training_rows():
    rows = table("cox")
    found = validate(model("cox", rows), HALVES, time=0.4, inner_cv=2, **QUICK).metrics["estimate"]
    survival = [
        model("cox", rows[k != HALVES]).fit(cv=2, **QUICK).predict_survival(rows[k == HALVES], 0.4)
        for k in (0, 1)
    ]
    expected = 1 - np.mean(survival)
    assert found["observed_risk"] / found["observed_expected"] == pytest.approx(expected, rel=1e-4)


def test_the_auc_is_the_mean_of_the_folds_own():
    rows = table("binomial")
    evaluation = validate(model("binomial", rows), 3, inner_cv=2, **QUICK)
    by_fold = evaluation.predictions.groupby(evaluation.folds[1])
    expected = np.mean([roc_auc_score(rows.y[own.index], own) for _, own in by_fold])
    assert evaluation.metrics.loc["auc", "estimate"] == pytest.approx(expected)


def test_a_model_that_knows_nothing_is_at_chance_even_with_one_row_a_fold():
    rows = table("binomial", n=20)
    evaluation = validate(model("binomial", rows), 20, inner_cv=2, lambdas=[9.0], n_jobs=1)
    assert roc_auc_score(rows.y, evaluation.predictions) == 0  # The intercepts alone give this.
    estimate, lower, upper = evaluation.metrics.loc["auc"]
    assert lower < 0.4 < estimate == 0.5 < 0.6 < upper


def test_noise_is_not_mistaken_for_signal():
    found, rng = [], np.random.default_rng(0)
    for _ in range(12):
        X = np.where(rng.random((60, 300)) < 0.1, np.nan, rng.standard_normal((60, 300)))
        noise = fwelnet(np.arange(60) % 2, X, family="binomial", missing="impute")
        evaluation = validate(noise, 3, inner_cv=2, lambdas=[0.1], n_jobs=1)
        found.append(evaluation.metrics.loc["auc", "estimate"])
    assert abs(np.mean(found) - 0.5) < 0.07  # Three standard errors. On its own rows it is 0.95.


def test_repeats_draw_new_folds_and_keep_groups_whole():
    rows = table("gaussian").assign(person=np.arange(90) // 3)
    evaluation = validate(model("gaussian", rows), 3, 2, "person", inner_cv=2, **QUICK)
    folds = evaluation.folds
    assert (folds.groupby(rows.person).nunique() == 1).all(axis=None)
    assert pd.crosstab(folds[1], folds[2]).to_numpy().astype(bool).sum() > 3
    each = [
        validate(model("gaussian", rows), folds[k], 1, "person", inner_cv=2, **QUICK) for k in folds
    ]
    assert_allclose(evaluation.predictions, (each[0].predictions + each[1].predictions) / 2)
    errors = [one.metrics.loc["mse", "estimate"] for one in each]
    assert evaluation.metrics.loc["mse", "estimate"] == pytest.approx(np.mean(errors))


def test_rows_that_no_fold_holds_out_have_no_prediction():
    rows = table("gaussian")
    evaluation = validate(model("gaussian", rows), TimeSeriesSplit(2), inner_cv=2, **QUICK)
    assert list(evaluation.predictions.isna()) == [True] * 30 + [False] * 60
    errors = (evaluation.predictions - rows.y) ** 2
    assert evaluation.metrics.loc["mse", "estimate"] == pytest.approx(errors.mean())
    assert evaluation.nobs == 60


def test_storage_and_workers_change_nothing(capsys):
    rows = blanked("poisson")

    def run(storage=np.asarray, **options):
        own = fwelnet(
            rows.y, storage(rows[FEATURES].to_numpy()), family="poisson", missing="impute"
        )
        return validate(own, 3, inner_cv=2, **QUICK | options).metrics

    plain = run()
    assert_allclose(run(sparse.csr_array), plain, rtol=1e-3, atol=1e-4)
    with joblib.parallel_config("threading"):
        assert run(n_jobs=2, progress=True).equals(plain)
    assert "100%" in capsys.readouterr().err


def test_dask_gives_the_same_evaluation():
    distributed = pytest.importorskip("distributed")
    own = model("cox")
    plain = validate(own, 2, inner_cv=2, **QUICK).metrics
    local = {"processes": False, "n_workers": 1, "dashboard_address": None}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(**local, scheduler_kwargs=scheduler), joblib.parallel_config("dask"):
        assert validate(own, 2, inner_cv=2, **QUICK | {"n_jobs": -1}).metrics.equals(plain)
