"""What a formula means."""

import numpy as np
import pandas as pd
import patsy
import pytest
from inputs.cases import (
    NAMES,
    assert_same_fit,
    design,
    every_family,
    path,
    refused,
    study,
    warned,
)

from fwstats import fwelnet

pytestmark = pytest.mark.filterwarnings("error")

ODD_NAMES = ["IL-6", "1B", "a b", "a.b", "class", "β", "µg", "it's", "C", "Q", "np", "x#1", "~", 7]


@every_family
def test_dot_is_every_other_column(family):
    s = study(family)
    assert s.formula().exog_names == NAMES
    assert_same_fit(s.formula(), s.arrays())


@every_family
def test_dot_less_a_column_and_plus_an_interaction(family):
    s = study(family)
    data = s.data.assign(id=[f"p{i}" for i in range(60)])
    assert_same_fit(s.formula(". - id", data), s.arrays())
    by_hand = s.arrays(s.X.assign(**{"a:b": s.X.a * s.X.b}), Z=None)
    assert_same_fit(s.formula(". + a:b", Z=None), by_hand)


def test_dot_leaves_out_a_transformed_response():
    s = study()
    model = fwelnet.from_formula("np.log(y) ~ .", s.data.assign(y=np.exp(s.y)), s.Z)
    assert_same_fit(model, s.arrays())


@every_family
def test_minus_one_removes_the_intercept(family):
    s = study(family)
    assert_same_fit(s.formula(". - 1"), s.arrays(intercept=False))
    assert not np.any(path(s.formula(". - 1")).intercepts)


def test_without_an_intercept_a_factor_keeps_every_level_except_in_cox():
    for family, names in [("gaussian", ["g[u]", "g[v]"]), ("cox", ["g[T.v]"])]:
        s = study(family)
        data = s.data.assign(g=["u", "v"] * 30)
        assert s.formula("g - 1", data, Z=None).exog_names == names
        assert s.formula("g", data, Z=None, intercept=False).exog_names == names


def test_dot_leaves_out_the_columns_named_by_options():
    s = study("cox")
    extra = {"w": np.linspace(1, 2, 60), "o": np.linspace(-1, 1, 60), "site": ["u", "v"] * 30}
    model = s.formula(data=s.data.assign(**extra), weights="w", offset="o", strata="site")
    assert_same_fit(model, s.arrays(weights=extra["w"], offset=extra["o"], strata=extra["site"]))


def test_twenty_thousand_columns_by_dot_or_written_out():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(10, 20_000))).add_prefix("g")
    data = X.assign(y=rng.normal(size=10))
    for right, p in [(".", 20_000), (" + ".join(X.columns[:2000]), 2000)]:
        got = design(fwelnet.from_formula(f"y ~ {right}", data))
        assert got.columns.tolist() == X.columns[:p].tolist()
        np.testing.assert_array_equal(got, X.iloc[:, :p])


@pytest.mark.parametrize("name", ODD_NAMES)
def test_any_name_works_through_dot_backticks_and_q(name):
    s = study()
    data, Z = s.data.rename(columns={"a": name}), s.Z.rename({"a": name})
    for first in [".", f"`{name}`", f"Q({name!r})"]:
        model = s.formula(f"{first} + b + c + d + e + f", data, Z=Z)
        assert model.exog_names == [name, *NAMES[1:]]
        assert_same_fit(model, s.arrays(), by_name=False)
    res = path(model).at(0.1)
    assert name in res.selected
    np.testing.assert_allclose(res.predict(data), res.fittedvalues)
    inside = s.formula(f"np.exp(`{name}`)", data, Z=None)
    np.testing.assert_array_equal(design(inside)[f"np.exp(`{name}`)"], np.exp(s.X.a))


def test_columns_named_c_and_q_do_not_hide_the_functions():
    s = study()
    data = s.data.assign(C=[1, 2] * 30, Q=s.X.a)
    assert s.formula("C(C) + Q('Q') + C", data, Z=None).exog_names == ["C(C)[T.2]", "Q", "C"]


@pytest.mark.parametrize("right", ["IL-1", "b + IL-1", "np.log(IL-1)"])
def test_an_unquoted_name_with_a_hyphen_is_refused(right):
    s = study()
    with refused("'IL-1'", "`IL-1`", "Q('IL-1')"):
        s.formula(right, s.data.assign(IL=s.X.c, **{"IL-1": s.X.a}))


def test_a_name_that_looks_like_code_is_never_run():
    calls = []
    name = "calls.append(1)"
    s = study()
    data = s.data.rename(columns={"a": name})
    for right in [".", f"`{name}`", f"`{name}`:b", f"center(`{name}`)", name]:
        res = path(fwelnet.from_formula(f"y ~ {right}", data)).at(0.03)
        res.predict(data)
    assert not calls


def test_the_callers_functions_and_variables_are_found():
    def halve(x):
        return x / 2

    s = study()
    cut, extra, wide = 0.25, s.X.f.to_numpy(), s.X[["d", "e"]].to_numpy()
    model = fwelnet.from_formula("y ~ halve(a) + I(b > cut) + extra + wide", s.data)
    expected = np.column_stack([halve(s.X.a), s.X.b > cut, extra, wide])
    np.testing.assert_array_equal(design(model), expected)
    res = path(model).at(0.001)
    new = {"a": s.X.a, "b": s.X.b, "extra": extra, "wide": wide}
    np.testing.assert_allclose(res.predict(new), res.fittedvalues)


def test_a_column_wins_over_a_variable_of_the_same_name():
    s = study()
    a = np.zeros(60)
    assert not np.array_equal(a, s.X.a)
    np.testing.assert_array_equal(design(fwelnet.from_formula("y ~ a", s.data))["a"], s.X.a)


def test_python_beyond_arithmetic_works_as_in_patsy():
    data = study().data.assign(g=["Ab", "cd", "cD"] * 20)
    right = "g.str.upper() + g.map({'Ab': 1, 'cd': 2, 'cD': 4}) + a.clip(0, 1) + c.values[:]"
    expected = patsy.dmatrix(right, data.astype({"g": object}), return_type="dataframe")
    got = design(fwelnet.from_formula(f"y ~ {right}", data))
    np.testing.assert_array_equal(got, expected.iloc[:, 1:])


@every_family
def test_a_terms_row_of_z_goes_to_all_its_columns(family):
    s = study(family)
    data = s.data.assign(g=["u", "v", "w"] * 20)
    Z = pd.Series({"g": 1.0, "bs(a,df=4)": 2.0, "b:g": 3.0, "c": 4.0, "b": 5.0, "g[T.w]": 6.0})
    model = s.formula("g + bs(a, df=4) + b + g:b + np.exp(c)", data, Z=Z)
    assert model.Z.iloc[:, 0].tolist() == [1, 6, 2, 2, 2, 2, 5, 3, 3, 4]
    by_term = s.formula("g + bs(a, df=4) + b", data, Z=[7, 8, 9])
    assert by_term.Z.iloc[:, 0].tolist() == [7, 7, 8, 8, 8, 8, 9]


def test_options_take_the_names_of_terms():
    s = study()
    model = s.formula(
        "g + bs(a, df=3) + b",
        s.data.assign(g=["u", "v", "w"] * 20),
        Z=None,
        unpenalized="g",
        penalty_factor={"bs(a, df=3)[1]": 5, "bs(a, df=3)": 2},
        lower={"b": -0.1},
    )
    assert model._inputs.data.penalty_factor.tolist() == [0, 0, 2, 5, 2, 1]
    assert path(model).at(0.03).params["b"] == pytest.approx(-0.1)


@every_family
@pytest.mark.parametrize(
    "values",
    [
        [f"patient {i}" for i in range(60)],
        pd.date_range("2020-01-01", periods=3).repeat(20),
        pd.date_range("2020-01-01", periods=3).repeat(20).date,
        ["2020-01-01", "2020-02-01"] * 30,
        ["01.02.2020", "13.02.2020"] * 30,
    ],
    ids=["identifier", "datetime", "date", "iso", "dotted"],
)
def test_identifiers_and_dates_are_not_swept_in(family, values):
    s = study(family)
    with refused("'visit'", "'- visit'"):
        s.formula(data=s.data.assign(visit=values))
    with refused("'visit'", "drop(columns='visit')"):
        s.arrays(s.X.assign(visit=values))


@every_family
def test_duplicate_names_and_intercept_are_refused(family):
    s = study(family)
    for new, words in [("a", ["duplicate", "'a'"]), ("Intercept", ["'Intercept'", "rename"])]:
        with refused(*words):
            s.formula(data=s.data.rename(columns={"b": new}))
        with refused(*words):
            s.arrays(s.X.rename(columns={"b": new}))


def test_a_duplicate_that_pandas_renamed_draws_a_warning():
    s = study()
    with warned("'y.1'", "duplicates"):
        s.formula(data=s.data.assign(**{"y.1": s.y}), Z=None)


def test_the_response_among_the_features_draws_a_warning():
    with warned("'y'", "also among the features"):
        study().formula("a + I(y ** 2)", Z=None)
    with warned("'y'", "also a column of exog"):
        study().arrays(study().data, Z=None)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ . - A", ["'A'", "Did you mean 'a'"]),
        ("Y ~ .", ["'Y'", "Did you mean 'y'"]),
        ("a + b", ["one '~'"]),
        ("y ~ a ~ b", ["one '~'"]),
        ("y ~", ["ends where a term"]),
        ("y ~ 1", ["no features"]),
        (". ~ a", ["right of '~'"]),
        ("y ~ a b", ["backticks"]),
        ("y ~ (a + b", ["')'"]),
        ("y ~ np.log(a", ["unclosed bracket"]),
        ("y ~ `a", ["unclosed `"]),
        ("y ~ 2 * a", ["I(...)"]),
        ("y ~ a ** 0.5", ["I(x ** 0.5)"]),
        ("y ~ a^2", ["a ^ 2", "I(a ** 2)"]),
        ("y ~ a + (1 | b)", ["random effects"]),
        ("y ~ a + offset(b)", ["offset='column'"]),
        ("y ~ a.map(lambda v: v)", ["function of your own"]),
        ("y ~ I(0 < a < 1)", ["single comparisons"]),
        ("y ~ np.lgo(a)", ["np.lgo", "does not exist"]),
        ("y ~ mystery(a)", ["'mystery'", "not a known function"]),
        ("y ~ bs(a)", ["bs(a)", "df or knots"]),
        ("y ~ I(3)", ["one value"]),
        ("y ~ C(a > 0, Treatment('x'))", ["contrast"]),
        ("y + a ~ b", ["MultiTaskFwelnet"]),
        ("y / a ~ b", ["I(a / b)"]),
        ("y - a ~ b", ["I(a - b)"]),
        ("y ~ center(1 / (a - a[0]))", ["infinite", "rows 0"]),
        ("y ~ np.log(a - a)", ["infinite", "np.log(a - a)"]),
    ],
)
def test_a_faulty_formula_names_the_fault(formula, words):
    with refused(*words):
        fwelnet.from_formula(formula, study().data)


def test_a_survival_response_implies_cox():
    s = study("cox")
    with warned("Cox model"):
        model = fwelnet.from_formula("Surv(time, event=event == 1) ~ .", s.data, s.Z)
    assert_same_fit(model, s.arrays())
    with refused("family='cox'"):
        s.formula(family="poisson")


def test_a_groups_column_that_is_a_predictor_draws_a_warning():
    s = study()
    data = s.data.assign(site=np.arange(60) // 5)
    expected = s.arrays().fit(groups=data.site, cv=3, n_iter=0)
    got = s.formula(". - site", data).fit(groups="site", cv=3, n_iter=0)
    np.testing.assert_allclose(got.cv.mean, expected.cv.mean)
    with warned("'site'", "also a predictor"):
        s.formula(data=data, Z=None).fit(groups="site", cv=3)
