"""Unpenalised refits of a path's features, and their mix with the path."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fwstats._data import Data
from fwstats._solver import Grid, Path, Problem, solve_path

# A ridge of this share of the loss's curvature moves an ordinary refit in its eighth digit, and
# makes one under separation or collinearity finite and unique.
RIDGE = 1e-8


def relaxed(
    problem: Problem, path: Path, gamma: float, tol: float, aim: float | None = None
) -> Path:
    """Relax each λ of a path. The refits are solved to `aim`, by default `tol`."""
    if gamma == 1:
        return path
    blended = mixed(problem, path, refitted(problem, path, aim or tol), gamma)
    return replace(blended, converged=blended.certificate <= tol)


def refitted(problem: Problem, path: Path, tol: float) -> Path:
    """Refit each λ's features within their bounds. Neighbours with the same ones share a refit."""
    likelihood = problem.likelihood
    curvature = likelihood.curvature(np.zeros_like(likelihood.shift)).diagonal
    grid = Grid(np.array([RIDGE * curvature.sum() / likelihood.n_outputs]))
    held = np.where(problem.data.penalty_factor == 0, 0, np.inf)
    ridge = (np.ones(held.size) if problem.standardize else problem.scale**2) / problem.ridge_scale
    refits: list[Path] = []
    last = None
    for position in range(path.lambdas.size):
        point = path.at(position)
        features = point.support[problem.penalised[point.support]]
        if last is None or not np.array_equal(features, last):
            factors, last = held.copy(), features
            factors[features] = ridge[features]
            refit = _centred(problem.data, solve_path(problem, factors, 0.0, grid, tol, point))
        refits.append(refit)
    return replace(Path.joined(refits), lambdas=path.lambdas)


def _centred(data: Data, refit: Path) -> Path:
    """Make a multinomial's classes sum to zero, as the ridge would if it were solved exactly."""
    if refit.coefs.shape[1] == 1:
        return refit
    loose = (np.isinf(data.lower) & np.isinf(data.upper))[refit.support]
    return replace(refit, coefs=refit.coefs - refit.coefs.mean(axis=1, keepdims=True) * loose)


def mixed(problem: Problem, path: Path, refit: Path, gamma: float) -> Path:
    """Return γ times the path plus 1 − γ times its refit."""
    data, likelihood = problem.data, problem.likelihood
    support = np.union1d(path.support, refit.support)
    coefs = gamma * path.spread(support) + (1 - gamma) * refit.spread(support)
    blended = replace(
        path,
        support=support,
        coefs=np.clip(coefs, data.lower[support], data.upper[support]),  # Undo rounding.
        intercepts=gamma * path.intercepts + (1 - gamma) * refit.intercepts,
        certificate=np.maximum(path.certificate, refit.certificate),
        converged=path.converged & refit.converged,
    )
    eta = blended.predict(data.X, None) - likelihood.baseline[:, None]
    if likelihood.shift_invariant:
        eta -= (eta @ likelihood.weights)[:, :, None]
    return replace(blended, loss=likelihood.evaluate(eta)[0])
