"""The whole blend: members on all the rows, the same again in each fold, and their weights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fwstats._blend.members import Member, fit_members
from fwstats._blend.options import refuse_what_has_no_meaning
from fwstats._blend.projection import SHRINKAGES, importance, project
from fwstats._blend.readings import Reading, readings
from fwstats._blend.scoring import Scores, held_out_predictors, on_test_rows, score
from fwstats._blend.stack import Stack, stack
from fwstats._core.arrays import Floats, Ints
from fwstats._data import CvOptions, Data, PathOptions
from fwstats._selection.curves import out_of_fold
from fwstats._selection.folds import Fold, make_folds
from fwstats._selection.parallel import run
from fwstats._solver import Path, Problem, training_set
from fwstats._solver.matrix.downdate import WholeGram


@dataclass(frozen=True, eq=False)
class Blend:
    """A fitted blend.

    Attributes
    ----------
    solution
        Its coefficients, as a path of one λ, which is 0.
    names, weights, n_selected
        By member.
    scores
        The cross-validated score of each member, then of the blend, then of the model that was
        returned. The last two differ only under `max_features`.
    readings
        What was learnt from Z.
    freedom
        The degrees of freedom, or NaN if the data are too large.
    reproduced
        Under `max_features`: the share of the blend's variance on held-out rows that is kept.
    linear
        (C, n): out-of-fold linear predictors. They are not saved.
    """

    solution: Path
    names: tuple[str, ...]
    weights: Floats
    n_selected: Ints
    scores: Scores
    readings: tuple[Reading, ...]
    freedom: float
    reproduced: float | None
    n_folds: int
    unconverged_folds: int
    linear: Floats | None


class _Trained(NamedTuple):
    """One fold's `held_out_predictors` by member, and their paths if they will be needed."""

    linears: list[Floats]
    paths: list[Path]
    converged: bool


def fit_blend(problem: Problem, options: PathOptions, validation: CvOptions) -> Blend:
    """Fit the blend to the rows of `problem`, and score it by cross-validation."""
    data = problem.data
    refuse_what_has_no_meaning(data, options, validation)
    folds = make_folds(data, validation.cv, validation.groups, validation.seed)
    fitted = fit_members(problem, data.weights, options.tol)
    grids = {member: path.lambdas for member, path in fitted.paths.items()}
    work = partial(run, data=data, n_jobs=validation.n_jobs, progress=validation.progress)
    train = partial(_train, options=options, grids=grids, gram=problem.whole_gram())
    trained = work(train, items=folds)
    overall, by_fold = _stacks(data, folds, trained)
    paths = list(fitted.paths.values())
    members = [_mixed([path], [share]) for path, share in zip(paths, overall.shares, strict=True)]
    solution = _combined(paths, overall)
    freedom = float(overall.combine(list(fitted.freedom.values())))
    linears = [
        np.concatenate([weighed.members(fold.linears), [weighed.combine(fold.linears)] * 2])
        for weighed, fold in zip(by_fold, trained, strict=True)
    ]
    reproduced, k = None, options.max_features
    if k is not None and np.count_nonzero(problem.penalised[solution.support]) > k:
        blends = map(_combined, (fold.paths for fold in trained), by_fold)
        cut = work(partial(_cut, options=options), items=list(zip(folds, blends, strict=True)))
        errors = np.sum([error for _, error in cut], axis=0)
        best = int(np.argmin(errors[:-1]))
        (solution,) = project(problem, solution, k, SHRINKAGES[best : best + 1])
        for linear, (predicted, _) in zip(linears, cut, strict=True):
            linear[-1] = predicted[best]
        reproduced = float(1 - errors[best] / errors[-1]) if errors[-1] else 1.0
        freedom = float(np.count_nonzero(solution.coefs))
    eta = solution.predict(data.X, None) - problem.likelihood.baseline[:, None]
    tested = [
        on_test_rows(data, fold, linear[-1:]) for fold, linear in zip(folds, linears, strict=True)
    ]
    return Blend(
        solution=replace(solution, loss=problem.likelihood.evaluate(eta)[0]),
        names=tuple(member.name for member in grids),
        weights=overall.weights,
        n_selected=np.array([member.support.size for member in members]),
        scores=score(data, validation.metric, folds, linears),
        readings=readings(fitted.basis, fitted.prior),
        freedom=freedom,
        reproduced=reproduced,
        n_folds=len(folds),
        unconverged_folds=sum(not fold.converged for fold in trained),
        linear=out_of_fold(data.weights.size, folds, tested)[0],
    )


def _train(
    data: Data,
    fold: Fold,
    *,
    options: PathOptions,
    grids: Mapping[Member, Floats],
    gram: WholeGram | None,
) -> _Trained:
    weights = data.weights * fold.train
    problem = training_set(data, options, weights, gram)
    paths = list(fit_members(problem, weights, options.tol, grids).paths.values())
    return _Trained(
        [held_out_predictors(problem.data, fold, path) for path in paths],
        paths if options.max_features else [],
        all(path.converged.all() for path in paths),
    )


def _stacks(
    data: Data, folds: Sequence[Fold], trained: Sequence[_Trained]
) -> tuple[Stack, list[Stack]]:
    """Return the weights from all the held-out rows, and for each fold those from the others."""
    pooled = [
        out_of_fold(
            data.weights.size, folds, list(map(partial(on_test_rows, data), folds, linears))
        )
        for linears in zip(*(fold.linears for fold in trained), strict=True)
    ]
    scored = ~np.isnan(pooled[0][0, 0])
    overall, by_fold = stack(data, pooled, scored), []
    for fold in folds:
        others = scored.copy()
        others[fold.test] = False
        by_fold.append(stack(data, pooled, others) if others.any() else overall)
    return overall, by_fold


def _cut(data: Data, item: tuple[Fold, Path], *, options: PathOptions) -> tuple[Floats, Floats]:
    """Project one fold's blend under each δ.

    Return their `held_out_predictors`, and their held-out squared distances from the blend,
    followed by that of a constant.
    """
    fold, point = item
    problem = training_set(data, options, data.weights * fold.train)
    assert options.max_features is not None
    path = Path.joined(project(problem, point, options.max_features, SHRINKAGES))
    X, likelihood = problem.data.X, problem.data.likelihood()
    blend = point.predict(X, None)
    errors = np.concatenate([path.predict(X, None) - blend, blend])
    errors -= errors @ problem.likelihood.weights[:, None]
    h = importance(likelihood, blend[0])[fold.test]
    distances = (errors[:, :, fold.test] ** 2).sum(axis=1) @ h
    return held_out_predictors(problem.data, fold, path), distances


def _combined(paths: Sequence[Path], weighed: Stack) -> Path:
    return _mixed(paths, [w * share for w, share in zip(*weighed, strict=True)])


def _mixed(paths: Sequence[Path], shares: Sequence[Floats]) -> Path:
    """Return a weighted sum of the solutions of several paths. Its loss is not worked out."""
    pairs = [(path, share) for path, share in zip(paths, shares, strict=True) if share.any()]
    support = np.unique(np.concatenate([path.support for path, _ in pairs]))
    coefs = np.zeros((1, paths[0].intercepts.shape[1], support.size))
    for path, share in pairs:
        coefs[0][:, np.searchsorted(support, path.support)] += np.tensordot(share, path.coefs, 1)
    return Path(
        lambdas=np.zeros(1),
        lambda_max=0.0,
        support=support,
        coefs=coefs,
        intercepts=np.sum([share @ path.intercepts for path, share in pairs], axis=0)[None],
        loss=np.full(1, np.nan),
        null_loss=paths[0].null_loss,
        certificate=np.array([max(path.certificate[share > 0].max() for path, share in pairs)]),
        converged=np.array([all(path.converged[share > 0].all() for path, share in pairs)]),
    ).at(0)
