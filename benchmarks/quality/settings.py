"""The simulations: the paper's, and harder ones shaped like real studies."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from fwstats import datasets

BLOCK = 20


class Sample(NamedTuple):
    """One draw. Features have variance 1, and correlation `rho` within each run of BLOCK."""

    X: np.ndarray
    y: np.ndarray
    Z: np.ndarray
    beta: np.ndarray
    family: str
    rho: float = 0.0
    groups: np.ndarray | None = None

    def error(self, intercept: np.ndarray, coefs: np.ndarray) -> float:
        """Return the expected squared distance from the true linear predictor, on a new row."""
        miss = (coefs - self.beta).reshape(len(coefs), -1)
        if self.family == "multinomial":  # Only differences between classes matter.
            miss, intercept = miss - miss.mean(axis=1, keepdims=True), intercept - intercept.mean()
        return _variance(miss, self.rho) + float(np.sum(intercept**2))


def _variance(coefs: np.ndarray, rho: float) -> float:
    by_block = np.add.reduceat(coefs, np.arange(0, len(coefs), BLOCK))
    return float((1 - rho) * (coefs**2).sum() + rho * (by_block**2).sum())


def published(number: int, seed: int, **options: object) -> Sample:
    drawn = getattr(datasets, f"simulate_setting{number}")(seed, **options)
    X, y, Z, beta = (np.asarray(part) for part in (drawn.X, drawn.y, drawn.Z, drawn.beta))
    return Sample(X, y, Z, beta, drawn.family, groups=Z.argmax(axis=1) if number == 2 else None)


def reversed_z(seed: int) -> Sample:
    """Setting 1, with the features that matter marked by low values of Z."""
    sample = published(1, seed)
    return sample._replace(Z=-sample.Z)


def one_good_column(seed: int) -> Sample:
    """Setting 1, with 49 columns of noise beside the one that helps."""
    sample = published(1, seed)
    noise = np.random.default_rng([seed, 1]).standard_normal((50, 49))
    return sample._replace(Z=np.column_stack([sample.Z[:, 0], noise]))


def sparse(
    seed: int, side: str, n: int = 100, p: int = 200, rho: float = 0.0, family: str = "gaussian"
) -> Sample:
    """Ten effects of ±0.5 to ±1.5, and three columns of Z, of which at most the first helps."""
    rng = np.random.default_rng(seed)
    beta = _effects(rng, p, rng.choice(p, 10, replace=False))
    Z = rng.standard_normal((p, 3))
    if side == "good":
        Z[:, 0] = np.abs(beta) + 0.3 * Z[:, 0]
    elif side == "by block":
        Z = Z[np.arange(p) // BLOCK]
    return _draw(rng, n, beta, Z, rho, family)


def dense(seed: int) -> Sample:
    """All 200 effects are normal, with a log variance of 1.5 times the first column of Z."""
    rng = np.random.default_rng(seed)
    Z = rng.standard_normal((200, 3))
    return _draw(rng, 100, rng.standard_normal(200) * np.exp(0.75 * Z[:, 0]), Z, 0.0, "gaussian")


def pathways(seed: int, useful: bool) -> Sample:
    """200 overlapping sets of 15 among 600 features, and 15 effects in two sets or anywhere."""
    rng = np.random.default_rng(seed)
    Z = rng.permuted(np.tile(np.arange(600) < 15, (200, 1)), axis=1).T.astype(float)
    pool = np.flatnonzero(Z[:, :2].any(axis=1)) if useful else 600
    beta = _effects(rng, 600, rng.choice(pool, 15, replace=False))
    return _draw(rng, 100, beta, Z, 0.0, "gaussian")


def _effects(rng: np.random.Generator, p: int, support: np.ndarray) -> np.ndarray:
    beta = np.zeros(p)
    beta[support] = rng.choice([-1, 1], support.size) * rng.uniform(0.5, 1.5, support.size)
    return beta


def _draw(
    rng: np.random.Generator, n: int, beta: np.ndarray, Z: np.ndarray, rho: float, family: str
) -> Sample:
    p = len(beta)
    shared = rng.standard_normal((n, p // BLOCK)).repeat(BLOCK, axis=1)
    X = np.sqrt(1 - rho) * rng.standard_normal((n, p)) + np.sqrt(rho) * shared
    if family == "multinomial":  # Each feature that matters favours one of three classes.
        beta = beta[:, None] * np.eye(3)[rng.integers(3, size=p)]
    spread = {"poisson": 0.8, "cox": 1.2}.get(family, 2.5)
    beta = beta * spread / np.sqrt(_variance(beta, rho))
    eta = X @ beta
    if family == "gaussian":
        y = eta + rng.normal(0, spread / np.sqrt(2), n)
    elif family == "binomial":
        y = rng.binomial(1, expit(eta))
    elif family == "poisson":
        y = rng.poisson(np.exp(eta))
    elif family == "multinomial":
        y = (eta + rng.gumbel(size=eta.shape)).argmax(axis=1)
    else:
        event, censoring = rng.exponential(np.exp(-eta)), rng.exponential(3, n)
        y = np.column_stack([np.minimum(event, censoring), event <= censoring])
    return Sample(X, y, Z, beta, family, rho)


SNRS = (0.5, 1, 2)
FAMILIES = {"Poisson": "poisson", "multinomial": "multinomial", "Cox": "cox"}
SETTINGS: dict[str, Callable[[int], Sample]] = {
    **{
        f"1, SNR {snr}, SNR_Z {snr_z}": partial(published, 1, snr=snr, snr_z=snr_z)
        for snr in SNRS
        for snr_z in (0.5, 2, 10)
    },
    **{f"2, one group, SNR {snr}": partial(published, 2, snr=snr) for snr in SNRS},
    **{f"2, four groups, SNR {snr}": partial(published, 2, snr=snr, groups=4) for snr in SNRS},
    **{f"3, SNR {snr}": partial(published, 3, snr=snr) for snr in SNRS},
    **{f"{number}, binary": partial(published, number, family="binomial") for number in (1, 2, 3)},
    "Z points the wrong way": reversed_z,
    "one good column in 50": one_good_column,
    "correlated, good Z": partial(sparse, side="good", rho=0.6),
    "correlated, noise Z by block": partial(sparse, side="by block", rho=0.6),
    "dense signal": dense,
    "1,000 features, good Z": partial(sparse, side="good", p=1000),
    "200 pathways, good Z": partial(pathways, useful=True),
    "200 pathways, noise Z": partial(pathways, useful=False),
    **{
        f"{name}, {side} Z": partial(sparse, side=side, n=120, p=40, family=family)
        for name, family in FAMILIES.items()
        for side in ("good", "noise")
    },
}
