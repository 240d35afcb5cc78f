"""Logistic regression, for outcomes of 0 and 1 or for proportions."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import entr, expit, gammaln, logit, xlogy

from fwstats._core.arrays import Floats, Ints
from fwstats._families import logistic
from fwstats._families.base import Curvature, Family, Likelihood, Observed

# glmnet's limit on a held-out probability, so that one confident miss cannot decide a CV curve.
MIN_PROBABILITY = 1e-5


class BinomialLikelihood(Likelihood):
    """L = Σ w (log(1 + exp η) − y η), less its saturated value."""

    def __init__(self, data: Observed, weights: Floats) -> None:
        super().__init__(data, weights)
        self._entropy = float(_entropy(self.y[0]) @ self.weights)
        self._outcomes = self.y[0].copy()  # A read-only array would need a kernel of its own.

    def first_intercept(self) -> Floats:
        share = np.clip(self.y @ self.weights, 1e-10, 1 - 1e-10)
        return logit(share) - self.offset @ self.weights

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        loss, gradient = np.empty(len(eta)), np.empty(eta.shape)
        rows = np.ascontiguousarray(eta[:, 0])
        logistic.evaluate(rows, self.shift[0], self._outcomes, self.weights, loss, gradient[:, 0])
        return loss - self._entropy, gradient

    def curvature(self, eta: Floats) -> Curvature:
        odds = np.exp(-np.abs(eta + self.shift))
        return Curvature(self.weights * odds / (1 + odds) ** 2)

    def log_likelihood(self, deviance: float, scale: float = 1.0) -> float:
        trials = self.weights * self.total_weight
        events = trials * self.y[0]
        orders = gammaln(trials + 1) - gammaln(events + 1) - gammaln(trials - events + 1)
        return float(orders.sum() - self.total_weight * self._entropy - deviance / 2)


class Binomial(Family):
    """Two classes, or the share of trials that were events."""

    name = "binomial"
    other_names = ("logistic", "logit", "binary")
    statsmodels = ("Binomial", "Logit")
    form = "binary"
    metrics = ("deviance", "mse", "mae", "auc", "error")
    ratio_name = "odds ratio"

    def likelihood(self, data: Observed, weights: Floats) -> BinomialLikelihood:
        return BinomialLikelihood(data, weights)

    def mean(self, linear: Floats) -> Floats:
        return expit(linear)

    def row_deviances(self, y: Floats, linear: Floats) -> Floats:
        limit = -logit(MIN_PROBABILITY)
        clipped = np.clip(linear[:, 0], -limit, limit)
        return 2 * (np.log1p(np.exp(clipped)) - y[0] * clipped - _entropy(y[0]))

    def cvxpy_deviances(self, cp: Any, y: Floats, linear: Any) -> Any:
        return cp.logistic(linear) - cp.multiply(y, linear) + xlogy(y, y) + xlogy(1 - y, 1 - y)

    def balance(self, y: Floats) -> Ints:
        # Proportions between 0 and 1 make a class of their own.
        return (y > 0).astype(np.intp) + ((y > 0) & (y < 1))

    def lacking(self, part: Floats, whole: Floats) -> str | None:
        return "row of one class of the response" if part.max() == 0 or part.min() == 1 else None

    def count_events(self, y: Floats, weights: Floats) -> float:
        return float(weights @ y)


def _entropy(y: Floats) -> Floats:
    return entr(y) + entr(1 - y)
