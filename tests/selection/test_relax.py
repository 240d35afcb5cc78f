import informed
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import lsq_linear

import fwstats
from fwstats import InputError, InputWarning, fwelnet

QUICK = {"method": "newton", "cv": 3, "lambdas": [0.2, 0.1, 0.05]}


def chosen(res, model):
    return np.isin(model.exog_names, res.selected)


def least_squares(y, X, features):
    coefs, kept = np.zeros(X.shape[1] + 1), np.r_[True, features]
    coefs[kept] = np.linalg.lstsq(np.c_[np.ones(len(y)), X][:, kept], y, rcond=None)[0]
    return coefs


@pytest.mark.parametrize("family", informed.FAMILIES)
def test_gamma_zero_is_statsmodels_fit_of_the_selected_features(family):
    y, X, Z = informed.arrays(family)
    model = fwelnet(y, X * 3 + 5, Z, family=family)
    res = model.fit(**QUICK).relax(0)
    columns = X[:, chosen(res, model)] * 3 + 5
    if family == "cox":
        peer = sm.PHReg(y[:, 0], columns, y[:, 1], ties="efron")
    else:
        kind = {"gaussian": sm.OLS, "binomial": sm.Logit, "poisson": sm.Poisson}
        peer = kind.get(family, sm.MNLogit)(y, sm.add_constant(columns))
    expected = peer.fit() if family in ("gaussian", "cox") else peer.fit(disp=False)
    params = res.params.loc[["Intercept"] * (family != "cox") + res.selected].to_numpy()
    found = params[:, 1:] - params[:, :1] if family == "multinomial" else params
    assert (res.gamma, res.converged) == (0, True)
    assert_allclose(found, expected.params, atol=1e-5)
    assert res.llf == pytest.approx(expected.llf)


def test_every_score_is_that_of_a_blend_made_within_the_fold():
    y, X, Z = informed.arrays()
    folds, lambdas = np.arange(90) % 3, QUICK["lambdas"]
    res = fwelnet(y, X, Z).fit(**QUICK | {"cv": folds}, tol=1e-9).relax([0, 0.5, 1])
    errors = {}
    for fold in range(3):
        train, test = folds != fold, folds == fold
        path = fwelnet(y[train], X[train], Z).fit_path(lambdas=lambdas, tol=1e-9)
        for lam in lambdas:
            beta = path.at(lam).params.to_numpy()
            refit = least_squares(y[train], X[train], beta[1:] != 0)
            for gamma in (0, 0.5, 1):
                blend = gamma * beta + (1 - gamma) * refit
                error = ((blend[0] + X[test] @ blend[1:] - y[test]) ** 2).mean()
                errors[gamma, lam] = errors.get((gamma, lam), 0) + error / 3
    table = res.cv.table.set_index(["gamma", "lambda"])["mean"]
    assert table.to_dict() == pytest.approx(errors, rel=1e-6)
    assert errors[res.gamma, res.lambda_] == pytest.approx(min(errors.values()))


def test_the_path_is_blended_on_and_off_its_grid():
    y, X, Z = informed.arrays()
    res = fwelnet(y, X, Z).fit(**QUICK, tol=1e-9)
    relaxed = res.relax(0.25)
    for lam in (0.1, 0.07):
        beta = res.path.at(lam).params.to_numpy()
        blend = 0.25 * beta + 0.75 * least_squares(y, X, beta[1:] != 0)
        assert_allclose(relaxed.path.at(lam).params, blend, atol=1e-6)
    assert relaxed.deviance == pytest.approx((relaxed.resid**2).sum())


@pytest.mark.parametrize("method", ["auto", "paper", "search", "per-lambda"])
def test_gamma_one_is_the_fit_itself(method):
    options = {} if method == "auto" else {"lambdas": QUICK["lambdas"]}
    res = informed.model().fit([0.5, 1], method=method, cv=3, **options)
    same = res.relax(1)
    assert_allclose(same.cv.mean, res.cv.mean)
    assert_allclose(same.params, res.params)
    assert res.relax().cv.mean.min() <= res.cv.mean.min()


def test_the_one_se_rule_takes_the_largest_lambda_then_the_largest_gamma():
    res = informed.model().fit(method="newton", cv=5, rule="1se").relax()
    table = res.cv.table
    best = table.loc[table["mean"].idxmin()]
    near = table[table["mean"] <= best["mean"] + best["se"]]
    assert (res.lambda_, res.gamma) == max(zip(near["lambda"], near["gamma"], strict=True))


def test_the_refit_respects_bounds_weights_offsets_and_unpenalised_columns():
    y, X, Z = informed.arrays()
    weights, offset = np.random.default_rng(1).uniform(0.5, 2, (2, 90))
    options = {"weights": weights, "offset": offset, "lower": -0.8, "upper": 0.9}
    model = fwelnet(y, sparse.csr_array(X), Z, unpenalized=["x16"], **options)
    res = model.fit(**QUICK, standardize=False).relax(0)
    kept, root = np.r_[True, chosen(res, model)], np.sqrt(weights)
    bounds = np.r_[-np.inf, [-0.8] * 16][kept], np.r_[np.inf, [0.9] * 16][kept]
    design = np.c_[np.ones(90), X][:, kept] * root[:, None]
    expected = lsq_linear(design, (y - offset) * root, bounds, method="bvls").x
    assert kept[-1]
    assert expected[1:].min() == -0.8
    assert_allclose(res.params[kept], expected, atol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("family", ["binomial", "multinomial", "cox"])
def test_separation_gives_a_finite_fit(family):
    _, X, Z = informed.arrays(n=45)
    y = {
        "binomial": X[:, 0] > 0,
        "multinomial": np.digitize(X[:, 0], [-0.5, 0.5]),
        "cox": np.column_stack([np.exp(-X[:, 0]), np.ones(45)]),
    }[family]
    res = fwelnet(y, X, Z, family=family).fit(**QUICK).relax(0)
    assert np.isfinite(res.params.to_numpy()).all()
    assert np.isfinite(res.cv.mean).all()
    assert res.deviance < 0.2 * res.path._fit.path.null_loss * 90


@pytest.mark.filterwarnings("error")
def test_refits_end_before_the_selected_features_are_as_many_as_the_rows():
    model = informed.model(n=24, p=200)
    res = model.fit(0.5, cv=4, method="newton")
    relaxed = res.relax()
    table = relaxed.cv.table
    assert res.path.n_selected.max() >= 24
    assert table[table["gamma"] < 1]["n_selected"].max() < 23
    assert (table["gamma"] == 1).sum() == res.cv.lambdas.size
    assert np.isfinite(table["mean"]).all()
    assert np.isfinite(relaxed.params).all()


def test_a_wide_ridge_fit_cannot_be_relaxed_and_says_so():
    res = informed.model(n=24, p=40).fit(0.0, **QUICK)
    with pytest.warns(InputWarning, match="stays as it was"):
        assert_allclose(res.relax().params, res.params)
    with pytest.raises(InputError, match="as many coefficients as rows"):
        res.relax(0.5)


def test_a_relaxed_fit_is_summarised_saved_and_resampled_like_any_other(tmp_path):
    y, X, Z = informed.arrays()
    res = fwelnet(y, X, Z).fit(**QUICK).relax([0.25, 0.5])
    res.save(tmp_path / "relaxed.fws")
    loaded = fwstats.load(tmp_path / "relaxed.fws")
    assert loaded.gamma == res.gamma < 1
    assert_allclose(loaded.predict(X), res.predict(X))
    assert "gamma" in res.summary().as_text().lower()
    assert res.stability(2, retune=True).frequency.iloc[0] == 1


def test_bad_calls_are_named():
    res = informed.model().fit(**QUICK)
    for gamma in (2, "a", [], [[0.5]]):
        with pytest.raises(InputError, match="gamma"):
            res.relax(gamma)
    with pytest.raises(InputError, match="came from at"):
        res.path.at(0.1).relax()
    with pytest.raises(InputError, match="relaxed already"):
        res.relax().relax()
