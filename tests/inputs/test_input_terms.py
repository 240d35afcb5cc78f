"""A term means what it does in R or patsy, and a row's value never depends on its batch."""

import numpy as np
import pandas as pd
import patsy
import pytest
from inputs.cases import design, path, quietly, refused, study, warned
from numpy.testing import assert_allclose

from fwstats._inputs.formula import patsy_private

UPGRADE = "This release of patsy differs from what _inputs/formula/patsy_private.py expects."


def test_booleans_add_up_as_counts():
    s = study()
    data = s.data.assign(u=s.X["a"] > 0, v=s.X["b"] > 0)
    counts = design(s.formula("I(u + v)", data, Z=None)).iloc[:, 0]
    assert counts.tolist() == (1 * data["u"] + data["v"]).tolist()


@pytest.mark.parametrize(
    "term", ["pd.qcut(a, 4)", "C(pd.cut(a, 3, labels=False))", "I(a - a.mean())", "center(x=a)"]
)
def test_what_a_term_learns_is_kept_for_new_rows(term):
    s = study()
    with quietly():
        res = path(s.formula(term, Z=None)).at(0.03)
    rows = s.X["a"].nlargest(5).index
    assert res.selected
    assert_allclose(res.predict(s.X.loc[rows]), res.fittedvalues[rows])


@pytest.mark.parametrize("term", ["a.rank()", "np.cumsum(a)", "a.shift().fillna(0)"])
def test_a_term_that_cannot_be_kept_never_predicts_from_its_batch(term):
    s = study()
    with quietly(), refused("other rows"):
        path(s.formula(f"I({term})", Z=None)).at(0.03).predict(s.X[:5])


def test_text_from_a_term_is_a_factor():
    model = study().formula('np.where(a > 0, "10", "2")', Z=None)
    assert set(design(model).iloc[:, 0]) == {0, 1}


def test_an_exposure_in_the_place_of_its_log_is_pointed_out():
    s, years = study("poisson"), np.linspace(20, 400, 60)
    with warned("log"):
        s.arrays(y=s.y * years.round(), offset=years)


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (patsy.center, {}),
        (patsy.standardize, {}),
        (patsy.bs, {"df": 5}),
        (patsy.cr, {"df": 4, "constraints": "center"}),
        (patsy.cc, {"df": 4}),
        (patsy.te, {"constraints": "center"}),
    ],
)
def test_patsy_keeps_a_transforms_state_where_we_read_it(function, keywords):
    x, kind = np.random.default_rng(0).random(30), patsy_private.transform_class(function)
    x = np.column_stack([x, x**2, x**3]) if function is patsy.te else x
    assert kind is not None and patsy_private.patsy_name(kind), UPGRADE
    trained = kind()
    trained.memorize_chunk(x, **keywords)
    trained.memorize_finish()
    assert set(patsy_private.STATE[kind.__name__].values()) <= set(vars(trained)), UPGRADE
    restored = patsy_private.with_state(kind, patsy_private.state_of(trained))
    assert_allclose(restored.transform(x[:3], **keywords), function(x, **keywords)[:3], 0, 1e-12)


def test_patsy_codes_factors_as_we_expect():
    boxed = patsy.builtins.C(values := pd.Series(list("abc")), patsy.Sum, list("cba"))
    data, contrast, levels = patsy_private.unbox(boxed) or [None] * 3
    assert data is values and contrast is patsy.Sum and levels == list("cba"), UPGRADE
    matrix = patsy_private.code_levels(False, levels, contrast).matrix
    assert matrix.tolist() == [[1, 0], [0, 1], [-1, -1]], UPGRADE
    factor, used = patsy.LookupFactor("g"), set()
    codings = [patsy_private.pick_codings(term, [], used) for term in ([], [factor])]
    assert codings == [[{}], [{factor: False}]], UPGRADE
