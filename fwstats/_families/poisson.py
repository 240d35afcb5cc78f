"""Log-linear regression for counts."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._families.base import MAX_EXPONENT, Curvature, Family, Likelihood, Observed


class PoissonLikelihood(Likelihood):
    """L = Σ w (exp η − y η), less its saturated value."""

    def __init__(self, data: Observed, weights: Floats) -> None:
        super().__init__(data, weights)
        self._log_y = _log_counts(self.y)

    def first_intercept(self) -> Floats:
        used = self.weights > 0
        exposure = logsumexp(self.offset[0, used], b=self.weights[used])
        return np.log(np.maximum(self.y @ self.weights, 1e-10)) - exposure

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        linear = eta + self.shift
        errors = self.family.mean(linear) - self.y
        # Row by row, so that large counts cancel before they are summed.
        losses = errors + self.y * (self._log_y - np.minimum(linear, MAX_EXPONENT))
        return losses[:, 0] @ self.weights, errors * self.weights

    def curvature(self, eta: Floats) -> Curvature:
        return Curvature(self.weights * self.family.mean(eta + self.shift))

    def log_likelihood(self, deviance: float) -> float:
        y = self.y[0]
        saturated = (xlogy(y, y) - y - gammaln(y + 1)) @ self.weights
        return float(self.total_weight * saturated - deviance / 2)


class Poisson(Family):
    """Counts whose variance is their mean."""

    name = "poisson"
    statsmodels = ("Poisson", "Log")
    ratio_name = "rate ratio"

    def likelihood(self, data: Observed, weights: Floats) -> PoissonLikelihood:
        return PoissonLikelihood(data, weights)

    def mean(self, linear: Floats) -> Floats:
        return np.exp(np.minimum(linear, MAX_EXPONENT))

    def row_deviances(self, y: Floats, linear: Floats) -> Floats:
        return 2 * (self.mean(linear) - y + y * (_log_counts(y) - linear))[:, 0]

    def cvxpy_deviances(self, cp: Any, y: Floats, linear: Any) -> Any:
        return cp.exp(linear) - cp.multiply(y, linear) + xlogy(y, y) - y

    def impossible(self, y: Floats) -> tuple[Bools, str]:
        return y < 0, "negative counts"

    def balance(self, y: Floats) -> Ints:
        return (y > 0).astype(np.intp)

    def lacking(self, part: Floats, whole: Floats) -> str | None:
        return None if part.any() else "count above zero"


def _log_counts(y: Floats) -> Floats:
    """Return log y, with 0 where y is 0: it is always multiplied by y."""
    return np.log(np.where(y > 0, y, 1))
