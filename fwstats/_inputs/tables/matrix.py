"""Arrays and sparse matrices: checked in one pass, and copied only when they must be."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from fwstats._core.arrays import Bools, Ints, Storage, is_mapped
from fwstats._core.errors import InputError
from fwstats._core.limits import SMALL_BYTES
from fwstats._core.words import listing
from fwstats._inputs.tables.columns import is_plain, read_numbers
from fwstats._inputs.tables.rows import Gaps, Rows, as_array
from fwstats._runtime.team import each, split, team

# Cells in one block of a scan: 8 MB of float64, so that its temporaries stay small.
BLOCK = 2**20
# Sums of squares of larger values overflow float64.
LARGEST = 1e150


@functools.lru_cache(maxsize=8)
def _numbered(prefix: str, size: int) -> pd.Index:
    return pd.Index([f"{prefix}{j}" for j in range(1, size + 1)])


def default_names(prefix: str, size: int) -> pd.Index:
    """Return x1, x2, ..., as statsmodels names the columns of an array."""
    return _numbered(prefix, size).view()


def read_matrix(values: Any, what: str) -> Storage:
    """Return a real 2-D array, the user's own if possible, or a canonical float64 CSC array."""
    if sparse.issparse(values):
        if not is_plain(values.dtype):
            raise InputError(f"{what} must hold real numbers, but its dtype is {values.dtype}.")
        return as_csc(values.reshape(-1, 1) if values.ndim == 1 else values)
    array = as_array(values, what)
    if not isinstance(array, np.ndarray):
        array = np.asarray(array)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2:
        found = f"has shape {array.shape}" if array.ndim else f"is a {type(values).__name__}"
        raise InputError(
            f"{what} must be a 2-D array, a DataFrame or a sparse matrix, but {found}."
        )
    if is_plain(array.dtype):
        return array
    numbers = np.empty(array.shape, order="F")
    for j in range(array.shape[1]):
        numbers[:, j] = read_numbers(array[:, j], f"column {j + 1} of {what}")
    return numbers


def as_csc(matrix: Any) -> sparse.csc_array:
    """Return float64 CSC with sorted indices and no duplicates, leaving `matrix` untouched."""
    if matrix.dtype != np.float64:
        # Converted first, since duplicate entries of a small integer type overflow when summed.
        matrix = matrix.copy().tocoo()
        matrix.data = matrix.data.astype(float)
    result = sparse.csc_array(matrix)
    if not result.has_canonical_format:
        result = result.copy()
        result.sum_duplicates()
    return result


def to_dense(X: Any) -> NDArray[Any]:
    """Return a matrix that is known to be small as an array."""
    return X.toarray() if sparse.issparse(X) else X


def scan(X: Storage, names: Sequence[Hashable] | pd.Index, rows: Rows) -> tuple[Bools, Ints] | None:
    """Return the rows with a NaN and each column's count of them; None if there are none.

    Infinite values raise.
    """
    if X.dtype.kind != "f" or _surely_finite(X.data if sparse.issparse(X) else X):
        return None
    n, p = X.shape
    missing, counts = np.zeros(n, dtype=bool), np.zeros(p, dtype=np.intp)
    for values, at_rows, at_columns in _suspects(X):
        if (wild := ~np.isnan(values)).any():
            columns = [names[j] for j in np.unique(at_columns[wild]).tolist()]
            kind = "infinite" if np.isinf(values).any() else f"too large (over {LARGEST:g})"
            raise InputError(
                f"Values are {kind} in {listing(columns)}"
                f", at rows {listing(rows.labels(np.unique(at_rows[wild])))}. Replace them, or "
                "mark them missing with NaN; a logarithm of 0 is a common cause."
            )
        missing[at_rows] = True
        counts += np.bincount(at_columns, minlength=p)
    return (missing, counts) if missing.any() else None


def note_gaps(X: Storage, names: Sequence[Hashable] | pd.Index, gaps: Gaps) -> None:
    """Add the missing values of a matrix to `gaps`."""
    if found := scan(X, names, gaps.rows):
        gaps.mask |= found[0]
        gaps.counts.update((names[j], int(found[1][j])) for j in np.flatnonzero(found[1]).tolist())


def missing_cells(X: Storage) -> sparse.csc_array:
    """Return a mask of the cells that are NaN, or so large that `scan` would refuse them."""
    _, rows, columns = map(np.concatenate, zip(*_suspects(X), strict=True))
    return sparse.csc_array((np.ones(rows.size, dtype=bool), (rows, columns)), shape=X.shape)


def without_nan(X: Storage) -> Storage:
    """Return a copy with 0 in the cells that `missing_cells` marks."""
    values = np.array(X if isinstance(X, np.ndarray) else X.data)
    values[~(np.abs(values) <= min(LARGEST, float(np.finfo(X.dtype).max)))] = 0
    if isinstance(X, np.ndarray):
        return values
    return sparse.csc_array((values, X.indices, X.indptr), X.shape)


def _surely_finite(values: Any) -> bool:
    """One pass: the sum of squares is small only if every value is finite and moderate."""
    contiguous = values.flags.c_contiguous or values.flags.f_contiguous
    if not (contiguous and values.flags.aligned and values.dtype in (np.float64, np.float32)):
        return False
    flat = np.asarray(values).ravel(order="K")

    def squares(part: slice) -> float:
        with np.errstate(all="ignore"):
            return float(np.dot(flat[part], flat[part]))  # Unlike @, it releases the GIL.

    with team():
        return sum(each(squares, split(flat.size, 4 * flat.size))) < LARGEST**2


def _suspects(X: Any) -> Iterator[tuple[Any, Ints, Ints]]:
    """Yield the values that are NaN or huge, with their rows and columns, a block at a time."""
    largest = min(LARGEST, float(np.finfo(X.dtype).max))
    if sparse.issparse(X):
        at = np.flatnonzero(~(np.abs(X.data) <= largest))
        yield X.data[at], X.indices[at], np.searchsorted(X.indptr, at, side="right") - 1
        return
    by_column = abs(X.strides[0]) < abs(X.strides[1])
    lines = X.T if by_column else X
    step = max(BLOCK // max(lines.shape[1], 1), 1)
    for start in range(0, len(lines), step):
        block = lines[start : start + step]
        if not (fine := np.abs(block) <= largest).all():
            i, j = np.nonzero(~fine)
            yield (block[i, j], j, i + start) if by_column else (block[i, j], i + start, j)


def take_rows(X: Storage, kept: Ints) -> Storage:
    """Keep some rows. A large memory-mapped array is refused rather than read into memory."""
    if kept.size == X.shape[0]:
        return X
    if sparse.issparse(X):
        return as_csc(X[kept])
    if is_mapped(X) and X.nbytes > SMALL_BYTES:
        raise InputError(
            f"Dropping the rows with missing values would copy the memory-mapped exog "
            f"({X.nbytes / 1e9:.1f} GB) into memory. Fill those values with any number and give "
            "their rows a weight of 0, or write a file without them."
        )
    return np.asarray(X[kept])


def constant_columns(X: Storage) -> Ints:
    """Return the columns that hold one non-zero value throughout."""
    candidates = np.arange(X.shape[1])
    if sparse.issparse(X):
        candidates = candidates[np.diff(as_csc(X).indptr) == X.shape[0]]
        return candidates[constant_columns(to_dense(X[:, candidates]))]
    candidates = candidates[(X[0] != 0) & (X[0] == X[-1])]
    for row in X:
        if not candidates.size:
            break
        candidates = candidates[row[candidates] == X[0, candidates]]
    return candidates
