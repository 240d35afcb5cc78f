"""L-BFGS for several smooth convex problems at once, so that they share each product with X."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.interrupt import checkpoint

MEMORY, MAX_STEPS, MAX_HALVINGS = 8, 500, 50
# A step must gain this share of what its slope promises, give or take rounding.
ARMIJO, ROUNDING = 1e-4, 1e-13


def minimise(
    objective: Callable[[Floats, Ints], tuple[Floats, Floats]], curvatures: Floats, gap: float
) -> tuple[Floats, Floats]:
    """Minimise each problem from 0, and return the solutions with their estimated gaps.

    `objective` maps a point for each of the problems listed to their values and gradients.
    `curvatures` has a row for each problem: a guess at the diagonal of its Hessian. A problem is
    done once a Newton step would gain less than `gap`.
    """
    solutions: Floats = np.zeros(curvatures.shape)
    gaps = np.zeros(len(curvatures))
    live = np.arange(len(curvatures))
    x, scaling = solutions.copy(), 1 / curvatures
    values, gradients = objective(x, live)
    history: deque[list[Floats]] = deque(maxlen=MEMORY)
    for _ in range(MAX_STEPS):
        checkpoint()
        steps = _direction(gradients, scaling, history)
        slopes = _dot(steps, gradients)[:, 0]
        solutions[live], gaps[live] = x, -slopes / 2
        if not (going := gaps[live] > gap).all():
            if not going.any():
                break
            live = live[going]
            x, scaling, values, gradients, steps, slopes = (
                part[going] for part in (x, scaling, values, gradients, steps, slopes)
            )
            history = deque(([part[going] for part in pair] for pair in history), MEMORY)
        reached, new = objective(x + steps, live)
        for _ in range(MAX_HALVINGS):
            short = ~(reached <= values + ARMIJO * slopes + ROUNDING * np.abs(values))
            if not short.any():
                break
            steps[short], slopes[short] = steps[short] / 2, slopes[short] / 2
            reached[short], new[short] = objective(x[short] + steps[short], live[short])
        change = new - gradients
        bend = _dot(steps, change)
        history.append([steps, change, (bend > 0) / np.where(bend > 0, bend, 1)])
        x, values, gradients = x + steps, reached, new
    return solutions, gaps


def _direction(gradients: Floats, scaling: Floats, history: deque[list[Floats]]) -> Floats:
    direction, shares = -gradients, []
    for step, change, inverse in reversed(history):
        shares.append(inverse * _dot(step, direction))
        direction -= shares[-1] * change
    direction *= scaling
    if history:
        _, change, inverse = history[-1]
        direction /= np.where(inverse > 0, inverse * _dot(change, scaling * change), 1)
    for (step, change, inverse), share in zip(history, reversed(shares), strict=True):
        direction += step * (share - inverse * _dot(change, direction))
    return direction


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("mk,mk->m", left, right)[:, None]
