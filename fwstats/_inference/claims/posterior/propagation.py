"""The posterior of all the coefficients, by expectation propagation.

Each coefficient's prior is stood in for by a normal *site*, chosen so that its posterior has the
right mean and variance. What the data and the other sites say of a coefficient is its *cavity*: a
normal estimate with no shrinkage of its own. With independent columns, that is the estimate which
approximate message passing gives, and so it holds the debiased lasso's correction for the degrees
of freedom.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fwstats._core.arrays import Floats
from fwstats._inference.claims.posterior.prior import Prior
from fwstats._inference.claims.posterior.ridge import Ridge
from fwstats._inference.claims.posterior.working import Working
from fwstats._inference.claims.sample import Sample
from fwstats._runtime.interrupt import checkpoint

# A coefficient that may or may not be 0 has a posterior wider than its cavity, which no normal site
# can give. So the ratio of the variances stops here, and the rest is counted as degrees of freedom.
MAX_RATIO = 0.7
# A site's mean may lie this many of its SDs beyond 0. Near-duplicates would push theirs apart
# without end.
MAX_TILT = 2.0
# The share of each update that is taken. From SETTLE_FROM on it shrinks, which ends any cycle.
DAMPING, SETTLE_FROM, SETTLING = 0.5, 20, 0.9
# The largest change of a posterior mean, in standard errors, at which the iteration stops.
TOLERANCE = 0.02
MIN_STEPS, MAX_STEPS = 8, 60
# Z is not consulted until the large effects have been told from their correlates.
Z_FROM = 3
# A step moves no row's log odds or log rate by more than this, as a Newton step can overshoot.
MAX_MOVE = 2.0
# Newton's method for the unpenalised fit stops at this change in η.
NEWTON_TOLERANCE, MAX_NEWTON = 1e-8, 40
# The dispersion stays above this share of the null model's, so that a perfect fit can be inverted.
MIN_DISPERSION = 1e-9


class Posterior(NamedTuple):
    """The last step's linear model, whose noise has variance 1, and what led to it."""

    ridge: Ridge
    eta: Floats
    dispersion: float
    prior: Prior | None
    converged: bool


def propagate(
    sample: Sample, Z: sparse.csc_array, effects: Floats | None = None, max_steps: int = MAX_STEPS
) -> Posterior:
    """Learn the prior, the dispersion and the sites together.

    `effects` are further columns, whose coefficients share one normal prior: random intercepts.
    """
    likelihood, F, p = sample.likelihood, sample.free, len(sample.X)
    X = sample.X if effects is None else np.vstack([sample.X, effects])
    eta, spread = sample.start, np.zeros(sample.start.size)
    working = Working(likelihood, eta, spread, 1.0)
    null = working.excess(working.response - working.whiten(eta[None])[0], np.ones(eta.size))
    dispersion = _allowed(sample, 0.7 * null, null)
    information = working.root @ working.root / _allowed(sample, null, null)
    prior = Prior(Z, sample.unit, information)
    means, spreads = np.zeros(len(X)), np.full(len(X), prior.variance)
    spreads[p:] = sample.unit / 10
    values, unspent = np.zeros(len(X)), 0.0
    for step in range(max_steps):
        checkpoint()
        working = Working(likelihood, eta, spread, dispersion)
        ridge = Ridge(working.whiten(X), working.whiten(F), working.response, means, spreads, True)
        estimates, variances = ridge.estimates[:p], ridge.variances[:p]
        change = (np.abs(ridge.values - values)[:p] / np.sqrt(variances)).max()
        values = ridge.values
        move = values @ X + ridge.free_values @ F - eta
        eta = eta + (move if likelihood.quadratic else 0.7 * np.clip(move, -MAX_MOVE, MAX_MOVE))
        spread += 0.7 * (np.clip(ridge.leverage / working.root**2, 0, 4 * sample.unit) - spread)
        freedom = 1 - ridge.leverage
        freedom *= max(1 - unspent / freedom.sum(), 0.5)
        wanted = _allowed(sample, dispersion * working.excess(ridge.residuals, freedom), null)
        settled = change < TOLERANCE and abs(np.log(wanted / dispersion)) < TOLERANCE
        if step == max_steps - 1 or (settled and step >= MIN_STEPS):
            break
        dispersion = wanted
        prior.learn(estimates, variances, step >= Z_FROM)
        mean, variance = prior.moments(estimates, variances)
        # A feature with a wide cavity has correlates that share its degree of freedom.
        own = np.minimum(np.median(variances) / variances, 1)
        unspent = float(np.maximum(variance / variances - MAX_RATIO, 0) @ own)
        share = DAMPING * SETTLING ** max(step - SETTLE_FROM, 0)
        sites = _sites(ridge, mean, variance, share)
        means, spreads = np.append(sites[0], means[p:]), np.append(sites[1], spreads[p:])
        if effects is not None:  # MacKay's update.
            spent = spreads[p:] @ ridge.information[p:]
            spreads[p:] = max(values[p:] @ values[p:] / spent, 1e-8 * sample.unit)
    return Posterior(ridge, eta, dispersion, prior, bool(change < 10 * TOLERANCE))


def maximise(sample: Sample) -> Posterior | None:
    """Return the fit with no penalty at all, or None if the data do not determine it."""
    likelihood, F = sample.likelihood, np.vstack([sample.X, sample.free])
    eta, nothing = sample.start, np.zeros(0)

    def solve(dispersion: float) -> tuple[Working, Ridge]:
        working = Working(likelihood, eta, np.zeros(eta.size), dispersion, terms=10)
        return working, Ridge(F[:0], working.whiten(F), working.response, nothing, nothing)

    for _ in range(MAX_NEWTON):
        checkpoint()
        working, ridge = solve(1.0)
        if not ridge.determined.all():
            return None
        move = ridge.free_values @ F - eta
        size = np.abs(move).max(initial=0)
        eta = eta + (move if likelihood.quadratic else move / max(size / MAX_MOVE, 1))
        if likelihood.quadratic or size < NEWTON_TOLERANCE:
            break
    else:
        return None
    dof = eta.size - len(F)
    excess = working.excess(ridge.residuals, np.full(eta.size, dof / eta.size))
    if sample.dispersion == "at least 1" and (excess - 1) * np.sqrt(dof / 2) < 2:
        excess = 1.0  # Chance explains it.
    dispersion = _allowed(sample, excess, 1e-15 * sample.unit)
    return Posterior(
        ridge if dispersion == 1 else solve(dispersion)[1], eta, dispersion, None, True
    )


def _allowed(sample: Sample, dispersion: float, null: float) -> float:
    if sample.dispersion == "known":
        return 1.0
    return max(dispersion, MIN_DISPERSION * null if sample.dispersion == "free" else 1.0)


def _sites(ridge: Ridge, mean: Floats, variance: Floats, share: float) -> tuple[Floats, Floats]:
    """Move the sites' means and variances this share of the way to giving these moments."""
    p = mean.size
    estimates, cavity = ridge.estimates[:p], ridge.variances[:p]
    ratio = np.clip(variance / cavity, 1e-8, MAX_RATIO)
    odds, sign = ratio / (1 - ratio), np.sign(estimates)
    wanted = mean + (mean - estimates) * odds
    wanted = sign * np.maximum(sign * wanted, -MAX_TILT * np.sqrt(odds * cavity))
    old = ridge.spreads[:p] / (ridge.spreads[:p] + cavity)
    new = old + share * (ratio - old)
    means = (1 - share) * (1 - old) * ridge.means[:p] + share * (1 - ratio) * wanted
    return means / (1 - new), cavity * new / (1 - new)
