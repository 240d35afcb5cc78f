"""Following a path a block of λ at a time: screen, solve, check.

Most of the time that a path solver takes goes to reading X, to check that no coefficient outside
the working set should enter. Here one product with X checks a whole block.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fwstats._data import Floats, Ints
from fwstats._solver.certificate import check_inside, check_outside
from fwstats._solver.newton import minimise
from fwstats._solver.penalty import Penalty
from fwstats._solver.problem import Point, Problem
from fwstats._solver.screening import Screen
from fwstats._solver.working_set import Evaluation, WholeQuadratic

# Up to about this many λ, a product with X is limited by memory and not by arithmetic.
BLOCK = 13
# A long block needs many candidates, whose Gram matrix costs their number squared. Once that is
# over this many times the number of coordinates, more checks are the cheaper way.
SHORT_BLOCK, CROWDED = 7, 10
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
    size = BLOCK
    if isinstance(working, WholeQuadratic):
        size, point = GRAM_BLOCK, point._replace(residuals=np.empty((1, 0, 0)))
    screen = Screen(penalty, problem.likelihood.weights.size, lambdas[0], point.gradient)
    movable = penalty.lower < penalty.upper
    trend, advanced, done = np.zeros_like(point.coefs), True, 0
    while done < lambdas.size:
        block = lambdas[done : done + size]
        if not working.coordinates.size or (movable & ~working.holds).any():
            wanted = screen.wanted(point.coefs, block[-1])
            count = np.count_nonzero(wanted)
            if count**2 > CROWDED * wanted.size and (movable & ~wanted).any():
                block = block[:SHORT_BLOCK]
                wanted = screen.wanted(point.coefs, block[-1])
            wanted[-1] |= not wanted.any()  # An intercept held at zero stands in for an empty set.
            # Without an advance nothing leaves, so that the same λ cannot fail for ever.
            working.admit(wanted, point.coefs + trend / 2, evict=advanced)
        inside = working.coordinates
        at_start = Evaluation(point.loss, point.gradient[None, inside], point.residuals)
        solved = minimise(working, block, point.coefs[inside], at_start, tol)
        coefs, gradient = np.zeros((2, movable.size))
        passed, last, worst = block.size, block.size - 1, solved.violation
        gradient[inside] = solved.gradient[last]
        if (outside := movable & ~working.holds).any():
            gradients = problem.design.gradient(solved.residuals).reshape(block.size, -1)
            by_lambda, by_coordinate = np.zeros(block.size), np.zeros(movable.size)
            check_outside(gradients, block, penalty, outside, by_lambda, by_coordinate)
            check_inside(solved.coefs, gradients.take(inside, 1), block, working.penalty, worst)
            passed = int(np.append(by_lambda > tol, True).argmax())
            last, worst = min(passed, last), np.maximum(worst, by_lambda)
            screen.observe(block[: last + 1], gradients[: last + 1], by_coordinate)
            gradient = gradients[last].copy()
        coefs[inside] = solved.coefs[last]
        trend = coefs - point.coefs if passed == block.size else np.zeros_like(coefs)
        if not outside.any() and np.abs(trend).max() < SETTLED * np.abs(coefs).max():
            size = max(size, 2 * BLOCK)
        point = Point(coefs, solved.loss[[last]], gradient, solved.residuals[[last]])
        advanced, done = passed > 0, done + passed
        if advanced:
            yield Stretch(inside, solved.coefs[:passed], solved.loss[:passed], worst[:passed])
