"""The CVXPY elastic net, and what fwstats.theory refuses."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import ElasticNet
from theory.grouped import GROUP, Z, distance, grouped

from fwstats import ConvergenceWarning, InputError, fwelnet, theory
from fwstats.theory import _descent


@pytest.mark.parametrize("intercept", [True, False])
def test_the_reference_elastic_net_is_scikit_learns(intercept):
    data = grouped()
    path = theory.elastic_net(data.model(intercept=intercept), [0.3], 0.5, standardize=False)
    peer = ElasticNet(0.3, l1_ratio=0.5, fit_intercept=intercept, tol=1e-13, max_iter=100_000)
    peer.fit(data.X, data.y)
    np.testing.assert_allclose(path.coefs[0.3], peer.coef_, atol=1e-6)
    assert path.intercepts[0] == pytest.approx(peer.intercept_, abs=1e-6)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_a_learnt_path_solves_the_weighted_elastic_net(family):
    model = grouped(family).model()
    ours = model.fit_path(0.5, method="paper", lambdas=[0.2, 0.05, 0.01], tol=1e-10)
    by_name = ours.penalty_factors.iloc[::-1]
    assert (
        distance(ours, theory.elastic_net(model, ours.lambdas, 0.5, penalty_factors=by_name)) < 1e-6
    )
    assert distance(ours, theory.elastic_net(model, ours.lambdas, 0.5)) > 1e-4


def test_groups_may_be_a_categorical_column_or_sets_of_names():
    data = grouped()
    X = pd.DataFrame(data.X).add_prefix("gene ")
    labels = pd.Series([f"pathway {k}" for k in GROUP], X.columns, name="pathway")
    sets = {name: list(members.index) for name, members in labels.groupby(labels)}
    expected = theory.fit_joint(data.model(), [1.0])
    for side in (labels, sets):
        joint = theory.fit_joint(fwelnet(data.y, X, side), [1.0])
        assert joint.coefs.index.equals(X.columns)
        assert distance(joint, expected) < 1e-9


def test_a_bounded_link_of_the_users_gives_the_same_model():
    model = grouped().model()
    own = theory.fit_joint(model, [1.0], link=lambda t: 1 / (1 + np.exp(-t)))
    assert distance(own, theory.fit_joint(model, [1.0])) < 1e-9


def test_a_link_that_never_reaches_zero_is_refused():
    with pytest.raises(InputError, match="does not fall to 0"):
        theory.fit_joint(grouped().model(), [1.0], link=lambda t: 1 + np.exp(t))


@pytest.mark.parametrize("function", [theory.fit_joint, theory.group_lasso])
@pytest.mark.parametrize(
    ("side", "words"),
    [
        (None, "does not divide"),
        (2 * Z, "not an indicator"),
        (Z[:, 1:], "is in 0 groups"),
        (np.column_stack([Z, GROUP < 2]), "is in 2 groups"),
    ],
)
def test_side_information_that_is_not_a_partition_is_refused(function, side, words):
    with pytest.raises(InputError, match=words):
        function(grouped().model(side), [1.0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: theory.fit_joint(m, [1, 0]), "above 0"),
        (lambda m: theory.fit_joint(m, []), "lambdas must be"),
        (lambda m: theory.fit_joint(m, [1], 2), "l1_ratio"),
        (lambda m: theory.fit_joint(m.Z, [1]), "must be a model"),
        (lambda m: theory.group_lasso(m, [np.nan]), "lambdas must be"),
        (lambda m: theory.group_lasso(m, [1], group_weights=[1]), "function of a group's size"),
        (lambda m: theory.elastic_net(m, [1], penalty_factors=[1, 2]), "has 2 values"),
        (lambda m: theory.elastic_net(m, [1], penalty_factors=pd.Series({"a": 1})), "name each"),
    ],
)
def test_bad_options_are_named(call, words):
    with pytest.raises(InputError, match=words):
        call(grouped().model())


def test_a_family_without_a_reference_is_named():
    model = fwelnet(np.arange(80) % 3, grouped().X, Z, family="multinomial")
    with pytest.raises(InputError, match="no CVXPY reference for the multinomial"):
        theory.group_lasso(model, [1.0])


def test_stopping_short_warns_and_is_marked(monkeypatch):
    monkeypatch.setattr(_descent, "MAX_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="1 of 1 values"):
        joint = theory.fit_joint(grouped().model(), [1.0])
    assert not joint.converged[0]
