"""The candidates that the default fit chooses among."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._solver import Problem
from fwstats._theta import evidence, newton, pilot, stretched
from fwstats._theta.links import EXP
from fwstats._theta.task import Candidate, Fit, Task

# With m = min(n, p), the evidence costs a multiple of m² p, and a path one of n p. It is used where
# it takes milliseconds, or where m is so small that it costs about as much as the path.
CHEAP_EVIDENCE, CHEAP_ORDER, CHEAP_SQUARES_PER_ROW = 5e6, 64, 20
# It also holds a vector of length m for each column of Z, and solves a system over those.
MAX_EVIDENCE_COLUMNS = 1_000
# The estimate suits a ridge, which spreads an effect over correlated features. A lasso takes few of
# them, and needs to be free to choose which. So the tempered θ is only this share of it.
TEMPER = 1 / 6
# Features are called correlated above this `redundancy`, which is measured on so many of them.
CORRELATED, N_SAMPLED = 1.12, 64


def learn(task: Task, n_iters: tuple[int, ...]) -> list[Fit]:
    """Return the elastic net, the fit at a tempered θ if features are correlated, and at θ.

    Newton iterations take their place where the user counts them, or where the link is not exp.
    """
    if task.options.n_iters or task.link is not EXP:
        return [task.plain, *newton.learn(task, tuple(count for count in n_iters if count))]
    whole = "evidence" if _suits_evidence(task) else "pilot"
    shares = {"tempered": TEMPER, whole: 1.0}
    if given := task.given_grids:
        methods = [name for name in shares if Candidate(task.l1_ratio, name, 1) in given]
        if not methods:
            # On all the rows θ was 0, so the model is the elastic net whatever a fold would learn.
            return [task.plain, task.plain.named(whole, 1)]
    theta = _estimate(task)
    if not given:
        correlated = theta.any() and redundancy(task.problem) > CORRELATED
        methods = list(shares) if correlated else [whole]
    return [task.plain, *(stretched.fit(task, shares[name] * theta, name) for name in methods)]


def learn_tempered(task: Task, n_iters: tuple[int, ...]) -> list[Fit]:
    """Return the fit at the tempered θ, whether or not features are correlated."""
    fit = stretched.fit(task, TEMPER * _estimate(task), "tempered")
    return [task.plain] * (0 in n_iters) + [fit]


def redundancy(problem: Problem) -> float:
    """Return the features' summed squared correlations, over what independent ones would have."""
    features, weights = np.flatnonzero(problem.penalised), problem.likelihood.weights
    sampled = features[:: -(-features.size // N_SAMPLED)]
    columns = problem.design.columns(sampled)
    columns -= (columns @ weights)[:, None]
    correlations = problem.design.gradient((columns * weights)[:, None])[:, 0, features]
    by_chance = 1 + (features.size - 1) / max(problem.n_rows - 1, 1)
    return float((correlations**2).sum() / sampled.size / by_chance)


def _estimate(task: Task) -> Floats:
    return (evidence if _suits_evidence(task) else pilot).estimate(task)


def _suits_evidence(task: Task) -> bool:
    (n, p), columns = task.problem.data.X.shape, task.Z.shape[1]
    square = min(n, p) ** 2
    cheap = square * p <= CHEAP_EVIDENCE or square <= max(CHEAP_ORDER**2, CHEAP_SQUARES_PER_ROW * n)
    return cheap and columns <= MAX_EVIDENCE_COLUMNS and min(n, p) <= evidence.MAX_ORDER
