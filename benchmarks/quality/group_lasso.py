"""A cross-validated group lasso, by accelerated proximal gradient on all folds and λ at once."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

N_LAMBDAS, DEPTH, N_FOLDS = 30, 0.02, 10


def solve(
    X: np.ndarray,
    y: np.ndarray,
    groups: np.ndarray,
    binary: bool,
    weights: np.ndarray,
    lambdas: np.ndarray,
    tol: float = 1e-3,
) -> np.ndarray:
    """Minimise L + λ Σ_k √p_k ‖β_k‖ for each row of `weights` (summing to 1) and its λ.

    Returns a row of coefficients for each, the intercept first.
    """
    design = np.column_stack([np.ones(len(y)), X])
    members = np.vstack([np.zeros(groups.max() + 1), np.eye(groups.max() + 1)[groups]])
    step = (4 if binary else 1) / (weights.max() * np.linalg.norm(design, 2) ** 2)
    thresholds = step * lambdas[:, None] * np.sqrt(members.sum(axis=0))
    coefs = ahead = np.zeros((len(lambdas), design.shape[1]))
    for iteration in range(100_000):
        eta = ahead @ design.T
        moved = ahead - step * (weights * ((expit(eta) if binary else eta) - y)) @ design
        shrinkage = thresholds / np.maximum(np.sqrt(moved**2 @ members), thresholds)
        previous, coefs = coefs, moved * (1 - shrinkage @ members.T)
        if (np.abs(coefs - ahead).max(axis=1) < tol * step * lambdas).all():
            break
        ahead = coefs + iteration / (iteration + 5) * (coefs - previous)
    return coefs


def cross_validated(X: np.ndarray, y: np.ndarray, groups: np.ndarray, binary: bool) -> np.ndarray:
    """Return the intercept and coefficients at the λ of least held-out deviance."""
    n = len(y)
    pull = np.bincount(groups, (X.T @ (y - y.mean()) / n) ** 2) / np.bincount(groups)
    lambdas = np.sqrt(pull.max()) * np.geomspace(1, DEPTH, N_LAMBDAS)
    fold = np.arange(n) % N_FOLDS  # The rows are drawn independently, so this is a random split.
    train = fold != np.arange(N_FOLDS + 1)[:, None]  # The last holds no row out.
    weights = (train / train.sum(axis=1, keepdims=True)).repeat(N_LAMBDAS, axis=0)
    coefs = solve(X, y, groups, binary, weights, np.tile(lambdas, N_FOLDS + 1), tol=1e-2)
    coefs = coefs.reshape(N_FOLDS + 1, N_LAMBDAS, -1)
    eta = np.einsum("ilj,ij->li", coefs[fold], np.column_stack([np.ones(n), X]))
    loss = np.logaddexp(0, eta) - y * eta if binary else (y - eta) ** 2
    return coefs[-1, loss.mean(axis=1).argmin()]
