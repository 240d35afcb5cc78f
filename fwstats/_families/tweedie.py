"""Log-linear regression for amounts with exact zeros: a Poisson number of Gamma terms."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaln, logsumexp, xlogy

from fwstats._core.arrays import Bools, Floats
from fwstats._core.errors import InputError
from fwstats._families.base import MAX_EXPONENT, Curvature, Family, Likelihood, Observed
from fwstats._families.log_link import NonNegative, log_rate

# A sum over the number of terms is a bell in that number. This many nodes on each side of its
# peak, under one SD apart, give it to about nine digits.
NODES = 20
# Rows whose sums are formed at a time.
BATCH = 4_096
# Halvings of a quantile's bracket: enough for ten digits of its upper end.
HALVINGS = 34


class TweedieLikelihood(Likelihood):
    """L = Σ w (μ^(2−p) / (2 − p) + y μ^(1−p) / (p − 1)), less its saturated value."""

    def __init__(self, data: Observed, weights: Floats, power: float) -> None:
        super().__init__(data, weights)
        self._power = power
        self._saturated = _saturated(self.y, power)

    def first_intercept(self) -> Floats:
        return log_rate(self)

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        rising, falling = _terms(self.y, eta + self.shift, self._power)
        gradient = rising - falling
        gradient *= self.weights
        rising /= 2 - self._power
        falling /= self._power - 1
        rising += falling
        rising -= self._saturated
        return rising[:, 0] @ self.weights, gradient

    def curvature(self, eta: Floats) -> Curvature:
        rising, falling = _terms(self.y, eta + self.shift, self._power)
        return Curvature(self.weights * ((2 - self._power) * rising + (self._power - 1) * falling))

    def information(self, eta: Floats) -> Curvature:
        return Curvature(self.weights * _terms(self.y, eta + self.shift, self._power)[0])

    def log_likelihood(self, deviance: float, scale: float = 1.0) -> float:
        if not 0 < scale < np.inf:
            return {0: np.inf, np.inf: -np.inf}.get(scale, np.nan)
        # At μ = y, a zero has probability 1.
        rows = np.flatnonzero((self.y[0] > 0) & (self.weights > 0))
        saturated = sum(
            _log_peak(self.y[0, batch], self._power, scale) @ self.weights[batch]
            for batch in np.split(rows, range(BATCH, rows.size, BATCH))
        )
        return float(self.total_weight * saturated - deviance / (2 * scale))


@dataclass(frozen=True)
class Tweedie(NonNegative):
    """Amounts that may be zero, with variance φ μ^p for a p between 1 and 2."""

    var_power: float = 1.5

    name = "tweedie"
    other_names = ("compound poisson", "compound-poisson")
    statsmodels = ("Tweedie", "Log")
    ratio_name = "mean ratio"
    has_scale = True

    def __post_init__(self) -> None:
        power: Any = self.var_power
        if not (isinstance(power, numbers.Real) and 1 < float(power) < 2):
            raise InputError(
                f"var_power must be a number strictly between 1 and 2, not {power!r}. For 1 use "
                "family='poisson', and for 2 family='gamma'."
            )
        object.__setattr__(self, "var_power", float(power))

    def from_statsmodels(self, given: Any) -> Family:
        return self.with_var_power(given.var_power)

    def with_var_power(self, var_power: Any) -> Family:
        return replace(self, var_power=var_power)

    def likelihood(self, data: Observed, weights: Floats) -> TweedieLikelihood:
        return TweedieLikelihood(data, weights, self.var_power)

    def variance(self, mean: Floats) -> Floats:
        return mean**self.var_power

    def quantile(self, level: float, mean: Floats, scale: float) -> Floats:
        if not scale:
            return mean
        power, means = self.var_power, np.ravel(mean)
        rate = means ** (2 - power) / (scale * (2 - power))
        size = scale * (power - 1) * means ** (power - 1)
        found = [
            _sum_quantile(level, batch, (2 - power) / (power - 1))
            for batch in np.split(rate, range(BATCH, rate.size, BATCH))
        ]
        return (size * np.concatenate(found)).reshape(np.shape(mean))

    def row_deviances(self, y: Floats, linear: Floats) -> Floats:
        power = self.var_power
        rising, falling = _terms(y, linear, power)
        return 2 * (rising / (2 - power) + falling / (power - 1) - _saturated(y, power))[:, 0]

    def cvxpy_deviances(self, cp: Any, y: Floats, linear: Any) -> Any:
        power = self.var_power
        rising, falling = cp.exp((2 - power) * linear), cp.exp((1 - power) * linear)
        return rising / (2 - power) + cp.multiply(y / (power - 1), falling) - _saturated(y, power)

    def impossible(self, y: Floats) -> tuple[Bools, str]:
        return y < 0, "negative values, which the Tweedie family does not allow,"

    def facts(self, scale: float) -> dict[str, float]:
        return {"Variance power": self.var_power, "Dispersion": scale}


def _terms(y: Floats, linear: Floats, power: float) -> tuple[Floats, Floats]:
    """Return μ^(2−p) and y μ^(1−p)."""
    falling = np.clip(linear, -MAX_EXPONENT, MAX_EXPONENT)
    rising = (2 - power) * falling
    falling *= 1 - power
    np.exp(falling, out=falling)
    falling *= y
    return np.exp(rising, out=rising), falling


def _saturated(y: Floats, power: float) -> Floats:
    return y ** (2 - power) / ((2 - power) * (power - 1))


def _counts_near(peak: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Return (rows, nodes) evenly spaced counts from 1 up that cover a bell, and their spacing."""
    step = np.maximum(np.floor(0.8 * sd), 1)[:, None]
    first = np.maximum(np.round(peak)[:, None] - NODES * step, 1)
    return first + step * np.arange(2 * NODES + 1), step


def _log_peak(y: Floats, power: float, scale: float) -> Floats:
    """Return the log density of each positive y at μ = y, summed over the number of terms."""
    shape = (2 - power) / (power - 1)
    rate = y ** (2 - power) / (scale * (2 - power))
    counts, step = _counts_near(rate, np.sqrt(rate * (power - 1)))
    rates = rate[:, None]
    poisson = xlogy(counts, rates) - rates - gammaln(counts + 1)
    gamma = shape * (xlogy(counts, shape * rates) - rates) - gammaln(shape * counts)
    exact = logsumexp(poisson + gamma, axis=1, b=step) - np.log(y)
    # The saddlepoint formula errs by about 1 / rate, and the sum's rounding by 1e-15 rate.
    return np.where(rate < 1e7, exact, -(np.log(2 * np.pi * scale) + power * np.log(y)) / 2)


def _sum_quantile(level: float, rate: Floats, shape: float) -> Floats:
    """Return a quantile of the sum of a Poisson number of Gamma terms of scale 1, by bisection."""
    counts, step = _counts_near(rate, np.sqrt(rate) / 2)
    chances = step * np.exp(xlogy(counts, rate[:, None]) - rate[:, None] - gammaln(counts + 1))
    zero = np.exp(-rate)
    low = np.zeros_like(rate)
    # Cantelli's inequality bounds any quantile by the mean and the variance.
    high = shape * rate + np.sqrt(rate * shape * (shape + 1) * level / (1 - level))
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        below = zero + (chances * gammainc(shape * counts, middle[:, None])).sum(axis=1) < level
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.where(zero >= level, 0, high)
