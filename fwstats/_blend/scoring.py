"""Cross-validated scores of linear predictors that are mixed after the folds have been fitted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._data import Data
from fwstats._selection.curves import MIN_PAIRWISE_ROWS, average, pool
from fwstats._selection.folds import Fold
from fwstats._selection.metrics import METRICS
from fwstats._solver import Path


class Scores(NamedTuple):
    """Each model's mean score and its standard error, as `fit` computes them for a path."""

    mean: Floats
    se: Floats
    pooled: bool


def held_out_predictors(data: Data, fold: Fold, path: Path) -> Floats:
    """Return whole linear predictors, (L, C, rows), for the rows that scoring the fold needs.

    A partial likelihood needs them all. They are centred, so that folds' risks can be pooled.
    """
    if not data.family.survival:
        return path.predict(data.X, data.offset, fold.test)
    eta, weights = path.predict(data.X, None), data.weights * fold.train
    eta -= eta @ weights[:, None] / weights.sum()
    return eta if data.offset is None else eta + data.offset


def on_test_rows(data: Data, fold: Fold, linear: Floats) -> Floats:
    """Cut `held_out_predictors` down to the held-out rows."""
    return linear[:, :, fold.test] if data.family.survival else linear


def score(data: Data, metric: str, folds: Sequence[Fold], linears: Sequence[Floats]) -> Scores:
    """Score each fold's `held_out_predictors`, or pool folds that have too few pairs of rows."""
    pairs = list(zip(folds, linears, strict=True))
    by_fold = np.array([_of_fold(data, metric, *pair) for pair in pairs])
    small = min(fold.test.size for fold in folds) < MIN_PAIRWISE_ROWS
    if METRICS[metric].pairwise and (small or np.isnan(by_fold).any()):
        mean, se, _ = pool(data, metric, folds, [on_test_rows(data, *pair) for pair in pairs])
        return Scores(mean, se, True)
    return Scores(*average(by_fold, np.array([data.weights[f.test].sum() for f in folds])), False)


def _of_fold(data: Data, metric: str, fold: Fold, linear: Floats) -> Floats:
    if not data.family.survival or metric != "deviance":
        return METRICS[metric].score(data, fold.test, on_test_rows(data, fold, linear))
    training = data.weights * fold.train
    both = training.copy()
    both[fold.test] = data.weights[fold.test]
    eta = linear if data.offset is None else linear - data.offset
    with_them, without = (w.sum() * data.likelihood(w).evaluate(eta)[0] for w in (both, training))
    return 2 * (with_them - without) / data.weights[fold.test].sum()
