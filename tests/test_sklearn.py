"""The scikit-learn estimators, against its own checks and against `Fwelnet` itself."""

import numpy as np
import pandas as pd
import pytest

from fwstats import InputError, fwelnet

pytest.importorskip("sklearn")

from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import VarianceThreshold
from sklearn.linear_model import Lasso
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from fwstats.sklearn import FwelnetClassifier, FwelnetRegressor

QUICK = {"cv": 3, "method": "newton", "lambdas": [0.3, 0.1, 0.03]}


@pytest.fixture(scope="module")
def study():
    """Forty genes, of which five matter and three are constant, and a Z in another order."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(90, 40)), index=rng.permutation(90)).add_prefix("g")
    X[["g0", "g7", "g8"]] = 1.0
    y = X.iloc[:, 1:6].sum(axis=1) + rng.normal(size=90)
    Z = pd.DataFrame({"prior": np.isin(np.arange(40), range(1, 7)) * 1.0}, X.columns)
    return X, y, Z.sample(frac=1, random_state=0)


@parametrize_with_checks([FwelnetRegressor(), FwelnetClassifier(cv=3)])
def test_scikit_learns_own_checks_pass(estimator, check):
    check(estimator)


def test_without_Z_the_regressor_is_the_lasso(study):
    X, y, _ = study
    weights = np.linspace(0.5, 2, len(y))
    ours = FwelnetRegressor(lambdas=[0.1], standardize=False, cv=3).fit(X, y, weights)
    theirs = Lasso(0.1, tol=1e-12).fit(X, y, weights)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-7)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-7)


@pytest.mark.filterwarnings("ignore:The model has no intercept")
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_the_regressor_is_the_model(study, family, intercept):
    X, y, Z = study
    y = np.round(np.exp(y / 3)) if family == "poisson" else y
    estimator = FwelnetRegressor(Z, family=family, intercept=intercept, **QUICK).fit(X, y)
    res = fwelnet(y, X, Z, family=family, intercept=intercept).fit(**QUICK)
    np.testing.assert_allclose(estimator.predict(X), res.predict(X), atol=1e-8)
    np.testing.assert_allclose(estimator.theta_, res.theta)
    assert estimator.results_.selected == res.selected


@pytest.mark.parametrize("labels", [["up", "down"], ["low", "mid", "high"]])
def test_the_classifier_is_the_model(study, labels):
    X, y, Z = study
    y = pd.qcut(y, len(labels), labels=labels).astype(str)
    estimator = FwelnetClassifier(Z, **QUICK).fit(X, y)
    res = fwelnet(y, X, Z, family="binomial" if len(labels) == 2 else "multinomial").fit(**QUICK)
    assert list(estimator.classes_) == sorted(labels)
    expected = pd.DataFrame(res.predict(X))
    np.testing.assert_allclose(estimator.predict_proba(X)[:, -expected.shape[1] :], expected)
    assert list(estimator.predict(X)) == list(res.predict(X, "class"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("as_sets", [False, True])
def test_Z_follows_the_names_through_a_step_that_drops_columns(study, as_sets):
    X, y, Z = study
    side = {"prior": list(Z.index[Z.prior == 1])} if as_sets else Z
    pipeline = make_pipeline(VarianceThreshold(), FwelnetRegressor(side, **QUICK))
    fitted = pipeline.set_output(transform="pandas").fit(X, y)[-1]
    kept = X.drop(columns=["g0", "g7", "g8"])
    by_position = fwelnet(y.to_numpy(), kept.to_numpy(), Z.loc[kept.columns].to_numpy())
    assert fitted.theta_[0] > 0
    np.testing.assert_allclose(fitted.penalty_factors_, by_position.fit(**QUICK).penalty_factors)


@pytest.mark.parametrize("step", [VarianceThreshold(), StandardScaler()])
@pytest.mark.parametrize("form", [lambda Z: Z, lambda Z: Z.prior, lambda Z: {"set": ["g1", "g2"]}])
def test_lost_names_are_an_error_that_names_set_output(study, step, form):
    X, y, Z = study
    with pytest.raises(InputError, match="set_output"):
        make_pipeline(step, FwelnetRegressor(form(Z))).fit(X, y)


def test_prefixed_names_are_an_error_that_names_the_cure(study):
    X, y, Z = study
    scale = make_column_transformer((StandardScaler(), ["g1", "g2", "g3"]))
    with pytest.raises(InputError, match="verbose_feature_names_out=False"):
        make_pipeline(scale, FwelnetRegressor(Z)).set_output(transform="pandas").fit(X, y)


def test_a_grid_search_finds_that_a_good_Z_helps(study):
    X, y, Z = study
    pipeline = make_pipeline(VarianceThreshold(), FwelnetRegressor(**QUICK))
    grid = {"fwelnetregressor__Z": [None, Z]}
    search = GridSearchCV(pipeline.set_output(transform="pandas"), grid, cv=3).fit(X, y)
    assert search.best_index_ == 1


def test_groups_and_weights_are_routed_to_the_inner_folds(study):
    X, y, Z = study
    groups, weights = np.arange(90) // 5, np.linspace(1, 2, 90)
    estimator = FwelnetClassifier(Z, **QUICK | {"cv": GroupKFold(3)})
    with config_context(enable_metadata_routing=True):
        estimator.set_fit_request(groups=True, sample_weight=True)
        estimator.set_score_request(sample_weight=False)
        params = {"groups": groups, "sample_weight": weights}
        scores = cross_val_score(estimator, X, y > 0, cv=GroupKFold(3), params=params)
    assert scores.mean() > 0.7


def test_a_list_of_splits_is_the_splitter(study):
    X, y, Z = study
    means = [
        FwelnetRegressor(Z, **QUICK | {"cv": cv}).fit(X, y).results_.cv.mean
        for cv in (KFold(3), list(KFold(3).split(X)), np.arange(90) // 30)
    ]
    np.testing.assert_array_equal(means[0], means[1])
    np.testing.assert_array_equal(means[0], means[2])


def test_fewer_rows_than_folds_leaves_one_out(study):
    X, y = study[0].iloc[:6], study[1].iloc[:6]
    expected = fwelnet(y, X).fit(cv=6).predict(X)
    np.testing.assert_allclose(FwelnetRegressor().fit(X, y).predict(X), expected)


@pytest.mark.parametrize(
    ("model", "fit"),
    [
        ({"family": "gamma"}, QUICK),
        ({"family": "tweedie", "var_power": 1.3}, QUICK),
        ({"blocks": {"pair": ["g1", "g9"]}}, QUICK),
        ({}, {"cv": 3, "max_features": 2, "l1_ratio": 0.5, "standardize_response": True}),
        ({}, {"cv": 3, "method": "blend"}),
    ],
    ids=["gamma", "tweedie", "blocks", "max_features", "blend"],
)
def test_each_keyword_reaches_the_model(study, model, fit):
    X, y, Z = study
    y = np.exp(y / 3)
    estimator = FwelnetRegressor(Z, **model, **fit).fit(X, y)
    res = fwelnet(y, X, Z, **model).fit(**fit)
    np.testing.assert_allclose(estimator.predict(X), res.predict(X), rtol=1e-6)
    assert hasattr(estimator, "theta_") == (fit.get("method") != "blend")


def test_other_libraries_tables_give_the_same_fit(study):
    polars, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    anndata = pytest.importorskip("anndata")
    X, y, Z = study
    labels = np.where(y > 0, "ill", "well")
    expected = FwelnetClassifier(Z, **QUICK).fit(X, labels).predict_proba(X)
    columns = {name: column.to_numpy() for name, column in X.items()}
    annotated = anndata.AnnData(X.to_numpy(), var=pd.DataFrame(index=X.columns.astype(object)))
    for table, response in [
        (polars.DataFrame(columns), polars.Series(labels, dtype=polars.Enum(["well", "ill"]))),
        (arrow.table(columns), arrow.array(labels).dictionary_encode()),
        (annotated, labels),
    ]:
        estimator = FwelnetClassifier(Z, **QUICK).fit(table, response)
        assert list(estimator.classes_) == ["ill", "well"]
        np.testing.assert_allclose(estimator.predict_proba(table), expected)


def test_a_masked_cell_is_missing(study):
    X, y = study[0].to_numpy(), study[1].to_numpy()
    mask = np.arange(X.size).reshape(X.shape) % 97 == 0
    masked = np.ma.array(np.where(mask, -999, X), mask=mask)
    with pytest.raises(ValueError, match="NaN"):
        FwelnetRegressor(cv=3).fit(masked, y)
    ours, expected = (
        FwelnetRegressor(cv=3, missing="impute").fit(table, y).coef_
        for table in (masked, np.where(mask, np.nan, X))
    )
    np.testing.assert_array_equal(ours, expected)
