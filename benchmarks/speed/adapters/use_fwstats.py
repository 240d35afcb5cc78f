"""fwstats, through its public calls."""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.speed.problem import Problem
from fwstats import fwelnet

PACKAGE = "fwstats"


def path(problem: Problem, **tol: float) -> Any:
    model = fwelnet(problem.y, problem.X, family=problem.family)
    options = {"l1_ratio": problem.l1_ratio, "lambdas": problem.lambdas, "standardize": False}
    return model.fit_path(**options, **tol)


def coefficients(problem: Problem, result: Any) -> np.ndarray:
    slopes = result.coefs.to_numpy().T
    return np.column_stack([result.intercepts.ravel(), slopes])


def default_path(problem: Problem) -> Any:
    return fwelnet(problem.y, problem.X, family=problem.family).fit_path()


def cross_validate(problem: Problem, variant: str = "auto") -> Any:
    effects = [f"z{k + 1}" for k in range(problem.n_effects)]
    model = fwelnet(problem.y, problem.X, problem.Z, family=problem.family, effects=effects)
    return model.fit(method=variant)
