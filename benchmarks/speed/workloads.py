"""The problems that are timed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit, softmax

from benchmarks.speed.objective import lambda_max
from benchmarks.speed.problem import Problem
from fwstats import datasets

N_TRUE = 20
N_CLASSES = 4
N_LAMBDAS = 100


@dataclass(frozen=True)
class Workload:
    """Normal columns whose neighbours have correlation `rho`, or sparse counts of a `density`."""

    n: int
    p: int
    family: str = "gaussian"
    rho: float = 0.5
    density: float | None = None
    l1_ratio: float = 1.0

    def raw(self, seed: int = 0) -> Problem:
        """The data as a user would have them, with one informative column among three of Z."""
        rng = np.random.default_rng(seed)
        n, p = self.n, self.p
        if self.density:
            cells = int(n * p * self.density)
            where = rng.integers(n, size=cells), rng.integers(p, size=cells)
            X = sparse.csc_array((np.ones(cells), where), shape=(n, p))
        else:
            X = rng.standard_normal((p, n)).T
            for j in range(1, p):
                X[:, j] = self.rho * X[:, j - 1] + np.sqrt(1 - self.rho**2) * X[:, j]
        beta = _coefficients(p, rng)
        if self.family == "multinomial":
            beta = np.column_stack([beta, *(_coefficients(p, rng) for _ in range(N_CLASSES - 1))])
        y = _response(X @ beta, self.family, rng)
        size = np.abs(beta).reshape(p, -1).max(axis=1)
        Z = np.column_stack([size + rng.normal(0, 0.3, p), rng.standard_normal((p, 2))])
        return Problem(X, y, self.family, Z, l1_ratio=self.l1_ratio)

    def standardized(self, seed: int = 0) -> Problem:
        """Unit-variance columns, centred unless sparse, with glmnet's default grid and no Z."""
        problem = self.raw(seed)
        X = problem.X
        if problem.is_sparse:
            sd = np.sqrt(X.power(2).mean(axis=0) - X.mean(axis=0) ** 2)
            X.data /= np.repeat(sd, np.diff(X.indptr))
        else:
            X -= X.mean(axis=0)
            X /= X.std(axis=0)
        if self.family == "gaussian" and self.l1_ratio < 1:  # As glmnet does, for its ridge term.
            problem = replace(problem, y=problem.y / problem.y.std())
        depth = 0.01 if self.n < self.p else 0.0001
        grid = lambda_max(problem) * np.geomspace(1, depth, N_LAMBDAS)
        return replace(problem, Z=None, lambdas=grid)

    def miniature(self) -> Workload:
        """The same kind of problem, so small that solving it only loads and compiles code."""
        return replace(self, n=200, p=N_TRUE + 5, density=self.density and 0.2)


@dataclass(frozen=True)
class RealTask:
    """The first split's training rows of one of `fwstats.datasets.TASKS`."""

    name: str

    def raw(self) -> Problem:
        task = datasets.load_task(self.name)
        train, is_effect = task.split(0)[0], task.Z.columns == "prior_effect"
        Z = pd.concat([task.Z.loc[:, is_effect], task.Z.loc[:, ~is_effect]], axis=1)
        X, y = task.matrix[train], task.y.to_numpy()[train]
        if sparse.issparse(X):
            X = sparse.csc_array(X).sorted_indices()  # R refuses any other order.
        side = pd.get_dummies(Z).to_numpy(float)
        return Problem(X, y, task.family, side, n_effects=int(is_effect.sum()))

    def miniature(self) -> Workload:
        problem = self.raw()
        return Workload(0, 0, problem.family, density=problem.is_sparse * 1.0).miniature()


WORKLOADS = {
    "small": Workload(100, 150, rho=0.0),
    "wide": Workload(200, 20_000),
    "tall": Workload(20_000, 500),
    "square": Workload(1_000, 3_000, rho=0.8),
    "wide-logit": Workload(200, 20_000, "binomial"),
    "tall-logit": Workload(10_000, 300, "binomial"),
    "sparse": Workload(5_000, 50_000, density=0.005),
    "poisson": Workload(500, 5_000, "poisson"),
    "multinomial": Workload(500, 5_000, "multinomial"),
    "cox": Workload(200, 2_000, "cox"),
}
FIRST_SIX = ("small", "wide", "tall", "square", "wide-logit", "tall-logit")
_SUFFIXES = {"gaussian": "", "binomial": "-logit"}
#: Paths that end with hundreds or thousands of features in the model.
DENSE_PATHS = {
    f"{n}x{p}{suffix}-{alpha:g}": Workload(n, p, family, rho, l1_ratio=alpha)
    for n, p, rho in [(100, 4_000, 0.9), (200, 20_000, 0.5), (1_000, 3_000, 0.8)]
    for family, suffix in _SUFFIXES.items()
    for alpha in (0.5, 0.1, 0.02, 0.0)
}
#: The data of cross-validated fits, in three sets.
FITS: dict[str, dict[str, Workload | RealTask]] = {
    "the six first workloads": {name: WORKLOADS[name] for name in FIRST_SIX},
    "the dense end": {
        f"{n}x{p}{suffix}": Workload(n, p, family)
        for n, p in [(100, 1_000), (1_000, 1_000), (2_000, 1_500)]
        for family, suffix in _SUFFIXES.items()
    },
    "the real tasks": {name: RealTask(name) for name in datasets.TASKS},
}


def memory_mapped(file: Path, n: int, p: int, seed: int = 0) -> Problem:
    """A Gaussian problem whose float32 X is written to `file` row by row and never held whole."""
    rng = np.random.default_rng(seed)
    beta = _coefficients(p, rng)
    true = np.flatnonzero(beta)
    X = np.lib.format.open_memmap(file, "w+", np.float32, (n, p))
    for row in X:
        rng.standard_normal(dtype=np.float32, out=row)
    X.flush()
    return Problem(X, _response(X[:, true] @ beta[true], "gaussian", rng), "gaussian")


def _coefficients(p: int, rng: np.random.Generator) -> np.ndarray:
    values = rng.choice([-1, 1], N_TRUE) * rng.uniform(0.5, 1.5, N_TRUE)
    beta = np.zeros(p)
    beta[rng.choice(p, N_TRUE, replace=False)] = values
    return beta


def _response(signal: np.ndarray, family: str, rng: np.random.Generator) -> np.ndarray:
    n, sd = len(signal), signal.std()
    if family == "gaussian":
        return signal + rng.normal(0, sd / np.sqrt(2), n)
    if family == "binomial":
        return rng.binomial(1, expit(2 * signal / sd)).astype(float)
    if family == "poisson":
        return rng.poisson(np.exp(0.5 + 0.8 * signal / sd)).astype(float)
    if family == "multinomial":
        return rng.multinomial(1, softmax(2 * signal / sd, axis=1)).argmax(axis=1).astype(float)
    # Continuous times have no ties, so that Efron's and Breslow's likelihoods are the same.
    death, censoring = rng.exponential(np.exp(-signal / sd)), rng.exponential(2.5, n)
    return np.column_stack([np.minimum(death, censoring), death <= censoring])
