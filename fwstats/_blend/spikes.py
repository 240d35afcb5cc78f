"""What the shape of a column of X says about its coefficient, in any units.

Scaling to an SD of 1 blows up a column that is nearly constant, such as a rare mutation or a pixel
at the edge. Its coefficient per SD tends to be small, and a new row may lie far out along it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats, Ints, Storage
from fwstats._solver import Problem
from fwstats._solver.matrix.design import as_matrix

# A column that varies in one row alone keeps this share of its prior variance.
LONE_ROW = 1e-3
# Entries of X that are copied at a time.
TILE = 2**20


class Spikes(NamedTuple):
    """Two logarithms for each penalised feature.

    Attributes
    ----------
    fullness
        Of its variance over its squared range, centred. With a slope of 1 in the log prior
        variance, coefficients are alike per range, and with 0 they are alike per SD.
    inflation
        Of how much larger the standardised column is in a new row than in a training row, as
        judged by leaving out the most extreme row.
    """

    fullness: Floats
    inflation: Floats


def spikes_of(problem: Problem) -> Spikes:
    """Measure the penalised columns on the training rows."""
    X, used, features = problem.data.X, problem.likelihood.weights > 0, problem.penalised
    n = np.count_nonzero(used)
    mean, variance = (m[features] for m in as_matrix(X).moments(used / n))
    low, high = (extreme[features] for extreme in _extremes(X, np.flatnonzero(used)))
    fullness = np.log(variance) - 2 * np.log(high - low)
    share = np.maximum(high - mean, mean - low) ** 2 / variance / (n - 1)
    return Spikes(fullness - fullness.mean(), np.log1p(share**2 / np.maximum(1 - share, LONE_ROW)))


def _extremes(X: Storage, rows: Ints) -> tuple[Floats, Floats]:
    if not isinstance(X, np.ndarray):
        part = X[rows]
        return part.min(axis=0).toarray().ravel(), part.max(axis=0).toarray().ravel()
    low, high = np.full(X.shape[1], np.inf), np.full(X.shape[1], -np.inf)
    for some in np.array_split(rows, min(rows.size, 1 + rows.size * X.shape[1] // TILE)):
        part = X[some]
        np.minimum(low, part.min(axis=0), out=low)
        np.maximum(high, part.max(axis=0), out=high)
    return low, high
