"""What the families with a log link share."""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp

from fwstats._core.arrays import Floats, Ints
from fwstats._families.base import MAX_EXPONENT, Family, Likelihood


class LogLink(Family):
    """A response whose mean is exp η."""

    log_link = True

    def mean(self, linear: Floats) -> Floats:
        return np.exp(np.minimum(linear, MAX_EXPONENT))


class NonNegative(LogLink):
    """A response that may be zero, and cannot be fitted from zeros alone."""

    def balance(self, y: Floats) -> Ints:
        return (y > 0).astype(np.intp)

    def lacking(self, part: Floats, whole: Floats) -> str | None:
        return None if part.any() else f"{'count' if self.counts else 'value'} above zero"


def log_rate(likelihood: Likelihood) -> Floats:
    """Return log(Σ w y / Σ w exp(offset)). Without an offset, no intercept is better."""
    weights = likelihood.weights
    used = weights > 0
    exposure = logsumexp(likelihood.offset[0, used], b=weights[used])
    total = likelihood.y @ weights
    return np.log(np.where(total > 0, total, 1e-10)) - exposure


def log_or_zero(y: Floats) -> Floats:
    """Return log y, with 0 where y is 0: it is always multiplied by y."""
    return np.log(np.where(y > 0, y, 1))
