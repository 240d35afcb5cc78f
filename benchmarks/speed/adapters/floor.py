"""No solver, but the products that certify a path, done in the cheapest way that BLAS offers.

Each λ needs the gradient Xᵀr of every feature, and one product XᵀR gives them all. For least
squares XᵀX does too, and is cheaper where p is small.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from benchmarks.speed.problem import Problem

PACKAGE = "numpy"


def path(problem: Problem) -> np.ndarray:
    X, count = problem.X, len(problem.lambdas)
    # By symmetry XᵀX costs n p² operations, against 2 n p for each λ.
    if problem.family == "gaussian" and not problem.is_sparse and X.shape[1] < 2 * count:
        return X.T @ X
    classes = int(problem.y.max()) + 1 if problem.family == "multinomial" else 1
    return X.T @ _residuals(X.shape[0], count * classes)


@cache
def _residuals(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape)
