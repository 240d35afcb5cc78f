"""Problems with known coefficients. Only NumPy is needed, so that the peers can read them too."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np


class Truth(NamedTuple):
    """A model's arguments, and the coefficients behind its response."""

    X: np.ndarray
    y: np.ndarray
    Z: np.ndarray
    beta: np.ndarray
    keywords: dict[str, Any]
    groups: np.ndarray | None = None


def correlated(seed: int, n: int = 300, p: int = 500, rho: float = 0.5) -> np.ndarray:
    """Normal features, each correlated with the one before."""
    X = np.random.default_rng(seed).standard_normal((p, n)).T
    for j in range(1, p):
        X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
    return X


def planted(
    X: np.ndarray, seed: int, side: str = "informative", family: str = "gaussian", size: float = 1
) -> Truth:
    """Up to 300 rows of X, with 20 true features: 16 of them from a marked tenth.

    Z has the mark and two columns of noise. Its rows may be "shuffled", or it may be "misleading":
    the mark is then on the strongest correlates of the true features, and on none of those.
    """
    rng = np.random.default_rng(seed)
    X = np.asarray(X[rng.permutation(len(X))[:300]], float)
    X = X[:, (np.median(X, axis=0) != X).sum(axis=0) >= 10]
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    p = X.shape[1]
    order, marked = rng.permutation(p), max(p // 10, 20)
    beta, true = np.zeros(p), np.r_[order[:16], order[marked : marked + 4]]
    beta[true] = rng.choice([-1, 1], 20) * rng.uniform(0.5, 1.5, 20)
    beta *= size * {"gaussian": 1.5, "binomial": 3, "cox": 1.5}.get(family, 1) / (X @ beta).std()
    y = respond(X @ beta, family, rng)
    Z = np.column_stack([np.isin(np.arange(p), order[:marked]), rng.standard_normal((p, 2))])
    if side == "shuffled":
        Z = rng.permutation(Z)
    elif side == "misleading":
        closeness = np.abs(X.T @ X[:, true]).max(axis=1) * (beta == 0)
        Z[:, 0] = closeness >= np.sort(closeness)[-marked]
    return Truth(X, y, Z, beta, {"family": family})


def respond(eta: np.ndarray, family: str, rng: np.random.Generator) -> np.ndarray:
    """Draw a response. About a third of the times are censored."""
    n, mean = eta.size, np.exp(eta + 0.5)
    if family == "gaussian":
        return eta + rng.standard_normal(n)
    if family == "binomial":
        return rng.binomial(1, 1 / (1 + np.exp(-eta))) * 1.0
    if family == "cox":
        times, ends = rng.exponential(np.exp(-eta)), rng.exponential(3, n)
        return np.column_stack([np.minimum(times, ends), times < ends])
    if family == "gamma":
        return mean * rng.gamma(2, 1 / 2, n)
    if family == "tweedie":  # A Poisson sum of exponentials has the power 1.5.
        return rng.gamma(rng.poisson(2 * np.sqrt(mean)), np.sqrt(mean) / 2)
    return rng.poisson(mean * (1 if family == "poisson" else rng.gamma(2, 1 / 2, n))) * 1.0


def chain(
    seed: int, side: str = "informative", family: str = "gaussian", size: float = 1, **shape: Any
) -> Truth:
    """`planted` on `correlated` features."""
    return planted(correlated(seed, **shape), seed + 1, side, family, size)


def overdispersed(seed: int) -> Truth:
    """Negative binomial counts, fitted as Poisson."""
    return chain(seed, family="negative-binomial")._replace(keywords={"family": "poisson"})


def noisy(seed: int, kind: str) -> Truth:
    """`chain` with errors that are "heavy"-tailed, "unequal", "weighted" or "grouped".

    Unequal errors grow with the true features' sum. The weights are a survey's: they say nothing of
    the noise. Groups of five rows share half of the variance of each feature, and of the noise.
    """
    rng = np.random.default_rng([seed, 1])
    truth, noise = chain(seed), rng.standard_normal(300)
    X = truth.X
    if kind == "heavy":
        noise = rng.standard_t(3, 300) / np.sqrt(3)
    elif kind == "unequal":
        noise *= np.abs(X[:, truth.beta.nonzero()[0][:2]].sum(axis=1)) / np.sqrt(2)
    elif kind == "weighted":
        truth = truth._replace(keywords={"weights": rng.lognormal(0, 0.6, 300)})
    else:
        groups = np.arange(300) // 5
        X = (X + correlated(seed + 10**6, n=60)[groups]) / np.sqrt(2)
        noise = (noise + rng.standard_normal(60)[groups]) / np.sqrt(2)
        truth = truth._replace(groups=groups)
    return truth._replace(X=X, y=X @ truth.beta + noise)


def dense(seed: int) -> Truth:
    """`chain` where half of the features have small effects."""
    rng, truth = np.random.default_rng([seed, 1]), chain(seed)
    beta = rng.standard_normal(500) * (rng.random(500) < 0.5)
    beta *= 1.5 / (truth.X @ beta).std()
    return truth._replace(y=truth.X @ beta + rng.standard_normal(300), beta=beta)


def treated(seed: int, family: str = "gaussian", confounders: int = 10) -> Truth:
    """The one coefficient of interest, the first, is that of an unpenalised treatment.

    Features with effects that fall off as 1 / j decide the treatment and the response alike.
    """
    rng, X = np.random.default_rng([seed, 1]), correlated(seed)
    beta = np.zeros(500)
    beta[rng.choice(np.arange(1, 500), confounders, replace=False)] = 1 / np.arange(
        1, confounders + 1
    )
    X[:, 0] = X @ beta + rng.standard_normal(300) > 0
    beta *= 0.7
    beta[0] = 0.5
    keywords = {"family": family, "unpenalized": ["x1"]}
    return Truth(X, respond(X @ beta, family, rng), rng.standard_normal((500, 1)), beta, keywords)
