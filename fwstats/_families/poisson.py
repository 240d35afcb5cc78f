"""Log-linear regression for counts."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from fwstats._core.arrays import Floats
from fwstats._data import Data
from fwstats._families.base import MAX_EXPONENT, Curvature, RowLikelihood


class Poisson(RowLikelihood):
    """L = Σ w (exp η − y η), less its saturated value."""

    ratio_name = "rate ratio"

    def __init__(self, data: Data, weights: Floats) -> None:
        super().__init__(data, weights)
        self._log_y = _log_counts(self.y)

    def first_intercept(self) -> Floats:
        used = self.weights > 0
        exposure = logsumexp(self.offset[0, used], b=self.weights[used])
        return np.log(np.maximum(self.y @ self.weights, 1e-10)) - exposure

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        linear = eta + self.shift
        errors = self.mean(linear) - self.y
        # Row by row, so that large counts cancel before they are summed.
        losses = errors + self.y * (self._log_y - np.minimum(linear, MAX_EXPONENT))
        return losses[:, 0] @ self.weights, errors * self.weights

    def curvature(self, eta: Floats) -> Curvature:
        return Curvature(self.weights * self.mean(eta + self.shift))

    def log_likelihood(self, deviance: float) -> float:
        y = self.y[0]
        saturated = (xlogy(y, y) - y - gammaln(y + 1)) @ self.weights
        return float(self.total_weight * saturated - deviance / 2)

    @staticmethod
    def mean(linear: Floats) -> Floats:
        return np.exp(np.minimum(linear, MAX_EXPONENT))

    @staticmethod
    def row_deviances(y: Floats, linear: Floats) -> Floats:
        return 2 * (Poisson.mean(linear) - y + y * (_log_counts(y) - linear))[:, 0]


def _log_counts(y: Floats) -> Floats:
    """Return log y, with 0 where y is 0: it is always multiplied by y."""
    return np.log(np.where(y > 0, y, 1))
