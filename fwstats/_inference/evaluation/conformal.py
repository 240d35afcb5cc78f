"""Prediction intervals from the errors that a model made on held-out rows.

A row's score is |y − μ| / μ^power, with μ its out-of-fold prediction. A new row's score is about
as likely to take any rank among them, whatever the distribution of y.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._data import Data

# Only the quantiles at these values of alpha are kept, so a file holds no row's own error.
ALPHAS = np.union1d([1e-4, 2e-4, 5e-4, 0.001, 0.002, 0.005, 0.025], np.arange(1, 100) / 100)
# The spread of a positive response grows as μ^½ for Poisson counts, and as μ for the gamma.
POWERS = np.linspace(0.5, 1.0, 6)
# A mean below this share of the typical one would give its row a score without bound.
SMALLEST_MEAN = 1e-6


@dataclass(frozen=True, eq=False)
class Margins:
    """How far from its prediction a new response may lie.

    Attributes
    ----------
    alphas, scores
        The score that a share alpha of new rows exceed. Too small an alpha for the number of
        rows is left out.
    power
        0 for a response of any sign. Otherwise the response cannot be negative.
    counts
        The response is a count, and every training value was a whole number.
    """

    alphas: Floats
    scores: Floats
    power: float
    counts: bool

    def interval(self, mean: Floats, alpha: float) -> tuple[Floats, Floats]:
        """Return the ends of the interval around each mean. They may be infinite."""
        margin = np.interp(alpha, self.alphas, self.scores, left=np.inf)
        if not self.power:
            return mean - margin, mean + margin
        margins = margin * np.maximum(mean, np.finfo(np.float64).tiny) ** self.power
        lower, upper = np.maximum(mean - margins, 0.0), mean + margins
        if self.counts:  # Rounding inwards loses no count. The mean stays inside all the same.
            return np.minimum(np.ceil(lower), mean), np.maximum(np.floor(upper), mean)
        return lower, upper


def measure(data: Data, linear: Floats) -> Margins | None:
    """Summarise the errors of (C, n) out-of-fold linear predictors, if the response is a number."""
    if data.family.form != "number":
        return None
    rows = (data.weights > 0) & np.isfinite(linear[0])
    y, mean, weights = data.y[rows], data.family.mean(linear)[0, rows], data.weights[rows]
    weights = weights / weights.sum()
    scores, power = np.abs(y - mean), 0.0
    if data.family.log_link:
        mean = np.maximum(mean, SMALLEST_MEAN * (weights @ y) + np.finfo(np.float64).tiny)
        power = _power(scores, mean, weights)
        scores = scores / mean**power
    counts = bool(data.family.counts and (y == np.round(y)).all())
    return Margins(*_quantiles(scores, weights), power, counts)


def _power(errors: Floats, mean: Floats, weights: Floats) -> float:
    """Return the likeliest power, were the errors exponential with a scale of c μ^power."""
    logs = np.log(mean)
    logs -= weights @ logs
    return float(POWERS[np.argmin(np.exp(-np.outer(POWERS, logs)) @ (weights * errors))])


def _quantiles(scores: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the scores of rank (1 − alpha)(n + 1), with half a rank more for rounding up."""
    order = np.argsort(scores)
    n = 1 / (weights @ weights)  # Kish's effective number of rows.
    levels = (1 - ALPHAS) * (1 + 1 / n)
    reached = levels <= 1 + 1e-9
    middles = np.cumsum(weights[order]) - weights[order] / 2
    return ALPHAS[reached], np.interp(levels[reached], middles, scores[order])
