"""The elastic net's objective of each family, computed with no code from any of the solvers."""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp, xlogy

from benchmarks.speed.problem import Problem


def objective(problem: Problem, coefs: np.ndarray) -> np.ndarray:
    """J at each λ, from coefficients laid out as λ × class × (intercept, features).

    The loss is half the mean deviance. It differs from the negative log-likelihood by a constant,
    and is 0 for a perfect fit, so that a share of J means the same in each family.
    """
    count, classes, width = coefs.shape
    flat = coefs.reshape(-1, width)
    eta = (problem.X @ flat[:, 1:].T + flat[:, 0]).reshape(-1, count, classes)
    sizes, alpha = np.abs(coefs[:, :, 1:]), problem.l1_ratio
    penalty = (sizes * (alpha + (1 - alpha) / 2 * sizes)).sum(axis=(1, 2))
    return _loss(problem, eta) + problem.lambdas * penalty


def worst_gap(values: np.ndarray, best: np.ndarray) -> float:
    """The largest excess of J over the best known, as a share of J at λmax."""
    return float(np.max(values - np.minimum(values, best)) / best[0])


def lambda_max(problem: Problem) -> float:
    """The smallest λ at which every coefficient is 0. For ridge, where glmnet starts."""
    y = problem.y
    if problem.family == "cox":
        order = np.argsort(y[:, 0])
        event = y[order, 1]
        residual = np.empty(len(y))
        residual[order] = event - np.cumsum(event / np.arange(len(y), 0, -1))
    else:
        if problem.family == "multinomial":
            y = y[:, None] == np.unique(y)
        residual = y - y.mean(axis=0)
    return float(np.abs(problem.X.T @ residual).max() / len(y) / max(problem.l1_ratio, 1e-3))


def _loss(problem: Problem, eta: np.ndarray) -> np.ndarray:
    y, n = problem.y, len(problem.y)
    if problem.family == "multinomial":
        return (logsumexp(eta, axis=2) - eta[np.arange(n), :, y.astype(int)]).mean(axis=0)
    eta = eta[:, :, 0]
    if problem.family == "cox":
        latest_first = np.argsort(-y[:, 0])
        eta = eta[latest_first]
        return y[latest_first, 1] @ (np.logaddexp.accumulate(eta) - eta) / n
    y = y[:, None]
    if problem.family == "binomial":
        return (np.logaddexp(0, eta) - y * eta).mean(axis=0)
    if problem.family == "poisson":
        return (np.exp(eta) - y * eta + xlogy(y, y) - y).mean(axis=0)
    return ((y - eta) ** 2).mean(axis=0) / 2
