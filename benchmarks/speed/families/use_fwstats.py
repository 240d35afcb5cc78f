"""fwstats, through its public calls."""

from __future__ import annotations

from functools import cache
from typing import Any

from statsmodels.genmod.families import NegativeBinomial

from benchmarks.speed.adapters.use_fwstats import PACKAGE, coefficients
from benchmarks.speed.families.models import BLOCK, DISPERSION, SKEWED, VAR_POWER
from benchmarks.speed.problem import Problem
from fwstats import fwelnet

__all__ = ["PACKAGE", "coefficients", "path"]

# The peers cannot estimate a dispersion along a path, so all are given it.
_OPTIONS: dict[str, dict[str, Any]] = {
    "negative-binomial": {"family": NegativeBinomial(alpha=DISPERSION)},
    "tweedie": {"var_power": VAR_POWER},
}


def path(problem: Problem, **tol: float) -> Any:
    options = {"family": problem.family, **_OPTIONS.get(problem.family, {})}
    if problem.family not in SKEWED:
        options["blocks"] = _blocks(problem.X.shape[1])
    model = fwelnet(problem.y, problem.X, **options)
    return model.fit_path(lambdas=problem.lambdas, standardize=False, **tol)


@cache
def _blocks(p: int) -> dict[int, list[str]]:
    """The user's own dict, which is read inside the timed call but not written there."""
    return {j: [f"x{j + k + 1}" for k in range(BLOCK)] for j in range(0, p, BLOCK)}
