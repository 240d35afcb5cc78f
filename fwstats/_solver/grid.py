"""Which values of λ a path visits, and where a default grid ends."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._solver import grouped
from fwstats._solver.problem import Problem

# All as in glmnet, so that default grids agree with its own.
N_LAMBDAS = 100
DEPTH_WIDE, DEPTH_TALL = 1e-2, 1e-4
MIN_L1_RATIO = 1e-3
MIN_LAMBDAS, MAX_EXPLAINED, MIN_GAIN = 5, 0.999, 1e-5
# A ridge grid starts where at most about this share of the rows is spent as degrees of freedom.
RIDGE_START = 0.05


@dataclass(frozen=True, eq=False)
class Grid:
    """Decreasing values of λ or, if `relative`, of λ / λmax.

    With `solved`, a path stops after that many, and leaves the rest pending.
    """

    values: Floats
    relative: bool = False
    stops_early: bool = False
    solved: int | None = None

    @classmethod
    def default(cls, problem: Problem) -> Grid:
        """Return the log-spaced grid that suits the shape of a problem."""
        depth = DEPTH_WIDE if problem.n_rows < problem.penalised.sum() else DEPTH_TALL
        return cls(depth ** (np.arange(N_LAMBDAS) / (N_LAMBDAS - 1)), True, True)

    def lambdas(self, lambda_max: float) -> Floats:
        """Return the values of λ for a problem with this λmax."""
        if not self.relative:
            return self.values
        # With nothing to penalise, every λ gives the same model.
        return np.zeros(1) if self.stops_early and not lambda_max else lambda_max * self.values


def lambda_max(problem: Problem, factors: Floats, l1_ratio: float) -> float:
    """Return the smallest λ at which every penalised coefficient is zero, or for ridge, small."""
    if grouped.applies(problem, l1_ratio):
        return grouped.lambda_max(problem, factors) / max(l1_ratio, MIN_L1_RATIO)
    pull = np.abs(problem.null.gradient.reshape(-1, factors.size + 1)[:, :-1]).max(axis=0)
    if not problem.standardize:
        pull *= problem.scale
    pull = np.divide(pull, factors, out=np.zeros_like(pull), where=problem.penalised)
    largest = float(pull.max(initial=0) / max(l1_ratio, MIN_L1_RATIO))
    return largest if l1_ratio or not largest else _ridge_start(problem, factors, largest)


def _ridge_start(problem: Problem, factors: Floats, glmnets: float) -> float:
    """Adapt glmnet's first λ, which suits a y of variance 1 and no more than thousands of features.

    A ridge is weighed against the loss's curvature, which does not have the units of y.
    """
    likelihood = problem.likelihood
    curvature = likelihood.curvature(np.zeros_like(likelihood.shift)).diagonal.sum(axis=1).mean()
    variances = 1.0 if problem.standardize else problem.scale[problem.penalised] ** 2
    spent = curvature * (variances / factors[problem.penalised]).sum() / problem.n_rows
    return max(glmnets / problem.response_scale, float(spent) / RIDGE_START) / problem.ridge_scale


def early_end(explained: Floats, relative_gain: bool) -> int | None:
    """Return the length at which a default grid ends, given the shares of deviance so far."""
    gain = np.diff(explained, prepend=0)
    ended = (explained > MAX_EXPLAINED) | (gain < MIN_GAIN * (explained if relative_gain else 1))
    ended[: MIN_LAMBDAS - 1] = False
    return int(ended.argmax()) + 1 if ended.any() else None
