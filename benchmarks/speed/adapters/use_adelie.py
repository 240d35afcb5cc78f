"""adelie."""

from __future__ import annotations

from typing import Any

import adelie
import numpy as np

from benchmarks.speed.problem import Problem
from benchmarks.speed.worker import count_cores

PACKAGE = "adelie"


def path(problem: Problem, tol: float, variant: str) -> Any:
    threads = 1 if variant == "1 thread" else count_cores()
    X, y = problem.X, problem.y
    if problem.is_sparse:
        X = adelie.matrix.sparse(X, n_threads=threads)
    if problem.family == "cox":
        glm = adelie.glm.cox(np.zeros(len(y)), y[:, 0], y[:, 1], tie_method="breslow")
    else:
        glm = getattr(adelie.glm, problem.family)(y)
    return adelie.grpnet(
        X,
        glm,
        lmda_path=problem.lambdas,
        intercept=problem.family != "cox",
        tol=tol,
        irls_tol=tol,
        n_threads=threads,
        early_exit=False,
        progress_bar=False,
    )


def coefficients(problem: Problem, state: Any) -> np.ndarray:
    if len(state.lmdas) < len(problem.lambdas):
        raise RuntimeError(f"the path ended after {len(state.lmdas)} values of λ")
    return np.column_stack([state.intercepts, state.betas.toarray()])
