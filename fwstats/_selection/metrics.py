"""Scores of held-out rows. Each maps whole linear predictors, (m, C, n), to m numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._data import Data
from fwstats._selection.concordance import concordance
from fwstats._solver import Path


def _response(data: Data, rows: Ints) -> Floats:
    return np.atleast_2d(data.y[rows].T)


def _average(data: Data, rows: Ints, losses: Floats) -> Floats:
    return losses @ data.weights[rows] / data.weights[rows].sum()


def _deviance(data: Data, rows: Ints, linear: Floats) -> Floats:
    return _average(data, rows, data.family.row_deviances(_response(data, rows), linear))


def _mse(data: Data, rows: Ints, linear: Floats) -> Floats:
    errors = data.family.mean(linear) - _response(data, rows)
    return _average(data, rows, (errors**2).sum(axis=1))


def _mae(data: Data, rows: Ints, linear: Floats) -> Floats:
    errors = data.family.mean(linear) - _response(data, rows)
    return _average(data, rows, np.abs(errors).sum(axis=1))


def _error(data: Data, rows: Ints, linear: Floats) -> Floats:
    if linear.shape[1] == 1:
        return _average(data, rows, np.abs((linear[:, 0] > 0) - data.y[rows]))
    return _average(data, rows, 1 - data.y[rows, linear.argmax(axis=1)])


def _auc(data: Data, rows: Ints, linear: Floats) -> Floats:
    """Return the weighted chance that a case outranks a control, with ties as halves."""
    cases = data.weights[rows] * data.y[rows]
    controls = data.weights[rows] - cases
    if not (cases.any() and controls.any()):
        return np.full(len(linear), np.nan)
    order = np.argsort(linear[:, 0], axis=1)
    tied = np.diff(np.take_along_axis(linear[:, 0], order, axis=1), axis=1) == 0
    through = np.cumsum(controls[order], axis=1)
    before = through - controls[order]
    # Spread the sums at the two ends of each run of ties over the run.
    before[:, 1:][tied], through[:, :-1][tied] = 0, np.inf
    before = np.maximum.accumulate(before, axis=1)
    through = np.minimum.accumulate(through[:, ::-1], axis=1)[:, ::-1]
    return (cases[order] * (before + through)).sum(axis=1) / (2 * cases.sum() * controls.sum())


def _concordance(data: Data, rows: Ints, linear: Floats) -> Floats:
    strata = None if data.strata is None else data.strata[rows]
    return concordance(data.y[rows], linear[:, 0], data.weights[rows], strata)


class Metric(NamedTuple):
    """A score. One that compares pairs of rows is higher when better, and NaN with no pair."""

    score: Callable[[Data, Ints, Floats], Floats]
    pairwise: bool = False


METRICS: dict[str, Metric] = {
    "deviance": Metric(_deviance),
    "mse": Metric(_mse),
    "mae": Metric(_mae),
    "error": Metric(_error),
    "auc": Metric(_auc, pairwise=True),
    "concordance": Metric(_concordance, pairwise=True),
}


def held_out(
    data: Data, metric: str, path: Path, training: Floats, test: Ints
) -> tuple[Floats, Floats]:
    """Return the score at each λ on the rows `test`, and their linear predictors.

    `data` is that of the path's own `Problem`, and `training` holds its row weights.
    """
    if not data.family.survival:
        linear = path.predict(data.X, data.offset, test)
        return METRICS[metric].score(data, test, linear), linear
    eta = path.predict(data.X, None)
    eta -= (eta @ training / training.sum())[:, :, None]  # So that folds' risks can be pooled.
    linear = eta[:, :, test] if data.offset is None else eta[:, :, test] + data.offset[test]
    if metric != "deviance":
        return METRICS[metric].score(data, test, linear), linear
    # A partial likelihood has no term for one row: take what the held-out rows add to it.
    weights = training.copy()
    weights[test] = data.weights[test]
    added = weights.sum() * data.likelihood(weights).evaluate(eta)[0] - training.sum() * path.loss
    return 2 * added / data.weights[test].sum(), linear
