"""celer."""

from __future__ import annotations

import numpy as np
from celer import celer_path

from benchmarks.speed.adapters import centring, with_intercepts
from benchmarks.speed.problem import Problem

PACKAGE = "celer"


def path(problem: Problem, tol: float) -> np.ndarray:
    y = problem.y - problem.y.mean()
    # Pruning the working set is the default of celer's own Lasso estimator.
    options = {"tol": tol, "max_iter": 100, "prune": True, **centring(problem)}
    return celer_path(problem.X, y, "lasso", alphas=problem.lambdas, **options)[1]


coefficients = with_intercepts
