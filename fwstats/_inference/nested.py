"""Nested cross-validation: the whole of `fit` on each outer training set, judged on the rest."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError
from fwstats._data import CvOptions, Data, PathOptions
from fwstats._families import GAUSSIAN, Family
from fwstats._families.cox import CoxLikelihood
from fwstats._inference.evaluation.cohort import Predicted
from fwstats._inference.refit import Tuned, tuned
from fwstats._selection.folds import Fold, deal, make_folds
from fwstats._selection.inner import most_folds
from fwstats._selection.metrics import held_out
from fwstats._selection.multitask import JointOptions, alternate
from fwstats._selection.parallel import run
from fwstats._solver import Grid, solve_path, training_set

Responses = Mapping[Hashable, Data]


class Refit(NamedTuple):
    """One response's model in one outer fold. `score` is NaN if no row of it is held out."""

    predicted: Predicted
    score: float
    converged: bool


def outer_folds(
    responses: Responses, cv: Any, validation: CvOptions, repeats: int
) -> list[list[Fold]]:
    """Draw the outer folds of each repeat."""
    return [_draw(responses, cv, validation, repeat) for repeat in range(repeats)]


def scoring_family(data: Data, options: PathOptions) -> Family:
    """Return one family to score every fold with: deviances of different dispersions do not add."""
    return training_set(data, options).data.family if data.family.learns else data.family


def refit(
    responses: Responses,
    joint: JointOptions,
    folds: Sequence[Fold],
    families: Mapping[Hashable, Family],
) -> list[dict[Hashable, Refit]]:
    """Fit and score each response in each outer fold. `joint` has the inner folds."""
    first, validation = next(iter(responses.values())), next(iter(joint.validations.values()))
    # X reaches the workers through `run` alone.
    light = {name: replace(data, X=np.zeros((0, 0))) for name, data in responses.items()}
    work = partial(_refit_fold, responses=light, joint=joint, families=families)
    return run(work, first, folds, validation.n_jobs, validation.progress)


def _draw(responses: Responses, cv: Any, validation: CvOptions, repeat: int) -> list[Fold]:
    first, *rest = responses.values()
    seed = int(np.random.default_rng([validation.seed, repeat]).integers(2**32))
    if not rest:
        return make_folds(first, cv, validation.groups, seed)
    # Responses share their folds, which balance every mix of their classes and of missing values.
    kinds = [np.where(data.weights > 0, data.family.balance(data.y), -1) for data in (first, *rest)]
    mixes = np.unique(kinds, axis=1, return_inverse=True)[1].ravel()
    used = np.max([data.weights for data in (first, *rest)], axis=0)
    rows = replace(first, family=GAUSSIAN, y=mixes.astype(np.float64), weights=used)
    groups, kept = validation.groups, used > 0
    if isinstance(cv, int):
        subjects = None if groups is None else np.unique(groups[kept], return_inverse=True)[1]
        count, cv = cv, np.zeros(used.size, np.intp)
        cv[kept] = deal(count, mixes[kept], subjects, np.random.default_rng(seed))
    return make_folds(rows, cv, groups, seed)


def _refit_fold(
    shared: Data,
    fold: Fold,
    *,
    responses: Responses,
    joint: JointOptions,
    families: Mapping[Hashable, Family],
) -> dict[Hashable, Refit]:
    train = {
        name: replace(data, X=shared.X, weights=data.weights * fold.train)
        for name, data in responses.items()
    }
    try:
        fits = _fit(train, joint)
    except InputError as error:
        raise InputError(f"Within the training rows of an outer fold: {error}") from None
    return {
        name: _judge(fits[name], data.weights, fold, families[name], joint.validations[name].metric)
        for name, data in responses.items()
    }


def _fit(responses: Responses, joint: JointOptions) -> dict[Hashable, Tuned]:
    if len(responses) == 1 or not joint.n_rounds:
        return {
            name: _alone(data, joint.options, joint.validations[name])
            for name, data in responses.items()
        }
    validations = {
        name: replace(inner, cv=most_folds(responses[name], inner.groups, inner.cv))
        if isinstance(inner.cv, int)
        else inner
        for name, inner in joint.validations.items()
    }
    fits = {}
    for name, member in alternate(responses, replace(joint, validations=validations)).items():
        point = member.selection.fit.path.at(member.selection.position)
        converged = all(point.converged) and not member.selection.unconverged_folds
        fits[name] = Tuned(point, member.problem.data, converged)
    return fits


def _alone(data: Data, options: PathOptions, validation: CvOptions) -> Tuned:
    if ((data.penalty_factor > 0) & np.isfinite(data.penalty_factor)).any():
        return tuned(data, options, validation)
    problem = training_set(data, options)  # With nothing to penalise, there is nothing to tune.
    point = solve_path(problem, data.penalty_factor, 1.0, Grid(np.ones(1)), options.tol)
    return Tuned(point, problem.data, all(point.converged))


def _judge(fit: Tuned, weights: Floats, fold: Fold, family: Family, metric: str) -> Refit:
    data, point = replace(fit.data, weights=weights, family=family), fit.solution
    training, test = weights * fold.train, fold.test[weights[fold.test] > 0]
    linear = point.predict(data.X, None)[0]
    # A model with no features must have exactly its intercept as its centre.
    centre = linear[:, 0] + (linear - linear[:, :1]) @ training / training.sum()
    if data.offset is not None:
        linear += data.offset.T
    hazard = CoxLikelihood(data, training).hazard(linear) if family.survival else None
    score = held_out(data, metric, point, training, test)[0][0] if test.size else np.nan
    return Refit(Predicted(test, linear[:, test], centre, hazard), float(score), fit.converged)
