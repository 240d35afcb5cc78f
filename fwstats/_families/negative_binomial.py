"""Log-linear regression for overdispersed counts, whose variance is μ + α μ²."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import betaln, digamma, gammaln, xlogy

from fwstats._core.arrays import Bools, Floats
from fwstats._core.checks import number
from fwstats._families.base import MAX_EXPONENT, Curvature, Family, Likelihood, Observed
from fwstats._families.log_link import NonNegative, log_or_zero, log_rate
from fwstats._families.poisson import Poisson

POISSON = Poisson()
# The counts are taken as Poisson unless α raises the log-likelihood by this much: a test at 5%,
# one-sided since α = 0 is on the boundary.
MIN_GAIN = 2.706 / 2
# A penalised fit's shrinkage looks like a little overdispersion, so each coefficient asks for more.
GAIN_PER_DF = 0.2
# α is sought from where it adds this share to a typical row's variance, up to MAX_DISPERSION.
MIN_EXCESS, MAX_DISPERSION = 1e-3, 1e4


class NegativeBinomialLikelihood(Likelihood):
    """L = Σ w (y log(y / μ) − (y + 1/α) log((1 + α y) / (1 + α μ))), for α > 0."""

    def __init__(self, data: Observed, weights: Floats, dispersion: float) -> None:
        super().__init__(data, weights)
        self._alpha = dispersion
        self._saturated = _saturated(self.y, dispersion)

    def first_intercept(self) -> Floats:
        return log_rate(self)

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        linear = eta + self.shift
        np.minimum(linear, MAX_EXPONENT, out=linear)
        gradient = np.exp(linear)
        excess = self._alpha * gradient
        losses = np.log1p(excess)
        losses *= self.y + 1 / self._alpha
        linear *= self.y
        losses -= linear
        losses -= self._saturated
        excess += 1
        gradient -= self.y
        gradient /= excess
        gradient *= self.weights
        return losses[:, 0] @ self.weights, gradient

    def curvature(self, eta: Floats) -> Curvature:
        mean = self.family.mean(eta + self.shift)
        ratio = 1 + self._alpha * mean
        return Curvature(self.weights * (mean / ratio) * ((1 + self._alpha * self.y) / ratio))

    def information(self, eta: Floats) -> Curvature:
        mean = self.family.mean(eta + self.shift)
        return Curvature(self.weights * mean / (1 + self._alpha * mean))

    def log_likelihood(self, deviance: float, scale: float = 1.0) -> float:
        saturated = _log_chances(self.y[0], self.y[0], self._alpha) @ self.weights
        return float(self.total_weight * saturated - deviance / 2)


@dataclass(frozen=True)
class NegativeBinomial(NonNegative):
    """Counts with variance μ + α μ². At α = 0 they are Poisson.

    Attributes
    ----------
    dispersion
        α, which statsmodels calls alpha, and R's glm.nb 1 / theta.
    estimated
        Whether each training set estimates α anew.
    scoring_dispersion
        The α that held-out rows are scored with, once there is an estimate from all the rows.
        Deviances under different α cannot be compared.
    """

    dispersion: float = 1.0
    estimated: bool = True
    scoring_dispersion: float | None = None

    name = "negative-binomial"
    other_names = ("negativebinomial", "negative_binomial", "negative binomial", "negbin", "nb")
    statsmodels = ("NegativeBinomial", "Log")
    ratio_name = "rate ratio"
    counts = True

    def __post_init__(self) -> None:
        alpha = number("The negative binomial's alpha", self.dispersion, 0)
        object.__setattr__(self, "dispersion", alpha)

    @property
    def learns(self) -> bool:
        return self.estimated

    def learnt(self, y: Floats, mean: Floats, weights: Floats, leverage: Floats) -> Family:
        alpha = _best_dispersion(y, mean, weights, leverage)
        return replace(self, dispersion=alpha, scoring_dispersion=alpha)

    def scored_like(self, whole: Family) -> Family:
        assert isinstance(whole, NegativeBinomial)
        common = whole.scoring_dispersion
        return self if common is None else replace(self, scoring_dispersion=common)

    def from_statsmodels(self, given: Any) -> Family:
        return replace(self, dispersion=given.alpha, estimated=False)

    def likelihood(self, data: Observed, weights: Floats) -> Likelihood:
        if not self.dispersion:
            return POISSON.likelihood(data, weights)
        return NegativeBinomialLikelihood(data, weights, self.dispersion)

    def variance(self, mean: Floats) -> Floats:
        return mean * (1 + self.dispersion * mean)

    def quantile(self, level: float, mean: Floats, scale: float) -> Floats:
        from scipy.stats import nbinom

        if not self.dispersion:
            return POISSON.quantile(level, mean, scale)
        return nbinom.ppf(level, 1 / self.dispersion, 1 / (1 + self.dispersion * mean))

    def row_deviances(self, y: Floats, linear: Floats) -> Floats:
        alpha = self.dispersion if self.scoring_dispersion is None else self.scoring_dispersion
        if not alpha:
            return POISSON.row_deviances(y, linear)
        linear = np.minimum(linear, MAX_EXPONENT)
        losses = (y + 1 / alpha) * np.log1p(alpha * np.exp(linear)) - y * linear
        return 2 * (losses - _saturated(y, alpha))[:, 0]

    def cvxpy_deviances(self, cp: Any, y: Floats, linear: Any) -> Any:
        if not (alpha := self.dispersion):
            return POISSON.cvxpy_deviances(cp, y, linear)
        growth = cp.multiply(y + 1 / alpha, cp.logistic(linear + np.log(alpha)))
        return growth - cp.multiply(y, linear) - _saturated(y, alpha)

    def impossible(self, y: Floats) -> tuple[Bools, str]:
        return POISSON.impossible(y)

    def title(self, ties: str) -> str:
        return "Negative binomial" + ("" if self.estimated else " (fixed dispersion)")

    def facts(self, scale: float) -> dict[str, float]:
        return {"Dispersion": self.dispersion}

    def misfit(self, scale: float, df_resid: float) -> str | None:
        if self.estimated and not self.dispersion:
            return "The counts show no clear overdispersion, so this is the Poisson fit."
        return None


def _saturated(y: Floats, alpha: float) -> Floats:
    return (y + 1 / alpha) * np.log1p(alpha * y) - y * log_or_zero(y)


def _log_chances(y: Floats, mean: Floats, alpha: float) -> Floats:
    """Return the log-probability of each count."""
    if not alpha:
        return xlogy(y, mean) - mean - gammaln(y + 1)
    size = 1 / alpha
    orders = -betaln(size, y + 1) - np.log(y + size)
    return orders + xlogy(y, alpha * mean) - (y + size) * np.log1p(alpha * mean)


def _best_dispersion(y: Floats, mean: Floats, weights: Floats, leverage: Floats) -> float:
    """Maximise the log-likelihood plus Σ leverage · log(1 + α μ) / 2, or return 0.

    The second term is Cox and Reid's adjustment, −log det(XᵀWX) / 2, to first order. It gives back
    the variance that the fit absorbed, as n − df does in least squares.
    """
    from scipy.optimize import brentq

    mean = np.maximum(mean, np.finfo(float).tiny)

    def slope(log_alpha: float) -> float:
        size = np.exp(-log_alpha)
        by_size = digamma(y + size) - digamma(size) - np.log1p(mean / size)
        by_size += (mean - y) / (mean + size)
        return float(leverage @ (mean / (mean + size)) / 2 - size * (weights @ by_size))

    typical = np.sqrt(np.average(mean**2, weights=weights))
    low, high = np.log(MIN_EXCESS / max(typical, 1)), np.log(MAX_DISPERSION)
    # One huge count that is fitted well can make α = 0 a local maximum, so look beyond it.
    grid = np.linspace(high, low, 12)
    rising = next((k for k, value in enumerate(grid) if slope(value) > 0), None)
    if rising is None:
        return 0.0
    best = brentq(slope, grid[rising], grid[rising - 1], xtol=1e-12) if rising else high
    alpha = float(np.exp(best))
    gain = weights @ (_log_chances(y, mean, alpha) - _log_chances(y, mean, 0.0))
    gain += leverage @ np.log1p(alpha * mean) / 2
    return alpha if gain > MIN_GAIN + GAIN_PER_DF * leverage.sum() else 0.0
