"""Algorithm 1 of Tay et al.: gradient steps in θ, with the step rules of the authors' R package."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._solver import Grid
from fwstats._theta.factors import feature_weights, log_weight_gradients
from fwstats._theta.task import Fit, Task

# The iterations stop when the objective falls by less than this share of its value.
MIN_FALL = 1e-4


class _Objective:
    """J over a path's λ as a function of θ, with β held fixed."""

    def __init__(self, task: Task, fit: Fit) -> None:
        self._Z, self._link, self._loss = task.Z, task.link, fit.path.loss
        self._rows, pen = task.penalties(fit.path)
        self._spent = fit.path.lambdas[:, None] * pen
        self._aggregate = np.median if task.options.aggregate == "median" else np.mean

    def value(self, theta: Floats) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            weights = feature_weights(self._Z @ theta, self._link)
            if np.isnan(weights).any():
                return np.inf
            return float(self._aggregate(self._loss + self._spent @ weights[self._rows]))

    def direction(self, theta: Floats) -> Floats:
        """Aggregate ∂J/∂θ = λ Σ_j w_j pen_j ∂ log w_j / ∂θ over λ."""
        weights = feature_weights(self._Z @ theta, self._link)[self._rows]
        mix = self._spent * weights
        by_lambda = log_weight_gradients(self._Z, theta, self._rows, mix, self._link)
        return self._aggregate(by_lambda, axis=0)


def learn(task: Task, n_iters: tuple[int, ...]) -> list[Fit]:
    """Return the fit after each of these numbers of iterations."""
    fits = [task.plain]
    grid = Grid(task.plain.path.lambdas)
    objective = _Objective(task, task.plain)
    theta, step = task.plain.theta, 1.0
    for iteration in range(1, max(n_iters) + 1):
        before, direction = objective.value(theta), objective.direction(theta)
        while step and not objective.value(theta - step * direction) <= before:
            step /= 2
        theta = theta - step * direction if step else theta
        fits.append(task.fit(theta, "paper", iteration, grid))
        objective = _Objective(task, fits[-1])
        if before - objective.value(theta) < MIN_FALL * before:
            break
    return [fits[min(count, len(fits) - 1)].named("paper", count) for count in n_iters]
