"""Log-linear regression for counts."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from fwstats._core.arrays import Bools, Floats
from fwstats._families.base import MAX_EXPONENT, Curvature, Likelihood, Observed
from fwstats._families.log_link import NonNegative, log_or_zero, log_rate

# Overdispersion is clear once the variance is this many times the mean, and Pearson's χ² is also
# this many of its standard deviations too large. Small counts give χ² a long tail.
CLEAR_RATIO, CLEAR_Z = 1.5, 5.0


class PoissonLikelihood(Likelihood):
    """L = Σ w (exp η − y η), less its saturated value."""

    def __init__(self, data: Observed, weights: Floats) -> None:
        super().__init__(data, weights)
        self._log_y = log_or_zero(self.y)

    def first_intercept(self) -> Floats:
        return log_rate(self)

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        linear = eta + self.shift
        errors = self.family.mean(linear) - self.y
        # Row by row, so that large counts cancel before they are summed.
        losses = errors + self.y * (self._log_y - np.minimum(linear, MAX_EXPONENT))
        return losses[:, 0] @ self.weights, errors * self.weights

    def curvature(self, eta: Floats) -> Curvature:
        return Curvature(self.weights * self.family.mean(eta + self.shift))

    def log_likelihood(self, deviance: float, scale: float = 1.0) -> float:
        y = self.y[0]
        saturated = (xlogy(y, y) - y - gammaln(y + 1)) @ self.weights
        return float(self.total_weight * saturated - deviance / 2)


class Poisson(NonNegative):
    """Counts whose variance is their mean."""

    name = "poisson"
    statsmodels = ("Poisson", "Log")
    ratio_name = "rate ratio"
    counts = True

    def likelihood(self, data: Observed, weights: Floats) -> PoissonLikelihood:
        return PoissonLikelihood(data, weights)

    def variance(self, mean: Floats) -> Floats:
        return mean

    def quantile(self, level: float, mean: Floats, scale: float) -> Floats:
        from scipy.stats import poisson

        return poisson.ppf(level, mean)

    def row_deviances(self, y: Floats, linear: Floats) -> Floats:
        return 2 * (self.mean(linear) - y + y * (log_or_zero(y) - linear))[:, 0]

    def cvxpy_deviances(self, cp: Any, y: Floats, linear: Any) -> Any:
        return cp.exp(linear) - cp.multiply(y, linear) + xlogy(y, y) - y

    def impossible(self, y: Floats) -> tuple[Bools, str]:
        return y < 0, "negative counts"

    def misfit(self, scale: float, df_resid: float) -> str | None:
        if not scale > max(CLEAR_RATIO, 1 + CLEAR_Z * np.sqrt(2 / max(df_resid, 1))):
            return None
        return (
            f"The counts are overdispersed: they vary {scale:,.1f} times as much about this fit as "
            "Poisson counts would, so Poisson intervals are too narrow. "
            "Use family='negative-binomial'."
        )
