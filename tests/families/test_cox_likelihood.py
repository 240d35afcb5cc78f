"""The partial likelihood against its definition, and against R's survival package."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp

from fwstats._data import Data
from fwstats._families import COX
from fwstats._families.risk_sets import addition_graph, find_runs
from fwstats._selection.concordance import concordance

R = json.loads(Path(__file__).with_name("survival_numbers.json").read_text())
both_ties = pytest.mark.parametrize("ties", ["efron", "breslow"])


def cox(y, weights, strata=None, ties="efron", offset=None):
    X, one = np.zeros((len(y), 1)), np.ones(1)
    data = Data(X, y, COX, weights, offset, False, np.zeros((1, 0)), one, -one, one, strata, ties)
    return data.likelihood(weights)


def draw(seed, n=40):
    """Rows with many ties, delayed entry, strata and some zero weights."""
    rng = np.random.default_rng(seed)
    start = rng.integers(0, 8, n).astype(float)
    y = np.column_stack([start, start + rng.integers(1, 7, n), rng.random(n) < 0.7])
    if seed % 2:
        y[:, 0] = -np.inf
    weights = rng.uniform(0.2, 3, n) * (rng.random(n) < 0.85)
    return y, weights, rng.integers(0, 1 + seed % 3, n), rng


def by_definition(y, weights, strata, ties, eta):
    """Return the loss, gradient and Hessian, one term at a time and in logarithms."""
    w = weights / weights.sum()
    loss, gradient, hessian = -(w * y[:, 2]) @ eta, -w * y[:, 2], np.zeros((w.size, w.size))
    for stratum, time in {(strata[i], y[i, 1]) for i in np.flatnonzero(w * y[:, 2])}:
        at_risk = (strata == stratum) & (y[:, 0] < time) & (time <= y[:, 1]) & (w > 0)
        fails = at_risk & (y[:, 1] == time) & (y[:, 2] > 0)
        for t in range(fails.sum()):
            left = t / fails.sum() if ties == "efron" else 0
            mass = w[fails].mean()
            logs = np.full(w.size, -np.inf)
            logs[at_risk] = eta[at_risk] + np.log((w * (1 - left * fails))[at_risk])
            shares = np.exp(logs - logsumexp(logs))
            loss += mass * (logsumexp(logs) - np.log(w[fails].sum() * (1 - left)))
            gradient = gradient + mass * shares
            hessian += mass * (np.diag(shares) - np.outer(shares, shares))
    return loss, gradient, hessian


@both_ties
@pytest.mark.parametrize(("centre", "spread"), [(0, 1), (5000, 1), (0, 30), (-3000, 1000)])
def test_loss_gradient_and_hessian_keep_their_digits_at_any_range(ties, centre, spread):
    for seed in range(6):
        y, weights, strata, rng = draw(seed)
        etas = rng.normal(centre, spread, (2, 1, len(y)))
        family = cox(y, weights, strata, ties)
        losses, gradients = family.evaluate(etas)
        for eta, loss, gradient in zip(etas, losses, gradients, strict=True):
            expected = by_definition(y, weights, strata, ties, eta[0] - centre)
            curvature = family.curvature(eta)
            hessian = curvature.apply(np.eye(len(y))[:, None])[:, 0]
            assert_allclose(loss, expected[0], rtol=1e-12)
            assert_allclose(gradient[0], expected[1], rtol=0, atol=1e-13)
            assert_allclose(hessian, expected[2], rtol=0, atol=1e-13)
            assert np.linalg.eigvalsh(np.diag(curvature.diagonal[0]) - hessian).min() > -1e-14


@both_ties
def test_rows_of_zero_weight_change_nothing(ties):
    y, weights, strata, rng = draw(2)
    kept = weights > 0
    eta = np.where(kept, rng.normal(size=(1, 1, len(y))), 1e6)
    loss, gradient = cox(y, weights, strata, ties).evaluate(eta)
    dropped = cox(y[kept], weights[kept], strata[kept], ties).evaluate(eta[..., kept])
    assert_allclose(loss, dropped[0], rtol=1e-14)
    assert_allclose(gradient[..., kept], dropped[1], atol=1e-16)
    assert_array_equal(gradient[..., ~kept], 0)


@both_ties
def test_the_loss_falls_to_zero_when_risk_orders_the_times(ties):
    time = np.repeat(np.arange(1.0, 9), 3)
    y = np.column_stack([np.full(24, -np.inf), time, np.ones(24)])
    loss, gradient = cox(y, np.ones(24), ties=ties).evaluate(-500 * time[None, None])
    assert_allclose(loss, 0, atol=1e-14)
    assert_allclose(gradient, 0, atol=1e-15)


def test_a_training_set_with_no_event_has_a_flat_loss():
    y, weights, strata, rng = draw(0)
    family = cox(y, weights * (y[:, 2] == 0), strata)
    eta = rng.normal(size=(1, 1, len(y)))
    assert family.evaluate(eta)[0] == 0
    assert_array_equal(family.curvature(eta[0]).apply(eta), 0)


@pytest.mark.parametrize("delayed", [False, True])
def test_a_pass_over_the_risk_sets_takes_a_few_additions_a_row(delayed):
    rng, n = np.random.default_rng(0), 20_000
    start = rng.random(n) * delayed
    runs = find_runs(np.column_stack([start, start + rng.exponential(0.3, n), np.ones(n)]), None)
    nodes, children = addition_graph(runs.first, runs.last, runs.times.size)
    assert len(children) < (6 if delayed else 1) * n
    values = rng.integers(1000, size=runs.times.size).tolist()
    running = np.cumsum([0, *values])
    for left, right in children.tolist():
        values.append(values[left] + values[right])
    assert_array_equal(np.array(values)[nodes], running[runs.last] - running[runs.first])


def r_data():
    d = {name: np.array(column) for name, column in R["data"].items()}
    y = np.column_stack([d["start"], d["stop"], d["event"]]).astype(float)
    return d, y, np.column_stack([d["x1"], d["x2"]])


@both_ties
def test_likelihood_residuals_and_curves_are_those_of_r(ties):
    d, y, X = r_data()
    expected, family = R[ties], cox(y, d["w"], d["g"], ties)
    linear = (X @ expected["coefs"])[None]
    loss, gradient = family.evaluate(linear[None])
    information = family.curvature(linear).apply(X.T[:, None])[:, 0] @ X * d["w"].sum()
    hazard = family.hazard(linear).cumulative(linear[0, :6], np.array(R["times"]), d["g"][:6])
    assert_allclose(gradient[0] @ X, 0, atol=1e-9)
    assert_allclose(family.log_likelihood(2 * d["w"].sum() * loss[0]), expected["loglik"])
    assert_allclose(information.ravel(), expected["information"])
    assert_allclose(family.residuals(linear)[0], expected["martingale"], atol=1e-10)
    assert_allclose(np.exp(-hazard).ravel(), expected["survival"], atol=1e-10)


@both_ties
def test_an_offset_enters_as_in_r(ties):
    d, y, X = r_data()
    family = cox(y, d["w"], d["g"], ties, d["offset"])
    loss, _ = family.evaluate((X @ R[ties]["offset_coefs"])[None, None])
    assert_allclose(family.log_likelihood(2 * d["w"].sum() * loss[0]), R[ties]["offset_loglik"])


def test_a_held_out_row_has_the_residual_of_a_row_of_negligible_weight():
    y, weights, strata, rng = draw(2)
    # A negligible row that failed alone in its risk set would make a jump of its own.
    y[weights == 0, 2] = 0
    linear = rng.normal(size=(1, len(y)))
    faint = cox(y, weights + 1e-12, strata).residuals(linear)
    assert_allclose(cox(y, weights, strata).residuals(linear), faint, atol=1e-9)


def test_concordance_is_that_of_r():
    d, y, X = r_data()
    risk = np.array([X @ R[ties]["coefs"] for ties in ("efron", "breslow")])
    expected = R["efron"]["concordance"] + R["breslow"]["concordance"]
    assert_allclose(concordance(y, risk, d["w"], d["g"]), expected)
    y[:, 0] = -np.inf
    assert_allclose(concordance(y, d["x2"][None], np.ones(len(y))), R["concordance_of_x2"])


@pytest.mark.parametrize("seed", range(6))
def test_concordance_counts_every_comparable_pair(seed):
    y, weights, strata, rng = draw(seed)
    start, stop, event = y.T
    risk = rng.integers(0, 9, len(y))
    time = stop[:, None]
    outlives = (start < time) & ((stop > time) | ((stop == time) & (event == 0)))
    pairs = np.outer(weights * event, weights) * outlives * (strata == strata[:, None])
    expected = np.average((1 + np.sign(risk[:, None] - risk)) / 2, weights=pairs)
    assert_allclose(concordance(y, risk[None], weights, strata), expected)


@pytest.mark.parametrize("event", [0, 1])
def test_concordance_is_nan_without_a_comparable_pair(event):
    y = np.tile([-np.inf, 1.0, event], (4, 1))
    assert np.isnan(concordance(y, np.arange(4.0)[None], np.ones(4))).all()
