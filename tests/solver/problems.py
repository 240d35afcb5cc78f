"""Random problems, and their objective and optimality conditions written out independently."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy.special import expit

from fwstats import fwelnet


class Case(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    family: str
    weights: np.ndarray
    offset: np.ndarray
    factors: np.ndarray
    l1_ratio: float
    standardize: bool
    intercept: bool

    def fit_path(self, exog=None, **options):
        model = fwelnet(
            self.y,
            self.X if exog is None else exog,
            family=self.family,
            weights=self.weights,
            offset=self.offset,
            penalty_factor=self.factors,
            intercept=self.intercept,
        )
        return model.fit_path(self.l1_ratio, standardize=self.standardize, **options)

    @property
    def shares(self):
        return self.weights / self.weights.sum()

    @property
    def sd(self):
        return np.sqrt(self.shares @ (self.X - self.shares @ self.X) ** 2)

    @property
    def scale(self):
        return self.sd if self.standardize else np.ones(self.X.shape[1])

    def objective(self, lam, intercept, beta):
        """Works on numbers and on CVXPY variables."""
        eta = self.X @ beta + intercept + self.offset
        if self.family == "gaussian":
            losses = cp.square(self.y - eta) / 2
        else:
            losses = cp.logistic(eta) - cp.multiply(self.y, eta)
        b = cp.multiply(self.scale, beta)
        pen = self.l1_ratio * cp.abs(b) + (1 - self.l1_ratio) / 2 * cp.square(b)
        return self.shares @ losses + lam * (self.factors @ pen)

    def violation(self, lam, intercept, beta):
        """The largest failure of the KKT conditions, for columns of variance 1."""
        eta = self.X @ beta + intercept + self.offset
        errors = self.shares * ((eta if self.family == "gaussian" else expit(eta)) - self.y)
        centred = self.X - self.shares @ self.X if self.intercept else self.X
        size = lam * self.factors * self.scale
        slope = errors @ centred + size * (1 - self.l1_ratio) * self.scale * beta
        threshold = size * self.l1_ratio
        failure = np.where(
            beta == 0, np.abs(slope) - threshold, np.abs(slope + threshold * np.sign(beta))
        )
        return max((failure / self.sd).max(), abs(errors.sum()) * self.intercept)


def draw(seed, family, n, p):
    """Correlated columns of mixed scales, a duplicate, uneven weights and factors."""
    rng = np.random.default_rng([seed, n, p])
    rho = rng.choice([0, 0.6, 0.95])
    X = np.sqrt(1 - rho) * rng.standard_normal((n, p)) + np.sqrt(rho) * rng.standard_normal((n, 1))
    X[:, -1] = X[:, 0]
    eta = X[:, :4] @ rng.normal(0, 0.7, 4)
    y = eta + rng.standard_normal(n) if family == "gaussian" else rng.binomial(1, expit(eta))
    factors = 10 ** rng.uniform(-1, 1, p)
    factors[rng.choice(p, 4, replace=False)] = 1e-3, 1e-2, 1e3, 1e6
    if seed % 3 == 0:
        factors[2] = 0
    return Case(
        X=(X + rng.normal(0, 2, p)) * 10 ** rng.uniform(-1, 1, p),
        y=y.astype(float),
        family=family,
        weights=rng.uniform(0.2, 3, n) * (rng.random(n) > 0.1),
        offset=rng.normal(0, 0.3, n),
        factors=factors,
        l1_ratio=[1.0, 0.5, 1.0, 0.0, 0.05][seed % 5],
        standardize=seed % 4 != 1,
        intercept=seed % 7 != 2,
    )


def solutions(path):
    """Each λ with its intercept and coefficients."""
    return list(zip(path.lambdas, path.intercepts, path.coefs.to_numpy().T, strict=True))
