"""Held-out deviance in three small studies, by repeated nested cross-validation."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from fwstats import datasets, fwelnet

OUTER_FOLDS = 5


class Study(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    Z: np.ndarray
    penalty_factor: np.ndarray
    groups: np.ndarray | None


def _arrays(dataset: datasets.Dataset, covariates: bool = True) -> Study:
    """Code the tables once, and not in each of hundreds of fits."""
    X = dataset.data[dataset.Z.index].to_numpy(float)
    Z = pd.get_dummies(dataset.Z).to_numpy(float)
    factors = np.ones(len(Z))
    if dataset.unpenalized and covariates:
        free = pd.get_dummies(dataset.data[list(dataset.unpenalized)], drop_first=True)
        X = np.hstack([X, free.to_numpy(float)])
        Z, factors = np.pad(Z, [(0, free.shape[1]), (0, 0)]), np.pad(factors, (0, free.shape[1]))
    groups = None if dataset.groups is None else np.asarray(dataset.groups)
    return Study(X, dataset.data.iloc[:, 0].to_numpy(float), Z, factors, groups)


@cache
def _verlaat(logged: bool) -> Study:
    study = _arrays(datasets.load_verlaat())
    if logged:
        study.Z[:, 0] = -np.log10(study.Z[:, 0])
    return study


@cache
def _mirna(covariates: bool) -> Study:
    return _arrays(datasets.load_mirna(), covariates)


# Each takes the repeat's seed. The preeclampsia design splits the women anew each time.
STUDIES: dict[str, Callable[[int], Study]] = {
    "Verlaat": lambda seed: _verlaat(False),
    "miRNA": lambda seed: _mirna(True),
    "Verlaat, −log10 p": lambda seed: _verlaat(True),
    "miRNA, no covariates": lambda seed: _mirna(False),
    "preeclampsia": lambda seed: _arrays(datasets.load_preeclampsia(seed=seed)),
}
METHODS: dict[str, dict[str, Any]] = {
    "elastic net": {"l1_ratio": 0.5, "n_iter": 0},
    "default": {"l1_ratio": 0.5},
    "default, Z shuffled": {"l1_ratio": 0.5},
    "paper": {"l1_ratio": 0.5, "method": "paper"},
    "newton": {"l1_ratio": 0.5, "method": "newton", "n_iter": 3},
    "lasso": {"n_iter": 0},
    "default, l1_ratio=1": {},
}


def measure(name: str, method: str, seed: int) -> dict[str, float]:
    """Return the mean held-out deviance of one repeat. Every method sees the same folds."""
    X, y, Z, factors, groups = STUDIES[name](seed)
    splitter = StratifiedKFold if groups is None else StratifiedGroupKFold
    rng, predicted = np.random.default_rng(seed), np.empty(len(y))
    for train, test in splitter(OUTER_FOLDS, shuffle=True, random_state=seed).split(X, y, groups):
        side = Z.copy()
        if "shuffled" in method:
            side[factors > 0] = rng.permutation(Z[factors > 0])
        model = fwelnet(y[train], X[train], side, family="binomial", penalty_factor=factors)
        inner = None if groups is None else groups[train]
        results = model.fit(groups=inner, seed=seed, n_jobs=1, progress=False, **METHODS[method])
        predicted[test] = results.predict(X[test])
    chance = np.clip(np.where(y == 1, predicted, 1 - predicted), 1e-5, 1 - 1e-5)
    return {"error": -2 * np.log(chance).mean()}
