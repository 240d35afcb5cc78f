"""The one way to solve a fit again, at another λ or more closely."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fwstats._selection.unshrink import relaxed
from fwstats._solver import Grid, Problem, solve_path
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
