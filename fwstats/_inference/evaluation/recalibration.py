"""The calibration slope and intercept: the model's own likelihood, refitted to its predictions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._families import Likelihood
from fwstats._families.risk_sets import find_runs
from fwstats._inference.evaluation import censoring
from fwstats._inference.evaluation.cohort import Outcomes
from fwstats._inference.evaluation.intervals import Estimate, unknown

# Newton's method needs a handful of steps, or else the predictions separate the responses.
MAX_STEPS, MAX_HALVINGS, STEP_TOL = 50, 60, 1e-7
# Predictions that vary by less than this share of their size differ by rounding alone.
CONSTANT = 1e-12


def slope(observed: Outcomes, centred: Floats) -> Estimate:
    """Return the factor by which the coefficients should be multiplied. An offset stays as it is.

    `centred` is (C, n): linear predictors less their model's centre.
    """
    n, used = observed.weights.size, observed.weights > 0
    effect = np.where(used, centred if observed.offset is None else centred - observed.offset.T, 0)
    effect -= np.average(effect, axis=1, weights=observed.weights)[:, None] * used
    size = np.abs(effect).max()
    if size <= CONSTANT * np.abs(centred[:, used]).max():
        return unknown(n)
    # One class's intercept is fixed, as only their differences count.
    free = np.eye(len(effect))[
        int(observed.family.by_class) : 0 if observed.family.survival else None
    ]
    intercepts = np.broadcast_to(free[:, :, None], (len(free), *effect.shape))
    found = _fit(observed, np.concatenate([effect[None] / size, intercepts]))
    return found._replace(value=found.value / size, influence=found.influence / size)


def intercept(observed: Outcomes, linear: Floats) -> Estimate:
    """Return what should be added to whole linear predictors, (1, n), for the mean to be right."""
    return _fit(replace(observed, offset=linear[0]), np.ones((1, *linear.shape)), absolute=True)


def _fit(observed: Outcomes, design: Floats, absolute: bool = False) -> Estimate:
    """Maximise the likelihood over k terms, (k, C, n), and return the first one's coefficient."""
    observed = replace(observed, intercept=not observed.family.survival)
    likelihood = observed.family.likelihood(observed, observed.weights)
    coefs = _newton(likelihood, design)
    if coefs is None:
        return unknown(observed.weights.size)
    eta = np.tensordot(coefs, design, 1)
    curved = likelihood.curvature(eta).apply(design)
    inverse = np.linalg.inv(np.tensordot(design, curved, ([1, 2], [1, 2])))
    if observed.family.survival:
        scores, leverage = _cox_scores(observed, eta[0] + likelihood.shift[0], design[0, 0])
    else:
        scores = -np.einsum("kcn,cn->kn", design, likelihood.evaluate(eta[None])[1][0])
        leverage = np.einsum("kcn,kl,lcn->n", design, inverse, curved)
    value = coefs[0] + (likelihood.baseline[0] if absolute else 0)
    return Estimate(float(value), inverse[0] @ scores, leverage)


def _newton(likelihood: Likelihood, design: Floats) -> Floats | None:
    """Return the best coefficients, or None if they are infinite or not determined."""
    coefs, eta = np.zeros(len(design)), np.zeros((1, *design.shape[1:]))
    loss, gradient = likelihood.evaluate(eta)
    for _ in range(MAX_STEPS):
        hessian = np.tensordot(design, likelihood.curvature(eta[0]).apply(design), ([1, 2], [1, 2]))
        if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[0] <= 0:
            return None
        step = -np.linalg.solve(hessian, np.tensordot(design, gradient[0], 2))
        if np.abs(step).max() <= STEP_TOL * (1 + np.abs(coefs).max()):
            return coefs + step
        for _ in range(MAX_HALVINGS):
            eta = np.tensordot(coefs + step, design, 1)[None]
            trial, gradient = likelihood.evaluate(eta)
            if trial[0] <= loss[0] + CONSTANT * abs(loss[0]):
                break
            step /= 2
        coefs, loss = coefs + step, trial
    return None


def _cox_scores(observed: Outcomes, linear: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Return Lin and Wei's score residuals, (1, n), by Breslow's rule, and the leverages."""
    used = observed.weights > 0
    y, x, weights = observed.y[used], x[used], observed.weights[used] / observed.weights.sum()
    runs = find_runs(y, None if observed.strata is None else observed.strata[used])
    risks = weights * np.exp(linear[used] - linear[used].max())
    totals = np.maximum(censoring.at_risk(runs, risks), np.finfo(np.float64).tiny)
    means = censoring.at_risk(runs, risks * x) / totals
    jumps = censoring.failures(runs, y, weights) / totals
    plain, first, second = (censoring.over_run(runs, jumps * means**k) for k in range(3))
    scores, leverage = np.zeros((2, used.size))
    scores[used] = weights * y[:, 2] * (x - means[runs.last - 1]) - risks * (x * plain - first)
    leverage[used] = np.maximum(risks * (x * x * plain - 2 * x * first + second), 0)
    return scores[None], leverage / leverage.sum()
