"""adelie's group lasso, which weighs a block by the root of its size, as fwstats does."""

from __future__ import annotations

from typing import Any

import adelie
import numpy as np

from benchmarks.speed.adapters.use_adelie import PACKAGE, coefficients
from benchmarks.speed.families.models import BLOCK
from benchmarks.speed.problem import Problem
from benchmarks.speed.worker import count_cores

__all__ = ["PACKAGE", "coefficients", "path"]


def path(problem: Problem, tol: float, variant: str) -> Any:
    return adelie.grpnet(
        problem.X,
        getattr(adelie.glm, problem.family)(problem.y),
        groups=np.arange(0, problem.X.shape[1], BLOCK),
        lmda_path=problem.lambdas,
        tol=tol,
        irls_tol=tol,
        n_threads=1 if variant == "1 thread" else count_cores(),
        early_exit=False,
        progress_bar=False,
    )
