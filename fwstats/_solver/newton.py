"""Proximal Newton steps for a block of λ at once.

The λ of a block share one Hessian, and one matrix product gives all their gradients, at little
more than the cost of one. The Hessian is rebuilt only when progress slows. For least squares it
is exact, and the first step ends the work.
"""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._families import Likelihood
from fwstats._runtime.interrupt import checkpoint
from fwstats._solver.working_set import Evaluation

# A new Hessian costs about this many steps, so it is due when the present rate would need more.
PATIENCE = 4
# After this many shared steps, each λ that is left gets exact Newton steps of its own.
SHARED_STEPS = 15
# Each λ scales the shared Hessian to the curvature that its last step met, by at most this factor.
MAX_STIFFNESS = 2.5
# Newton steps for one λ. Separated data take about 30; a diagonal bound can take hundreds.
MAX_STEPS = 1_000
# Steps in a row that improve nothing, after which rounding is taken to have the last word.
MAX_STALLS = 4
# A standardised coefficient may move this far in one step, plus the size of the largest so far.
FREE_STEP = 10.0
# Halvings that shrink any step to nothing.
MAX_HALVINGS = 60


class Working(Protocol):
    """What the steps need of a working set. `WorkingSet` describes each part."""

    @property
    def likelihood(self) -> Likelihood: ...
    @property
    def penalty(self) -> Any: ...
    @property
    def model(self) -> Any: ...
    @property
    def tracks_gradient(self) -> bool: ...
    def accuracy(self, tol: float, violation: float) -> float: ...
    def refresh(self, coefs: Floats) -> None: ...
    def evaluate(self, coefs: Floats, modelled: Floats | None = None) -> Evaluation: ...


class Block(NamedTuple):
    """The iterates of a block, one row a λ."""

    coefs: Floats
    loss: Floats
    gradient: Floats
    residuals: Floats
    violation: Floats
    objective: Floats


def minimise(
    working: Working, lambdas: Floats, start: Floats, at_start: Evaluation, tol: float
) -> Block:
    """Minimise over the working set at each λ, until no violation is above `tol`."""
    repeated = (np.repeat(values, lambdas.size, axis=0) for values in (start[None], *at_start))
    block = _assess(working, lambdas, next(repeated), Evaluation(*repeated))
    quadratic = working.likelihood.quadratic
    pending, stiffness = np.arange(lambdas.size), np.ones(lambdas.size)
    for count in range(SHARED_STEPS):
        before = block.violation[pending]
        found = _step(
            working, block, pending, lambdas[pending], tol, count == 0, stiffness[pending]
        )
        after = block.violation[pending]
        # The first step is from another λ's solution, and says nothing of the rate.
        if count and not quadratic:
            stiffness[pending] = np.clip(found, 1 / MAX_STIFFNESS, MAX_STIFFNESS)
            rate = np.minimum(after / before, 1)
            slow = pending[after * rate**PATIENCE > tol]
            if slow.size:
                working.refresh(block.coefs[slow[slow.size // 2]])
                stiffness[:] = 1
        pending = pending[after > tol]
        if not pending.size:
            break
    for row in pending:
        _finish(working, block, int(row), lambdas, tol)
    return block


def _finish(working: Working, block: Block, row: int, lambdas: Floats, tol: float) -> None:
    stalls, least = 0, block.violation[row]
    for _ in range(MAX_STEPS):
        if not working.likelihood.quadratic:
            working.refresh(block.coefs[row])
        objective = (1 - 1e-6) * block.objective[row]
        _step(working, block, np.array([row]), lambdas[row : row + 1], tol, False, np.ones(1))
        improved = block.violation[row] < 0.99 * least or 0 < block.objective[row] < objective
        stalls, least = 0 if improved else stalls + 1, min(least, block.violation[row])
        if block.violation[row] <= tol or stalls == MAX_STALLS:
            return


def _step(
    working: Working,
    block: Block,
    rows: Ints,
    lambdas: Floats,
    tol: float,
    chained: bool,
    stiffness: Floats,
) -> Floats:
    """Take one damped step in each of these rows of `block`, with the Hessian times `stiffness`.

    Return the stiffness that would have matched the change in the gradient along each step.
    """
    checkpoint()
    start, slope = block.coefs[rows], block.gradient[rows]
    coefs, modelled = start.copy(), slope / stiffness[:, None]
    goal = working.accuracy(tol, block.violation[rows].min())
    working.model.solve(coefs, modelled, lambdas / stiffness, working.penalty, goal, chained)
    if working.likelihood.quadratic:
        _search(working, block, rows, lambdas, coefs, modelled)
        return stiffness
    whole = coefs.copy()
    _restrain(coefs, start)
    _search(working, block, rows, lambdas, coefs, None)
    if not working.tracks_gradient or (block.coefs[rows] != whole).any():
        return np.ones_like(stiffness)
    met = np.einsum("mk,mk->m", whole - start, block.gradient[rows] - slope)
    expected = np.einsum("mk,mk->m", whole - start, modelled - slope / stiffness[:, None])
    return np.divide(met, expected, out=np.ones_like(met), where=expected > 0)


def _search(
    working: Working,
    block: Block,
    rows: Ints,
    lambdas: Floats,
    coefs: Floats,
    modelled: Floats | None,
) -> None:
    """Move these rows of `block` to `coefs`, or by halves as far towards them as does no harm."""
    for _ in range(MAX_HALVINGS):
        trial = _assess(working, lambdas, coefs, working.evaluate(coefs, modelled))
        # Near the minimum a change in the objective drowns in rounding; the violation does not.
        slack = np.where(trial.violation < block.violation[rows], 1e-8, 1e-13)
        good = trial.objective <= block.objective[rows] + slack * np.abs(block.objective[rows])
        if good.all():
            for values, new in zip(block, trial, strict=True):
                values[rows] = new
            return
        for values, new in zip(block, trial, strict=True):
            values[rows[good]] = new[good]
        rows, lambdas = rows[~good], lambdas[~good]
        coefs, modelled = (coefs[~good] + block.coefs[rows]) / 2, None


def _restrain(coefs: Floats, before: Floats) -> None:
    """Shorten steps along which the loss is nearly flat, before they cost η all its digits."""
    length = np.abs(coefs - before).max(axis=1)
    for row in np.flatnonzero(~(length <= FREE_STEP)):
        share = (FREE_STEP + np.abs(before[row]).max()) / length[row]
        if not share >= 1:
            coefs[row] = before[row] + (share * (coefs[row] - before[row]) if share > 0 else 0)


def _assess(working: Working, lambdas: Floats, coefs: Floats, at: Evaluation) -> Block:
    violation = working.penalty.violations(coefs, at.gradient, lambdas)
    return Block(coefs, *at, violation, at.loss + lambdas * working.penalty.value(coefs))
