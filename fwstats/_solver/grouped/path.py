"""Following a path of the group elastic net several λ at a time: screen, solve, check."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._solver import follow as separable
from fwstats._solver.follow import Stretch
from fwstats._solver.grouped.penalty import BlockPenalty
from fwstats._solver.grouped.screening import Screen
from fwstats._solver.grouped.working_set import BlockSet, WholeBlockSet
from fwstats._solver.newton import minimise
from fwstats._solver.penalty import Penalty
from fwstats._solver.problem import Point, Problem
from fwstats._solver.working_set import Evaluation

# Values of λ that one product with X checks, and that share a Hessian. With no block left
# outside there is nothing to check, and no guess to get wrong.
BATCH, WHOLE_BATCH = 10, 16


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
    screen = Screen(problem, whole, lambdas[0], point.gradient)
    start, slope = point.coefs, np.zeros_like(point.coefs)
    at_start = Evaluation(point.loss, point.gradient[None], point.residuals)
    active = np.flatnonzero(whole.pulls(start))
    lam, advanced, done = lambdas[0], True, 0
    while done < lambdas.size:
        batch = lambdas[done : done + (WHOLE_BATCH if working.holds.all() else BATCH)]
        if not working.holds.all():
            # Without an advance nothing leaves, so that the same λ cannot fail for ever.
            wanted = screen.wanted(active, batch[-1]) | (working.holds & (not advanced))
            working.admit(wanted, start + (batch[batch.size // 2] - lam) * slope)
            at_start = at_start._replace(gradient=working.gradient(at_start.residuals))
        elif not done:
            at_start = working.evaluate(start[None, working.penalty.coordinates])
        inside = working.penalty.coordinates
        working.model.trend = lam, slope[inside]
        solved = minimise(working, batch, start[inside], at_start, tol)
        passed, worst = batch.size, solved.violation
        if not working.holds.all():
            beyond = screen.check(batch, solved.residuals, ~working.holds, tol)
            passed, worst = beyond.size, np.maximum(worst[: beyond.size], beyond)
        last = min(passed, batch.size - 1)
        lam, (start, slope) = batch[last], np.zeros((2, start.size))
        start[inside] = solved.coefs[last]
        if last and batch[last - 1] > lam:
            slope[inside] = (solved.coefs[last - 1] - solved.coefs[last]) / (batch[last - 1] - lam)
        at_start = Evaluation(*(part[[last]] for part in solved[1:4]))
        active = working.blocks[working.penalty.norms(solved.coefs[last]) > 0]
        advanced, done = passed > 0, done + passed
        if advanced:
            yield Stretch(inside, solved.coefs[:passed], solved.loss[:passed], worst)
