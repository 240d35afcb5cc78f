"""glum."""

from __future__ import annotations

from typing import Any

import glum
import numpy as np

from benchmarks.speed.families.models import DISPERSION, VAR_POWER
from benchmarks.speed.problem import Problem

PACKAGE = "glum"


def path(problem: Problem, tol: float) -> Any:
    family = {
        "negative-binomial": glum.NegativeBinomialDistribution(DISPERSION),
        "gamma": glum.GammaDistribution(),
        "tweedie": glum.TweedieDistribution(VAR_POWER),
    }[problem.family]
    model = glum.GeneralizedLinearRegressor(
        family=family,
        link="log",
        l1_ratio=1,
        alpha=problem.lambdas.tolist(),
        alpha_search=True,
        gradient_tol=tol,
        max_iter=1_000,
    )
    return model.fit(problem.X, problem.y)


def coefficients(problem: Problem, model: Any) -> np.ndarray:
    return np.column_stack([model.intercept_path_, model.coef_path_])
