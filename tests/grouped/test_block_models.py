"""Blocks, from the user's side."""

import numpy as np
import pandas as pd
import pytest
from families.family_cases import FAMILIES, SKEWED, respond
from numpy.testing import assert_allclose

from fwstats import InputError, fwelnet
from fwstats._theta import METHODS

BLOCKS = {f"b{k}": [f"x{3 * k + j}" for j in (1, 2, 3)] for k in range(20)}


def blocked(family="gaussian", **keywords):
    """The first three of twenty blocks matter, and Z marks them."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(120, 60))
    y = respond(family, 0.6 * X[:, :9].sum(axis=1), rng)
    return fwelnet(y, X, np.arange(60) < 9, family=family, **{"blocks": BLOCKS} | keywords)


def assert_whole(selected):
    assert all(len({name in selected for name in names}) == 1 for names in BLOCKS.values())


@pytest.mark.parametrize("family", [*FAMILIES, *SKEWED])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
def test_a_factors_baseline_level_does_not_matter(family, l1_ratio):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"g": rng.choice(list("abcd"), 150, p=[0.1, 0.2, 0.3, 0.4])})
    rows["x"] = rng.normal(size=150)
    y = respond(family, (rows.g.map({"a": 1, "b": -1, "c": 0, "d": 1}) + rows.x).to_numpy(), rng)
    predictions = []
    for order in "abcd", "dbca":
        table = rows.assign(g=pd.Categorical(rows.g, list(order)))
        if family == "cox":
            left, table = "Surv(t, e)", table.assign(t=y[:, 0], e=y[:, 1])
        else:
            left, table = "y", table.assign(y=y)
        model = fwelnet.from_formula(f"{left} ~ g + x", table, family=family, blocks="terms")
        res = model.fit_path(l1_ratio, lambdas=[0.02], tol=1e-9).at(0.02)
        assert any(name.startswith("g") for name in res.selected)
        linear = np.asarray(res.predict(table, which="linear"))
        predictions.append(linear - linear.mean())
    assert_allclose(*predictions, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_theta_is_learnt_for_blocks(method):
    res = blocked().fit(method=method, cv=3, lambdas=np.geomspace(1, 0.03, 8))
    assert res.theta.iloc[0] > 0
    assert_whole(res.selected)


def test_a_cap_relaxing_and_stability_keep_blocks_whole():
    res = blocked().fit(cv=3, max_features=7)
    assert len(res.selected) in (3, 6)
    assert_whole(res.selected)
    assert_whole(res.relax().selected)
    shares = res.stability(4).frequency.to_numpy().reshape(20, 3)
    assert shares.any() and (shares == shares[:, :1]).all()


def test_a_features_classes_can_enter_together():
    coefs = blocked("multinomial", blocks="classes").fit(cv=3).params.iloc[1:] != 0
    assert 0 < coefs.any(axis=1).sum() == coefs.all(axis=1).sum() < 60


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"blocks": {"a": ["x1", "x2"], "b": ["x2", "x3"]}}, "overlap"),
        ({"blocks": {"a": ["x1", "age"]}}, "'age'"),
        ({"lower": {"x1": 0}}, "cannot keep the bounds"),
        ({"unpenalized": ["x1"]}, "partly unpenalised"),
        ({"blocks": "classes"}, "multinomial"),
    ],
)
def test_bad_blocks_are_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        blocked(**keywords)
