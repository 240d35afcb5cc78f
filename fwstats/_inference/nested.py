"""Nested cross-validation of a fit and its baseline, on the same outer and inner folds."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._data import CvOptions, Data
from fwstats._families import GAUSSIAN
from fwstats._selection.folds import Fold, deal, make_folds
from fwstats._selection.inner import most_folds
from fwstats._selection.metrics import held_out
from fwstats._selection.multitask import JointOptions, alternate
from fwstats._selection.parallel import run
from fwstats._selection.validation import Scored, Selection, make_curve, select
from fwstats._solver import training_set
from fwstats._theta import Fit


@dataclass(frozen=True, eq=False)
class Paired:
    """One response's held-out scores, for J outer folds in all. Pairs are (with Z, without).

    Attributes
    ----------
    means, by_fold
        (2,) and (J, 2). For a pooled score, `by_fold` holds jackknife pseudo-values.
    places
        (J, 2): each fold's repeat, and its number there, from 1.
    weights
        (J,): each fold's held-out weight.
    overlap
        The held-out weight over the training weight.
    pooled
        The folds were too small to be scored one by one.
    unconverged
        How many outer folds had a fit that stopped short of `tol`.
    """

    means: Floats
    by_fold: Floats
    places: Ints
    weights: Floats
    overlap: float
    pooled: bool
    unconverged: int


class _Outcome(NamedTuple):
    fit: Fit
    scored: Scored


def nested(
    responses: Mapping[Hashable, Data], joint: JointOptions, cv: Any, repeats: int
) -> dict[Hashable, Paired]:
    """Score each response's fit and baseline. `joint` has the inner folds; `cv` is the outer."""
    first, validation = next(iter(responses.values())), next(iter(joint.validations.values()))
    rounds = [_outer_folds(responses, cv, validation, repeat) for repeat in range(repeats)]
    # X reaches the workers through `run` alone.
    light = {name: replace(data, X=np.zeros((0, 0))) for name, data in responses.items()}
    work = partial(_score_fold, responses=light, joint=joint)
    flat = [fold for folds in rounds for fold in folds]
    outcomes = run(work, first, flat, validation.n_jobs, validation.progress)
    return {
        name: _pair(data, joint.validations[name].metric, rounds, [o[name] for o in outcomes])
        for name, data in responses.items()
    }


def _outer_folds(
    responses: Mapping[Hashable, Data], cv: Any, validation: CvOptions, repeat: int
) -> list[Fold]:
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


def _score_fold(
    shared: Data, fold: Fold, *, responses: Mapping[Hashable, Data], joint: JointOptions
) -> dict[Hashable, list[_Outcome]]:
    whole = {name: replace(data, X=shared.X) for name, data in responses.items()}
    train = {name: replace(data, weights=data.weights * fold.train) for name, data in whole.items()}
    validations = {}
    for name, inner in joint.validations.items():
        validations[name] = replace(inner, cv=most_folds(train[name], inner.groups, inner.cv))
    joint = replace(joint, validations=validations)
    bare = {name: data.without_z() for name, data in train.items()}
    plain = replace(joint, options=replace(joint.options, theta=None), n_rounds=0)
    try:
        both = _fit(train, joint), _fit(bare, plain)
    except InputError as error:
        raise InputError(f"Within the training rows of an outer fold: {error}") from None
    return {
        name: [_score(data, joint.validations[name].metric, fold, fits[name]) for fits in both]
        for name, data in whole.items()
    }


def _fit(responses: Mapping[Hashable, Data], joint: JointOptions) -> dict[Hashable, Selection]:
    if len(responses) > 1:
        return {name: member.selection for name, member in alternate(responses, joint).items()}
    ((name, data),) = responses.items()
    problem = training_set(data, joint.options)
    return {name: select(problem, joint.options, joint.validations[name])}


def _observed(data: Data, fold: Fold) -> Fold:
    return Fold(fold.train, fold.test[data.weights[fold.test] > 0])


def _score(data: Data, metric: str, fold: Fold, selection: Selection) -> _Outcome:
    fit, test = selection.fit.at(selection.position), _observed(data, fold).test
    scores = np.zeros(0), np.zeros(0)
    if test.size:
        training = data.weights * fold.train
        scores = held_out(data.refilled(training), metric, fit.path, training, test)
    converged = all(fit.path.converged) and not selection.unconverged_folds
    return _Outcome(fit, Scored(*scores, converged))


def _pair(
    data: Data, metric: str, rounds: Sequence[list[Fold]], outcomes: Sequence[list[_Outcome]]
) -> Paired:
    remaining = iter(outcomes)
    means, by_fold, places, weights, training, pooled = [], [], [], [], 0.0, False
    for repeat, outer in enumerate(rounds, 1):
        found = [(i, _observed(data, f), next(remaining)) for i, f in enumerate(outer, 1)]
        found = [entry for entry in found if entry[1].test.size]
        if len(found) < 2:
            raise InputError("A response is observed in one outer fold only. Change cv or groups.")
        numbers, folds, pairs = zip(*found, strict=True)
        curves = [
            make_curve(data, metric, folds, side[0].fit, [outcome.scored for outcome in side])
            for side in zip(*pairs, strict=True)
        ]
        means.append([curve.mean[0] for curve in curves])
        by_fold.append(np.hstack([curve.by_fold for curve in curves]))
        places += [(repeat, number) for number in numbers]
        weights += list(curves[0].fold_weights)
        training += sum(data.weights @ fold.train for fold in folds)
        pooled |= curves[0].pooled
    return Paired(
        means=np.mean(means, axis=0),
        by_fold=np.vstack(by_fold),
        places=np.array(places),
        weights=np.array(weights),
        overlap=float(sum(weights) / training),
        pooled=pooled,
        unconverged=sum(not all(o.scored.converged for o in pair) for pair in outcomes),
    )


def corrected_se(paired: Paired) -> float:
    """Return Nadeau and Bengio's standard error of the mean difference: s √(1/J + overlap).

    The second term allows for the rows that training sets share, and does not fall with repeats.
    """
    differences = paired.by_fold[:, 0] - paired.by_fold[:, 1]
    count = differences.size
    shares = np.full(count, 1 / count) if paired.pooled else paired.weights / paired.weights.sum()
    variance = shares @ (differences - shares @ differences) ** 2 * count / (count - 1)
    return float(np.sqrt(variance * (1 / count + paired.overlap)))
