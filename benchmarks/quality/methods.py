"""The methods that are compared in simulation. Each is tuned by cross-validation."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.quality import group_lasso
from benchmarks.quality.settings import SETTINGS, Sample
from fwstats import fwelnet

# The search refits a path for every trial value of every θ_k, in every fold of every fold.
MAX_SEARCH_COLUMNS = 3


def ours(
    sample: Sample, use_z: bool = True, factors: np.ndarray | None = None, **options: object
) -> np.ndarray:
    """Return the intercept (0 for Cox), then the coefficients."""
    Z = sample.Z if use_z else None
    model = fwelnet(sample.y, sample.X, Z, family=sample.family, penalty_factor=factors)
    params = model.fit(n_jobs=1, progress=False, **options).params.to_numpy()
    return np.append(0, params) if sample.family == "cox" else params


def _sizes(coefs: np.ndarray) -> np.ndarray:
    return np.abs(coefs).reshape(len(coefs), -1).sum(axis=1)


def adaptive_lasso(sample: Sample) -> np.ndarray:
    """Divide each penalty by the size of the feature's coefficient in a first lasso."""
    first = ours(sample, use_z=False)
    sizes = _sizes(first[1:])
    with np.errstate(divide="ignore"):
        return ours(sample, False, 1 / sizes) if sizes.any() else first


def oracle(sample: Sample) -> np.ndarray | None:
    """Fit the lasso to the features that truly matter, unless all do."""
    matters = _sizes(sample.beta) > 0
    return None if matters.all() else ours(sample, False, np.where(matters, 1, np.inf))


def grouped(sample: Sample) -> np.ndarray | None:
    if sample.groups is None:
        return None
    binary = sample.family == "binomial"
    return group_lasso.cross_validated(sample.X, sample.y, sample.groups, binary)


def search(sample: Sample) -> np.ndarray | None:
    return ours(sample, method="search") if sample.Z.shape[1] <= MAX_SEARCH_COLUMNS else None


# A method returns None where it does not apply.
METHODS: dict[str, Callable[[Sample], np.ndarray | None]] = {
    "lasso": partial(ours, use_z=False),
    "default": ours,
    "blend": partial(ours, method="blend"),
    "paper": partial(ours, method="paper"),
    "newton": partial(ours, method="newton", n_iter=3),
    "evidence": partial(ours, method="evidence"),
    "elastic net": partial(ours, use_z=False, l1_ratio=0.5),
    "adaptive lasso": adaptive_lasso,
    "group lasso": grouped,
    "oracle": oracle,
    "search": search,
    "per-lambda": partial(ours, method="per-lambda"),
}


def measure(setting: str, method: str, seed: int) -> dict[str, float]:
    """Return one run's test error, and its true and false positive rates."""
    sample = SETTINGS[setting](seed)
    params = METHODS[method](sample)
    if params is None:
        return {}
    selected, matters = _sizes(params[1:]) > 0, _sizes(sample.beta) > 0
    found = {"error": sample.error(params[0], params[1:]), "tpr": selected[matters].mean()}
    return found if matters.all() else found | {"fpr": selected[~matters].mean()}
