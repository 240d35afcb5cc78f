"""From θ to penalty factors: w_j = mean_l f(z_l·θ) / f(z_j·θ), by default with f = exp."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats, Ints, Storage
from fwstats._theta.lbfgs import descend
from fwstats._theta.links import EXP, Link

# A smaller fall of a logarithm is lost in rounding.
MIN_FALL = 1e-14


def feature_weights(scores: Floats, link: Link = EXP) -> Floats:
    """Return w for the scores z_j·θ. A score far below the rest gives an infinite weight.

    The weights are NaN if the user's own link is not positive and finite at these scores.
    """
    if not scores.size:
        return scores
    logs = link.log(scores)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        below = logs - logs.max()
        return np.exp(np.log(np.exp(below).mean()) - below)


def softmax(scores: Floats) -> tuple[Floats, float]:
    """Return exp(scores) scaled to sum to 1, and the log of its sum before."""
    top = scores.max()
    with np.errstate(under="ignore"):
        shares = np.exp(scores - top)
        total = shares.sum()
        return shares / total, float(top + np.log(total))


def log_weight_gradients(Z: Storage, theta: Floats, rows: Ints, mix: Floats, link: Link) -> Floats:
    """Return Σ_j mix_j ∂ log w_j / ∂θ over these rows of Z, for each row of `mix`.

    With exp, that derivative is z̄ − z_j.
    """
    scores = Z @ theta
    slopes = link.slope(scores)
    mean = (softmax(link.log(scores))[0] * slopes) @ Z
    return np.outer(mix.sum(axis=1), mean) - (mix * slopes[rows]) @ Z[rows]


def log_penalty(Z: Storage, q: Floats, theta: Floats, link: Link = EXP) -> tuple[float, Floats]:
    """Return log Σ_j q_j w_j(θ) and its gradient, or infinity where the link gives no weights."""
    scores, rows = Z @ theta, np.flatnonzero(q)
    logs = link.log(scores)
    if np.isnan(logs).any() or np.isinf(logs[rows]).any():
        return np.inf, np.zeros_like(theta)
    shares, log_total = softmax(logs)
    spent, log_spent = softmax(np.log(q[rows]) - logs[rows])
    shares[rows] -= spent
    return log_total + log_spent - float(np.log(q.size)), (shares * link.slope(scores)) @ Z


def minimise_log_penalty(Z: Storage, q: Floats, ridge: Floats, theta: Floats, link: Link) -> Floats:
    """Descend on log Σ_j q_j w_j(θ) + Σ_k ridge_k θ_k² from `theta`, for any link."""

    def objective(theta: Floats) -> tuple[float, Floats]:
        value, gradient = log_penalty(Z, q, theta, link)
        return value + float(ridge @ theta**2), gradient + 2 * ridge * theta

    return descend(objective, theta, 1 / (1 + 2 * ridge), MIN_FALL)[0]
