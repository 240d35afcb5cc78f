"""θ by empirical Bayes: the mode of its marginal likelihood, under a prior that Z must earn."""

from __future__ import annotations

from typing import NamedTuple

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
# The share of the estimate that each method uses. The estimate suits a ridge, which spreads an
# effect over correlated features. A lasso takes few of them, and needs to be free to choose which.
SHARES = {"tempered": 1 / 6, "evidence": 1.0}
# Features are called correlated above this `MarginalLikelihood.redundancy`.
CORRELATED = 1.12


def check(data: Data) -> None:
    """Refuse a design that is large both ways."""
    if min(data.X.shape) > MAX_ORDER:
        raise InputError(
            f"The marginal likelihood needs at most {MAX_ORDER:,} rows or at most {MAX_ORDER:,} "
            "features. Use method='newton' or the default."
        )
    if data.Z.shape[1] > (most := MAX_ENTRIES // max(min(data.X.shape), 1)):
        raise InputError(
            f"With an X of this shape, the marginal likelihood takes at most {most:,} columns of Z. "
            "Use method='newton' or the default."
        )


class Estimate(NamedTuple):
    """θ on the user's scale, and whether the features are clearly correlated."""

    theta: Floats
    correlated: bool = False


def learn(task: Task, n_iters: tuple[int, ...], method: str = "evidence") -> list[Fit]:
    """Return the fit at one method's share of θ. It is found once, whatever `n_iters` counts."""
    return [task.plain] * (0 in n_iters) + [fit(task, estimate(task).theta, method)]


def estimate(task: Task) -> Estimate:
    """Screen the columns of Z, and find the mode in those that pass."""
    side, Z = task.side, task.scaled.Z
    theta, spent = np.zeros(Z.shape[1]), task.spending(task.plain.path)
    if not (theta.size and spent.any()):
        return Estimate(task.plain.theta)
    model = WorkingModel(task.problem)
    if model.dof < 2 or not model.response.size:
        return Estimate(task.plain.theta)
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
    return Estimate(task.scaled.on_user_scale(theta), likelihood.redundancy > CORRELATED)


def fit(task: Task, estimated: Floats, method: str) -> Fit:
    """Fit the path at a method's share of θ, from its λmax down to where the elastic net's path ends.

    Uneven factors raise λmax by up to p times, so the usual depth would end the path before any
    but the most favoured features could enter.
    """
    candidate, theta = Candidate(task.l1_ratio, method, 1), SHARES[method] * estimated
    given, plain = task.given_grids.get(candidate), task.plain.path
    if given is None and not theta.any():
        return task.plain.named(method, 1)
    if task.options.lambdas is not None or not plain.lambda_max:
        return task.fit(theta, method, 1)
    largest = lambda_max(task.problem, task.factors(theta), task.l1_ratio)
    depth = plain.lambdas[-1] / max(largest, plain.lambda_max)
    # A fold with a larger θ penalises its typical feature more, and finds its best λ further
    # down. So folds match their values of log(λ / λmax) as shares of a span that grows with it.
    scores = task.Z @ theta
    mean_log_weight = softmax(scores)[1] - np.log(scores.size) - scores.mean()
    span = STRETCH * np.log1p(mean_log_weight) - np.log(depth)
    ratios = np.geomspace(1, depth, plain.lambdas.size) if given is None else given.values**span
    fitted = task.fit(theta, method, 1, Grid(ratios, relative=True))
    task.grids[candidate] = Grid(ratios ** (1 / span), relative=True)
    return fitted
