"""X as a sparse matrix, which is never made dense."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.jit import kernel
from fwstats._runtime.team import each, split
from fwstats._solver.matrix.base import StoredMatrix, centred_gram


class SparseMatrix(StoredMatrix):
    """A float64 CSC array with no duplicate entries."""

    def __init__(self, array: sparse.csc_array) -> None:
        self.array = array
        self.shape = array.shape

    def combine(self, coefs: Floats) -> Floats:
        return np.ascontiguousarray((self.array @ coefs.T).T)

    def correlate(self, residuals: Floats) -> Floats:
        by_row = np.ascontiguousarray(residuals.T)
        product = np.empty((len(residuals), self.shape[1]))

        def fill(part: slice) -> None:
            product[:, part] = (self._transposed(part) @ by_row).T

        each(fill, split(self.shape[1], 4 * self.array.nnz * len(residuals)))
        return product

    def _transposed(self, columns: slice) -> sparse.csr_array:
        """Return consecutive columns as rows. SciPy's slices and constructors would copy them."""
        X = self.array
        rows = sparse.csr_array((columns.stop - columns.start, self.shape[0]))
        starts = X.indptr[columns.start : columns.stop + 1]
        entries = slice(starts[0], starts[-1])
        rows.data, rows.indices, rows.indptr = (
            X.data[entries],
            X.indices[entries],
            starts - starts[0],
        )
        return rows

    def columns(self, features: Ints) -> Floats:
        return self.array[:, features].toarray(order="F").T

    def take(self, features: Ints) -> SparseMatrix:
        return SparseMatrix(self.array[:, features])

    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        mean, variance = np.zeros((2, self.shape[1]))
        X = self.array
        _moments(X.data, X.indices, X.indptr, weights, mean, variance)
        return mean, variance

    def shifted(self, shift: Floats) -> tuple[StoredMatrix, Floats]:
        X = self.array
        counts = np.diff(X.indptr)
        shift = np.where(counts == self.shape[0], shift, 0)  # Only a full column stays as sparse.
        values = X.data - np.repeat(shift, counts)
        return SparseMatrix(sparse.csc_array((values, X.indices, X.indptr), X.shape)), shift

    def gram(self, weights: Floats, center: Floats, at_mean: bool = False) -> Floats:
        X = self.array
        weighted = sparse.csc_array((X.data * weights[X.indices], X.indices, X.indptr), X.shape)
        return centred_gram((X.T @ weighted).toarray(), weights @ X, weights.sum(), center)


@kernel
def _moments(
    values: Floats, rows: Ints, starts: Ints, weights: Floats, mean: Floats, variance: Floats
) -> None:
    """Fill in `mean` and `variance` from the three arrays of a CSC matrix."""
    n_used = 0
    for weight in weights:
        n_used += weight > 0
    for j in range(mean.size):
        total = stored = squares = 0.0
        n_stored = 0
        for entry in range(starts[j], starts[j + 1]):
            weight = weights[rows[entry]]
            total += weight * values[entry]
            stored += weight
            n_stored += weight > 0
        if n_stored:
            total /= stored  # The mean of the stored entries, exact for a column of ones.
        for entry in range(starts[j], starts[j + 1]):
            squares += weights[rows[entry]] * (values[entry] - total) ** 2
        zeros = 0.0 if n_stored == n_used else max(1 - stored, 0.0)
        mean[j] = total * (1 - zeros)
        variance[j] = squares + stored * zeros * total**2
