"""Each baseline of `compare` is scored as a model of its own would be."""

import numpy as np
import pandas as pd
import pytest
from evaluation.cohorts import FEATURES, QUICK, model, table
from statsmodels.formula.api import logit

from fwstats import InputError, compare, load, validate

HALVES = np.arange(90) % 2
OPTIONS = {"cv": HALVES, "inner_cv": 2, **QUICK}


@pytest.mark.parametrize("options", [QUICK, {"method": "blend", "n_jobs": 1}])
def test_the_unpenalised_columns_alone_are_a_plain_regression(options):
    rows = table("binomial")
    own = model("binomial", rows, unpenalized=["b", "c"])
    result = compare(own, HALVES, baseline="unpenalized", inner_cv=2, **options)
    for k, score in enumerate(result.scores["without_z"]):
        test = rows[k == HALVES]
        risk = logit("y ~ b + c", rows[k != HALVES]).fit(disp=0).predict(test)
        assert score == pytest.approx(-2 * np.log(abs(1 - test.y - risk)).mean(), rel=1e-4)
    assert "with the unpenalised columns alone" in result.reading


def test_with_no_such_columns_the_baseline_is_the_mean():
    rows = table("gaussian")
    result = compare(model("gaussian", rows), baseline="unpenalized", **OPTIONS)
    others = rows.y.groupby(HALVES).mean().to_numpy()[1 - HALVES]
    assert result.baseline_score == pytest.approx(((rows.y - others) ** 2).mean())


@pytest.mark.parametrize("family", ["gamma", "multinomial"])
def test_another_model_has_options_of_its_own(family, tmp_path):
    own, other, ridge = model(family), model(family, terms="b + c"), {"l1_ratio": 0, "lambdas": [1]}
    result = compare(own, baseline=other, baseline_options=ridge, **OPTIONS)
    for score, one, extra in ((result.score, own, {}), (result.baseline_score, other, ridge)):
        expected = validate(one, **OPTIONS | extra).metrics.loc["deviance", "estimate"]
        assert score == pytest.approx(expected)
    result.save(tmp_path / "file")
    assert load(tmp_path / "file").summary().as_html() == result.summary().as_html()


def test_equal_fits_are_called_so_and_get_no_interval():
    Z = pd.Series([1.0, 1.0, 0.0, 0.0], FEATURES, name="z")
    for result in (
        compare(model("poisson"), **OPTIONS),
        compare(model("poisson", Z=Z), theta=[0], **OPTIONS),
        compare(model("poisson"), baseline=model("poisson"), **OPTIONS),
    ):
        assert result.identical
        assert "two fits are the same" in result.reading
        assert "0.975" not in str(result.summary())


@pytest.mark.parametrize(
    ("baseline", "words"),
    [
        (lambda rows: "clinical", "is not one of"),
        (lambda rows: model("poisson", rows).fit_path(lambdas=[1]), "before fit"),
        (lambda rows: model("poisson", rows[1:]), "different rows"),
        (lambda rows: model("poisson", rows[::-1]), "another order"),
        (lambda rows: model("poisson", rows.assign(y=rows.y + 1)), "in its response"),
        (lambda rows: model("poisson", rows, weights="w"), "in its weights"),
        (lambda rows: model("tweedie", rows), "metric='mse'"),
    ],
)
def test_a_baseline_that_cannot_be_compared(baseline, words):
    rows = table("poisson")
    with pytest.raises(InputError, match=words):
        compare(model("poisson", rows), baseline=baseline(rows), **OPTIONS)
