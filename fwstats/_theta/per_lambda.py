"""One θ for each λ, as in the paper's appendix: gradient steps in θ alternate with refits.

With β fixed, J depends on θ through the penalty alone. The steps follow the gradient of its log,
for columns of Z scaled to SD 1. That keeps them free of units, and J still falls.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._runtime.interrupt import checkpoint
from fwstats._solver import Grid, Path, solve_path
from fwstats._theta.factors import log_penalty
from fwstats._theta.paper import MIN_FALL
from fwstats._theta.task import Candidate, Fit, Task

# Halvings after which a step is below rounding, so that θ is stationary.
MAX_HALVINGS = 40


class _State(NamedTuple):
    """θ for the scaled columns, and the solution there at one λ."""

    theta: Floats
    path: Path


def learn(task: Task, n_iters: tuple[int, ...]) -> list[Fit]:
    """Return the fit after at most each of these numbers of alternations at every λ."""
    plain = task.plain.path
    histories = [_descend(task, plain.at(i), max(n_iters)) for i in range(plain.lambdas.size)]
    return [
        _join(task, [states[min(count, len(states) - 1)] for states in histories], count)
        for count in n_iters
    ]


def _descend(task: Task, point: Path, limit: int) -> list[_State]:
    """Return the elastic net at one λ, then each state of lower J until J settles."""
    side, grid = task.unit_free, Grid(point.lambdas)
    states = [_State(np.zeros(side.columns.size), point)]
    spent = _spending(task, point)
    objective = point.loss[0] + spent.sum()
    while len(states) <= limit and spent.any():
        checkpoint()
        theta = _step(task, spent, states[-1].theta)
        if theta is None:
            break
        factors = task.factors(side.on_user_scale(theta))
        point = solve_path(task.problem, factors, task.l1_ratio, grid, task.options.tol, point)
        spent = _spending(task, point)
        penalty = np.exp(log_penalty(side.Z, spent, theta, task.link)[0]) if spent.any() else 0
        before, objective = objective, point.loss[0] + penalty
        if not objective < before:  # The gain was smaller than the solver's own error.
            break
        states.append(_State(theta, point))
        if before - objective < MIN_FALL * before:
            break
    return states


def _spending(task: Task, point: Path) -> Floats:
    """Return λ pen_j for each penalised feature."""
    rows, pen = task.penalties(point)
    spent = np.zeros(task.side.n_units)
    spent[rows] = point.lambdas[0] * pen[0]
    return spent


def _step(task: Task, spent: Floats, theta: Floats) -> Floats | None:
    """Take a gradient step, halved until Armijo's condition holds. Return None if none does."""
    Z = task.unit_free.Z
    value, gradient = log_penalty(Z, spent, theta, task.link)
    squared = float(gradient @ gradient)
    for length in 0.5 ** np.arange(MAX_HALVINGS if squared else 0):
        trial = theta - length * gradient
        if log_penalty(Z, spent, trial, task.link)[0] < value - length * squared / 2:
            return trial
    return None


def _join(task: Task, states: Sequence[_State], n_iter: int) -> Fit:
    theta = np.array([task.unit_free.on_user_scale(state.theta) for state in states])
    factors = np.array([task.factors(row) for row in theta])
    path = Path.joined([state.path for state in states])
    candidate = Candidate(task.l1_ratio, "per-lambda", n_iter)
    scores = np.array([task.side.scores(row) for row in theta])
    return Fit(candidate, theta, scores, factors, path)
