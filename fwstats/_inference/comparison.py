"""Two models' scores on the same outer folds, and the error of their difference."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._data import Data
from fwstats._inference.nested import Refit
from fwstats._selection.curves import MIN_PAIRWISE_ROWS, pool
from fwstats._selection.folds import Fold
from fwstats._selection.metrics import METRICS

# Two solutions of one problem predict alike to within this share of their spread.
SAME = 1e-7


@dataclass(frozen=True, eq=False)
class Paired:
    """One response's held-out scores, for J outer folds in all. Pairs are (model, baseline).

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


def pair(
    data: Data, metric: str, rounds: Sequence[list[Fold]], refits: Sequence[tuple[Refit, Refit]]
) -> Paired:
    """Line up the model's and the baseline's refits, which follow the folds of `rounds`."""
    remaining = ((one, one if _same(one, other) else other) for one, other in refits)
    means, by_fold, places, weights, training, pooled = [], [], [], [], 0.0, False
    for repeat, outer in enumerate(rounds, 1):
        found = [(number, fold, next(remaining)) for number, fold in enumerate(outer, 1)]
        found = [entry for entry in found if entry[2][0].predicted.rows.size]
        if len(found) < 2:
            raise InputError("A response is observed in one outer fold only. Change cv or groups.")
        folds = [Fold(fold.train, both[0].predicted.rows) for _, fold, both in found]
        sizes = np.array([data.weights[fold.test].sum() for fold in folds])
        scores = np.array([[one.score for one in both] for _, _, both in found])
        mean = sizes @ scores / sizes.sum()
        small = min(fold.test.size for fold in folds) < MIN_PAIRWISE_ROWS
        if METRICS[metric].pairwise and (small or np.isnan(scores).any()):
            mean, scores = _pool(data, metric, folds, [both for _, _, both in found])
            pooled = True
        means.append(mean)
        by_fold.append(scores)
        places += [(repeat, number) for number, _, _ in found]
        weights += list(sizes)
        training += sum(float(data.weights @ fold.train) for fold in folds)
    return Paired(
        means=np.mean(means, axis=0),
        by_fold=np.vstack(by_fold),
        places=np.array(places),
        weights=np.array(weights),
        overlap=float(sum(weights) / training),
        pooled=pooled,
        unconverged=sum(not (one.converged and other.converged) for one, other in refits),
    )


def _same(one: Refit, other: Refit) -> bool:
    first, second = one.predicted.linear, other.predicted.linear
    if not first.size:
        return True
    close = np.abs(first - second).max() <= SAME * (np.ptp(first) + SAME * np.abs(first).max())
    return bool(close and np.isclose(one.score, other.score, rtol=100 * SAME, atol=0))


def _pool(
    data: Data, metric: str, folds: Sequence[Fold], refits: Sequence[tuple[Refit, Refit]]
) -> tuple[Floats, Floats]:
    """Rank all the held-out rows together, each against its own model's centre."""
    linears = [
        np.array([one.predicted.linear - one.predicted.centre[:, None] for one in both])
        for both in refits
    ]
    mean, _, pseudo_values = pool(data, metric, folds, linears)
    if np.isnan(mean).any():
        raise InputError(
            f"metric={metric!r} needs held-out rows that can be compared, and there are none. "
            "Use metric='deviance'."
        )
    return mean, pseudo_values


def corrected_se(paired: Paired) -> float:
    """Return Nadeau and Bengio's standard error of the mean difference: s √(1/J + overlap).

    The second term allows for the rows that training sets share, and does not fall with repeats.
    """
    differences = paired.by_fold[:, 0] - paired.by_fold[:, 1]
    count = differences.size
    shares = np.full(count, 1 / count) if paired.pooled else paired.weights / paired.weights.sum()
    variance = shares @ (differences - shares @ differences) ** 2 * count / (count - 1)
    return float(np.sqrt(variance * (1 / count + paired.overlap)))
