"""The one way to solve a fit again, at other λ or more closely."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fwstats._selection.unshrink import relaxed
from fwstats._solver import Grid, Path, Problem, solve_further, solve_path
from fwstats._theta import Fit


def solve_again(problem: Problem, fit: Fit, lam: float, tol: float) -> Fit:
    """Return the fit at `lam`, starting from its nearest λ and with the θ that it has there.

    The fit holds the penalty factors, `l1_ratio` and the relaxation. Every other part of the
    objective is in `problem`, which `training_set` makes from the same data and options.
    """
    near = fit.near(lam)
    l1_ratio, gamma = near.candidate.l1_ratio, near.candidate.gamma
    path = solve_path(problem, near.factors, l1_ratio, Grid(np.array([lam])), tol, near.path)
    return replace(near, path=path if gamma is None else relaxed(problem, path, gamma, tol))


def carried_on(problem: Problem, fit: Fit, length: int, tol: float) -> Fit:
    """Return the fit with a path of at least `length` values of λ."""
    if (count := length - fit.path.lambdas.size) <= 0:
        return fit
    further = solve_further(problem, fit.factors, fit.candidate.l1_ratio, fit.path, count, tol)
    return replace(fit, path=replace(Path.joined([fit.path, further]), pending=further.pending))
