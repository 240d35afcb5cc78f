"""The cross-validation within one training set, by which ``method="search"`` judges a θ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._data import CvOptions, Data
from fwstats._selection.folds import Fold, make_folds
from fwstats._selection.metrics import held_out
from fwstats._solver import Grid, solve_path, training_set
from fwstats._theta import Task

N_FOLDS = 5
# Only the curve's lowest point is wanted, and it is flat there: every fourth λ finds it.
THINNING = 4
# These are step functions of θ, which give a search nothing to follow. The deviance stands in.
STEP_METRICS = ("auc", "concordance", "error")


def inner_error(validation: CvOptions, task: Task) -> Callable[[Floats], float]:
    """Split the task's own rows, and return the map from θ to the least mean error over λ."""
    data, options = task.problem.data, task.options
    weights = data.weights * (task.problem.likelihood.weights > 0)
    folds = _inner_folds(replace(data, weights=weights), validation)
    metric = "deviance" if validation.metric in STEP_METRICS else validation.metric
    grid = task.grids[task.plain.candidate]
    grid = Grid(grid.values[:: THINNING if grid.relative else 1], grid.relative)
    problems = (training_set(data, options, weights * fold.train) for fold in folds)
    tasks = [Task(problem, options, task.l1_ratio) for problem in problems]
    shares = np.array([data.weights[fold.test].sum() for fold in folds])

    def error(theta: Floats) -> float:
        scores = []
        for inner, fold in zip(tasks, folds, strict=True):
            path = solve_path(inner.problem, inner.factors(theta), task.l1_ratio, grid, options.tol)
            rows = weights * fold.train, fold.test
            scores.append(held_out(inner.problem.data, metric, path, *rows)[0])
        return float(np.nan_to_num(shares @ scores, nan=np.inf).min() / shares.sum())

    return error


def most_folds(data: Data, groups: Ints | None, wanted: int) -> int:
    """Return `wanted`, or the number of rows or groups in use if that is fewer, but at least 2."""
    used = np.flatnonzero(data.weights)
    return max(min(wanted, used.size if groups is None else np.unique(groups[used]).size), 2)


def _inner_folds(data: Data, validation: CvOptions) -> list[Fold]:
    used, groups = data.weights > 0, validation.groups
    # The user's own folds may keep subjects or sites together, so they stay whole where they can.
    if isinstance(validation.cv, np.ndarray) and np.unique(validation.cv[used]).size > 1:
        groups = validation.cv
    try:
        return make_folds(data, most_folds(data, groups, N_FOLDS), groups, validation.seed)
    except InputError as error:
        raise InputError(
            "method='search' splits each training set again, and the data are too few for that. "
            f"Use method='auto'. In the inner split: {error}"
        ) from None
