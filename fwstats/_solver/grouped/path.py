"""Following a path of the group elastic net several λ at a time: screen, solve, check."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fwstats._core.arrays import Bools, Floats
from fwstats._solver import blocks as separable
from fwstats._solver.blocks import Stretch
from fwstats._solver.grouped.penalty import BlockPenalty
from fwstats._solver.grouped.working_set import BlockSet, WholeBlockSet
from fwstats._solver.newton import minimise
from fwstats._solver.panel import Panel
from fwstats._solver.penalty import Penalty
from fwstats._solver.problem import Point, Problem

# Values of λ that one product with X checks, and that share a Hessian.
BATCH = 8
# Pulls are extrapolated along their slope in λ, but only this far: as blocks enter, they take over
# some of each other's gradient.
DAMPING = 0.6
# A norm of many gradients is steadier than one, so a thin margin catches nearly every entrant.
MARGIN = 0.95
# Candidates may always fill this many slots, or as many as there are rows or slots in use.
MIN_ROOM = 200


def applies(problem: Problem, l1_ratio: float) -> bool:
    """Say whether the penalty ties any two coefficients together. A ridge never does."""
    codes = problem.data.blocks
    if codes is None or not l1_ratio or not problem.penalised.any():
        return False
    return problem.likelihood.n_outputs > 1 or np.bincount(codes[problem.penalised]).max() > 1


def lambda_max(problem: Problem, factors: Floats) -> float:
    """Return the smallest λ at which every block is zero, for an `l1_ratio` of 1."""
    if not problem.penalised.any():
        return 0.0
    whole = BlockPenalty.of(problem, problem.penalty(factors, 1.0))
    penalised = whole.l1 > 0
    return float(
        (whole.pulls(problem.null.gradient)[penalised] / whole.l1[penalised]).max(initial=0)
    )


def follow(
    problem: Problem, penalty: Penalty, lambdas: Floats, point: Point, tol: float
) -> Iterator[Stretch]:
    """Yield the solutions at `lambdas` in order, starting from `point`."""
    if not (penalty.l1 > 0).any():  # Infinite factors have left no block.
        yield from separable.follow(problem, penalty, lambdas, point, tol)
        return
    whole = BlockPenalty.of(problem, penalty)
    working = (WholeBlockSet if problem.needs_gram() else BlockSet)(problem, whole)
    screen = _Screen(problem, whole, lambdas[0], point.gradient)
    start, trend, advanced, done = point.coefs, np.zeros_like(point.coefs), True, 0
    while done < lambdas.size:
        batch = lambdas[done : done + (2 * BATCH if working.holds.all() else BATCH)]
        if not working.holds.all():
            # Without an advance nothing leaves, so that the same λ cannot fail for ever.
            wanted = screen.wanted(start, batch[-1]) | (working.holds & (not advanced))
            working.admit(wanted, start + trend / 2)
        inside = working.penalty.coordinates
        solved = minimise(working, batch, start[inside], working.evaluate(start[None, inside]), tol)
        passed, worst = batch.size, solved.violation
        if not working.holds.all():
            beyond = screen.check(batch, solved.residuals, ~working.holds, tol)
            passed, worst = beyond.size, np.maximum(worst[: beyond.size], beyond)
        coefs = np.zeros_like(start)
        coefs[inside] = solved.coefs[min(passed, batch.size - 1)]
        start, trend = coefs, (coefs - start) * (passed == batch.size)
        advanced, done = passed > 0, done + passed
        if advanced:
            yield Stretch(inside, solved.coefs[:passed], solved.loss[:passed], worst)


class _Screen:
    """The blocks outside a working set: which may soon enter, and whether any should have.

    A wrong guess costs time, never accuracy.
    """

    def __init__(self, problem: Problem, whole: BlockPenalty, lam: float, gradient: Floats) -> None:
        self._problem, self._whole = problem, whole
        self._lam, self._pulls = lam, whole.pulls(gradient)
        self._slope = np.zeros_like(self._pulls)
        self._missed = np.zeros(whole.l1.size, np.bool_)
        self._error: Floats | None = None

    def wanted(self, coefs: Floats, lam: float) -> Bools:
        """Mark the blocks to solve for, to get from `coefs` down to `lam`."""
        whole, n = self._whole, self._problem.likelihood.weights.size
        sizes = whole.sizes
        wanted = (whole.pulls(coefs) > 0) | (whole.l1 == 0)
        expected = self._pulls + DAMPING * (lam - self._lam) * self._slope
        # A block that is held at a bound pulls hard for nothing, so those that were missed lead.
        near = np.flatnonzero(~wanted & ((expected > MARGIN * lam * whole.l1) | self._missed))
        near = near[np.lexsort((-expected[near] / whole.l1[near], ~self._missed[near]))]
        room = max(MIN_ROOM, n, sizes @ wanted)
        wanted[near[sizes[near].cumsum() - sizes[near] < room]] = True
        wanted[0] |= not wanted.any()
        # With most of a tall design in the set, the rest costs less to hold than to check.
        return wanted | (n >= 2 * whole.unit.size and 2 * (sizes @ wanted) > whole.unit.size)

    def check(self, batch: Floats, residuals: Floats, outside: Bools, tol: float) -> Floats:
        """Return the worst violation `outside` at each λ before the first that fails."""
        problem, whole = self._problem, self._whole
        rough = problem.sieve(residuals)
        if self._error is None:
            self._error = whole.pulls(np.tile(np.append(rough.error, 0), residuals.shape[1]))
        pulls = np.array([whole.pulls(rough.at(position)) for position in range(batch.size)])
        most = pulls + rough.sizes.max(axis=1)[:, None] * self._error
        doubtful = np.flatnonzero((most > batch[:, None] * whole.l1).any(axis=0) & outside)
        worst, self._missed = np.zeros(batch.size), np.zeros_like(outside)
        if doubtful.size:
            theirs = whole.take(doubtful)
            panel = Panel(problem.design, theirs.coordinates, residuals.shape[1])
            gradients = panel.gradient(residuals)
            worst = theirs.violations(np.zeros_like(gradients), gradients, batch)
            lower, upper = np.repeat([theirs.lower, theirs.upper], theirs.sizes, axis=1)
            gradients *= np.where(gradients > 0, lower < 0, upper > 0) / theirs.unit
            self._missed[doubtful] = (theirs.norms(gradients) > batch[:, None] * theirs.l1).any(
                axis=0
            )
        passed = int(np.append(worst > tol, True).argmax())
        last = min(passed, batch.size - 1)
        if last:
            self._lam, self._pulls = batch[last - 1], pulls[last - 1]
        if batch[last] != self._lam:
            self._slope = (pulls[last] - self._pulls) / (batch[last] - self._lam)
        self._lam, self._pulls = batch[last], pulls[last]
        return worst[:passed]
