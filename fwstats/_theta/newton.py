"""A θ that is free of units: Newton steps on the log of the penalty that a path spends.

With q_j the share of the penalty spent on feature j, that log is, up to a constant, the convex

    F(θ) = log Σ_j exp(z_j·θ) + log Σ_j q_j exp(−z_j·θ).

A ridge holds each θ_k back according to the evidence for its column.
With another link f, F has f(s) for exp(s) and 1 / f(s) for exp(−s).
"""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._theta.factors import minimise_log_penalty, softmax
from fwstats._theta.links import EXP
from fwstats._theta.side import as_array
from fwstats._theta.task import Fit, Task

# Damped Newton steps on a strongly convex function end in under ten; this is only a backstop.
MAX_STEPS = 100
# The Hessian costs p K² operations. With more columns, many steps that need none are quicker.
MAX_HESSIAN = 50


def shuffle_variance(q: Floats) -> float:
    """Return the variance of zᵀq over the orders of a centred and scaled z."""
    p = q.size
    return p / (p - 1) * float(((q - 1 / p) ** 2).sum()) if q.any() and p > 1 else 0.0


def excess_evidence(t2: Floats) -> Floats:
    """Return how far each squared t statistic, and their mean, exceed what chance would give."""
    alone = np.maximum(t2 - max(1, 2 * np.log(t2.size)), 0)
    return alone + max(t2.mean() - 1 - np.sqrt(2 / t2.size), 0)


def minimise(Z: Floats, q: Floats, ridge: Floats, theta: Floats) -> Floats:
    """Minimise F(θ) + Σ_k ridge_k θ_k², starting from `theta`."""
    selected, log_q = Z[q > 0], np.log(q[q > 0])

    def objective(theta: Floats) -> tuple[float, Floats, Floats]:
        shares, log_total = softmax(Z @ theta)
        spent, log_spent = softmax(log_q - selected @ theta)
        return log_total + log_spent + float(ridge @ theta**2), shares, spent

    value, shares, spent = objective(theta)
    for _ in range(MAX_STEPS):
        gradient = shares @ Z - spent @ selected + 2 * ridge * theta
        hessian = _covariance(Z, shares) + _covariance(selected, spent) + np.diag(2 * ridge)
        step = np.linalg.solve(hessian, gradient)
        decrement = gradient @ step
        if decrement < 1e-12:  # The quadratic phase: this last step is right to rounding.
            return theta - step
        length = 1.0
        while (trial := objective(theta - length * step))[0] > value - length * decrement / 4:
            length /= 2
        theta, (value, shares, spent) = theta - length * step, trial
    return theta


def _covariance(Z: Floats, shares: Floats) -> Floats:
    centred = (Z - shares @ Z) * np.sqrt(shares)[:, None]
    return centred.T @ centred


def learn(task: Task, n_iters: tuple[int, ...]) -> list[Fit]:
    """Return the fit after each of these numbers of iterations."""
    side, q = task.scaled, task.spending(task.plain.path)
    variance = shuffle_variance(q)
    theta = np.zeros(side.columns.size)
    leanings = q @ side.Z - side.mean
    excess = excess_evidence(leanings**2 / variance) if variance and theta.size else theta
    free = excess > 0
    # m F + Σ max(m / excess_k, 1) θ_k², divided by m = 1 / variance.
    ridge, Z = np.maximum(1 / excess[free], variance), task.unit_free.Z[:, free]
    fits = [task.plain]
    for iteration in range(1, max(n_iters) + 1):
        q = task.spending(fits[-1].path)
        if free.any() and q.any():
            theta[free] = (
                minimise(as_array(Z), q, ridge, theta[free])
                if task.link is EXP and ridge.size <= MAX_HESSIAN
                else minimise_log_penalty(Z, q, ridge, theta[free], task.link)
            )
        fits.append(task.fit(side.on_user_scale(theta), "newton", iteration))
    return [fits[count].named("newton", count) for count in n_iters]
