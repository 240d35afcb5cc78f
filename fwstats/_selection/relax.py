"""The relaxed fit: γ β(λ) + (1 − γ) b(λ), where b(λ) refits β(λ)'s features with no penalty."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from fwstats._core.errors import InputError
from fwstats._data import Data
from fwstats._selection.curves import Curve, out_of_fold
from fwstats._selection.folds import Fold, make_folds
from fwstats._selection.metrics import held_out
from fwstats._selection.parallel import run
from fwstats._selection.recipe import Recipe
from fwstats._selection.unshrink import mixed, refitted, relaxed
from fwstats._selection.validation import FINAL_TOL, Scored, Selection, make_curve, refine
from fwstats._solver import Path, Problem, training_set
from fwstats._theta import Fit

NO_REFIT = (
    "At every λ some fold has as many coefficients as rows, so nothing can be refitted without a "
    "penalty. Fit with a larger l1_ratio, or larger lambdas."
)


def relax(
    problem: Problem, recipe: Recipe, selection: Selection, gammas: Sequence[float]
) -> Selection:
    """Choose γ and λ on the folds that chose `selection`. `gammas` run from the largest down."""
    data, validation, whole = problem.data, recipe.validation, selection.fit
    folds = make_folds(data, validation.cv, validation.groups, validation.seed)
    limit, most = refittable(problem, whole.path), recipe.options.max_features
    score_fold = partial(
        _score_fold, recipe=recipe, gammas=gammas, limit=limit, reach=whole.path.lambdas.size
    )
    by_fold = run(score_fold, data, folds, validation.n_jobs, validation.progress)
    curves, linears = [], []
    for gamma, scored in zip(gammas, zip(*by_fold, strict=True), strict=True):
        # A λ counts only if every fold could be refitted there.
        if length := min(len(s.scores) for s in scored):
            scored = tuple(Scored(s.scores[:length], s.linear[:length], True) for s in scored)
            named = _relabelled(whole, length, gamma)
            curves.append(make_curve(data, validation.metric, folds, named, scored, most))
            linears.append([s.linear for s in scored])
    if not curves:
        raise InputError(NO_REFIT)
    chosen, position = _choose(curves, validation.rule)
    gamma, tol = cast(float, curves[chosen].candidate.gamma), recipe.options.tol
    fit = _relabelled(
        refine(problem, whole, position, tol, most), curves[chosen].lambdas.size, gamma
    )
    path = relaxed(problem, fit.path, gamma, tol)
    point = relaxed(problem, fit.path.at(position), gamma, tol, min(tol, FINAL_TOL))
    return replace(
        selection,
        fit=replace(fit, path=path.replacing(position, point)),
        position=position,
        curves=tuple(curves),
        chosen=chosen,
        linear=out_of_fold(data.weights.size, folds, linears[chosen]),
        unconverged_folds=sum(not all(s.converged for s in scored) for scored in by_fold),
    )


def refittable(problem: Problem, path: Path) -> int:
    """Count the λ before the first whose coefficients are as many as the rows.

    From there on a fit with no penalty interpolates, and is not unique.
    """
    data = problem.data
    sizes = path.coefs.any(axis=1).sum(axis=1) + data.intercept
    too_many = sizes >= np.count_nonzero(problem.likelihood.weights)
    return int(np.append(too_many, True).argmax())


def _score_fold(
    data: Data, fold: Fold, *, recipe: Recipe, gammas: Sequence[float], limit: int, reach: int
) -> list[Scored]:
    weights = data.weights * fold.train
    problem = training_set(data, recipe.options, weights)
    path = recipe.fit(problem, reach).path

    def score(path: Path) -> Scored:
        scores = held_out(problem.data, recipe.validation.metric, path, weights, fold.test)
        return Scored(*scores, all(path.converged))

    length = min(limit, refittable(problem, path))
    if not length or min(gammas) == 1:
        nothing = Scored(np.zeros(0), np.zeros(0), True)
        return [score(path) if gamma == 1 else nothing for gamma in gammas]
    first = path.part(0, length)
    refit = refitted(problem, first, recipe.options.tol)
    return [score(path if g == 1 else mixed(problem, first, refit, g)) for g in gammas]


def _relabelled(fit: Fit, length: int, gamma: float) -> Fit:
    """Return the first λ of a fit, named as a relaxed one."""
    pick = slice(length if fit.theta.ndim == 2 else None)
    parts = fit.theta[pick], fit.scores[pick], fit.factors[pick]
    return Fit(fit.candidate._replace(gamma=gamma), *parts, fit.path.part(0, length))


def _choose(curves: Sequence[Curve], rule: str) -> tuple[int, int]:
    """Take the best pair or, within one standard error of it, the largest λ and then γ."""
    chosen = int(np.argmin([curve.risk[curve.best] for curve in curves]))
    best = curves[chosen]
    if rule == "min":
        return chosen, best.best
    limit = best.risk[best.best] + best.se[best.best]
    near = [
        (int((c.risk <= limit).argmax()), i) for i, c in enumerate(curves) if c.risk.min() <= limit
    ]
    position, chosen = min(near, default=(best.best, chosen))
    return chosen, position
