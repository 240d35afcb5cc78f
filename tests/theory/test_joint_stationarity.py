"""Above l1_ratio=0 the problem is not convex: what can be checked is the value and stationarity."""

import numpy as np
import pytest
from scipy.optimize import minimize
from theory.grouped import GROUP, LINKS, SIZES, Z, grouped

from fwstats import theory

pytestmark = pytest.mark.filterwarnings("error::fwstats.ConvergenceWarning")

LAMBDAS = np.geomspace(1, 0.003, 8)


def stationarity(data, beta, intercept, lam, l1_ratio):
    """The steepest descent open to one coefficient of L + (λ/p) (Σ_k √(p_k Pen_k))²."""
    pen = Z.T @ data.pen(beta, l1_ratio)
    gradient = data.loss_and_gradient(beta, intercept)[1]
    live = pen[GROUP] > 0  # In an empty group, the root's slope is infinite.
    b, g = (beta * data.X.std(axis=0))[live], gradient[:-1][live]
    slope = lam * np.sqrt(SIZES * pen).sum() / GROUP.size * np.sqrt(SIZES[GROUP] / pen[GROUP])[live]
    moving = np.abs(g + slope * (l1_ratio * np.sign(b) + (1 - l1_ratio) * b))
    return max(np.where(b != 0, moving, np.abs(g) - slope * l1_ratio).max(), abs(gradient[-1]))


@pytest.mark.filterwarnings("ignore:divide by zero")
@pytest.mark.parametrize("l1_ratio", [0.1, 0.5, 1.0])
@pytest.mark.parametrize(("family", "n"), [("gaussian", 30), ("gaussian", 80), ("binomial", 80)])
def test_objective_is_the_closed_form_at_a_stationary_point(family, n, l1_ratio):
    data = grouped(family, n)
    joint = theory.fit_joint(data.model(), LAMBDAS, l1_ratio)
    plain = data.model().fit_path(l1_ratio, n_iter=0, lambdas=LAMBDAS, tol=1e-10)
    assert joint.group_lasso_lambdas is None
    for i, lam in enumerate(LAMBDAS):
        beta, intercept = joint.coefs[lam].to_numpy(), joint.intercepts[i]
        roots = np.sqrt(SIZES * (Z.T @ data.pen(beta, l1_ratio)))
        closed = data.loss_and_gradient(beta, intercept)[0] + lam / GROUP.size * roots.sum() ** 2
        assert joint.objective[i] == pytest.approx(closed, rel=1e-10)
        assert stationarity(data, beta, intercept, lam, l1_ratio) < 1e-7

        beta, intercept = plain.coefs[lam].to_numpy(), plain.intercepts[i]
        loss = data.loss_and_gradient(beta, intercept)[0]
        assert joint.objective[i] < loss + lam * data.pen(beta, l1_ratio).sum()
        if beta.any():  # The check can fail: the plain elastic net does not pass it.
            assert stationarity(data, beta, intercept, lam, l1_ratio) > 1e-4


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("l1_ratio", [0.0, 0.5])
def test_a_general_optimiser_finds_the_same_theta_for_the_same_beta(l1_ratio, link):
    data = grouped()
    joint = theory.fit_joint(data.model(), [0.01], l1_ratio, link=link)
    pen = data.pen(joint.coefs[0.01].to_numpy(), l1_ratio)

    def penalty(theta):
        f = LINKS[link](Z @ theta)
        return f.mean() * (pen / f).sum()

    # Forward differences are too rough to follow an empty group's θ towards −∞.
    best = minimize(penalty, np.zeros(SIZES.size), jac="3-point", options={"gtol": 1e-9})
    loss = data.loss_and_gradient(joint.coefs[0.01].to_numpy(), joint.intercepts[0])[0]
    assert loss + 0.01 * best.fun == pytest.approx(joint.objective[0], rel=1e-7)
    f = LINKS[link](Z @ best.x)
    np.testing.assert_allclose(f / f.mean(), 1 / joint.penalty_factors[0.01], atol=1e-4)


def test_beta_is_zero_only_where_no_group_could_enter_with_the_whole_budget():
    data = grouped()
    gradient = data.loss_and_gradient(np.zeros(GROUP.size), data.y.mean())[1][:-1]
    # One group alone has w = p_k / p, so it enters long after the elastic net is empty.
    entry = (np.abs(gradient) * GROUP.size / SIZES[GROUP]).max()
    assert 0.999 * entry > np.abs(gradient).max()
    joint = theory.fit_joint(data.model(), [1.001 * entry, 0.999 * entry], 1.0)
    assert joint.coefs.any().tolist() == [False, True]
