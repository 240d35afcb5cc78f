"""Cross-validation that learns everything again in each fold: θ and the standardisation too."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError
from fwstats._data import CvOptions, Data, PathOptions
from fwstats._selection.again import carried_on, solve_again
from fwstats._selection.choice import Verdict, choose, judge
from fwstats._selection.curves import MIN_PAIRWISE_ROWS, Curve, average, out_of_fold, pool
from fwstats._selection.folds import Fold, make_folds
from fwstats._selection.inner import inner_error
from fwstats._selection.metrics import METRICS
from fwstats._selection.parallel import run
from fwstats._selection.reach import next_length, opening
from fwstats._selection.restrictions import require_small_model, too_large
from fwstats._selection.walk import Scored as Scored
from fwstats._selection.walk import Walk, advance_fold, by_path
from fwstats._solver import Grid, Problem
from fwstats._theta import METHODS, Candidate, Fit, Task, learn

# The chosen λ is solved this closely, whatever tol is, so that every printed digit is settled.
FINAL_TOL = 1e-9


@dataclass(frozen=True, eq=False)
class Selection:
    """The outcome of cross-validation.

    Attributes
    ----------
    fit, position
        The chosen candidate fitted to all the rows, and the position of the chosen λ on its path.
    curves, chosen
        Every candidate's curve, and the position of the chosen one.
    plain
        The curve of the elastic net at the chosen `l1_ratio`, unless θ was fixed.
    linear
        (L, C, n): the chosen candidate's out-of-fold linear predictors. They are not saved.
    unconverged_folds
        How many folds had a fit that stopped short of `tol`.
    verdict
        Why Z was dropped, if it was, and whether the signal looks dense.
    """

    fit: Fit
    position: int
    curves: tuple[Curve, ...]
    chosen: int
    plain: Curve | None
    linear: Floats | None
    unconverged_folds: int
    verdict: Verdict = field(default_factory=Verdict)


def select(problem: Problem, options: PathOptions, validation: CvOptions) -> Selection:
    """Fit every candidate, score it by cross-validation, and choose one candidate and one λ."""
    data = problem.data
    folds = make_folds(data, validation.cv, validation.groups, validation.seed)
    fits, baselines, grids = fit_all(problem, options, None, validation)
    count, fits = len(fits), fits + baselines
    require_small_model(data, fits[:count], options.max_features)
    lengths = by_path(fits, lambda fit: opening(problem, fit, options, validation.metric))
    for fit, length in zip(fits, lengths, strict=True):
        if length < fit.path.lambdas.size and fit.candidate in grids:
            grids[fit.candidate] = replace(grids[fit.candidate], solved=length)
    advance = partial(
        advance_fold,
        options=options,
        metric=validation.metric,
        learn=partial(_learn_in_fold, options=options, grids=grids, validation=validation),
        gram=problem.whole_gram(),
    )
    walks = [Walk(fold) for fold in folds]
    while True:
        step = partial(advance, lengths=lengths)
        starts = [walk._replace(scored=()) for walk in walks]
        reached = run(step, data, starts, validation.n_jobs, validation.progress)
        walks = list(map(Walk.then, walks, reached))
        by_candidate = list(zip(*(walk.scored for walk in walks), strict=True))
        curves = [
            make_curve(data, validation.metric, folds, fit, scored, options.max_features)
            for fit, scored in zip(fits, by_candidate, strict=True)
        ]
        scored_to, lengths = lengths, [*map(partial(next_length, data, options), fits, curves)]
        if lengths == scored_to:
            break
        fits = [carried_on(problem, f, n, options.tol) for f, n in zip(fits, lengths, strict=True)]
    chosen, position = choose(fits[:count], curves[:count], options, validation)
    fit = refine(problem, fits[chosen], position, options.tol, options.max_features)
    plain = (c for c in curves if c.candidate[::2] == (fit.candidate.l1_ratio, 0))
    return Selection(
        fit=fit,
        position=position,
        curves=tuple(curves[:count]),
        chosen=chosen,
        plain=next(plain, None) if options.theta is None else None,
        linear=out_of_fold(data.weights.size, folds, [s.linear for s in by_candidate[chosen]]),
        unconverged_folds=sum(not all(s.converged for s in walk.scored) for walk in walks),
        verdict=judge(problem, options, fits[:count], chosen, position),
    )


def fit_all(
    problem: Problem,
    options: PathOptions,
    given: Mapping[Candidate, Grid] | None,
    validation: CvOptions,
) -> tuple[list[Fit], list[Fit], dict[Candidate, Grid]]:
    """Return the candidates, the elastic nets scored only for comparison, and the grids."""
    fits: list[Fit] = []
    baselines: list[Fit] = []
    grids: dict[Candidate, Grid] = {}
    for l1_ratio in options.l1_ratios:
        task = Task(problem, options, l1_ratio, given, partial(inner_error, validation))
        learnt = learn(task)
        fits += learnt
        if options.theta is None and all(fit.candidate.n_iter for fit in learnt):
            baselines.append(task.plain)
        grids |= task.grids
        if METHODS[options.method].fixed_grid:
            first = task.plain if options.theta is None else learnt[0]
            grids[first.candidate] = Grid(first.path.lambdas)
    return fits, baselines, grids


def _learn_in_fold(
    problem: Problem, options: PathOptions, grids: Mapping[Candidate, Grid], validation: CvOptions
) -> list[Fit]:
    fits, baselines, _ = fit_all(problem, options, grids, validation)
    return fits + baselines


def make_curve(
    data: Data,
    metric: str,
    folds: Sequence[Fold],
    fit: Fit,
    scored: Sequence[Scored],
    max_features: int | None = None,
) -> Curve:
    """Average the folds' scores of one candidate, or pool them where folds are too small."""
    by_fold = np.array([s.scores for s in scored])
    weights = np.array([data.weights[fold.test].sum() for fold in folds])
    pairwise = METRICS[metric].pairwise
    small = min(fold.test.size for fold in folds) < MIN_PAIRWISE_ROWS
    pooled = pairwise and (small or bool(np.isnan(by_fold).any()))
    if pooled:
        mean, se, by_fold = pool(data, metric, folds, [s.linear for s in scored])
        if np.isnan(mean).all():
            raise InputError(
                f"metric={metric!r} needs held-out rows that can be compared, and there are none. "
                "Use metric='deviance'."
            )
    else:
        mean, se = average(by_fold, weights)
    path = fit.path.part(0, mean.size)
    sizes, barred = path.coefs.any(axis=1).sum(axis=1), too_large(data, path, max_features)
    return Curve(
        fit.candidate, path.lambdas, sizes, mean, se, by_fold, weights, pairwise, pooled, barred
    )


def refine(
    problem: Problem, fit: Fit, position: int, tol: float, max_features: int | None = None
) -> Fit:
    """Solve one λ of a fit more closely, unless that lets in one feature too many."""
    rough = fit.at(position)
    if rough.path.certificate[0] <= FINAL_TOL:
        return fit
    point = solve_again(problem, rough, rough.path.lambdas[0], min(tol, FINAL_TOL)).path
    barred = too_large(problem.data, point, max_features)
    if point.certificate[0] >= rough.path.certificate[0] or (barred is not None and barred[0]):
        return fit
    point = replace(point, converged=point.certificate <= tol)
    return replace(fit, path=fit.path.replacing(position, point))
