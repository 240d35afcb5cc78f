"""Awkward problems to fit, and awkward rows to predict."""

import numpy as np
import pandas as pd
import pytest
from inputs.cases import NAMES, assert_same_fit, every_family, path, refused, study, warned
from scipy import sparse

from fwstats import ConvergenceWarning, fwelnet

pytestmark = pytest.mark.filterwarnings("error")


@every_family
@pytest.mark.parametrize("least", [0, 1], ids=["zero", "integer"])
def test_integer_weights_repeat_rows_and_zero_weights_drop_them(family, least):
    s = study(family)
    weights = np.random.default_rng(0).integers(least, 4, 60)
    rows = np.repeat(np.arange(60), weights)
    # Efron's correction treats copies of an event as ties, so only Breslow's has this property.
    weighted = s.arrays(weights=weights, ties="breslow")
    repeated = s.arrays(s.X.iloc[rows], s.y.iloc[rows], ties="breslow")
    got, want = (model.fit_path(method="newton", tol=1e-10) for model in (weighted, repeated))
    np.testing.assert_allclose(got.lambdas, want.lambdas, rtol=1e-6)
    np.testing.assert_allclose(got.theta, want.theta, atol=1e-6)
    np.testing.assert_allclose(got.coefs, want.coefs, atol=1e-5)


def test_zero_weights_drop_rows_under_efrons_ties_and_drop_classes():
    s = study("cox")
    kept = np.arange(60) % 4 > 0
    assert_same_fit(s.arrays(weights=kept), s.arrays(s.X[kept], s.y[kept]))
    s = study("multinomial")
    y = s.y.where(kept, "other")
    assert_same_fit(s.arrays(y=y, weights=kept), s.arrays(s.X[kept], s.y[kept]))


@every_family
def test_ridge_has_a_grid_from_nearly_nothing_to_most_of_the_fit(family):
    model = study(family).arrays(Z=None)
    ridge = model.fit_path(0.0)
    free = model.fit_path(0.0, lambdas=[1e-6]).deviance_ratio[0]
    assert ridge.deviance_ratio[0] < 0.01 * free
    assert ridge.deviance_ratio[-1] > free / 2
    assert (ridge.n_selected == 6).all()


def test_lambda_max_comes_from_the_model_with_the_unpenalised_columns():
    s = study()
    base = np.column_stack([np.ones(60), s.X.a])
    residual = s.y - base @ np.linalg.lstsq(base, s.y, rcond=None)[0]
    rest = s.X[NAMES[1:]]
    expected = (rest.T @ residual / 60 / rest.std(ddof=0)).abs().max()
    res = s.arrays(Z=None, unpenalized=["a"]).fit_path()
    assert res.lambdas[0] == pytest.approx(expected, rel=1e-5)


def test_with_every_column_unpenalised_the_fit_is_least_squares():
    s = study()
    expected = np.linalg.lstsq(np.column_stack([np.ones(60), s.X]), s.y, rcond=None)[0]
    for Z in [None, s.Z]:
        np.testing.assert_allclose(s.formula(Z=Z, unpenalized=NAMES).fit().params, expected, 1e-5)


@every_family
def test_one_feature(family):
    s = study(family)
    for X, Z in [(s.X.a, s.Z), (s.X.a.to_numpy(), [1.0])]:
        res = s.arrays(X, Z=Z).fit(cv=3)
        assert len(res.selected) == 1
        assert res.penalty_factors.tolist() == [1]
        assert len(res.predict(X)) == 60


def test_three_rows_and_more_folds_than_rows_or_groups():
    s = study()
    model = s.arrays(s.X[:3], s.y[:3])
    assert model.fit_path().deviance_ratio[-1] > 0.99
    assert np.isfinite(model.fit(cv=3).params).all()
    with refused("folds", "3"):
        model.fit(cv=10)
    with refused("folds", "groups"):
        s.arrays().fit(cv=5, groups=np.arange(60) % 4)
    with refused("1 row"):
        s.arrays(s.X[:1], s.y[:1])


def test_three_cases_among_a_hundred():
    s = study(n=100)
    y = s.y.rank(method="first") > 97
    for seed in range(3):
        res = s.arrays(y=y, family="binomial").fit(seed=seed, n_iter=1)
        assert np.isfinite(res.cv.mean).all()
        assert np.isfinite(res.params).all()
    with refused("class"):
        s.arrays(y=y, family="binomial").fit(cv=np.where(y, 0, np.arange(100) % 3))


def test_perfect_separation_gives_finite_coefficients():
    s = study()
    res = s.arrays(y=s.X.a > 0, family="binomial").fit(cv=3)
    assert np.isfinite(res.path.coefs.to_numpy()).all()
    assert (res.predict(which="class") == (s.X.a > 0)).all()


def test_folds_that_do_not_converge_give_one_warning_and_a_line(monkeypatch):
    monkeypatch.setattr("fwstats._solver.newton.MAX_STEPS", 1)
    with pytest.warns(ConvergenceWarning) as caught:
        res = study("binomial").arrays().fit(cv=3, tol=1e-12, n_jobs=1)
    assert len(caught) == 1
    lines = res.summary().as_text().lower().splitlines()
    assert any("converge" in line and "fold" in line for line in lines)
    assert "fold" in str(caught[0].message)


def fitted(family, right=". + g", **keywords):
    s = study(family)
    data = s.data.assign(g=np.where(s.X.a + s.X.c > 0, "u", "v")).set_axis(range(100, 160))
    keywords = {"Z": None, "penalty_factor": {"f": np.inf}, "unpenalized": ["g"], **keywords}
    return path(s.formula(right, data, **keywords)).at(0.03), data


@every_family
def test_new_data_are_matched_by_name(family):
    res, data = fitted(family)
    expected = res.predict()
    new = data[["g", *NAMES[::-1]]].assign(other="text")
    np.testing.assert_allclose(res.predict(new), expected)
    assert res.predict(new).index.equals(data.index)
    for one in [new.loc[[103]], new.loc[103], new.loc[103].to_dict()]:
        np.testing.assert_allclose(res.predict(one), expected.loc[[103]])
    assert len(res.predict(new[:0])) == 0
    with refused("lacks", "'a'", "Did you mean 'A'"):
        res.predict(new.rename(columns={"a": "A"}))
    with refused("DataFrame"):
        res.predict(np.zeros((2, 7)))


@every_family
def test_a_missing_value_costs_only_its_row(family):
    res, data = fitted(family, "g + center(a) + b + f")
    new = data.drop(columns="f")
    new.loc[101, "a"] = new.loc[102, "g"] = new.loc[103, "b"] = None
    expected = res.predict().copy()
    expected.loc[101:103] = np.nan
    for table in [new, new.assign(f=np.nan), new.convert_dtypes()]:
        got = res.predict(table)
        np.testing.assert_allclose(got, expected)
        assert got.index.equals(data.index)
    for row in [101, 102]:
        assert np.isnan(res.predict(new.loc[[row]]).to_numpy()).all()
    if family in ("binomial", "multinomial"):
        assert res.predict(new, which="class").isna().tolist()[:5] == [0, 1, 1, 1, 0]


@every_family
def test_an_unseen_level_is_named(family):
    res, data = fitted(family)
    with refused("'g'", "'U'", "Did you mean 'u'"):
        res.predict(data.assign(g="U"))


@pytest.mark.parametrize("right", ["bs(a, df=5)", "bs(a, 6, None, 3, True) - 1"])
def test_a_spline_is_continued_beyond_its_knots_with_a_warning(right):
    def cubic(a):
        return 1 + a - 2 * a**2 + 0.5 * a**3

    a = np.linspace(0, 3, 30)
    model = fwelnet.from_formula(f"y ~ {right}", pd.DataFrame({"a": a, "y": cubic(a)}))
    res = model.fit_path(lambdas=[0], tol=1e-12).at(0)
    new = pd.DataFrame({"a": [-0.5, 1, np.nan, 4]})
    with warned("from 0 to 3", "2 rows"):
        np.testing.assert_allclose(res.predict(new), cubic(new.a), atol=1e-6)


def test_new_values_that_cannot_be_used_are_refused():
    res, data = fitted("gaussian", "g + bs(a, df=4) + b + f")
    with refused("'b'", "'<LOD'"):
        res.predict(data.assign(b="<LOD"))
    with refused("'b'", "infinite"):
        res.predict(data.assign(b=np.inf))


@every_family
def test_arrays_are_matched_by_position(family):
    s = study(family)
    X = s.X.to_numpy()
    for model in [s.arrays(), s.arrays(X, Z=None), s.formula()]:
        res = path(model).at(0.03)
        expected = np.asarray(res.predict())
        for new in [X, X.tolist(), sparse.coo_array(X), s.X]:
            np.testing.assert_allclose(res.predict(new), expected)
        np.testing.assert_allclose(res.predict(X[4]), expected[4:5])
        with refused("5 columns", "6 features"):
            res.predict(X[:, :5])


def test_a_table_for_a_model_of_an_array_is_matched_by_whatever_labels_it_has():
    s = study()
    X = s.X.to_numpy()
    res = path(s.arrays(X, Z=None)).at(0.03)
    named = pd.DataFrame(X, columns=res.params.index[1:])
    for new in [named.iloc[:, ::-1], pd.DataFrame(X).iloc[:, ::-1]]:
        np.testing.assert_allclose(res.predict(new), res.fittedvalues)
    with refused("lacks", "'x1'"):
        res.predict(named.rename(columns={"x1": "first"}))


def test_an_offset_comes_from_its_column_or_must_be_given():
    s = study("poisson")
    data = s.data.assign(exposure=np.linspace(-1, 1, 60))
    res = path(s.formula(data=data, offset="exposure")).at(0.03)
    np.testing.assert_allclose(res.predict(data), res.fittedvalues)
    np.testing.assert_allclose(res.predict(s.X, offset=data.exposure[::-1]), res.fittedvalues)
    np.testing.assert_allclose(
        res.predict(data, offset=0), res.fittedvalues / np.exp(data.exposure)
    )
    with refused("offset=", "'exposure'"):
        res.predict(s.X)
    with refused("without an offset"):
        path(s.arrays()).at(0.03).predict(s.X, offset=data.exposure)


def test_a_multinomial_offset_is_matched_by_class():
    s = study("multinomial")
    offset = pd.DataFrame(s.X[["d", "e", "f"]].to_numpy(), columns=["high", "low", "mid"])
    assert_same_fit(s.arrays(offset=offset.iloc[:, ::-1]), s.arrays(offset=offset.to_numpy()))
    with refused("a column for each class"):
        s.arrays(offset=np.zeros(60))


@every_family
def test_a_lambda_off_the_grid_is_solved(family):
    model = study(family).arrays()
    coarse = path(model, lambdas=[0.3, 0.001])
    exact = path(model, lambdas=[0.05]).at(0.05).params
    np.testing.assert_allclose(coarse.at(0.05).params, exact, atol=1e-6)
    share = (0.05 - 0.001) / (0.3 - 0.001)
    line = share * coarse.at(0.3).params + (1 - share) * coarse.at(0.001).params
    assert np.abs(line - exact).to_numpy().max() > 0.01


def test_later_changes_to_a_table_do_not_reach_the_model():
    s = study()
    data, Z = s.data.assign(site=np.arange(60) // 5), s.Z.copy()
    X, y, weights = s.X.copy(), s.y.to_numpy().copy(), np.ones(60)
    models = [s.formula(". - site", data, Z=Z), fwelnet(y, X, Z, weights=weights)]
    before = models[0].fit(groups="site", cv=3, n_iter=0).cv.mean
    data.iloc[:, :] = X.iloc[:, :] = Z.iloc[:, :] = y[:] = weights[:] = 0
    for model in models:
        assert_same_fit(model, s.arrays())
    np.testing.assert_array_equal(models[0].fit(groups="site", cv=3, n_iter=0).cv.mean, before)
