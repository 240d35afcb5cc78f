"""The weights of the members, and of each member's values of λ, from held-out predictions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from fwstats._core.arrays import Bools, Floats
from fwstats._data import Data
from fwstats._families import Likelihood

# The negative log-likelihood has this times the squared weights added. Members are much alike, so
# without it noise would decide between them.
EVENNESS = 2.0
MAX_STEPS, MAX_HALVINGS, MIN_GAIN = 30, 40, 1e-10
# A smaller weight changes no prediction, and would only fill the support.
MIN_WEIGHT = 1e-6
# The constraint that the weights sum to 1 is a row of least squares, this much heavier.
STIFFNESS = 1e5


class Stack(NamedTuple):
    """Each member's weight, and the shares of its values of λ. All sum to 1."""

    weights: Floats
    shares: list[Floats]

    def members(self, paths: Sequence[Floats]) -> Floats:
        """Average arrays along λ, which is their first axis, and stack them by member."""
        pairs = zip(self.shares, paths, strict=True)
        return np.array([np.tensordot(s[s > 0], path[s > 0], 1) for s, path in pairs])

    def combine(self, paths: Sequence[Floats]) -> Floats:
        """Average them over the members too."""
        return np.tensordot(self.weights, self.members(paths), 1)


def stack(data: Data, linears: Sequence[Floats], rows: Bools) -> Stack:
    """Weigh the members by their (L, C, n) out-of-fold linear predictors on these rows.

    Each λ counts by its held-out likelihood, which is steadier than taking the best one.
    """
    likelihood = data.likelihood(data.weights * rows)
    etas = [np.where(rows, linear - likelihood.shift, 0) for linear in linears]
    losses = [likelihood.evaluate(eta)[0] for eta in etas]
    # The loss is a mean. This makes it a log-likelihood, in any units of y and of the weights.
    scale = np.count_nonzero(rows) / _dispersion(data, rows, losses)
    shares = [_tidy(softmax(-scale * (loss - loss.min()))) for loss in losses]
    members = Stack(np.ones(0), shares).members(etas)
    return Stack(_tidy(_on_simplex(likelihood, members, scale)), shares)


def _dispersion(data: Data, rows: Bools, losses: Sequence[Floats]) -> float:
    """Return the best mean deviance, unless the response is an outcome with no scale of its own."""
    proportions = data.family.binary and not np.isin(data.y[rows], (0, 1)).all()
    if data.family.form != "number" and not proportions:
        return 1.0
    least = min(loss.min() for loss in losses)
    return 2 * max(least, 1e-12 * min(loss.max() for loss in losses)) or 1.0


def _tidy(weights: Floats) -> Floats:
    weights = np.where(weights < MIN_WEIGHT, 0, weights)
    return weights / weights.sum()


def _on_simplex(likelihood: Likelihood, members: Floats, scale: float) -> Floats:
    """Minimise the penalised loss by Newton steps, from the best single member."""
    from scipy.optimize import nnls

    count, flat = len(members), members.reshape(len(members), -1)

    def evaluate(weights: Floats) -> tuple[float, Floats]:
        loss, pull = likelihood.evaluate(np.tensordot(weights, members, 1)[None])
        value = scale * loss[0] + EVENNESS * weights @ weights
        return value, scale * pull.ravel()

    weights = np.eye(count)[likelihood.evaluate(members)[0].argmin()]
    value, pull = evaluate(weights)
    for _ in range(MAX_STEPS):
        eta = np.tensordot(weights, members, 1)
        apart = flat - eta.ravel()  # On the simplex only these differences matter.
        curved = likelihood.curvature(eta).apply(apart.reshape(members.shape))
        hessian = scale * apart @ curved.reshape(flat.shape).T
        gradient = apart @ pull + 2 * EVENNESS * weights
        values, vectors = np.linalg.eigh(hessian)
        sds = np.sqrt(np.maximum(values, 0) + 2 * EVENNESS)
        root, heavy = (vectors * sds).T, STIFFNESS * sds[0]
        wanted = np.append(root @ weights - gradient @ vectors / sds, heavy)
        target = nnls(np.vstack([root, np.full(count, heavy)]), wanted, maxiter=100 * count)[0]
        step = target / target.sum() - weights
        if -gradient @ step < MIN_GAIN:
            break
        for _ in range(MAX_HALVINGS):
            reached, new = evaluate(weights + step)
            if reached < value:
                break
            step /= 2
        else:
            break
        weights, value, pull = weights + step, reached, new
    return weights
