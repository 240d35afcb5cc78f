"""How far down the grid the folds go: until the curve has turned, and for as long as it improves.

The last λ cost the most, and are often far past the best. But a curve that has turned can fall
again, as when two nearly equal features enter with opposite signs. So the path on all the rows is
always whole, and the folds go at least past the λ at which it promises the least error.
"""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._data import Data, PathOptions
from fwstats._selection.curves import Curve, average
from fwstats._selection.metrics import METRICS
from fwstats._selection.restrictions import too_large
from fwstats._solver import Problem
from fwstats._theta import Fit

# With fewer features than this a path is too cheap to cut short.
SMALL_MODEL = 50
# A curve has turned once λ is this many times below the best, and the score is at its worst since,
# by this many standard errors of the difference.
PAST, MARGIN = 2.0, 2.0
# A leg aims this much further than the best λ so far would need, as every leg has a fixed cost.
SPARE = 1.5
# The forecast is smooth, and needs only every few λ. It charges each coefficient as CAUTION, since
# it is noisy where the model all but interpolates.
THINNING, CAUTION = 3, 1.05
# Past its grid a path goes on by EXTENSION λ, if the last WINDOW gained this share of the score.
EXTENSION, WINDOW, MIN_GAIN = 20, 5, 1e-3
# It ends at this many λ, or where rounding would hide the penalty.
MAX_LENGTH, MIN_DEPTH = 400, 1e-10
# With this share of their deviance explained, classes or times are all but separated. A smaller λ
# then only makes the model surer, which a few held-out rows reward and new data punish.
SEPARATED = 0.95


def opening(problem: Problem, fit: Fit, options: PathOptions, metric: str) -> int:
    """Return how many λ of a fit to all the rows the folds solve at first.

    Only the default method cuts a default grid short. A ridge path costs little more than its
    start, and a score that moves in steps turns by chance.
    """
    path = fit.path
    whole = path.lambdas.size
    if options.method != "auto" or options.lambdas is not None or not fit.candidate.l1_ratio:
        return whole
    wanted = _wanted(problem.data, fit, options)
    small = int(np.append(path.coefs.any(axis=1).sum(axis=1) >= SMALL_MODEL, True).argmax())
    if small >= wanted - 1 or METRICS[metric].pairwise or metric == "error":
        return wanted
    promising = THINNING * int(np.argmin(forecast(problem, fit)))
    return min(max(small + 1, _past(path.lambdas, promising, PAST * SPARE)), wanted)


def next_length(data: Data, options: PathOptions, fit: Fit, curve: Curve) -> int:
    """Return how many λ the folds should have solved, given the curve so far."""
    length, lambdas = curve.mean.size, fit.path.lambdas
    if length < lambdas.size:
        if _has_turned(curve):
            return length
        aim = max(_past(lambdas, curve.best, PAST * SPARE), _past(lambdas, length - 1, PAST))
        return max(min(aim, _wanted(data, fit, options)), length)
    can_grow = options.lambdas is None and fit.theta.ndim == 1 and 1 < length < MAX_LENGTH
    separated = data.family.form != "number" and fit.path.explained[-1] > SEPARATED
    ended = separated or not lambdas[-1] > MIN_DEPTH * lambdas[0]
    return length + EXTENSION if can_grow and not ended and _improves(curve) else length


def _wanted(data: Data, fit: Fit, options: PathOptions) -> int:
    """Count the λ up to the last that `max_features` allows, and one more."""
    whole, barred = fit.path.lambdas.size, too_large(data, fit.path, options.max_features)
    return whole if barred is None else min(int(np.flatnonzero(~barred).max(initial=0)) + 2, whole)


def _past(lambdas: Floats, position: int, factor: float) -> int:
    """Count the λ up to the first that is `factor` times below the one at `position`."""
    return int(np.count_nonzero(lambdas * factor > lambdas[position])) + 1


def _has_turned(curve: Curve) -> bool:
    best, risk = curve.best, curve.risk
    if curve.higher_is_better or not np.isfinite(risk[[best, -1]]).all():
        return False
    (rise,), (se,) = average(curve.by_fold[:, [-1]] - curve.by_fold[:, [best]], curve.fold_weights)
    far = curve.lambdas[-1] * PAST <= curve.lambdas[best]
    return bool(far and rise > MARGIN * se and risk[-1] >= risk[best:].max())


def _improves(curve: Curve) -> bool:
    """Say whether the best score is at the end, and the curve has not levelled off."""
    risk = curve.risk
    if curve.best < risk.size - 2 or not np.isfinite(risk[[0, -1]]).all():
        return False
    least, before = risk.min(), risk[: max(risk.size - WINDOW, 1)].min()
    # A curve that has hardly begun to fall is judged against what it has gained so far.
    return bool(before - least > MIN_GAIN * min(abs(least), risk[0] - least))


def forecast(problem: Problem, fit: Fit) -> Floats:
    """Approximate the leave-one-out loss at every few λ of a path, with no refit.

    Leaving row i out moves its η by v g_i, where g is the loss's gradient. With h its curvature,
    one v serves for all rows: that at which the leverages v h / (1 + v h) sum to the degrees of
    freedom. For least squares this is generalised cross-validation.
    """
    likelihood, path = problem.likelihood, fit.path.thinned(THINNING)
    n = np.count_nonzero(likelihood.weights)
    ridge = problem.penalty(fit.factors, fit.candidate.l1_ratio).l2[path.support]

    def spent(curvature: Floats) -> Floats:
        shares = curvature[:, None] / (curvature[:, None] + path.lambdas[:, None] * ridge)
        df = ((path.coefs != 0) * shares[:, None]).sum(axis=(1, 2)) + problem.data.intercept
        return np.minimum(CAUTION * df, 0.99 * n * max(likelihood.n_outputs - 1, 1))

    if likelihood.quadratic:
        return path.loss / (1 - spent(np.ones(1)) / n) ** 2
    eta = path.predict(problem.data.X, None) - likelihood.baseline[:, None]
    if likelihood.shift_invariant:
        eta -= (eta @ likelihood.weights)[:, :, None]
    h = np.array([likelihood.curvature(each).diagonal.ravel() for each in eta])
    tiny = np.finfo(float).tiny
    df, v = spent(h.sum(axis=1) / likelihood.n_outputs + tiny), np.zeros(len(h))
    with np.errstate(all="ignore"):
        for _ in range(12):  # Newton's steps, which approach from below.
            kept = 1 / (1 + v[:, None] * h)
            v += (df - (1 - kept).sum(axis=1)) / np.maximum((h * kept**2).sum(axis=1), tiny)
        left_out = eta + np.nan_to_num(v[:, None, None] * likelihood.evaluate(eta)[1]).clip(-50, 50)
        return np.nan_to_num(likelihood.evaluate(left_out)[0], nan=np.inf)
