"""Missing cells of X, filled with their column's mean over the training rows."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from fwstats._core.arrays import Floats, Storage


def observed_means(X: Storage, gaps: sparse.csc_array, weights: Floats) -> Floats:
    """Return each column's weighted mean outside the gaps, or 0 if no row of it is left.

    The gaps must hold finite values, which have no part in the result.
    """
    known = fill(X, gaps, np.zeros(X.shape[1]))
    lacking = (weights > 0) @ gaps.astype(np.float64) == np.count_nonzero(weights)
    totals = weights.sum() - weights @ gaps.astype(np.float64)
    return np.divide(weights @ known, totals, out=np.zeros(totals.size), where=~lacking)


def fill(X: Storage, gaps: sparse.csc_array, values: Floats) -> Storage:
    """Return a copy of X whose gaps hold their column's value."""
    rows, columns = gaps.indices, np.repeat(np.arange(X.shape[1]), np.diff(gaps.indptr))
    if isinstance(X, np.ndarray):
        filled = np.array(X, np.result_type(X.dtype, np.float32))
        filled[rows, columns] = values[columns]
        return filled
    patch = sparse.csc_array((values[columns], gaps.indices, gaps.indptr), X.shape)
    filled = sparse.csc_array(X - X.multiply(gaps) + patch)
    filled.sort_indices()
    return filled
