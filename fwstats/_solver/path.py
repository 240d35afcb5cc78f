"""A whole coefficient path, from the user's scale to the solver's and back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.progress import advance, start_path
from fwstats._solver import grouped
from fwstats._solver.follow import Stretch, follow
from fwstats._solver.grid import Grid, early_end, lambda_max
from fwstats._solver.problem import Problem
from fwstats._solver.solution import Path

# The default tol is this share of the deepest default grid's λ / λmax. Rounding sets the least.
TOL_PER_DEPTH, LEAST_TOL = 0.1, 1e-12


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
    planned = grid.lambdas(largest)
    lambdas = planned[: grid.solved]
    pending = planned[lambdas.size :]
    penalty = problem.penalty(factors, l1_ratio)
    point = problem.null
    if start is not None:
        point = problem.point(np.clip(_standardised(problem, start), penalty.lower, penalty.upper))
    stretches: list[Stretch] = []
    loss = np.zeros(0)
    start_path(lambdas.size)
    walk = grouped.follow if grouped.applies(problem, l1_ratio) else follow
    for stretch in walk(problem, penalty, lambdas, point, tol * problem.unit):
        advance(stretch.loss.size)
        stretches.append(stretch)
        loss = np.append(loss, stretch.loss)
        if grid.stops_early:
            end = early_end(1 - loss / (problem.null_loss or 1), problem.likelihood.quadratic)
            if end is not None:
                lambdas, pending = lambdas[:end], pending[:0]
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
        pending=pending,
    )


def solve_further(
    problem: Problem, factors: Floats, l1_ratio: float, path: Path, count: int, tol: float
) -> Path:
    """Return the next `count` solutions: at the pending λ, and then at ones that fall in step."""
    ahead = path.pending
    if count > ahead.size:
        before, last = path.planned[-2:] if path.planned.size > 1 else (0.0, 0.0)
        steps = np.arange(1, 1 + count - ahead.size)
        ahead = np.append(ahead, last * (last / (before or 1)) ** steps)
    # Far below λmax, the usual tolerance would be larger than the penalty itself.
    depth = ahead[count - 1] / path.lambda_max if path.lambda_max else 1.0
    aim = min(tol, max(TOL_PER_DEPTH * depth, LEAST_TOL))
    further = solve_path(problem, factors, l1_ratio, Grid(ahead, solved=count), aim, path)
    return replace(further, converged=further.certificate <= tol)


def _standardised(problem: Problem, path: Path) -> Floats:
    """Return the last solution of a path, by coordinate."""
    coefs = np.zeros((problem.likelihood.n_outputs, problem.scale.size + 1))
    coefs[:, path.support] = path.coefs[-1] * problem.scale[path.support]
    at_mean = path.intercepts[-1] + path.coefs[-1] @ problem.mean[path.support]
    coefs[:, -1] = at_mean - problem.likelihood.baseline
    return coefs.ravel()


def _on_user_scale(
    problem: Problem, stretches: list[Stretch], length: int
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
