"""What may bear on the odds that a feature matters, as columns of comparable scale."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from fwstats._core.arrays import Floats, Ints
from fwstats._solver import Problem


def covariates(problem: Problem, features: Ints) -> sparse.csc_array:
    """Return, for these features, the columns of Z and the user's penalty factors, each in [0, 1].

    A numeric column enters by the normal scores of its ranks, so that neither its units nor its
    outliers matter. One that takes both signs, or is an earlier estimate, enters by its size too.
    """
    data = problem.data
    Z = sparse.csc_array(sparse.csr_array(data.Z)[features])
    Z.eliminate_zeros()
    if not features.size:
        return Z
    low, high = (part.toarray().ravel() for part in (Z.min(axis=0), Z.max(axis=0)))
    numeric = (high > low) & ((low < 0) | (high != 1) | (Z.sum(axis=0) != np.diff(Z.indptr)))
    # Ranks would fill a column that is mostly 0, and say little about it.
    ranked = numeric & (np.diff(Z.indptr) > features.size / 10)
    columns = [_scores(data.penalty_factor[features])]
    for k in np.flatnonzero(ranked):
        values = Z[:, [k]].toarray()[:, 0]
        if k in data.effects:
            values = values * problem.scale[features]
        columns.append(_scores(values))
        if low[k] < 0 < high[k]:
            columns.append(_scores(np.abs(values)))
    kept = np.flatnonzero((high > low) & ~ranked)
    rest = sparse.csc_array(abs(Z[:, kept]).multiply(1 / np.maximum(high, -low)[kept]))
    scores = np.array([column for column in columns if column.any()]).reshape(-1, features.size)
    return sparse.csc_array(sparse.hstack([sparse.csc_array(scores.T), rest]))


def _scores(values: Floats) -> Floats:
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    scores = ndtri((np.cumsum(counts) - counts / 2) / values.size)
    return ((scores - scores[0]) / (np.ptp(scores) or 1))[codes]
