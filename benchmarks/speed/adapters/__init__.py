"""One adapter for each solver. Each is imported only in that solver's own environment.

``PACKAGE`` names the module whose version is reported.
``path(problem, tol=..., variant=...)`` makes the public call, and is timed.
``coefficients(problem, result)`` is not timed. It gives λ × class × (intercept, features).
"""

from __future__ import annotations

import numpy as np

from benchmarks.speed.problem import Problem


def centring(problem: Problem) -> dict[str, np.ndarray]:
    """The keywords with which scikit-learn and celer centre a sparse X without filling it."""
    if not problem.is_sparse:
        return {}
    means = np.asarray(problem.X.mean(axis=0)).ravel()
    return {"X_offset": means, "X_scale": np.ones_like(means)}


def with_intercepts(problem: Problem, slopes: np.ndarray) -> np.ndarray:
    """Complete a least-squares path, features × λ, that was fitted to centred data."""
    means = np.asarray(problem.X.mean(axis=0)).ravel()
    return np.column_stack([problem.y.mean() - means @ slopes, slopes.T])
