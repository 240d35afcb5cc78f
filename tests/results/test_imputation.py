"""missing="impute" learns its means on each training set alone, and the model keeps them."""

import numpy as np
import pandas as pd
import pytest
from results.saved_kinds import DATA, GENES, QUICK, Z, table
from scipy import sparse

import fwstats
from fwstats import InputError, InputWarning, MultiTaskFwelnet, fwelnet
from fwstats.sklearn import FwelnetRegressor

pytestmark = pytest.mark.filterwarnings("ignore::fwstats.InputWarning")

X = DATA[GENES].mask(np.random.default_rng(0).random((len(DATA), 10)) < 0.15) + 3
FOLDS = np.arange(len(DATA)) % 3
LAMBDAS = [0.2, 0.02]
RESPONSES = {
    "gaussian": DATA.y,
    "binomial": DATA.ill,
    "multinomial": DATA.grade,
    "cox": DATA[["time", "event"]],
}


def filled(rows, weights):
    means = X[rows].mul(weights[rows], axis=0).sum() / (X[rows].notna().T @ weights[rows])
    return X.fillna(means)


def path(y, X, **keywords):
    return fwelnet(y, X, Z, **keywords).fit_path(lambdas=LAMBDAS, tol=1e-10)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "multinomial"])
def test_each_fold_is_the_fit_to_its_own_filled_table(family):
    y, weights = RESPONSES[family], DATA.weight
    model = fwelnet(y, X, Z, family=family, weights=weights, missing="impute")
    res = model.fit(method="newton", cv=FOLDS, lambdas=LAMBDAS, tol=1e-10)
    for fold in range(3):
        train = fold != FOLDS
        own = filled(train, weights)
        alone = path(y[train], own[train], family=family, weights=weights[train])
        expected = alone.predict(own[~train].to_numpy())
        np.testing.assert_allclose(res.cv.predictions[~train], expected, atol=1e-6)


@pytest.mark.parametrize("family", RESPONSES)
def test_the_model_and_its_file_fill_new_rows_with_the_training_means(family, tmp_path):
    y, whole = RESPONSES[family], filled(FOLDS >= 0, DATA.weight)
    res = path(y, X, family=family, weights=DATA.weight, missing="impute").at(0.02)
    expected = path(y, whole, family=family, weights=DATA.weight).at(0.02)
    np.testing.assert_allclose(res.params, expected.params, atol=1e-7)
    np.testing.assert_allclose(res.fittedvalues, expected.fittedvalues, rtol=1e-6)
    res.save(tmp_path / "model")
    np.testing.assert_allclose(fwstats.load(tmp_path / "model").predict(X), res.fittedvalues)


def test_sparse_and_float32_features_are_filled_alike():
    values = X.where(X.isna() | (X > 3), 0).to_numpy()
    fits = [
        fwelnet(DATA.y.to_numpy(), storage(values), missing="impute").fit(**QUICK)
        for storage in (np.array, sparse.csr_array, np.float32)
    ]
    for res in fits[1:]:
        np.testing.assert_allclose(res.cv.mean, fits[0].cv.mean, rtol=1e-4)
    predicted = fits[1].predict(sparse.csr_array(values))
    np.testing.assert_allclose(predicted, fits[0].predict(values), atol=1e-5)


def test_an_absent_feature_is_filled_and_its_share_of_the_model_is_given():
    res = path(DATA.y, DATA[GENES], missing="impute").at(0.2)  # Nothing was missing in training.
    sizes = res.to_frame()["std_coef"].abs()
    new = table(1, 5)[GENES]
    with pytest.warns(InputWarning, match=f"No row has 'g0'.*{sizes['g0'] / sizes.sum():.1%}"):
        predicted = res.predict(new.drop(columns="g0"))
    pd.testing.assert_series_equal(predicted, res.predict(new.assign(g0=DATA.g0.mean())))


def test_a_table_with_none_of_the_features_is_refused():
    res = path(DATA.y, X, missing="impute").at(0.2)
    with pytest.raises(InputError, match="g0"):
        res.predict(DATA[["age", "dose"]])


def test_the_summary_and_the_methods_count_the_cells():
    res = fwelnet(DATA.y, X, missing="impute").fit(**QUICK)
    cells, rows = X.isna().to_numpy().sum(), X.isna().any(axis=1).sum()
    assert res.summary().tables[0].loc["Cells imputed", "value"] == str(cells)
    assert f"({cells} cells" in res.methods_text() and f"in {rows} rows)" in res.methods_text()


def test_several_responses_and_the_estimator_impute_too():
    expected = fwelnet(DATA.y, X, missing="impute").fit(**QUICK).predict(X)
    joint = MultiTaskFwelnet(DATA[["y", "count"]], X, missing="impute").fit(n_rounds=0, **QUICK)
    np.testing.assert_allclose(joint.predict(X)["y"], expected)
    estimator = FwelnetRegressor(missing="impute", **QUICK).fit(X, DATA.y)
    np.testing.assert_allclose(estimator.predict(X), expected)
