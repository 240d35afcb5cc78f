"""At l1_ratio=0, minimising over β and θ is the group lasso."""

from functools import cache

import numpy as np
import pytest
from scipy import sparse
from theory.grouped import GROUP, LINKS, SIZES, Z, distance, group_norms, grouped

from fwstats import fwelnet, theory

pytestmark = pytest.mark.filterwarnings("error::fwstats.ConvergenceWarning")

LAMBDAS = np.geomspace(100, 0.01, 20)
FAMILIES = ["gaussian", "binomial"]


def mapped(data, joint):
    norms = group_norms(joint.coefs.to_numpy() * data.X.std(axis=0)[:, None])
    return joint.lambdas / GROUP.size * (np.sqrt(SIZES) @ norms)


@cache
def solved(family, n):
    data = grouped(family, n)
    joint = theory.fit_joint(data.model(), LAMBDAS)
    return data, joint, theory.group_lasso(data.model(), mapped(data, joint))


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("n", [80, 30])
@pytest.mark.parametrize("family", FAMILIES)
def test_joint_path_is_the_group_lasso_path(family, n, link):
    data, _, lasso = solved(family, n)
    joint = theory.fit_joint(data.model(), LAMBDAS, link=link)
    assert distance(joint, lasso) < 1e-5
    np.testing.assert_allclose(joint.group_lasso_lambdas, lasso.lambdas, rtol=1e-7)

    empty = group_norms(joint.coefs) == 0
    assert np.array_equal(empty, group_norms(lasso.coefs) < 1e-7)
    assert np.array_equal(empty, np.isneginf(joint.theta))
    assert empty[:, 0].sum() > empty[:, -1].sum()  # Groups return from exactly zero on the way.

    f = LINKS[link](joint.theta.to_numpy()[GROUP])
    np.testing.assert_allclose(1 / joint.penalty_factors, f / f.mean(axis=0), rtol=1e-10)


@pytest.mark.parametrize("family", FAMILIES)
def test_joint_minimum_is_that_of_the_squared_group_penalty(family):
    data, joint, _ = solved(family, 80)
    squared = theory.squared_group_penalty(data.model(), LAMBDAS)
    assert distance(joint, squared) < 1e-5
    np.testing.assert_allclose(joint.objective, squared.objective, rtol=1e-7)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_match_fails_at_a_lambda_that_is_one_percent_off(family):
    data, joint, lasso = solved(family, 80)
    wrong = theory.group_lasso(data.model(), 1.01 * lasso.lambdas)
    assert np.abs(joint.coefs.to_numpy() - wrong.coefs.to_numpy()).max(axis=0).min() > 1e-4


@pytest.mark.parametrize("family", FAMILIES)
def test_the_match_fails_without_the_root_of_the_group_size(family):
    data, joint, lasso = solved(family, 80)
    wrong = theory.group_lasso(data.model(), lasso.lambdas, group_weights=lambda size: 1)
    assert distance(joint, wrong) > 0.1


@pytest.mark.parametrize(("link", "other"), [("exp", "softplus"), ("softplus", "exp")])
@pytest.mark.parametrize("family", FAMILIES)
def test_an_ordinary_fit_at_the_joint_theta_is_the_group_lasso(family, link, other):
    model, lam = grouped(family).model(), 0.1
    joint = theory.fit_joint(model, [lam], link=link)
    lasso = theory.group_lasso(model, joint.group_lasso_lambdas)
    options = {"theta": joint.theta[lam].clip(-1000), "lambdas": [lam], "tol": 1e-10}
    assert distance(model.fit_path(0.0, link=link, **options), lasso) < 1e-5
    assert distance(model.fit_path(0.0, link=other, **options), lasso) > 1e-3


def test_the_order_of_lambdas_does_not_matter():
    data, joint, _ = solved("gaussian", 30)
    order = np.random.default_rng(0).permutation(LAMBDAS.size)
    shuffled = theory.fit_joint(data.model(), LAMBDAS[order])
    np.testing.assert_allclose(shuffled.coefs, joint.coefs.iloc[:, order], atol=1e-6)
    assert np.array_equal(shuffled.coefs == 0, joint.coefs.iloc[:, order] == 0)


def test_a_group_enters_at_the_knot_that_an_orthogonal_design_predicts():
    # With XᵀX = nI, the group lasso shrinks each group's least-squares norm s_k by λ′√p_k.
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(40, 5))
    X = np.linalg.qr(draws - draws.mean(axis=0))[0] * np.sqrt(40)
    model = fwelnet(X @ [4.0, 1, 1, 1, 1], X, np.eye(2)[[0, 1, 1, 1, 1]])
    knot = 5 * 1 / (4 - 1)  # λ = p λ′ / ‖β_1‖, at λ′ = s_2 / √4 = 1.
    joint = theory.fit_joint(model, knot * np.array([1 + 1e-6, 1 - 1e-6, 1 + 1e-6]), tol=1e-11)
    assert (joint.coefs != 0).sum().tolist() == [1, 5, 1]
    np.testing.assert_allclose(joint.coefs.iloc[1:, 1], 1 - joint.group_lasso_lambdas[1], atol=1e-9)


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("family", [*FAMILIES, "poisson"])
def test_the_theorem_holds_with_every_option_of_a_model(family, standardize):
    data, rng = grouped(family, seed=1), np.random.default_rng(2)
    data.X[:, 20] = 7
    factors = rng.uniform(0.5, 2, GROUP.size)
    factors[[4, 12]] = 0, np.inf
    model = fwelnet(
        data.y,
        sparse.csr_array(data.X),
        Z,
        family=family,
        weights=rng.integers(0, 4, 80),
        offset=rng.normal(size=80) / 4,
        penalty_factor=factors,
        lower=np.where(np.arange(GROUP.size) % 3, -0.2, 0),
        upper=0.3,
    )
    joint = theory.fit_joint(model, LAMBDAS[::3], standardize=standardize)
    lasso = theory.group_lasso(model, joint.group_lasso_lambdas, standardize=standardize)
    assert distance(joint, lasso) < 1e-5


def test_repeated_groups_reach_the_minimum_although_it_is_not_unique():
    data = grouped()
    model = fwelnet(data.y, np.tile(data.X, 2), np.kron(np.eye(2), Z))
    ours, theirs = (
        f(model, LAMBDAS[::4]) for f in (theory.fit_joint, theory.squared_group_penalty)
    )
    np.testing.assert_allclose(ours.objective, theirs.objective, rtol=1e-7)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_solution_follows_the_units_of_y(scale):
    data, joint, _ = solved("gaussian", 80)
    scaled = theory.fit_joint(fwelnet(scale * data.y, data.X, Z), LAMBDAS)
    np.testing.assert_allclose(scaled.coefs / scale, joint.coefs, atol=1e-7)


@pytest.mark.parametrize("family", ["multinomial", "cox"])
def test_other_families_meet_the_group_lassos_optimality_conditions(family):
    data = grouped()
    X = (data.X - data.X.mean(axis=0)) / data.X.std(axis=0)
    classes = np.digitize(data.y, np.quantile(data.y, [1 / 3, 2 / 3]))
    time = np.exp(-data.y)
    endog = classes if family == "multinomial" else np.column_stack([time, np.ones(80)])
    joint = theory.fit_joint(fwelnet(endog, X, Z, family=family), [1.0])
    beta = joint.coefs.to_numpy()
    risk = np.exp(X @ beta + joint.intercepts)
    if family == "multinomial":
        errors = risk / risk.sum(axis=1, keepdims=True) - np.eye(3)[classes]
    else:
        at_risk = time[:, None] >= time
        errors = risk * (at_risk @ (1 / (at_risk.T @ risk))) - 1
    gradient = X.T @ errors / 80
    limit = joint.group_lasso_lambdas[0] * np.sqrt(SIZES)
    norms = group_norms(np.linalg.norm(beta, axis=1))
    live = norms[GROUP] > 0
    assert live.any() and not live.all()
    expected = -beta[live] * (limit[GROUP][live] / norms[GROUP][live])[:, None]
    np.testing.assert_allclose(gradient[live], expected, atol=1e-7)
    assert (group_norms(np.linalg.norm(gradient, axis=1)) <= limit + 1e-7).all()
