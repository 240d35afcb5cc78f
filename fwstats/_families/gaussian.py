"""Least squares."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri

from fwstats._core.arrays import Floats
from fwstats._families.base import Curvature, Family, Likelihood, Observed


class GaussianLikelihood(Likelihood):
    """L = Σ w (y − η)² / 2."""

    quadratic = True

    def __init__(self, data: Observed, weights: Floats) -> None:
        super().__init__(data, weights)
        self._target = self.y - self.shift

    def first_intercept(self) -> Floats:
        return (self.y - self.offset) @ self.weights

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        errors = eta - self._target
        gradient = errors * self.weights
        return 0.5 * np.einsum("mcn,mcn->m", errors, gradient), gradient

    def curvature(self, eta: Floats) -> Curvature:
        return Curvature(self.weights[None])

    def log_likelihood(self, deviance: float, scale: float = 1.0) -> float:
        # The variance is at its maximum-likelihood value, and a weight counts as repeated rows.
        n = self.total_weight
        return float(-n / 2 * (np.log(2 * np.pi * deviance / n) + 1)) if deviance > 0 else np.inf


class Gaussian(Family):
    """A number with errors of constant variance."""

    name = "gaussian"
    other_names = ("normal", "linear")
    statsmodels = ("Gaussian", "Identity")
    deviance_name = "MSE"
    has_scale = True

    def likelihood(self, data: Observed, weights: Floats) -> GaussianLikelihood:
        return GaussianLikelihood(data, weights)

    def mean(self, linear: Floats) -> Floats:
        return linear

    def variance(self, mean: Floats) -> Floats:
        return np.ones_like(mean)

    def quantile(self, level: float, mean: Floats, scale: float) -> Floats:
        return mean + np.sqrt(scale) * ndtri(level)

    def row_deviances(self, y: Floats, linear: Floats) -> Floats:
        return (linear[:, 0] - y[0]) ** 2

    def cvxpy_deviances(self, cp: Any, y: Floats, linear: Any) -> Any:
        return cp.square(y - linear) / 2
