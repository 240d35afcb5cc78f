"""The populations that samples are drawn from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

import fwstats

N_TRUE, TIME = 6, 0.6


class Sample(NamedTuple):
    y: np.ndarray
    X: np.ndarray
    groups: np.ndarray | None


@dataclass(frozen=True)
class Design:
    """Normal features, of which the first six give the linear predictor an SD of `signal`.

    Rows of one group share half the variance of their features and of their errors. Z marks the
    six, under noise with the SD `blur`.
    """

    response: str
    n: int = 100
    p: int = 20
    signal: float = 1.0
    group_size: int = 1
    missing: float = 0.0
    blur: float = 0.3
    fitted_as: str | None = None

    @property
    def family(self) -> str:
        return self.fitted_as or self.response

    def draw(self, rng: np.random.Generator, n: int | None = None) -> Sample:
        n = n or self.n
        groups = np.arange(n) // self.group_size
        values = rng.standard_normal((n, self.p + 1))
        if self.group_size > 1:
            values = (values + rng.standard_normal((groups[-1] + 1, self.p + 1))[groups]) / 2**0.5
        X, noise = values[:, :-1], values[:, -1]
        eta = X[:, :N_TRUE] @ np.resize([1.0, -1.0], N_TRUE) * self.signal / N_TRUE**0.5
        y = RESPONSES[self.response](rng, eta, noise)
        if self.missing:
            X = np.where(rng.random(X.shape) < self.missing, np.nan, X)
        return Sample(y, X, groups if self.group_size > 1 else None)

    def model(self, sample: Sample, Z: Any = None) -> fwstats.Fwelnet:
        missing = "impute" if self.missing else "raise"
        return fwstats.fwelnet(sample.y, sample.X, Z, family=self.family, missing=missing)

    def side(self, rng: np.random.Generator) -> np.ndarray:
        return ((np.arange(self.p) < N_TRUE) + rng.normal(0, self.blur, self.p))[:, None]

    @property
    def horizon(self) -> dict[str, float]:
        return {"time": TIME} if self.response == "cox" else {}


def _survival(rng: np.random.Generator, eta: np.ndarray, noise: np.ndarray) -> np.ndarray:
    event, censoring = rng.exponential(np.exp(-eta)), np.minimum(rng.exponential(2, eta.size), 2)
    return np.column_stack([np.minimum(event, censoring), event <= censoring])


RESPONSES: dict[str, Callable[..., np.ndarray]] = {
    "gaussian": lambda rng, eta, noise: eta + noise,
    "t3": lambda rng, eta, noise: eta + rng.standard_t(3, eta.size),
    "skewed": lambda rng, eta, noise: eta + np.exp(noise),
    "binomial": lambda rng, eta, noise: (eta + 1.7 * noise > 0).astype(int),
    "rare": lambda rng, eta, noise: rng.binomial(1, expit(eta - 2.5)),
    "poisson": lambda rng, eta, noise: rng.poisson(np.exp(1 + eta)),
    "negative-binomial": lambda rng, eta, noise: rng.poisson(rng.gamma(1.5, np.exp(1 + eta))),
    "gamma": lambda rng, eta, noise: rng.gamma(3, np.exp(eta)),
    "tweedie": lambda rng, eta, noise: rng.gamma(
        rng.poisson(1.5 * np.exp(eta / 2)), np.exp(eta / 2)
    ),
    "multinomial": lambda rng, eta, noise: (
        np.outer(eta, [-1, 0, 1]) + rng.gumbel(size=(eta.size, 3))
    ).argmax(axis=1),
    "cox": _survival,
}
