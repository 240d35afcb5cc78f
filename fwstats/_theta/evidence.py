"""θ by empirical Bayes: the mode of its marginal likelihood, under a prior that Z must earn."""

from __future__ import annotations

import numpy as np

from fwstats._data import Data, Floats
from fwstats._errors import InputError
from fwstats._solver import Grid, lambda_max
from fwstats._theta.marginal import MarginalLikelihood
from fwstats._theta.newton import spending
from fwstats._theta.relevance import prior_variances
from fwstats._theta.task import Fit, Task
from fwstats._theta.working_model import WorkingModel

# A square matrix of this order takes 200 MB, and each thread holds several.
MAX_ORDER = 5_000
# Where the likelihood is flat its mode overshoots, so θ is only this share of it at a gain of 0.
# The share grows in step with the gain, and is whole from FULL_GAIN on.
MIN_SHARE, FULL_GAIN = 0.6, 10.0


def check(data: Data) -> None:
    """Refuse a design that is large both ways."""
    if min(data.X.shape) > MAX_ORDER:
        raise InputError(
            f"method='evidence' needs at most {MAX_ORDER:,} rows or at most {MAX_ORDER:,} "
            "features. Use method='newton' or the default."
        )


def learn(task: Task, n_iters: tuple[int, ...]) -> list[Fit]:
    """Return the fit at the estimated θ. It is found once, whatever `n_iters` counts."""
    theta = task.scaled.on_user_scale(estimate(task))
    fit = task.fit(theta, "evidence", 1, _grid(task, theta)) if theta.any() else task.plain
    return [task.plain] * (0 in n_iters) + [fit.named("evidence", 1)]


def estimate(task: Task) -> Floats:
    """Return θ for the centred and scaled columns of Z."""
    Z = task.scaled.Z
    theta, spent = np.zeros(Z.shape[1]), spending(task, task.plain)
    if not (theta.size and spent.any()):
        return theta
    model = WorkingModel(task.problem)
    if model.dof < 2 or not model.response.size:
        return theta
    likelihood = MarginalLikelihood(task, model)
    Q, S = likelihood.null.moments
    # A feature that the unpenalised columns explain has S_j = 0, up to rounding.
    z_values = np.sqrt((Q**2).sum(axis=0) / (S + 1e-6 * S.max()))
    variances = prior_variances(Z, z_values, len(Z) * likelihood.null.slopes.var(), spent)
    free = variances > 0
    if free.any():
        mode, gain = likelihood.mode(Z[:, free], variances[free])
        theta[free] = mode * np.interp(gain, [0, FULL_GAIN], [MIN_SHARE, 1])
    return theta


def _grid(task: Task, theta: Floats) -> Grid | None:
    """Return a grid from this θ's λmax down to where the elastic net's path ends.

    Uneven factors raise λmax by up to p times, so the usual depth would end the path before any
    but the most favoured features could enter.
    """
    if task.options.lambdas is not None:
        return None
    plain = task.plain.path
    largest = lambda_max(task.problem, task.factors(theta), task.l1_ratio)
    depth = plain.lambdas[-1] / max(largest, plain.lambda_max)
    return Grid(np.geomspace(1, depth, plain.lambdas.size), relative=True)
