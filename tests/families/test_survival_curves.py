"""Cox models through the public interface: curves, cross-validation and real genes."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from families.family_cases import extras, simulate
from numpy.testing import assert_allclose

from fwstats import InputError, InputWarning, fwelnet

HERE = Path(__file__).parent
R = json.loads((HERE / "survival_numbers.json").read_text())


def stratified(ties="efron"):
    data = pd.DataFrame(R["data"]).rename(index=lambda i: f"row {i}")
    data["g"] = data["g"].map(dict(enumerate("cab")))
    model = fwelnet.from_formula(
        "Surv(start, stop, event) ~ x1 + x2", data, family="cox", weights="w", strata="g", ties=ties
    )
    return model.fit_path(lambdas=[0], tol=1e-10).at(0), data


@pytest.mark.parametrize("shift", [0, 1e5])
def test_curves_are_those_of_survfit_however_far_the_features_are_from_zero(shift):
    case = json.loads((HERE.parent / "reference" / "survival-curves.json").read_text())
    X, expected = np.array(case["exog"]) + shift, case["expected"]
    path = fwelnet(case["endog"], X, **case["model"]).fit_path(**case["fit_path"], tol=1e-10)
    curves = path.at(0).predict_survival(X[:3], expected["times"])
    assert_allclose(curves, expected["survival_of_first_rows"], atol=1e-7)
    assert list(curves.columns) == expected["times"]


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_curves_with_strata_weights_and_delayed_entry_are_those_of_survfit(ties):
    res, data = stratified(ties)
    expected = np.reshape(R[ties]["survival"], (6, -1))
    curves = res.predict_survival(data[:6], R["times"][::-1])
    assert_allclose(curves, expected[:, ::-1], atol=1e-8)
    assert curves.index.equals(data.index[:6])
    assert_allclose(res.predict_survival(None, R["times"])[:6], expected, atol=1e-8)
    given = res.predict_survival(data[["x2", "x1"]][:6], R["times"], strata=data["g"][:6])
    assert_allclose(given, expected, atol=1e-8)
    assert_allclose(res.resid, R[ties]["martingale"], atol=1e-7)


def test_a_missing_feature_or_stratum_spoils_only_its_own_curve():
    res, data = stratified()
    new = data[:4].copy()
    new.loc["row 0", "x1"], new.loc["row 2", "g"] = np.nan, None
    curves = res.predict_survival(new, [0, 3])
    assert curves.isna().sum(axis=1).tolist() == [2, 0, 2, 0]
    assert_allclose(curves[1::2], res.predict_survival(data[1:4:2], [0, 3]))
    assert res.predict_survival(data[:0], [0, 3]).shape == (0, 2)


def test_an_offset_multiplies_the_hazard():
    y, X, rng = simulate("cox", 50, 4)
    res = fwelnet(y, X, family="cox", offset=rng.normal(size=50)).fit_path().at(0.05)
    single, double = (
        res.predict_survival(X, [2, 5], offset=np.full(50, np.log(k))) for k in (1, 2)
    )
    assert_allclose(double, single**2)


def test_a_relative_hazard_that_overflows_is_not_passed_off_as_a_number():
    y, X, _ = simulate("cox", 50, 4)
    res = fwelnet(y, X[:, :1] + 1e5, family="cox").fit_path(lambdas=[0]).at(0)
    with pytest.warns(InputWarning, match="which='linear'"):
        assert np.isinf(res.predict()).all()


@pytest.mark.parametrize("times", [[], [np.nan], [-1], "soon", [[1, 2]], None, [pd.Timedelta(1)]])
def test_times_must_be_numbers(times):
    res, data = stratified()
    with pytest.raises(InputError, match="times must be"):
        res.predict_survival(data, times)


def test_curves_need_a_cox_model_and_a_known_stratum():
    res, data = stratified()
    with pytest.raises(InputError, match="pass strata="):
        res.predict_survival(data[["x1", "x2"]], 1)
    with pytest.raises(InputError, match="elsewhere"):
        res.predict_survival(data.assign(g="elsewhere"), 1)
    with pytest.raises(InputError, match="needs a Cox model"):
        fwelnet.from_formula("stop ~ x1", data).fit_path().at(0).predict_survival(data, 1)


def test_splitting_follow_up_into_two_rows_changes_nothing():
    y, X, _ = simulate("cox", 50, 4)
    middle, zeros = y[:, 0] / 2, np.zeros(50)
    halves = np.vstack([np.c_[zeros, middle, zeros], np.c_[middle, y]])
    whole, split = (
        fwelnet(*data, family="cox").fit_path(lambdas=[0], tol=1e-10).at(0)
        for data in ((y, X), (halves, np.vstack([X, X])))
    )
    assert_allclose(split.params, whole.params, atol=1e-8)
    assert_allclose(split.predict_survival(X, [1, 6]), whole.predict_survival(X, [1, 6]), atol=1e-8)


def test_a_folds_deviance_is_the_full_datas_less_the_training_datas():
    y, X, rng = simulate("cox", 60, 5)
    y, options = extras("cox", y, rng)
    folds, lam, added = np.arange(60) % 3, 0.05, 0
    for train in (folds != k for k in range(3)):
        subset = {name: values[train] for name, values in options.items()}
        model = fwelnet(y[train], X[train], family="cox", **subset)
        fit = model.fit_path(lambdas=[lam], tol=1e-10).at(lam)
        frozen = options | {"offset": options["offset"] + X @ fit.params.to_numpy()}
        full = fwelnet(y, X, family="cox", **frozen).fit_path(lambdas=[1e6]).at(1e6)
        added += full.deviance - fit.deviance
    res = fwelnet(y, X, family="cox", **options).fit(cv=folds, lambdas=[lam], tol=1e-10)
    assert_allclose(res.cv.mean, added / options["weights"].sum())


@pytest.fixture(scope="module")
def genes():
    """Times to metastasis and 76 genes for 198 women, from Desmedt et al. (2007)."""
    X, y = pytest.importorskip("sksurv.datasets").load_breast_cancer()
    return y, X.filter(regex="^X")


@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
def test_the_path_on_breast_cancer_genes_is_scikit_survivals(genes, l1_ratio):
    from sksurv.linear_model import CoxnetSurvivalAnalysis

    y, X = genes
    theirs = CoxnetSurvivalAnalysis(l1_ratio=l1_ratio, n_alphas=20, alpha_min_ratio=0.05, tol=1e-15)
    theirs.fit(X, y)
    model = fwelnet(y, X, family="cox", ties="breslow")
    ours = model.fit_path(l1_ratio, lambdas=theirs.alphas_, standardize=False, tol=1e-10)
    assert ours.n_selected[-1] > 40
    assert_allclose(ours.coefs, theirs.coef_, atol=1e-5)


def test_ridge_curves_on_breast_cancer_genes_are_scikit_survivals(genes):
    from sksurv.linear_model import CoxPHSurvivalAnalysis

    y, X = genes
    lam, times = 0.1, [500, 2000, 5000]
    theirs = CoxPHSurvivalAnalysis(alpha=lam * len(y), tol=1e-14).fit(X, y)
    model = fwelnet(y, X, family="cox", ties="breslow")
    ours = model.fit_path(0, lambdas=[lam], standardize=False, tol=1e-10).at(lam)
    curves = [curve(times) for curve in theirs.predict_survival_function(X)]
    assert_allclose(ours.params, theirs.coef_, atol=1e-7)
    assert_allclose(ours.predict_survival(X, times), curves, atol=1e-7)


def test_held_out_concordance_on_breast_cancer_genes_is_scikit_survivals(genes):
    from sksurv.metrics import concordance_index_censored

    y, X = genes
    folds = np.arange(len(y)) % 3
    res = fwelnet(y, X, X.std(), family="cox").fit(0.5, cv=folds, metric="concordance")
    best = res.cv.mean.argmax()
    risk = res.cv.predictions[:, best]
    scores = [
        concordance_index_censored(y["e.tdm"][test], y["t.tdm"][test], risk[test], 0)[0]
        for test in (folds == k for k in range(3))
    ]
    assert res.lambda_ == res.cv.lambdas[best]
    assert res.cv.mean[best] == pytest.approx(np.mean(scores))
    assert res.cv.mean[best] > 0.6
