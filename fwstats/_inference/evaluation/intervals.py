"""Confidence intervals, from each row's influence on an estimate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import betaincinv, expit, logit, stdtrit

from fwstats._core.arrays import Floats, Ints
from fwstats._core.checks import number
from fwstats._core.errors import InputError

#: The values that a metric can take, which decide the scale on which its interval is symmetric.
#: A "share" is a proportion of rows, and a "rank" one of pairs; "unit" is any other in [0, 1].
Range = Literal["real", "positive", "below one", "unit", "rank", "share"]
# A standard error below this, for a number between 0 and 1, is rounding error.
_NO_ERROR = 1e-9


class Estimate(NamedTuple):
    """A metric. Its error is about the sum of `influence`, which has one term a row.

    `basis`, for shares and ranks, holds the weights of the rows that limit its precision.
    """

    value: float
    influence: Floats
    range: Range = "real"
    basis: Floats | None = None


class Uncertain(NamedTuple):
    """All that an interval needs. `size` is the number of trials that a share or rank is worth."""

    value: float
    se: float
    df: float
    size: float
    range: str

    def interval(self, alpha: float) -> tuple[float, float]:
        """Return the two ends, which are NaN if the metric has no standard error."""
        value = np.float64(self.value)
        if self.size > 0:
            return _clopper_pearson(self.value, self.size, alpha)
        if self.se == 0:
            return self.value, self.value
        margins = np.array([-1, 1]) * stdtrit(self.df, 1 - alpha / 2) * self.se
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            if self.range == "real":
                ends = value + margins
            elif self.range == "positive":
                ends = value * np.exp(margins / value)
            elif self.range == "below one":
                ends = 1 - (1 - value) * np.exp(-margins / (1 - value))
            else:
                ends = expit(logit(value) + margins / (value * (1 - value)))
        return float(ends[0]), float(ends[1])


@dataclass(frozen=True, eq=False)
class Sampling:
    """How the rows were drawn.

    Attributes
    ----------
    units
        (n,) codes from 0: the groups, or else the rows themselves, which are independent.
    weights
        (n,), with 0 for a row that was not scored.
    inflation
        What the variance is multiplied by, where the rows also trained each other's models.
    """

    units: Ints
    weights: Floats
    inflation: float = 1.0

    def on(self, rows: Any) -> Sampling:
        """Return the sampling of a mask's rows alone."""
        return replace(self, weights=self.weights * rows)

    def assess(self, estimate: Estimate) -> Uncertain:
        """Add up the influence within each unit, and measure its spread between units."""
        value, influence, kind, basis = estimate
        totals = np.bincount(self.units, self.weights if basis is None else basis)
        count = np.count_nonzero(np.bincount(self.units, self.weights))
        if np.isnan(value) or count < 2:
            return Uncertain(value, np.nan, np.nan, 0.0, kind)
        shares = totals / totals.sum()
        # As in a jackknife: a large unit pulls the estimate towards itself, and hides its error.
        terms = np.bincount(self.units, influence) / np.where(shares < 1, 1 - shares, 1)
        variance = terms @ terms * (1 - shares @ shares)
        se = float(np.sqrt(variance * self.inflation))
        df = _degrees_of_freedom(terms, count)
        # A perfect score has no spread, and nor has cross-validation that only found empty models.
        flat = se < _NO_ERROR and (min(value, 1 - value) < _NO_ERROR or self.inflation > 1)
        size = 0.0
        if kind == "share" or (kind == "rank" and flat):
            size = 1 / (shares @ shares) / self.inflation
            if se >= _NO_ERROR:
                size = _effective_trials(value, se, basis, shares, self.inflation)
        return Uncertain(value, se, df, size, kind)


def mean(values: Floats, weights: Floats, kind: Range = "real") -> Estimate:
    """Return a weighted mean, which is NaN if no row has any weight."""
    if not weights.any():
        return unknown(weights.size, kind)
    values = np.where(weights > 0, values, 0.0)
    value = float(weights @ values / weights.sum())
    return Estimate(value, weights * (values - value) / weights.sum(), kind, weights)


def unknown(n: int, kind: Range = "real") -> Estimate:
    """Return a metric that these rows do not determine."""
    return Estimate(np.nan, np.zeros(n), kind)


def average(estimates: Sequence[Estimate], weights: Any = None) -> Estimate:
    """Average the estimates that are known, such as those of several folds or repeats."""
    shares = np.ones(len(estimates)) if weights is None else np.array(weights, np.float64)
    known = np.flatnonzero([not np.isnan(one.value) for one in estimates])
    if not known.size:
        return estimates[0]
    parts = [(shares[k] / shares[known].sum(), estimates[k]) for k in known]
    bases = [one.basis for _, one in parts if one.basis is not None]
    return Estimate(
        float(sum(share * one.value for share, one in parts)),
        np.sum([share * one.influence for share, one in parts], axis=0),
        estimates[0].range,
        np.sum(bases, axis=0) if bases else None,
    )


def check_alpha(alpha: Any) -> float:
    """Return `alpha` if an interval can have that error rate."""
    if number("alpha", alpha, 0, 1) in (0, 1):
        raise InputError("alpha must lie between 0 and 1: 0.05 gives a 95% interval.")
    return float(alpha)


def _degrees_of_freedom(terms: Floats, count: int) -> float:
    """Return Satterthwaite's figure: a variance that rests on a few units is itself unsure."""
    if not terms.any():
        return count - 1.0
    squares = (terms / np.abs(terms).max()) ** 2
    excess = squares @ squares / squares.sum() ** 2 - 1 / count
    return float(2 / max(excess, 2 / (count - 1)))


def _effective_trials(
    value: float, se: float, basis: Floats | None, shares: Floats, inflation: float
) -> float:
    """Return Korn and Graubard's number of independent trials that would be as precise."""
    assert basis is not None
    rows, units = basis.sum() ** 2 / (basis @ basis), 1 / (shares @ shares)
    # The variance has the divisor units − 1. Undo that, so that plain rows count as one each.
    trials = value * (1 - value) / se**2 / (1 - 1 / units)
    if units < rows * (1 - 1e-9):
        trials *= (stdtrit(rows - 1, 0.975) / stdtrit(max(units - 1, 1), 0.975)) ** 2
    return float(min(trials, rows / inflation))


def _clopper_pearson(share: float, trials: float, alpha: float) -> tuple[float, float]:
    hits, misses = trials * share, trials * (1 - share)
    lower = betaincinv(hits, misses + 1, alpha / 2) if share > _NO_ERROR else 0.0
    upper = betaincinv(hits + 1, misses, 1 - alpha / 2) if 1 - share > _NO_ERROR else 1.0
    return float(lower), float(upper)
