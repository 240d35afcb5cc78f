"""Following a path a block of λ at a time: screen, solve, check.

Most of the time that a path solver takes goes to reading X, to check that no coefficient outside
the working set should enter. Here one product with X checks a whole block.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._solver.newton import minimise
from fwstats._solver.panel import Panel
from fwstats._solver.penalty import Penalty
from fwstats._solver.problem import Point, Problem
from fwstats._solver.screening import Screen
from fwstats._solver.working_set import TIGHTER, Evaluation, WholeQuadratic, WorkingSet

# Up to about this many λ, a product with X is limited by memory and not by arithmetic. BLAS is
# fastest on multiples of 8.
BLOCK = 16
# A long block needs many candidates, whose Gram matrix costs their number squared. Once that is
# over this many times the number of coordinates, more checks are the cheaper way.
SHORT_BLOCK, CROWDED = 8, 10
# With the whole Gram matrix there is nothing to check, and blocks only serve the early end.
GRAM_BLOCK = 34
# Once a block moves the coefficients by less than this share, one Hessian serves twice as many λ.
SETTLED = 0.1


class Stretch(NamedTuple):
    """Consecutive checked solutions, as (m, k) values of k coordinates."""

    coordinates: Ints
    coefs: Floats
    loss: Floats
    violation: Floats


def follow(
    problem: Problem, penalty: Penalty, lambdas: Floats, point: Point, tol: float
) -> Iterator[Stretch]:
    """Yield the solutions at `lambdas` in order, starting from `point`."""
    working = problem.working_set(penalty)
    if isinstance(working, WholeQuadratic):
        return _follow_whole(working, lambdas, point, tol)
    return _follow_screened(problem, working, penalty, lambdas, point, tol)


def _follow_whole(
    working: WholeQuadratic, lambdas: Floats, point: Point, tol: float
) -> Iterator[Stretch]:
    start, gradient = point.coefs, point.gradient
    for top in range(0, lambdas.size, GRAM_BLOCK):
        block = lambdas[top : top + GRAM_BLOCK]
        coefs, gradients = np.empty((2, block.size, start.size))
        coefs[0], gradients[:] = start, gradient
        working.model.solve(coefs, gradients, block, working.penalty, TIGHTER * tol, True)
        at = working.evaluate(coefs)
        worst = working.penalty.violations(coefs, at.gradient, block)
        loss, gradients = at.loss, at.gradient
        if not worst.max() <= tol:  # Rounding has interfered, which guarded steps may repair.
            coefs, loss, gradients, _, worst, _ = minimise(
                working, block, start, working.evaluate(start[None]), tol
            )
        start, gradient = coefs[-1], gradients[-1]
        yield Stretch(working.coordinates, coefs, loss, worst)


def _follow_screened(
    problem: Problem,
    working: WorkingSet,
    penalty: Penalty,
    lambdas: Floats,
    point: Point,
    tol: float,
) -> Iterator[Stretch]:
    screen = Screen(penalty, problem.likelihood.weights.size, lambdas[0], point.gradient)
    movable = penalty.lower < penalty.upper
    start, loss, _, residuals = point
    trend, advanced, done, size = np.zeros_like(start), True, 0, BLOCK
    while done < lambdas.size:
        block = lambdas[done : done + size]
        if not working.coordinates.size or (movable & ~working.holds).any():
            wanted = screen.wanted(start, block[-1])
            count = np.count_nonzero(wanted)
            if count**2 > CROWDED * wanted.size and (movable & ~wanted).any():
                block = block[:SHORT_BLOCK]
                wanted = screen.wanted(start, block[-1])
            wanted[-1] |= not wanted.any()  # An intercept held at zero stands in for an empty set.
            # Without an advance nothing leaves, so that the same λ cannot fail for ever.
            working.admit(wanted, start + trend / 2, evict=advanced)
        inside = working.coordinates
        at_start = Evaluation(loss, working.gradient(residuals), residuals)
        solved = minimise(working, block, start[inside], at_start, tol)
        passed, worst = block.size, solved.violation
        if (outside := movable & ~working.holds).any():
            beyond = _check(problem, penalty, screen, block, solved.residuals, outside, tol)
            passed, worst = beyond.size, np.maximum(worst[: beyond.size], beyond)
        last, coefs = min(passed, block.size - 1), np.zeros_like(start)
        coefs[inside] = solved.coefs[last]
        trend = coefs - start if passed == block.size else np.zeros_like(coefs)
        if not outside.any() and np.abs(trend).max() < SETTLED * np.abs(coefs).max():
            size = 2 * BLOCK
        start, loss, residuals = coefs, solved.loss[[last]], solved.residuals[[last]]
        advanced, done = passed > 0, done + passed
        if advanced:
            yield Stretch(inside, solved.coefs[:passed], solved.loss[:passed], worst)


def _check(
    problem: Problem,
    penalty: Penalty,
    screen: Screen,
    block: Floats,
    residuals: Floats,
    outside: Bools,
    tol: float,
) -> Floats:
    """Return the worst violation `outside` at each λ before the first failure. Inform `screen`."""
    rough = problem.sieve(residuals)
    doubtful = np.flatnonzero(rough.doubtful(block, penalty) & outside)
    worst, missed = np.zeros(block.size), np.zeros(outside.size)
    if doubtful.size:
        gradients = Panel(problem.design, doubtful, residuals.shape[1]).gradient(residuals)
        theirs = penalty.take(doubtful)
        worst = theirs.violations(np.zeros_like(gradients), gradients, block)
        missed[doubtful] = (np.abs(gradients) - block[:, None] * theirs.l1).max(axis=0, initial=0)
    passed = int(np.append(worst > tol, True).argmax())
    reached = range(min(passed + 1, block.size))[-2:]
    screen.observe(block[reached], [rough.at(position) for position in reached], missed)
    return worst[:passed]
