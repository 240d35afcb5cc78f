"""Log-linear regression for positive amounts whose SD is proportional to their mean."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import gammaincinv, gammaln

from fwstats._core.arrays import Bools, Floats
from fwstats._families.base import MAX_EXPONENT, Curvature, Likelihood, Observed
from fwstats._families.log_link import LogLink, log_rate


class GammaLikelihood(Likelihood):
    """L = Σ w (y / μ − log(y / μ) − 1)."""

    def __init__(self, data: Observed, weights: Floats) -> None:
        super().__init__(data, weights)
        self._target = np.log(self.y) - self.shift

    def first_intercept(self) -> Floats:
        return log_rate(self)

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        logs = np.minimum(self._target - eta, MAX_EXPONENT)
        excess = np.expm1(logs)
        losses = np.subtract(excess, logs, out=logs)
        excess *= -self.weights
        return losses[:, 0] @ self.weights, excess

    def curvature(self, eta: Floats) -> Curvature:
        return Curvature(self.weights * self.family.mean(self._target - eta))

    def information(self, eta: Floats) -> Curvature:
        return Curvature(self.weights[None])

    def log_likelihood(self, deviance: float, scale: float = 1.0) -> float:
        if not scale:
            return np.inf
        shape = 1 / scale
        saturated = shape * (np.log(shape) - 1) - gammaln(shape) - np.log(self.y[0]) @ self.weights
        return float(self.total_weight * saturated - shape * deviance / 2)


class Gamma(LogLink):
    """Positive amounts, with variance φ μ²."""

    name = "gamma"
    statsmodels = ("Gamma", "Log")
    ratio_name = "mean ratio"
    has_scale = True

    def likelihood(self, data: Observed, weights: Floats) -> GammaLikelihood:
        return GammaLikelihood(data, weights)

    def variance(self, mean: Floats) -> Floats:
        return mean**2

    def quantile(self, level: float, mean: Floats, scale: float) -> Floats:
        return mean * scale * gammaincinv(1 / scale, level) if scale else mean

    def row_deviances(self, y: Floats, linear: Floats) -> Floats:
        logs = np.minimum(np.log(y) - linear, MAX_EXPONENT)[:, 0]
        return 2 * (np.expm1(logs) - logs)

    def cvxpy_deviances(self, cp: Any, y: Floats, linear: Any) -> Any:
        return cp.exp(np.log(y) - linear) + linear - np.log(y) - 1

    def impossible(self, y: Floats) -> tuple[Bools, str]:
        if (y < 0).any():
            return y <= 0, "values that are not positive, as the Gamma family needs,"
        return y == 0, "zeros, which family='tweedie' allows and the Gamma family does not,"

    def facts(self, scale: float) -> dict[str, float]:
        return {"Dispersion": scale}
