"""From the folds' scores to a cross-validation curve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._data import Data
from fwstats._selection.folds import Fold
from fwstats._selection.metrics import METRICS
from fwstats._theta import Candidate

# glmnet's limit: a fold with fewer rows has too few pairs for an AUC of its own.
MIN_PAIRWISE_ROWS = 10


@dataclass(frozen=True, eq=False)
class Curve:
    """One candidate's score at each λ of its path on all the rows.

    Attributes
    ----------
    by_fold, fold_weights
        (folds, L) and (folds,). For a pooled score, `by_fold` holds jackknife pseudo-values.
    pooled
        The folds were too small to be scored one by one.
    too_large
        Under `max_features`, the λ whose models have more, and cannot be chosen.
    """

    candidate: Candidate
    lambdas: Floats
    n_selected: Ints
    mean: Floats
    se: Floats
    by_fold: Floats
    fold_weights: Floats
    higher_is_better: bool
    pooled: bool
    too_large: Bools | None = None

    @property
    def risk(self) -> Floats:
        """`mean`, signed so that lower is better, and infinite for a model that is too large."""
        risk = -self.mean if self.higher_is_better else self.mean
        barred = np.isnan(risk) if self.too_large is None else np.isnan(risk) | self.too_large
        return np.where(barred, np.inf, np.nan_to_num(risk))

    @property
    def best(self) -> int:
        """The position of the best score. Ties, up to rounding, go to the larger λ."""
        least = self.risk.min()
        return int((self.risk <= least + 1e-12 * abs(least)).argmax())

    @property
    def within_one_se(self) -> int:
        """The position of the largest λ whose score is within one standard error of the best."""
        return int((self.risk <= self.risk[self.best] + self.se[self.best]).argmax())


def average(by_fold: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the weighted mean of the folds' scores, and its standard error."""
    shares = weights / weights.sum()
    mean = shares @ by_fold
    with np.errstate(over="ignore", invalid="ignore"):
        return mean, np.sqrt(shares @ (by_fold - mean) ** 2 / (len(by_fold) - 1))


def out_of_fold(n: int, folds: Sequence[Fold], linears: Sequence[Floats]) -> Floats:
    """Return (L, C, n) linear predictors: the mean over the folds that hold a row out, or NaN."""
    total, count = np.zeros((*linears[0].shape[:2], n)), np.zeros(n)
    for fold, linear in zip(folds, linears, strict=True):
        total[:, :, fold.test] += linear
        count[fold.test] += 1
    total /= np.where(count > 0, count, np.nan)
    return total


def pool(
    data: Data, metric: str, folds: Sequence[Fold], linears: Sequence[Floats]
) -> tuple[Floats, Floats, Floats]:
    """Score all out-of-fold predictions together: mean, jackknife error and pseudo-values."""
    linear = out_of_fold(data.weights.size, folds, linears)
    rows = np.flatnonzero(~np.isnan(linear[0, 0]))
    score = METRICS[metric].score
    mean = score(data, rows, linear[:, :, rows])
    others = (np.setdiff1d(rows, fold.test) for fold in folds)
    without = np.array([score(data, kept, linear[:, :, kept]) for kept in others])
    pseudo = len(folds) * mean - (len(folds) - 1) * np.where(np.isnan(without), mean, without)
    return mean, average(pseudo, np.ones(len(folds)))[1], pseudo
