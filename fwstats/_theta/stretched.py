"""The path at an estimated θ, on a grid that is long enough and lines up between folds."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._solver import Grid, lambda_max
from fwstats._theta.factors import softmax
from fwstats._theta.task import Candidate, Fit, Task

# How strongly a grid's span grows with the typical penalty, so that the folds' best λ line up.
STRETCH = 4.0


def fit(task: Task, theta: Floats, method: str) -> Fit:
    """Fit the path from this θ's λmax down to where the elastic net's grid ends.

    Uneven factors raise λmax by up to p times, so the usual depth would end the path before any
    but the most favoured features could enter.
    """
    candidate = Candidate(task.l1_ratio, method, 1)
    given, plain = task.given_grids.get(candidate), task.plain.path
    if given is None and not theta.any():
        return task.plain.named(method, 1)
    if task.options.lambdas is not None or not plain.lambda_max:
        return task.fit(theta, method, 1)
    largest = lambda_max(task.problem, task.factors(theta), task.l1_ratio)
    depth = plain.planned[-1] / max(largest, plain.lambda_max)
    # A fold with a larger θ penalises its typical feature more, and finds its best λ further
    # down. So folds match their values of log(λ / λmax) as shares of a span that grows with it.
    scores = task.Z @ theta
    mean_log_weight = softmax(scores)[1] - np.log(scores.size) - scores.mean()
    span = STRETCH * np.log1p(mean_log_weight) - np.log(depth)
    ratios = np.geomspace(1, depth, plain.planned.size) if given is None else given.values**span
    fitted = task.fit(theta, method, 1, Grid(ratios, relative=True))
    task.grids[candidate] = Grid(ratios ** (1 / span), relative=True)
    return fitted
