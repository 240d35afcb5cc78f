"""scikit-learn: coordinate descent for least squares, and warm-started SAGA for classes."""

from __future__ import annotations

import numpy as np
from sklearn.linear_model import LogisticRegression, lasso_path

from benchmarks.speed.adapters import centring, with_intercepts
from benchmarks.speed.problem import Problem

PACKAGE = "sklearn"


def path(problem: Problem, tol: float) -> np.ndarray:
    X, y, lambdas = problem.X, problem.y, problem.lambdas
    if problem.family == "gaussian":
        options = {"tol": tol, "max_iter": 100_000, "copy_X": False, **centring(problem)}
        return lasso_path(X, y - y.mean(), alphas=lambdas, **options)[1]
    # liblinear is quicker, but penalises the intercept.
    model = LogisticRegression(l1_ratio=1, solver="saga", tol=tol, max_iter=10_000, warm_start=True)
    X, fits = np.ascontiguousarray(X), []
    for lam in lambdas:
        model.set_params(C=1 / (len(y) * lam)).fit(X, y)
        fits.append(np.column_stack([model.intercept_, model.coef_]))
    return np.array(fits)


def coefficients(problem: Problem, result: np.ndarray) -> np.ndarray:
    return with_intercepts(problem, result) if problem.family == "gaussian" else result
