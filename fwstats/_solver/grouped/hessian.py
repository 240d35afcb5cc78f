"""The Hessian H over a working set, in the three forms that block descent can use.

The descent keeps a `state` that is linear in its move δ. `push` adds one block's move to the state,
and `pull` reads that block's part of H δ from it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fwstats._core.arrays import Floats, Ints
from fwstats._families import Curvature
from fwstats._runtime.jit import subkernel
from fwstats._solver.kernels.cholesky import JITTER, add_four_rows, axpy, dot
from fwstats._solver.matrix.sparse import SparseMatrix
from fwstats._solver.panel import Panel

GRAM, DENSE, SPARSE = range(3)
_NO_INTS, _NO_FLOATS = np.zeros(0, np.intp), np.zeros(0)


class Hessian(NamedTuple):
    """One of three forms, with a state of `length` numbers.

    GRAM has H = rows, and DENSE H = rows rowsᵀ. SPARSE has H = Rᵀ W, for two CSC matrices with the
    same `starts` and `places`, whose values are `reads` and `writes`.
    """

    form: int
    length: int
    rows: Floats
    starts: Ints = _NO_INTS
    places: Ints = _NO_INTS
    reads: Floats = _NO_FLOATS
    writes: Floats = _NO_FLOATS

    @property
    def width(self) -> float:
        """The entries that a move of one coordinate reads and writes."""
        if self.form == SPARSE:
            return 2 * self.places.size / (self.starts.size - 1)
        return self.length * (1 if self.form == GRAM else 2)

    def part(self, slots: Ints) -> Floats:
        """Return H[slots, slots], as an array."""
        if self.form == GRAM:
            return self.rows[np.ix_(slots, slots)]
        if self.form == DENSE:
            columns = self.rows[slots]
            return columns @ columns.T
        return (
            self._columns(self.reads)[:, slots].T @ self._columns(self.writes)[:, slots]
        ).toarray()

    def parts(self, slots: Ints) -> Floats:
        """Return `part` of each row of `slots`: (m, size) → (m, size, size)."""
        if self.form == GRAM:
            return self.rows[slots[:, :, None], slots[:, None, :]]
        if self.form == DENSE:
            columns = self.rows[slots]
            return columns @ columns.transpose(0, 2, 1)
        # Giving each block rows of its own leaves a product with the diagonal blocks alone.
        count, size = slots.shape
        reads, writes = (self._columns(v)[:, slots.ravel()] for v in (self.reads, self.writes))
        owners = np.repeat(np.arange(count), np.diff(reads.indptr[::size]))
        _, places = np.unique(owners * self.length + reads.indices, return_inverse=True)
        left, right = (
            sparse.csc_array((matrix.data, places, matrix.indptr), (places.size, slots.size))
            for matrix in (reads, writes)
        )
        product, parts = (left.T @ right).tocoo(), np.zeros((slots.size, size))
        parts[product.row, product.col % size] = product.data
        return parts.reshape(count, size, size)

    def _columns(self, values: Floats) -> sparse.csc_array:
        shape = self.length, self.starts.size - 1
        return sparse.csc_array((values, self.places, self.starts), shape)


def of_gram(gram: Floats) -> Hessian:
    """Wrap the Hessian itself."""
    return Hessian(GRAM, len(gram), gram)


def of_root(panel: Panel, curvature: Curvature) -> Hessian:
    """Return Xᵀ H X exactly, for an H that couples rows or classes, from H's Cholesky factor."""
    diagonal = curvature.diagonal
    used = np.flatnonzero(diagonal > 0)
    units = np.zeros((used.size, diagonal.size))
    units[np.arange(used.size), used] = 1
    whole = curvature.apply(units.reshape(-1, *diagonal.shape)).reshape(units.shape)[:, used]
    # A constant added to every class, or in Cox's model to every row, has no curvature.
    whole[np.diag_indices(used.size)] += JITTER * (diagonal.flat[used] + diagonal.max())
    root = np.zeros((diagonal.size, used.size))
    root[used] = np.linalg.cholesky(whole)
    rows = np.empty((panel.positions.size, used.size))
    for output, part in enumerate(np.split(root, len(diagonal))):
        own = panel.outputs == output
        rows[own] = panel.design.columns(panel.positions[own]) @ part
    return Hessian(DENSE, used.size, rows)


def of_columns(panel: Panel, diagonal: Floats) -> Hessian:
    """Return Xᵀ D X for a panel's columns, and a (C, n) curvature D, without forming it."""
    design, (n_outputs, n) = panel.design, diagonal.shape
    if n_outputs == 1 and not isinstance(design.matrix, SparseMatrix):
        columns = design.columns(panel.positions)
        if not (used := diagonal[0] > 0).all():
            columns = columns.compress(used, axis=1)
        columns *= np.sqrt(diagonal[0, used])
        return Hessian(DENSE, columns.shape[1], columns)
    # A column is stored entries v plus a constant c. Each output's state is Σ δ v by row, then
    # Σ δ c, then the sum over rows of D Σ δ (v + c). So no step touches a sparse column's zeros.
    matrix, p = design.matrix, design.center.size
    stored = matrix.array if isinstance(matrix, SparseMatrix) else matrix.columns(np.arange(p)).T
    padded = sparse.hstack([sparse.csc_array(stored), sparse.csc_array((n, 1))], format="csc")
    X, k = padded[:, panel.positions], panel.positions.size
    owners = np.repeat(np.arange(k), np.diff(X.indptr))
    values = X.data * np.append(design.inverse_scale, 0)[panel.positions[owners]]
    constants = np.append(-design.center * design.inverse_scale, 1)[panel.positions]
    weighted = values * diagonal[panel.outputs[owners], X.indices]
    sums = np.bincount(owners, weighted, k)
    totals = sums + constants * diagonal.sum(axis=1)[panel.outputs]
    ends, first = np.repeat(X.indptr[1:], 2), panel.outputs * (n + 2)

    def with_ends(entries: np.ndarray, *pair: np.ndarray) -> np.ndarray:
        return np.insert(entries, ends, np.column_stack(pair).ravel())

    return Hessian(
        SPARSE,
        n_outputs * (n + 2),
        np.zeros((0, 0)),
        X.indptr + 2 * np.arange(k + 1),
        with_ends(first[owners] + X.indices, first + n, first + n + 1),
        with_ends(weighted, sums, constants),
        with_ends(values, constants, totals),
    )


@subkernel
def pull(hessian: Hessian, start: int, stop: int, state: Floats, base: Floats, g: Floats) -> None:
    """Set g to base + H δ in these slots."""
    rows = hessian.rows
    if hessian.form == GRAM:
        for j in range(start, stop):
            g[j] = base[j] + state[j]
    elif hessian.form == DENSE:
        rest = stop - (stop - start) % 4
        for j in range(start, rest, 4):
            a, b, c, d = rows[j], rows[j + 1], rows[j + 2], rows[j + 3]
            sum_a = sum_b = sum_c = sum_d = 0.0
            for i in range(state.size):
                sum_a += a[i] * state[i]
                sum_b += b[i] * state[i]
                sum_c += c[i] * state[i]
                sum_d += d[i] * state[i]
            g[j], g[j + 1] = base[j] + sum_a, base[j + 1] + sum_b
            g[j + 2], g[j + 3] = base[j + 2] + sum_c, base[j + 3] + sum_d
        for j in range(rest, stop):
            g[j] = base[j] + dot(rows[j], state)
    else:
        for j in range(start, stop):
            total = 0.0
            for entry in range(np.uintp(hessian.starts[j]), np.uintp(hessian.starts[j + 1])):
                total += hessian.reads[entry] * state[np.uintp(hessian.places[entry])]
            g[j] = base[j] + total


@subkernel
def push(hessian: Hessian, start: int, stop: int, steps: Floats, state: Floats) -> None:
    """Add the `steps` of these slots to the state."""
    if hessian.form == SPARSE:
        for j in range(start, stop):
            step = steps[j]
            for entry in range(np.uintp(hessian.starts[j]), np.uintp(hessian.starts[j + 1])):
                state[np.uintp(hessian.places[entry])] += step * hessian.writes[entry]
        return
    rest = stop - (stop - start) % 4
    for j in range(start, rest, 4):
        scales = (steps[j], steps[j + 1], steps[j + 2], steps[j + 3])
        add_four_rows(hessian.rows, (j, j + 1, j + 2, j + 3), scales, 0, state)
    for j in range(rest, stop):
        axpy(steps[j], hessian.rows[j], state)
