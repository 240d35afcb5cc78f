"""The one way from a model's data and options to the problem of a training set."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._data import Data, PathOptions
from fwstats._families import Family
from fwstats._solver.grid import Grid
from fwstats._solver.matrix.downdate import WholeGram
from fwstats._solver.path import solve_path
from fwstats._solver.problem import Problem
from fwstats._solver.solution import Path

# The pilot lasso's values of λ / λmax, which are solved a few at a time until the error turns.
PILOT_GRID, PILOT_STRETCH = np.geomspace(1, 1e-3, 48), 12
# The pilot and the family's parameters are fitted in turn, until no row's variance changes by more
# than a share: that of rounding for maximum likelihood, and one far below sampling error otherwise.
EXACT, ROUGH = 1e-7, 0.05
MAX_EXACT_ROUNDS, MAX_ROUGH_ROUNDS = 30, 4
# The pilot spends at most this share of the rows, and each coefficient is charged as CAUTION. A λ
# that wins by luck far down the path would leave no residuals to show the dispersion.
MAX_SHARE, CAUTION = 0.6, 1.1
# Newton steps for the one number behind the leverages. They start below it, and never overshoot.
LEVERAGE_STEPS = 12


def training_set(
    data: Data, options: PathOptions, weights: Floats | None = None, gram: WholeGram | None = None
) -> Problem:
    """Learn from the rows of positive weight all that comes before a path.

    The problem holds every part of the objective but the penalty factors, `l1_ratio` and λ. Predict
    held-out rows from its own `data`, whose missing cells are filled, and whose family's parameters
    are estimated, from the training rows alone. A fold that is cut by `weights` from another
    problem's `data` scores deviances on that problem's scale, and may be given its `whole_gram`.
    """
    is_fold, weights = weights is not None, data.weights if weights is None else weights
    gram = gram if data.gaps is None else None
    data = data.refilled(weights)
    if data.family.learns:
        family = _learn_family(data, weights)
        data = replace(data, family=family.scored_like(data.family) if is_fold else family)
    return Problem(data, weights, options.standardize, gram, options.standardize_response)


def _learn_family(data: Data, weights: Floats) -> Family:
    """Estimate the family's parameters about a pilot fit, which knows nothing of Z.

    About the null model, all that the features explain would pass for noise. About a fit of many
    features with no penalty, no noise would be left.
    """
    used = weights > 0
    y, shares = data.y[used], weights[used] / weights[used].mean()
    # Maximum likelihood is biased by a share p / n, against a standard error of √(2 / n).
    exact = (np.isfinite(data.penalty_factor).sum() + data.intercept) ** 2 <= 2 * y.size
    family = data.family.learnt(y, np.full(y.size, shares @ y / y.size), shares, np.zeros(y.size))
    path: Path | None = None
    for _ in range(MAX_EXACT_ROUNDS if exact else MAX_ROUGH_ROUNDS):
        problem = Problem(replace(data, family=family, blocks=None), weights)
        if exact:
            path = solve_path(problem, data.penalty_factor, 1.0, Grid(np.zeros(1)), 1e-9, path)
            linear, leverage = path.predict(data.X, data.offset)[0, 0, used], np.zeros(y.size)
        else:
            linear, leverage = _pilot_lasso(problem)
        mean = family.mean(linear)
        before, family = family.variance(mean), family.learnt(y, mean, shares, leverage)
        after = family.variance(mean)
        assert before is not None and after is not None
        if np.allclose(before, after, rtol=EXACT if exact else ROUGH, atol=0):
            break
    return family


def _pilot_lasso(problem: Problem) -> tuple[Floats, Floats]:
    """Return the training rows' linear predictor and leverages, at the λ that predicts best.

    One Newton step gives each row's predictor had it been left out, so no folds are needed.
    """
    data, likelihood = problem.data, problem.likelihood
    used = likelihood.weights > 0
    y, weights = likelihood.y[:, used], likelihood.weights[used]
    most = MAX_SHARE * weights.size
    fits: list[tuple[Floats, Floats]] = []
    errors: list[float] = []
    path: Path | None = None
    for ratios in np.split(PILOT_GRID, PILOT_GRID.size // PILOT_STRETCH):
        path = solve_path(problem, data.penalty_factor, 1.0, Grid(ratios, True), 1e-6, path)
        etas = path.predict(data.X, None) - likelihood.baseline[:, None]
        sizes = np.count_nonzero(path.coefs[:, 0], axis=1) + data.intercept
        for eta, slopes, size in zip(etas, likelihood.evaluate(etas)[1], sizes, strict=True):
            if fits and size > most:
                return fits[np.argmin(errors)]
            curvature = likelihood.curvature(eta).diagonal[0, used]
            linear = (eta + likelihood.shift)[:, used]
            left_out = linear + _spread(curvature, CAUTION * min(size, most)) * slopes[:, used]
            errors.append(data.family.row_deviances(y, left_out[None])[0] @ weights)
            odds = _spread(curvature, min(size, most)) * curvature
            fits.append((linear[0], odds / (1 + odds)))
        if np.argmin(errors) < len(errors) - PILOT_STRETCH // 2:
            break
    return fits[np.argmin(errors)]


def _spread(curvature: Floats, df: float) -> float:
    """Return the v for which the leverages v h / (1 + v h) sum to `df`.

    v stands for every row's xᵀ(XᵀHX)⁻¹x with that row left out, which varies little among rows
    when features are many.
    """
    spread = 0.0
    for _ in range(LEVERAGE_STEPS):
        kept = 1 / (1 + spread * curvature)
        spread += (df - (1 - kept).sum()) / max(curvature @ kept**2, np.finfo(float).tiny)
    return spread
