"""A small grouped problem, and the objective written out with NumPy alone."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from fwstats import fwelnet

SIZES = np.array([1, 2, 3, 5, 8, 13, 4, 6])
GROUP = np.repeat(np.arange(SIZES.size), SIZES)
Z = np.eye(SIZES.size)[GROUP]
LINKS = {"exp": np.exp, "softplus": lambda t: np.logaddexp(0, t)}


@dataclass
class Grouped:
    X: np.ndarray
    y: np.ndarray
    family: str

    def model(self, Z=Z, **options):
        return fwelnet(self.y, self.X, Z, family=self.family, **options)

    def loss_and_gradient(self, beta, intercept):
        """The gradient is in the standardised coefficients, with the intercept's last."""
        eta = self.X @ beta + intercept
        if self.family == "gaussian":
            loss, errors = np.mean((self.y - eta) ** 2) / 2, eta - self.y
        else:
            loss, errors = np.mean(np.logaddexp(0, eta) - self.y * eta), expit(eta) - self.y
        return loss, np.append(errors @ self.X / self.X.std(axis=0), errors.sum()) / eta.size

    def pen(self, beta, l1_ratio):
        b = np.abs(beta) * self.X.std(axis=0)
        return l1_ratio * b + (1 - l1_ratio) / 2 * b**2


def grouped(family="gaussian", n=80, seed=0):
    """Correlated columns of unequal scales, with signal in three of eight unequal groups."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, GROUP.size)) + 0.6 * rng.normal(size=(n, 1))
    eta = X @ (rng.normal(size=GROUP.size) * (GROUP % 3 == 0))
    y = {
        "gaussian": eta + rng.normal(size=n),
        "binomial": 1.0 * (rng.random(n) < expit(eta)),
        "poisson": rng.poisson(np.exp(eta / 5)),
    }[family]
    return Grouped(X * rng.uniform(0.5, 3, GROUP.size) + 1, y, family)


def distance(first, second):
    coefs = np.abs(first.coefs.to_numpy() - second.coefs.to_numpy()).max()
    return max(coefs, np.abs(first.intercepts - second.intercepts).max())


def group_norms(values):
    return np.sqrt(Z.T @ np.asarray(values) ** 2)
