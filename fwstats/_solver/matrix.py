"""One interface to X, whatever holds it. Nothing here writes to X or copies it whole."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fwstats._data import Floats, Ints, Storage
from fwstats._interrupt import checkpoint
from fwstats._solver import moments

# Entries converted to float64 at a time: 4 MB, which stays in cache for the product that follows.
TILE = 2**19
# Entries handed to BLAS at a time when no conversion is needed, so that Ctrl-C gets a turn.
SLAB = 2**26
# The same for a Gram matrix, in multiplications.
GRAM_SLAB = 2**34
# Chosen columns are copied, for speed, while they fit in 32 MB or a third of X.
COPY_LIMIT = 2**22


class Matrix(ABC):
    """An n × p matrix X. Its products put the models first, as the likelihoods do."""

    shape: tuple[int, int]

    @abstractmethod
    def combine(self, coefs: Floats) -> Floats:
        """Return coefs Xᵀ: (m, p) → (m, n)."""

    @abstractmethod
    def correlate(self, residuals: Floats) -> Floats:
        """Return residuals X: (m, n) → (m, p)."""

    @abstractmethod
    def columns(self, features: Ints) -> Floats:
        """Return a dense copy of a few columns, each as a row: (k, n)."""

    @abstractmethod
    def take(self, features: Ints) -> Matrix:
        """Return the matrix of these columns, for repeated products."""

    @abstractmethod
    def gram(self, weights: Floats, center: Floats) -> Floats:
        """Return Aᵀ diag(weights) A for A = [X − center, 1]."""


class StoredMatrix(Matrix):
    """A matrix that holds its own entries."""

    @abstractmethod
    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return each column's mean and variance, under weights that sum to 1."""

    @abstractmethod
    def shifted(self, shift: Floats) -> tuple[StoredMatrix, Floats]:
        """Subtract `shift` from those columns where the storage allows it, and say from which."""


def as_matrix(X: Storage) -> StoredMatrix:
    """Wrap an array or a CSC matrix."""
    return DenseMatrix(X) if isinstance(X, np.ndarray) else SparseMatrix(X)


class DenseMatrix(StoredMatrix):
    """An array of any dtype and layout, less an optional shift, read in float64 tiles."""

    def __init__(self, array: NDArray[Any], shift: Floats | None = None) -> None:
        self.array = np.asarray(array)
        self.shape = (array.shape[0], array.shape[1])
        self._shift = shift
        self._direct = shift is None and array.dtype == np.float64 and array.flags.forc

    def _tiles(self, whole_rows: bool = False) -> Iterator[tuple[slice, slice, Floats]]:
        n, p = self.shape
        size = SLAB if self._direct and not whole_rows else TILE
        width = max(p if whole_rows else min(p, max(512, size // n)), 1)
        height = max(size // width, 256)
        for left in range(0, p, width):
            for top in range(0, n, height):
                checkpoint()
                rows, columns = slice(top, top + height), slice(left, left + width)
                tile = self.array[rows, columns]
                if self._shift is not None:
                    tile = tile - self._shift[columns]
                yield rows, columns, tile.astype(np.float64, copy=False)

    def combine(self, coefs: Floats) -> Floats:
        if self._direct and self.array.size <= SLAB:
            return coefs @ self.array.T
        product = np.zeros((len(coefs), self.shape[0]))
        for rows, columns, tile in self._tiles():
            product[:, rows] += coefs[:, columns] @ tile.T
        return product

    def correlate(self, residuals: Floats) -> Floats:
        if self._direct and self.array.size <= SLAB:
            return residuals @ self.array
        product = np.zeros((len(residuals), self.shape[1]))
        for rows, columns, tile in self._tiles():
            product[:, columns] += residuals[:, rows] @ tile
        return product

    def columns(self, features: Ints) -> Floats:
        by_row = self.array.flags.c_contiguous
        chosen = self.array.take(features, axis=1).T if by_row else self.array.T[features]
        chosen = chosen.astype(np.float64, copy=False)
        if self._shift is not None:
            chosen -= self._shift[features, None]
        return chosen

    def rows(self, rows: slice) -> DenseMatrix:
        """Return a view of consecutive rows."""
        return DenseMatrix(self.array[rows], self._shift)

    def take(self, features: Ints) -> Matrix:
        if self.shape[0] * features.size <= max(COPY_LIMIT, self.array.nbytes // 24):
            return DenseMatrix(self.columns(features).T)
        return _ColumnView(self, features)

    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        # Sums about a row of the data lose no digits to a large mean, and give a constant
        # column a variance of exactly 0.
        origin = self.array[weights.argmax()].astype(np.float64)
        if self._shift is not None:
            origin -= self._shift
        first, second = np.zeros((2, self.shape[1]))
        for rows, columns, tile in self._tiles():
            by_row = tile.strides[1] <= tile.strides[0]
            add = moments.add_rows if by_row else moments.add_columns
            block = np.ascontiguousarray(tile if by_row else tile.T).view()
            block.flags.writeable = False  # One compiled signature serves read-only arrays too.
            add(block, weights[rows], origin[columns], first[columns], second[columns])
        return origin + first, np.maximum(second - first**2, 0)

    def shifted(self, shift: Floats) -> tuple[StoredMatrix, Floats]:
        return DenseMatrix(self.array, shift), shift

    def gram(self, weights: Floats, center: Floats) -> Floats:
        p = self.shape[1]
        if self._direct and self.array.size * p <= GRAM_SLAB and weights.min() == weights.max():
            raw = self.array.T @ self.array
            raw *= weights[0]
            # Centring afterwards saves a copy of X, and here costs at most three digits.
            if (weights.sum() * center**2 <= 0.999 * raw.diagonal()).all():
                return _centred_gram(raw, weights @ self.array, weights.sum(), center)
        gram = np.zeros((p + 1, p + 1))
        for rows, _, tile in self._tiles(whole_rows=True):
            scaled = np.empty_like(tile, shape=(len(tile), p + 1))
            np.subtract(tile, center, out=scaled[:, :p])
            scaled[:, p] = 1
            scaled *= np.sqrt(weights[rows, None])
            gram += scaled.T @ scaled
        return gram


def _centred_gram(raw: Floats, sums: Floats, total: float, center: Floats) -> Floats:
    """Return the Gram matrix of [X − center, 1] from that of X, its column sums and Σ weights."""
    p = center.size
    gram = np.empty((p + 1, p + 1))
    gram[p, :p] = gram[:p, p] = left = sums - total * center
    gram[p, p] = total
    np.subtract(raw, np.stack([center, left]).T @ np.stack([sums, center]), out=gram[:p, :p])
    return gram


class _ColumnView(Matrix):
    """Columns too large to copy. Products run over the whole matrix, with zeros for the rest."""

    def __init__(self, whole: DenseMatrix, features: Ints) -> None:
        self._whole, self._features = whole, features
        self.shape = (whole.shape[0], features.size)

    def combine(self, coefs: Floats) -> Floats:
        padded = np.zeros((len(coefs), self._whole.shape[1]))
        padded[:, self._features] = coefs
        return self._whole.combine(padded)

    def correlate(self, residuals: Floats) -> Floats:
        return self._whole.correlate(residuals)[:, self._features]

    def columns(self, features: Ints) -> Floats:
        return self._whole.columns(self._features[features])

    def take(self, features: Ints) -> Matrix:
        return self._whole.take(self._features[features])

    def gram(self, weights: Floats, center: Floats) -> Floats:
        gram = np.zeros((center.size + 1, center.size + 1))
        height = max(TILE // center.size, 256)
        for top in range(0, self.shape[0], height):
            rows = slice(top, top + height)
            block = self._whole.rows(rows).columns(self._features).T
            gram += DenseMatrix(block).gram(weights[rows], center)
        return gram


class SparseMatrix(StoredMatrix):
    """A float64 CSC array with no duplicate entries."""

    def __init__(self, array: sparse.csc_array) -> None:
        self.array = array
        self.shape = array.shape

    def combine(self, coefs: Floats) -> Floats:
        return np.ascontiguousarray((self.array @ coefs.T).T)

    def correlate(self, residuals: Floats) -> Floats:
        return np.ascontiguousarray((self.array.T @ residuals.T).T)

    def columns(self, features: Ints) -> Floats:
        return self.array[:, features].toarray(order="F").T

    def take(self, features: Ints) -> SparseMatrix:
        return SparseMatrix(self.array[:, features])

    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        mean, variance = np.zeros((2, self.shape[1]))
        X = self.array
        moments.of_sparse(X.data, X.indices, X.indptr, weights, mean, variance)
        return mean, variance

    def shifted(self, shift: Floats) -> tuple[StoredMatrix, Floats]:
        X = self.array
        counts = np.diff(X.indptr)
        shift = np.where(counts == self.shape[0], shift, 0)  # Only a full column stays as sparse.
        values = X.data - np.repeat(shift, counts)
        return SparseMatrix(sparse.csc_array((values, X.indices, X.indptr), X.shape)), shift

    def gram(self, weights: Floats, center: Floats) -> Floats:
        X = self.array
        weighted = sparse.csc_array((X.data * weights[X.indices], X.indices, X.indptr), X.shape)
        return _centred_gram((X.T @ weighted).toarray(), weights @ X, weights.sum(), center)
