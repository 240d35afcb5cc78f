"""The simulated problems: the main race's columns, with a skewed response or with true blocks."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from benchmarks.speed.families.models import (
    BLOCK,
    DISPERSION,
    SKEWED,
    VAR_POWER,
    lambda_max,
)
from benchmarks.speed.problem import Problem
from benchmarks.speed.workloads import N_LAMBDAS, N_TRUE, Workload


@dataclass(frozen=True)
class FamilyWorkload(Workload):
    """Twenty true features or, for a family that is not skewed, four true blocks."""

    def standardized(self, seed: int = 0) -> Problem:
        X = Workload(self.n, self.p, rho=self.rho).standardized(seed).X
        rng = np.random.default_rng(seed + 1)
        size, count = (1, N_TRUE) if self.family in SKEWED else (BLOCK, 4)
        beta = np.zeros((self.p // size, size))
        values = rng.choice([-1, 1], (count, size)) * rng.uniform(0.5, 1.5, (count, size))
        beta[rng.choice(len(beta), count, replace=False)] = values
        signal = X @ beta.ravel()
        problem = Problem(X, _response(signal / signal.std(), self.family, rng), self.family)
        depth = 0.01 if self.n < self.p else 0.0001
        return replace(problem, lambdas=lambda_max(problem) * np.geomspace(1, depth, N_LAMBDAS))

    def miniature(self) -> Workload:
        return replace(self, n=200, p=5 * BLOCK)


WORKLOADS = {
    f"{family}-{shape}": FamilyWorkload(n, p, family)
    for family in SKEWED
    for shape, (n, p) in {"wide": (200, 2_000), "tall": (10_000, 100)}.items()
} | {
    "blocks-wide": FamilyWorkload(200, 20_000),
    "blocks-tall": FamilyWorkload(20_000, 500),
    "blocks-wide-logit": FamilyWorkload(200, 20_000, "binomial"),
    "blocks-tall-logit": FamilyWorkload(10_000, 300, "binomial"),
}


def _response(signal: np.ndarray, family: str, rng: np.random.Generator) -> np.ndarray:
    if family == "gaussian":
        return signal + rng.normal(0, np.sqrt(0.5), signal.size)
    if family == "binomial":
        return rng.binomial(1, expit(2 * signal)).astype(float)
    mean, p = np.exp(0.5 + 0.8 * signal), VAR_POWER
    if family == "tweedie":
        terms = rng.poisson(mean ** (2 - p) / (2 - p))
        return rng.gamma(terms * (2 - p) / (p - 1), (p - 1) * mean ** (p - 1))
    amounts = rng.gamma(1 / DISPERSION, DISPERSION * mean)
    return amounts if family == "gamma" else rng.poisson(amounts).astype(float)
