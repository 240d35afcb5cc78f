"""Confidence intervals, from each row's influence on an estimate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
# Fay and Graubard's bound, which keeps the correction of one dominant unit finite.
_MOST_LEVERAGE = 0.75


class Estimate(NamedTuple):
    """A metric. Its error is about the sum of `influence`, which has one term a row.

    `leverage` is each row's share of the evidence: for a mean, its share of the weight. `unseen` is
    added to the variance, for a kind of row so rare that the sample may hold none.
    """

    value: float
    influence: Floats
    leverage: Floats
    range: Range = "real"
    unseen: float = 0.0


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
    inflation
        What the variance is multiplied by, where the rows also trained each other's models.
    """

    units: Ints
    inflation: float = 1.0

    def assess(self, estimate: Estimate) -> Uncertain:
        """Add up the influence within each unit, and measure its spread between units."""
        value, influence, leverage, kind, unseen = estimate
        shares = np.bincount(self.units, leverage)
        count = np.count_nonzero(shares)
        if np.isnan(value) or not count:
            return Uncertain(value, np.nan, np.nan, 0.0, kind)
        terms = unshrunk(np.bincount(self.units, influence).astype(float), shares.astype(float))
        se = float(np.sqrt((terms @ terms + unseen) * self.inflation)) if count > 1 else np.nan
        spread = se >= _NO_ERROR and shares.max() < 1 - _NO_ERROR
        # A perfect score has no spread, and nor has cross-validation that only found empty models.
        chance = abs(value - 0.5) < _NO_ERROR and se < _NO_ERROR and self.inflation == 1
        size = 0.0
        if kind == "share" and spread:
            size = _effective_trials(
                value, se, 1 / float(leverage @ leverage), 1 / float(shares @ shares)
            )
        elif kind == "share" or (kind == "rank" and not (spread or chance)):
            size = 1 / float(shares @ shares) / self.inflation
        return Uncertain(value, se, _degrees_of_freedom(terms, max(int(count), 2)), size, kind)

    def table(self, rounds: Sequence[Mapping[Any, Estimate]]) -> dict[Any, Uncertain]:
        """Assess each metric's mean over the repeats of cross-validation, or its one value."""
        return {name: self.assess(average([one[name] for one in rounds])) for name in rounds[0]}


def unshrunk(influence: Floats, leverage: Floats) -> Floats:
    """Allow for each term's pull on the estimate, which hides part of its error, as HC2 does."""
    return influence / np.sqrt(1 - np.minimum(leverage, _MOST_LEVERAGE))


def mean(values: Floats, weights: Floats, kind: Range = "real") -> Estimate:
    """Return a weighted mean, which is NaN if no row has any weight."""
    if not weights.any():
        return unknown(weights.size, kind)
    shares, values = weights / weights.sum(), np.where(weights > 0, values, 0.0)
    value = float(shares @ values)
    return Estimate(value, shares * (values - value), shares, kind)


def ratio(top: Estimate, bottom: Estimate) -> Estimate:
    """Return one positive mean over another of the same rows."""
    if not bottom.value > 0:
        return unknown(top.influence.size)
    value = top.value / bottom.value
    influence = (top.influence - value * bottom.influence) / bottom.value
    return Estimate(value, influence, top.leverage, "positive")


def difference(first: Estimate, second: Estimate) -> Estimate:
    """Return one metric less another of the same rows."""
    return Estimate(first.value - second.value, first.influence - second.influence, first.leverage)


def unknown(n: int, kind: Range = "real") -> Estimate:
    """Return a metric that these rows do not determine."""
    return Estimate(np.nan, np.zeros(n), np.zeros(n), kind)


def average(estimates: Sequence[Estimate]) -> Estimate:
    """Average the estimates that are known, such as those of several repeats."""
    known = [one for one in estimates if not np.isnan(one.value)] or estimates
    values, influences, leverages, kinds, unseen = zip(*known, strict=True)
    by_row = np.mean(influences, axis=0), np.mean(leverages, axis=0)
    return Estimate(float(np.mean(values)), *by_row, kinds[0], max(unseen))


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


def _effective_trials(value: float, se: float, rows: float, units: float) -> float:
    """Return Korn and Graubard's number of independent trials that would be as precise."""
    # The variance has the divisor rows − 1. Undo that, so that plain rows count as one each.
    trials = value * (1 - value) / se**2 + 1
    trials *= (stdtrit(max(rows - 1, 1), 0.975) / stdtrit(max(units - 1, 1), 0.975)) ** 2
    return float(min(trials, rows))


def _clopper_pearson(share: float, trials: float, alpha: float) -> tuple[float, float]:
    hits, misses = trials * share, trials * (1 - share)
    lower = betaincinv(hits, misses + 1, alpha / 2) if share > _NO_ERROR else 0.0
    upper = betaincinv(hits + 1, misses, 1 - alpha / 2) if 1 - share > _NO_ERROR else 1.0
    return float(lower), float(upper)
