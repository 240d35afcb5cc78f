"""The parameters that every solver is given, and the objective, with no code from any of them."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy

from benchmarks.speed.problem import Problem

# families.R has these two as well.
DISPERSION, VAR_POWER = 0.5, 1.5
SKEWED = ("negative-binomial", "gamma", "tweedie")
#: The other families are raced with blocks of this many adjacent columns.
BLOCK = 10


def block_size(problem: Problem) -> int:
    return 1 if problem.family in SKEWED else BLOCK


def objective(problem: Problem, coefs: np.ndarray) -> np.ndarray:
    """J at each λ, from coefficients laid out as λ × 1 × (intercept, features)."""
    slopes, size = coefs[:, 0, 1:], block_size(problem)
    norms = np.linalg.norm(slopes.reshape(len(slopes), -1, size), axis=2)
    loss = _half_deviances(
        problem.family, problem.y[:, None], problem.X @ slopes.T + coefs[:, 0, 0]
    )
    return loss.mean(axis=0) + problem.lambdas * np.sqrt(size) * norms.sum(axis=1)


def lambda_max(problem: Problem) -> float:
    """The smallest λ at which every coefficient is 0."""
    mean, size = problem.y.mean(), block_size(problem)
    variance_over_slope = {
        "negative-binomial": 1 + DISPERSION * mean,
        "gamma": mean,
        "tweedie": abs(mean) ** (VAR_POWER - 1),
    }.get(problem.family, 1)
    gradient = problem.X.T @ (problem.y - mean) / (len(problem.y) * variance_over_slope)
    return float(np.linalg.norm(gradient.reshape(-1, size), axis=1).max() / np.sqrt(size))


def _half_deviances(family: str, y: np.ndarray, eta: np.ndarray) -> np.ndarray:
    if family == "gaussian":
        return (y - eta) ** 2 / 2
    if family == "binomial":
        return np.logaddexp(0, eta) - y * eta
    mu, a, p = np.exp(eta), DISPERSION, VAR_POWER
    if family == "gamma":
        return y / mu - np.log(y / mu) - 1
    if family == "tweedie":
        saturated = y ** (2 - p) / ((2 - p) * (p - 1))
        return mu ** (2 - p) / (2 - p) + y * mu ** (1 - p) / (p - 1) - saturated
    return xlogy(y, y / mu) - (y + 1 / a) * np.log((1 + a * y) / (1 + a * mu))
