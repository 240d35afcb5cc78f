"""skglm: Anderson-accelerated descent for least squares, and proximal Newton for the rest."""

from __future__ import annotations

import numpy as np
from skglm import datafits, penalties, solvers
from skglm.utils.jit_compilation import compiled_clone

from benchmarks.speed.problem import Problem

PACKAGE = "skglm"

_LOSSES = {"binomial": datafits.Logistic, "poisson": datafits.Poisson, "cox": datafits.Cox}


def path(problem: Problem, tol: float) -> np.ndarray:
    X, y, lambdas = problem.X, problem.y, problem.lambdas
    if problem.family == "gaussian":
        solver = solvers.AndersonCD(tol=tol, max_iter=200, fit_intercept=True)
        return solver.path(X, y, datafits.Quadratic(), penalties.L1(1.0), lambdas)[1].T
    if problem.family == "binomial":
        y = 2 * y - 1
    intercept = problem.family != "cox"
    solver = solvers.ProxNewton(tol=tol, max_iter=200, fit_intercept=intercept)
    loss, penalty = compiled_clone(_LOSSES[problem.family]()), compiled_clone(penalties.L1(1.0))
    if problem.family == "cox":
        loss.initialize(X, y)
    # ProxNewton has no path method. It updates the coefficients and the predictor in place.
    beta, eta, fits = np.zeros(X.shape[1] + intercept), np.zeros(len(y)), []
    for lam in lambdas:
        penalty.alpha = lam
        fits.append(solver.solve(X, y, loss, penalty, beta, eta)[0].copy())
    return np.array(fits)


def coefficients(problem: Problem, fits: np.ndarray) -> np.ndarray:
    if problem.family == "cox":
        return np.column_stack([np.zeros(len(fits)), fits])
    return np.roll(fits, 1, axis=1)  # skglm puts the intercept last
