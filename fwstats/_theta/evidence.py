"""θ by empirical Bayes: the mode of its marginal likelihood, under a prior that Z must earn."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError
from fwstats._data import Data
from fwstats._theta import stretched
from fwstats._theta.marginal import MarginalLikelihood
from fwstats._theta.relevance import screened_mode
from fwstats._theta.task import Fit, Task
from fwstats._theta.working_model import WorkingModel

# A square matrix of this order takes 200 MB, and each thread holds several.
MAX_ORDER = 5_000
# The information in θ is held as one vector of that order for each column of Z: 400 MB at most.
MAX_ENTRIES = 50_000_000


def check(data: Data) -> None:
    """Refuse a design that is large both ways."""
    if min(data.X.shape) > MAX_ORDER:
        raise InputError(
            f"method='evidence' needs at most {MAX_ORDER:,} rows or at most {MAX_ORDER:,} "
            "features. Use method='pilot' or the default."
        )
    if data.Z.shape[1] > (most := MAX_ENTRIES // max(min(data.X.shape), 1)):
        raise InputError(
            f"With an X of this shape, method='evidence' takes at most {most:,} columns of Z. "
            "Use method='pilot' or the default."
        )


def learn(task: Task, n_iters: tuple[int, ...]) -> list[Fit]:
    """Return the fit at the estimated θ. It is found once, whatever `n_iters` counts."""
    return [task.plain] * (0 in n_iters) + [stretched.fit(task, estimate(task), "evidence")]


def estimate(task: Task) -> Floats:
    """Return θ on the user's scale."""
    spent = task.spending(task.plain.path)
    if not (task.scaled.columns.size and spent.any()):
        return task.plain.theta
    model = WorkingModel(task.problem)
    if model.dof < 2 or not model.response.size:
        return task.plain.theta
    likelihood = MarginalLikelihood(task.problem, model)
    Q, S = likelihood.null.moments
    # A feature that the unpenalised columns explain has S_j = 0, up to rounding.
    z_values = np.sqrt((Q**2).sum(axis=0) / (S + 1e-6 * S.max()))
    return screened_mode(task, z_values, likelihood.null.slopes, spent, likelihood.mode)
