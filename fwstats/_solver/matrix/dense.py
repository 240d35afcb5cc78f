"""X as an array of any type and layout, perhaps memory-mapped, read a tile at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce
from operator import iadd
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.interrupt import checkpoint
from fwstats._runtime.products import inner_products, thin_product
from fwstats._runtime.team import each, split
from fwstats._solver.matrix import moments
from fwstats._solver.matrix.base import Matrix, StoredMatrix, centred_gram

# Entries converted to float64 at a time: 4 MB, which stays in cache for the product that follows.
TILE = 2**19
# Entries handed to BLAS at a time when no conversion is needed, so that Ctrl-C gets a turn.
SLAB = 2**26
# The same for a Gram matrix, in multiplications.
GRAM_SLAB = 2**34
# Chosen columns are copied, for speed, while they fit in 32 MB or a third of X.
COPY_LIMIT = 2**22


_ROWS, _COLUMNS = 0, 1


class DenseMatrix(StoredMatrix):
    """An array of any dtype and layout, less an optional shift, read in float64 tiles."""

    def __init__(self, array: NDArray[Any], shift: Floats | None = None) -> None:
        self.array = np.asarray(array)
        self.shape = (array.shape[0], array.shape[1])
        self._shift = shift
        self._direct = shift is None and array.dtype == np.float64 and array.flags.forc

    def _tiles(
        self, axis: int, part: slice, size: int, min_width: int
    ) -> Iterator[tuple[slice, slice, Floats]]:
        """Yield tiles of about `size` entries that cover one part of an axis."""
        spans = [range(length) for length in self.shape]
        spans[axis] = spans[axis][part]
        down, across = spans
        width = max(min(len(across), max(min_width, size // max(len(down), 1))), 1)
        height = max(size // width, 256)
        for left in across[::width]:
            for top in down[::height]:
                checkpoint()
                rows = slice(top, min(top + height, down.stop))
                columns = slice(left, min(left + width, across.stop))
                tile = self.array[rows, columns]
                if self._shift is not None:
                    tile = tile - self._shift[columns]
                yield rows, columns, tile.astype(np.float64, copy=False)

    def _total(
        self, term: Callable[[slice, slice, Floats], Floats], count: int, kept: int, shared: int
    ) -> Floats:
        """Add up `count` rows of terms from each tile, by position along the `kept` axis.

        Threads divide the `shared` axis between them.
        """
        parts = split(self.shape[shared], self.array.size * max(count, 4))
        totals = np.zeros((1 if shared == kept else len(parts), count, self.shape[kept]))

        def add(number: int) -> None:
            total = totals[number % len(totals)]
            size = SLAB if self._direct else TILE
            for rows, columns, tile in self._tiles(shared, parts[number], size, 512):
                total[:, columns if kept == _COLUMNS else rows] += term(rows, columns, tile)

        each(add, range(len(parts)))
        return totals[0] if len(totals) == 1 else totals.sum(axis=0)

    def combine(self, coefs: Floats) -> Floats:
        if self._direct and self.array.size <= SLAB:
            return thin_product(coefs, self.array.T)

        def term(rows: slice, columns: slice, tile: Floats) -> Floats:
            return thin_product(coefs[:, columns], tile.T)

        return self._total(term, len(coefs), _ROWS, int(np.argmax(self.shape)))

    def correlate(self, residuals: Floats) -> Floats:
        if self._direct and self.array.size <= SLAB:
            return thin_product(residuals, self.array)

        def term(rows: slice, columns: slice, tile: Floats) -> Floats:
            return thin_product(residuals[:, rows], tile)

        return self._total(term, len(residuals), _COLUMNS, int(np.argmax(self.shape)))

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
        by_row = self.array.strides[1] <= self.array.strides[0]
        add = moments.add_rows if by_row else moments.add_columns

        def term(rows: slice, columns: slice, tile: Floats) -> Floats:
            block = np.ascontiguousarray(tile if by_row else tile.T).view()
            block.flags.writeable = False  # One compiled signature serves read-only arrays too.
            sums = np.zeros((2, tile.shape[1]))
            add(block, weights[rows], origin[columns], sums[0], sums[1])
            return sums

        first, second = self._total(term, 2, _COLUMNS, _ROWS if by_row else _COLUMNS)
        return origin + first, np.maximum(second - first**2, 0)

    def shifted(self, shift: Floats) -> tuple[StoredMatrix, Floats]:
        return DenseMatrix(self.array, shift), shift

    def gram(self, weights: Floats, center: Floats, at_mean: bool = False) -> Floats:
        p = self.shape[1]
        if self._direct and self.array.size * p <= GRAM_SLAB and weights.min() == weights.max():
            raw = inner_products(self.array.T)
            raw *= weights[0]
            # Centring afterwards saves a copy of X, and here costs at most three digits.
            if (weights.sum() * center**2 <= 0.999 * raw.diagonal()).all():
                sums = center * weights.sum() if at_mean else self.correlate(weights[None])[0]
                return centred_gram(raw, sums, weights.sum(), center)

        used, height = np.flatnonzero(weights), max(TILE // max(p, 1), 256)

        def of_rows(part: slice) -> Floats:
            gram = np.zeros((p + 1, p + 1))
            for top in range(part.start, part.stop, height):
                checkpoint()
                rows = used[top : min(top + height, part.stop)]
                tile = take_rows(self.array, rows)
                scaled = np.empty_like(tile, np.float64, shape=(len(tile), p + 1))
                np.subtract(
                    tile if self._shift is None else tile - self._shift, center, out=scaled[:, :p]
                )
                scaled[:, p] = 1
                scaled *= np.sqrt(weights[rows, None])
                gram += inner_products(scaled.T)
            return gram

        parts = split(used.size, used.size * p * p, min_length=4 * p)
        return reduce(iadd, each(of_rows, parts))


def take_rows(array: NDArray[Any], rows: Ints) -> NDArray[Any]:
    """Return array[rows], as a view if they are consecutive."""
    if rows.size and (np.diff(rows) == 1).all():
        return array[rows[0] : rows[-1] + 1]
    # `take` is several times as fast as an index, but would first copy any other layout whole.
    by_column = array.flags.f_contiguous and array.flags.aligned
    return array.T.take(rows, axis=1).T if by_column else array[rows]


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

    def gram(self, weights: Floats, center: Floats, at_mean: bool = False) -> Floats:
        gram = np.zeros((center.size + 1, center.size + 1))
        height = max(TILE // center.size, 256)
        for top in range(0, self.shape[0], height):
            rows = slice(top, top + height)
            block = self._whole.rows(rows).columns(self._features).T
            gram += DenseMatrix(block).gram(weights[rows], center)
        return gram
