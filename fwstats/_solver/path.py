"""The coefficient path, solved a block of λ at a time.

Most of the time that a path solver takes goes to reading X, to check that no coefficient outside
the working set should enter. Here one product with X checks a whole block.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fwstats._data import Floats, Ints
from fwstats._solver.certificate import check_outside
from fwstats._solver.grid import Grid, early_end, lambda_max
from fwstats._solver.newton import minimise
from fwstats._solver.penalty import Penalty
from fwstats._solver.problem import Problem
from fwstats._solver.screening import screen
from fwstats._solver.solution import Path
from fwstats._solver.working_set import WholeQuadratic

# Up to about this many λ, a product with X is limited by memory and not by arithmetic.
BLOCK = 12
# With the whole Gram matrix there is nothing to check, and blocks only serve the early end.
GRAM_BLOCK = 34


class _Stretch(NamedTuple):
    """Consecutive certified solutions, as (m, k) values of k coordinates."""

    coordinates: Ints
    coefs: Floats
    loss: Floats
    violation: Floats


def solve_path(
    problem: Problem,
    factors: Floats,
    l1_ratio: float,
    grid: Grid,
    tol: float,
    start: Path | None = None,
) -> Path:
    """Minimise L + λ Σ_j factors_j (α |β_j| + (1 − α) β_j² / 2) at each λ of a grid.

    `start` is a path whose last solution is near the first one wanted.
    """
    largest = lambda_max(problem, factors, l1_ratio)
    lambdas = grid.lambdas(largest)
    penalty = problem.penalty(factors, l1_ratio)
    coefs = problem.null_coefs if start is None else _standardised(problem, start)
    coefs = np.clip(coefs, penalty.lower, penalty.upper)
    stretches: list[_Stretch] = []
    loss = np.zeros(0)
    for stretch in _follow(problem, penalty, lambdas, coefs, tol * problem.unit, start is None):
        stretches.append(stretch)
        loss = np.append(loss, stretch.loss)
        if grid.stops_early:
            end = early_end(1 - loss / (problem.null_loss or 1), problem.likelihood.quadratic)
            if end is not None:
                lambdas = lambdas[:end]
                break
    support, values, intercepts = _on_user_scale(problem, stretches, lambdas.size)
    certificate = np.concatenate([s.violation for s in stretches])[: lambdas.size] / problem.unit
    return Path(
        lambdas=lambdas,
        lambda_max=largest,
        support=support,
        coefs=values,
        intercepts=intercepts,
        loss=loss[: lambdas.size],
        null_loss=problem.null_loss,
        certificate=certificate,
        converged=certificate <= tol,
    )


def _follow(
    problem: Problem, penalty: Penalty, lambdas: Floats, coefs: Floats, tol: float, at_null: bool
) -> Iterator[_Stretch]:
    """Screen, solve and check block after block, yielding the solutions that pass."""
    working = problem.working_set(penalty)
    size = GRAM_BLOCK if isinstance(working, WholeQuadratic) else BLOCK
    # The last gradient, its λ, and its slope in λ, which for the lasso changes only at knots.
    gradient = problem.null_gradient if at_null else np.zeros_like(coefs)
    known_at, slope = lambdas[0], np.zeros_like(coefs)
    violations, advanced, done = None, True, 0
    while done < lambdas.size:
        block = lambdas[done : done + size]
        if not working.holds.all():
            expected = gradient + slope * (block[-1] - known_at)
            wanted = screen(penalty, coefs, expected, block[-1], violations)
            if not (wanted.any() or working.holds.any()):
                wanted[-1] = True  # The intercept, held at zero, stands in for an empty set.
            # Without an advance nothing leaves, so that the same λ cannot fail for ever.
            working.admit(wanted, coefs, evict=advanced)
        inside = working.coordinates
        solved = minimise(working, block, coefs[inside], tol)
        passed, worst = block.size, solved.violation
        movable = ~working.holds & (penalty.lower < penalty.upper)
        if movable.any():
            gradients = problem.design.gradient(solved.residuals).reshape(block.size, -1)
            outside = penalty._replace(lower=penalty.lower.copy(), upper=penalty.upper.copy())
            outside.lower[inside] = outside.upper[inside] = 0
            missed, violations = np.zeros(block.size), np.zeros_like(coefs)
            check_outside(gradients, block, outside, missed, violations)
            passed = int(np.append(missed > tol, True).argmax())
            worst = np.maximum(worst, missed)
            last = min(passed, block.size - 1)
            span = block[last] - known_at
            if span:
                slope = (gradients[last] - gradient) / span
            gradient, known_at = gradients[last], block[last]
        coefs = np.zeros_like(coefs)
        coefs[inside] = solved.coefs[min(passed, block.size - 1)]
        advanced, done = passed > 0, done + passed
        if advanced:
            yield _Stretch(inside, solved.coefs[:passed], solved.loss[:passed], worst[:passed])


def _standardised(problem: Problem, path: Path) -> Floats:
    """Return the last solution of a path, by coordinate."""
    coefs = np.zeros((problem.likelihood.n_outputs, problem.scale.size + 1))
    coefs[:, path.support] = path.coefs[-1] * problem.scale[path.support]
    at_mean = path.intercepts[-1] + path.coefs[-1] @ problem.mean[path.support]
    coefs[:, -1] = at_mean - problem.likelihood.baseline
    return coefs.ravel()


def _on_user_scale(
    problem: Problem, stretches: list[_Stretch], length: int
) -> tuple[Ints, Floats, Floats]:
    """Join the stretches into a support, its coefficients and the intercepts."""
    p, n_outputs = problem.scale.size, problem.likelihood.n_outputs
    used = np.zeros((n_outputs, p + 1), np.bool_)
    entered = [stretch.coefs.any(axis=0) for stretch in stretches]
    for stretch, columns in zip(stretches, entered, strict=True):
        used.flat[stretch.coordinates[columns]] = True
    support = np.flatnonzero(used[:, :p].any(axis=0))
    values = np.zeros((sum(len(s.coefs) for s in stretches), n_outputs, support.size + 1))
    top = 0
    for stretch, columns in zip(stretches, entered, strict=True):
        outputs, features = np.divmod(stretch.coordinates[columns], p + 1)
        rows = slice(top, top := top + len(stretch.coefs))
        values[rows, outputs, np.searchsorted(support, features)] = stretch.coefs[:, columns]
    data = problem.data
    coefs = values[:length, :, :-1] / problem.scale[support]
    np.clip(coefs, data.lower[support], data.upper[support], out=coefs)  # Undo rounding.
    if n_outputs > 1:
        # A constant added to every class changes no probability. Where no penalty or bound
        # settles that constant, the classes sum to zero.
        loose = (data.penalty_factor == 0) & np.isinf(data.lower) & np.isinf(data.upper)
        coefs -= coefs.mean(axis=1, keepdims=True) * loose[support]
    intercepts = np.zeros((length, n_outputs))
    if data.intercept:
        intercepts += values[:length, :, -1] + problem.likelihood.baseline
        intercepts -= coefs @ problem.mean[support]
        if n_outputs > 1:
            intercepts -= intercepts.mean(axis=1, keepdims=True)
    return support, coefs, intercepts
