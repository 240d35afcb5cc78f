"""Columns and responses as people keep them."""

import decimal

import numpy as np
import pandas as pd
import pytest
from inputs.cases import (
    assert_same_fit,
    design,
    every_family,
    path,
    quietly,
    refused,
    study,
    warned,
)
from scipy import sparse

from fwstats import fwelnet

pytestmark = pytest.mark.filterwarnings("error")


def mixed(s):
    return s.data.assign(count=np.arange(60) % 7, flag=s.X.a > 0.5, g=["u", "v", "w"] * 20)


@every_family
@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
def test_nullable_and_arrow_columns_fit_like_numpy_ones(family, backend):
    if backend == "pyarrow":
        pytest.importorskip("pyarrow")
    s = study(family)
    plain = mixed(s)
    typed = plain.convert_dtypes(dtype_backend=backend)
    for row, column in enumerate([typed.columns[0], "a", "count", "flag", "g"]):
        typed.loc[row, column] = pd.NA
    for right in [".", "a + C(count) + flag:b + g + np.sqrt(count)"]:
        with warned("Dropped 5 of 60 rows"):
            model = s.formula(right, typed, Z=None)
        assert_same_fit(model, s.formula(right, plain[5:], Z=None))
    k = len(s.data.columns) - 6
    with warned("Dropped 5 of 60 rows"):
        model = s.arrays(typed.iloc[:, k:], typed.iloc[:, :k], Z=None, missing="drop")
    assert_same_fit(model, s.formula(".", plain[5:], Z=None))


@every_family
@pytest.mark.parametrize("convert", [float, str, " {} ".format, decimal.Decimal])
def test_numbers_in_an_object_column_are_numbers(family, convert):
    s = study(family)
    data = s.data.assign(a=pd.Series([convert(x) for x in s.X.a], dtype=object))
    assert_same_fit(s.formula(data=data), s.arrays())
    data.loc[0, "a"] = None
    with warned("Dropped 1 of 60"):
        model = s.formula("I(2 * a) + b", data)
    assert_same_fit(model, s.formula("I(2 * a) + b", s.data[1:]))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (["1,5", "2,25", "3"], ["'1,5'", "decimal=','"]),
        (["1.234,5", "2,25", "3"], ["'1.234,5'", "decimal=','"]),
        (["1,500", "2,250", "3"], ["decimal=','", "thousands=','"]),
        (["1 234", "2 000", "17"], ["'1 234'", "thousands=' '"]),
        (["12%", "7%", "0.5 %"], ["'12%'"]),
        (["$12", "$7", "$3"], ["'$12'"]),
        (["−1.5", "2.5", "0.5"], ["'−1.5'"]),
        (["1.5 mg", "2.5 mg", "0.5 mg"], ["'1.5 mg'"]),
        (["1.5", 2.5, "<LOD"], ["'<LOD'", "na_values"]),
        (["0"] * 14 + ["1"] * 13 + ["n.d.", "?", "#N/A"], ["'n.d.'", "'?'"]),
        (["<0.1"] * 7 + ["0.2", "0.3", "0.4"], ["'<0.1'"]),
    ],
)
def test_numbers_read_as_text_are_refused(values, words):
    s = study()
    column = pd.Series(values * (60 // len(values)), dtype=object)
    for build in [
        lambda: s.formula(data=s.data.assign(c=column)),
        lambda: s.formula("np.log(c)", s.data.assign(c=column)),
        lambda: s.arrays(s.X.assign(c=column)),
        lambda: s.arrays(s.X.assign(c=column).to_numpy(), Z=None),
        lambda: s.arrays(y=column),
        lambda: s.arrays(weights=column),
    ]:
        with refused(*words):
            build()


def test_a_wide_table_of_objects_is_numeric():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(5, 200))).add_prefix("g")
    data = X.assign(y=range(5), sex=list("ffmmf")).T.T
    got = design(fwelnet.from_formula("y ~ .", data))
    np.testing.assert_array_equal(got, X.assign(male=[0, 0, 1, 1, 0]))


def test_codes_that_look_like_numbers_can_be_declared_categorical():
    s = study()
    data = s.data.assign(chrom=["1", "2", "X"] * 20)
    assert s.formula("C(chrom)", data, Z=None).exog_names == ["C(chrom)[T.2]", "C(chrom)[T.X]"]
    typed = data.astype({"chrom": "category"})
    assert s.formula("chrom", typed, Z=None).exog_names == ["chrom[T.2]", "chrom[T.X]"]


@every_family
def test_text_in_a_dataframe_is_coded_as_in_a_formula(family):
    s = study(family)
    X = s.X.assign(g=pd.Categorical(["w", "v", "u"] * 20, categories=["x", "w", "v", "u"]))
    Z = pd.concat([s.Z, pd.DataFrame({"prior": [1.0]}, index=["g"])])
    by_hand = s.X.assign(**{f"g[T.{level}]": (X.g == level).astype(float) for level in "vu"})
    assert_same_fit(s.arrays(X, Z=Z), s.arrays(by_hand, Z=[*s.Z.prior, 1, 1]))


@every_family
def test_empty_rows_and_columns_and_a_saved_index_are_left_out(family):
    s = study(family)
    extra = {"Unnamed: 0": range(60), "Unnamed: 7": np.nan, "notes": " ", "spare": np.nan}
    with warned(*map(repr, extra)):
        assert_same_fit(s.formula(data=s.data.assign(**extra)), s.arrays())
    with warned("'Unnamed: 0'"):
        assert_same_fit(s.arrays(s.X.assign(**{"Unnamed: 0": range(60)})), s.arrays())
    with warned("Dropped 3 of 63 rows", "empty"):
        assert_same_fit(s.formula(data=s.data.reindex(range(63))), s.arrays())


def test_a_row_of_totals_draws_a_warning():
    s = study()
    data = s.data
    data.loc["Total"] = data.sum()
    with warned("'Total'", "totals"):
        s.formula(data=data)


def test_levels_that_differ_in_case_or_spaces():
    s = study()
    levels = ["Case", "case ", "control"] * 20
    with warned("'g'", "'Case'", "'case '"):
        s.formula(data=s.data.assign(g=levels), Z=None)
    with warned("'ｕ'", "'u.'"):
        s.formula(data=s.data.assign(g=["u", "ｕ", "u.", "u+"] * 15), Z=None)
    with warned("'strata'", "'Case'", "'case '"):
        study("cox").arrays(strata=levels)
    for family in ["binomial", "multinomial"]:
        with refused("'Case'", "'case '"):
            s.arrays(y=levels, family=family)


@pytest.mark.parametrize(
    ("levels", "dtype"),
    [
        ([False, True], bool),
        ([False, True], "boolean"),
        (["control", "tumour"], object),
        (["well", "ill"], pd.CategoricalDtype(["unused", "well", "ill"])),
        ([1, 2], int),
        ([-1, 1], int),
        ([-1.0, 1.0], float),
    ],
)
def test_the_later_level_is_the_event(levels, dtype):
    s = study("binomial")
    y = pd.Series([levels[k] for k in s.y], name="y").astype(dtype)
    for model in [s.arrays(y=y), s.formula(data=s.data.assign(y=y))]:
        assert_same_fit(model, s.arrays())
    res = path(model).at(0.03)
    assert (res.predict(s.X, which="class") == y.astype(object)).mean() > 0.75
    lines = [line for line in res.summary().as_text().splitlines() if "event" in line.lower()]
    assert str(levels[1]) in lines[0]


def test_proportions_with_trials_fit_like_the_single_trials():
    s = study("binomial")
    trials = 1 + np.arange(60) % 4
    wins = np.random.default_rng(0).binomial(trials, 0.2 + 0.6 * s.y)
    rows = np.repeat(np.arange(60), trials)
    single = np.concatenate([np.arange(n) < k for n, k in zip(trials, wins, strict=True)])
    expected = s.arrays(s.X.iloc[rows], single)
    assert_same_fit(s.arrays(y=wins / trials, weights=trials), expected)
    assert_same_fit(s.arrays(y=np.column_stack([wins, trials - wins])), expected)


def test_other_forms_of_multinomial_and_cox_responses():
    s = study("multinomial")
    assert_same_fit(s.arrays(y=pd.get_dummies(s.y)), s.arrays())
    s = study("cox")
    record = np.rec.fromarrays([s.y.event == 1, s.y.time], names="status,days")
    for y in [record, s.y.to_numpy(), (s.y.time, s.y.event), s.y.assign(t0=0).iloc[:, [2, 0, 1]]]:
        assert_same_fit(s.arrays(y=y), s.arrays())
    with warned("2 is taken as the event"):
        assert_same_fit(s.arrays(y=s.y.assign(event=s.y.event + 1)), s.arrays())


@every_family
def test_missing_values_drop_the_same_rows_everywhere(family):
    s = study(family)
    rng = np.random.default_rng(1)
    options = {"weights": rng.uniform(1, 2, 60), "offset": rng.normal(size=60) / 5}
    if family == "multinomial":
        options["offset"] = rng.normal(size=(60, 3)) / 5
    if family == "cox":
        options["strata"] = np.arange(60) % 2.0
    X, y, spoilt = s.X.copy(), s.y.copy(), {k: v.copy() for k, v in options.items()}
    X.iloc[3, 2] = np.nan
    y = y.mask((np.arange(60) == 10) if y.ndim == 1 else y.index.to_frame().values == [10, -1])
    for k, values in enumerate(spoilt.values()):
        values[20 + k] = np.nan
    kept = np.setdiff1d(np.arange(60), [3, 10, *range(20, 20 + len(options))])
    clean = s.arrays(s.X.iloc[kept], s.y.iloc[kept], **{k: v[kept] for k, v in options.items()})
    with refused("'c'", "'weights'", "'offset'", "3, 10, 20", "missing='drop'"):
        s.arrays(X, y, **spoilt)
    with refused("'c'", "missing='drop'"):
        s.formula(data=pd.concat([y, X], axis=1), missing="raise", **spoilt)
    folds, groups = np.arange(60) % 3, np.arange(60) // 4
    for build in [
        lambda: s.formula(data=pd.concat([y, X], axis=1), **spoilt),
        lambda: s.arrays(sparse.csr_array(X), y, Z=s.Z.to_numpy(), missing="drop", **spoilt),
    ]:
        with warned(f"Dropped {60 - kept.size} of 60 rows"):
            model = build()
        assert_same_fit(model, clean, by_name=False)
    for by_row in [{"cv": folds}, {"cv": 3, "groups": groups}]:
        settings = {"n_iter": 0, "lambdas": [0.1, 0.03], "tol": 1e-9}
        got = model.fit(**by_row, **settings)
        want = clean.fit(**{k: v[kept] if np.ndim(v) else v for k, v in by_row.items()}, **settings)
        np.testing.assert_allclose(got.cv.mean, want.cv.mean, rtol=1e-6)
        assert got.fittedvalues.index.tolist() == kept.tolist()


def test_transforms_learn_from_the_kept_rows_and_comparisons_keep_gaps():
    s = study()
    data = s.data.assign(a=s.X.a.mask(s.X.index == 0), b=s.X.b.mask(s.X.index == 1))
    right = "center(a) + I(b > 0) + scale(c) + center(np.log(d + 1.51))"
    kept = (s.X.index > 1) & (s.X.d > -1.51)
    with warned(f"Dropped {(~kept).sum()} of 60"):
        model = s.formula(right, data, Z=None)
    pd.testing.assert_frame_equal(design(model), design(s.formula(right, data[kept], Z=None)))
    assert s.formula("a.fillna(0) + np.isnan(b)", data, Z=None).nobs == 60


@every_family
@pytest.mark.parametrize("store", [pd.DataFrame, np.array, np.float32, sparse.csr_array])
def test_infinite_features_are_refused(family, store):
    s = study(family)
    X = s.X.set_axis([f"x{j}" for j in range(1, 7)], axis=1)
    X.iloc[7, 2] = -np.inf
    with refused("infinite", "'x3'", "rows 7"):
        s.arrays(store(X), Z=None, missing="drop")


@pytest.mark.parametrize(
    ("family", "change", "words"),
    [
        ("gaussian", lambda y: y.mask(y.index == 4, np.inf), ["infinite", "rows 4"]),
        ("gaussian", lambda y: 0 * y + 3, ["constant"]),
        ("gaussian", lambda y: np.where(y > 0, "u", "v"), ["'u'", "family='binomial'"]),
        ("gaussian", lambda y: y[:50], ["lacks the rows 50"]),
        ("gaussian", lambda y: y.to_numpy()[:50], ["50 rows", "60"]),
        ("gaussian", lambda y: y + 1j, ["complex"]),
        ("binomial", lambda y: 0 * y, ["one class"]),
        ("binomial", lambda y: np.arange(60) % 3, ["3 values", "multinomial"]),
        ("poisson", lambda y: y.mask(y.index == 4, -1), ["negative counts", "rows 4"]),
        ("poisson", lambda y: 0 * y, ["constant"]),
        ("multinomial", lambda y: ["u"] * 60, ["one class"]),
        ("multinomial", lambda y: np.linspace(0, 1, 60), ["60 different values"]),
        ("cox", lambda y: y.assign(time=-y.time), ["negative times"]),
        ("cox", lambda y: y.assign(time=np.inf), ["infinite"]),
        ("cox", lambda y: y.assign(event=0), ["no events"]),
        ("cox", lambda y: y[["event", "time"]], ["'time'", "comes last"]),
        ("cox", lambda y: y.assign(event=np.arange(60) % 3), ["CompetingRisks"]),
        ("cox", lambda y: y.assign(event=["dead", "living"] * 30), ["Code an event as 1"]),
        ("cox", lambda y: y.assign(t0=5.0).iloc[:, [2, 0, 1]], ["'t0' must be before 'time'"]),
        ("cox", lambda y: y.time, ["(time, event)"]),
    ],
)
def test_impossible_responses_are_refused(family, change, words):
    s = study(family)
    with refused(*words):
        s.arrays(y=change(s.y))


@every_family
def test_impossible_weights_and_offsets_are_refused(family):
    s = study(family)
    for value, words in [(-1, "negative"), (np.inf, "infinite")]:
        with refused("weights", words, "rows 2"):
            s.arrays(weights=np.where(np.arange(60) == 2, value, 1.0))
    with refused("weight of zero"):
        s.arrays(weights=np.zeros(60))
    with refused("offset", "infinite"):
        s.arrays(offset=np.full((60, 3 if family == "multinomial" else 1), -np.inf))


def test_a_class_with_no_weight_does_not_count():
    s = study("binomial")
    with refused("one class"):
        s.arrays(weights=s.y)


@every_family
def test_series_are_aligned_by_index(family):
    s = study(family)
    labels = pd.Index([f"p{i}" for i in range(60)])
    X, y = s.X.set_axis(labels), s.y.set_axis(labels)
    weights = pd.Series(np.linspace(1, 3, 60), labels)
    groups = pd.Series(np.arange(60) // 4, labels)
    shuffle = {"frac": 1, "random_state": 0}
    model = s.arrays(X, y.sample(**shuffle), weights=weights[::-1])
    expected = s.arrays(weights=weights.to_numpy())
    assert_same_fit(model, expected)
    settings = {"cv": 3, "n_iter": 0, "lambdas": [0.1, 0.03]}
    got = model.fit(groups=groups.sample(**shuffle), **settings)
    want = expected.fit(groups=groups.to_numpy(), **settings)
    np.testing.assert_allclose(got.cv.mean, want.cv.mean)
    for build in [
        lambda: s.arrays(X, s.y),
        lambda: s.arrays(X, y, weights=weights.reset_index(drop=True)),
        lambda: model.fit(groups=groups.reset_index(drop=True)),
    ]:
        with refused("index", "'p0'", "to_numpy()"):
            build()


def test_rows_with_several_levels_of_index_are_aligned():
    s = study()
    index = pd.MultiIndex.from_product([range(30), ["early", "late"]])
    assert_same_fit(s.arrays(s.X.set_axis(index), s.y.set_axis(index)[::-1]), s.arrays())


def test_repeated_labels_are_matched_only_when_the_indexes_are_equal():
    s = study()
    X, y = s.X.set_axis(np.arange(60) // 2), s.y.set_axis(np.arange(60) // 2)
    assert_same_fit(s.arrays(X, y), s.arrays())
    with refused("labels repeat"):
        s.arrays(X, y[::-1])


@every_family
def test_features_in_rows_are_refused(family):
    s = study(family)
    for X in [s.X.T, s.X.to_numpy().T, sparse.csr_array(s.X.T)]:
        with refused("features in rows", "exog.T"):
            s.arrays(X)
    for data in [s.data.T, s.data.T.reset_index()]:
        with refused("features are in rows", "transpose"):
            s.formula(data=data)


@every_family
def test_constant_and_nearly_constant_columns_get_zero(family):
    s = study(family)
    rounding = 1e9 + np.spacing(1e9) * np.sign(s.X.a)
    X = s.X.assign(flat=3.0, nearly=rounding, zero=0.0)
    model = s.arrays(X, Z=[*s.Z.prior, 9, 9, 9])
    coefs = path(model).coefs
    assert not coefs.iloc[6:].to_numpy().any()
    np.testing.assert_allclose(coefs[:6], path(s.arrays()).coefs, atol=1e-6)


@every_family
def test_huge_means_and_duplicates_do_not_change_the_fit(family):
    s = study(family)
    expected = path(s.arrays(Z=None)).coefs
    np.testing.assert_allclose(path(s.arrays(s.X + 1e9, Z=None)).coefs, expected, atol=1e-5)
    doubled = path(s.arrays(s.X.assign(again=s.X.a), Z=None)).coefs
    np.testing.assert_allclose(
        doubled.loc["a"] + doubled.loc["again"], expected.loc["a"], atol=1e-5
    )


@every_family
def test_a_column_that_is_constant_in_one_fold(family):
    s = study(family)
    X = s.X.assign(rare=1e9 + (np.arange(60) == 0))
    res = s.arrays(X, Z=[*s.Z.prior, 1]).fit(cv=np.arange(60) % 3, lambdas=[0.1, 0.03])
    assert np.isfinite(res.cv.mean).all()
    assert res.converged


def test_a_constant_column_without_an_intercept():
    s = study()
    X = s.X.assign(const=1.0)
    for exog, name in [(X, "const"), (sparse.csc_array(X), "x7")]:
        with warned(repr(name), "unpenalized="):
            s.arrays(exog, Z=None, intercept=False)
    own = path(s.arrays(X, Z=None, intercept=False, unpenalized="const"), standardize=False)
    usual = path(s.arrays(Z=None), standardize=False)
    np.testing.assert_allclose(own.coefs.loc["const"], usual.intercepts, atol=1e-6)


def test_masked_cells_are_missing():
    s = study()
    X = np.ma.masked_array(s.X, mask=np.eye(60, 6, dtype=bool))
    with quietly():
        model = s.arrays(X, Z=None, missing="drop")
    assert_same_fit(model, s.arrays(s.X[6:], s.y[6:], Z=None), by_name=False)


class _PublicOnly(pd.DataFrame):
    """A frame of some later pandas, without the private method that reads columns quickly."""

    _get_column_array = None


@pytest.mark.parametrize(
    "dtypes",
    [
        {"a": "Float64", "b": "float32", "c": object, "d": str},
        dict.fromkeys("abcde", pd.SparseDtype(float, 0.0)),
    ],
    ids=["mixed", "sparse"],
)
def test_columns_are_read_alike_without_the_private_shortcut_of_pandas(dtypes):
    s = study()
    assert_same_fit(s.arrays(_PublicOnly(s.X.astype(dtypes))), s.arrays())
