"""θ by empirical Bayes: the mode of its marginal likelihood, under a prior that Z must earn."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError
from fwstats._data import Data
from fwstats._solver import Grid, lambda_max
from fwstats._theta.factors import softmax
from fwstats._theta.marginal import MarginalLikelihood
from fwstats._theta.relevance import prior_variances
from fwstats._theta.task import Candidate, Fit, Task
from fwstats._theta.working_model import WorkingModel

# A square matrix of this order takes 200 MB, and each thread holds several.
MAX_ORDER = 5_000
# The information in θ is held as one vector of that order for each column of Z: 400 MB at most.
MAX_ENTRIES = 50_000_000
# Where the likelihood is flat its mode overshoots, so θ is only this share of it at a gain of 0.
# The share grows in step with the gain, and is whole from FULL_GAIN on.
MIN_SHARE, FULL_GAIN = 0.6, 6.0
# How strongly a grid's span grows with the typical penalty, so that the folds' best λ line up.
STRETCH = 4.0


def check(data: Data) -> None:
    """Refuse a design that is large both ways."""
    if min(data.X.shape) > MAX_ORDER:
        raise InputError(
            f"method='evidence' needs at most {MAX_ORDER:,} rows or at most {MAX_ORDER:,} "
            "features. Use method='newton' or the default."
        )
    if data.Z.shape[1] > (most := MAX_ENTRIES // max(min(data.X.shape), 1)):
        raise InputError(
            f"With an X of this shape, method='evidence' takes at most {most:,} columns of Z. "
            "Use method='newton' or the default."
        )


def learn(task: Task, n_iters: tuple[int, ...]) -> list[Fit]:
    """Return the fit at the estimated θ. It is found once, whatever `n_iters` counts."""
    theta = task.scaled.on_user_scale(estimate(task))
    return [task.plain] * (0 in n_iters) + [_fit(task, theta)]


def estimate(task: Task) -> Floats:
    """Return θ for the centred and scaled columns of Z."""
    side, Z = task.side, task.scaled.Z
    theta, spent = np.zeros(Z.shape[1]), task.spending(task.plain.path)
    if not (theta.size and spent.any()):
        return theta
    model = WorkingModel(task.problem)
    if model.dof < 2 or not model.response.size:
        return theta
    likelihood = MarginalLikelihood(task, model)
    Q, S = likelihood.null.moments
    # A feature that the unpenalised columns explain has S_j = 0, up to rounding.
    z_values = np.sqrt((Q**2).sum(axis=0) / (S + 1e-6 * S.max()))
    if side.blocked:  # Blocks of any size then vary alike by chance.
        z_values = side.totals(z_values - z_values.mean()) / np.sqrt(np.bincount(side.units))
    information = side.n_units * side.totals(likelihood.null.slopes).var()
    variances = prior_variances(task.scaled, z_values, information, spent)
    free = variances > 0
    if free.any():
        mode, gain = likelihood.mode(Z[:, free][side.units], variances[free])
        theta[free] = mode * np.interp(gain, [0, FULL_GAIN], [MIN_SHARE, 1])
    return theta


def _fit(task: Task, theta: Floats) -> Fit:
    """Fit the path from this θ's λmax down to where the elastic net's path ends.

    Uneven factors raise λmax by up to p times, so the usual depth would end the path before any
    but the most favoured features could enter.
    """
    candidate = Candidate(task.l1_ratio, "evidence", 1)
    given, plain = task.given_grids.get(candidate), task.plain.path
    if given is None and not theta.any():
        return task.plain.named("evidence", 1)
    if task.options.lambdas is not None or not plain.lambda_max:
        return task.fit(theta, "evidence", 1)
    largest = lambda_max(task.problem, task.factors(theta), task.l1_ratio)
    depth = plain.lambdas[-1] / max(largest, plain.lambda_max)
    # A fold with a larger θ penalises its typical feature more, and finds its best λ further
    # down. So folds match their values of log(λ / λmax) as shares of a span that grows with it.
    scores = task.Z @ theta
    mean_log_weight = softmax(scores)[1] - np.log(scores.size) - scores.mean()
    span = STRETCH * np.log1p(mean_log_weight) - np.log(depth)
    ratios = np.geomspace(1, depth, plain.lambdas.size) if given is None else given.values**span
    fit = task.fit(theta, "evidence", 1, Grid(ratios, relative=True))
    task.grids[candidate] = Grid(ratios ** (1 / span), relative=True)
    return fit
