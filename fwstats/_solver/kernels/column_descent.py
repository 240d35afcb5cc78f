"""Coordinate descent on the columns themselves, where a Gram matrix would cost too much.

It serves sparse designs, where a column has far fewer entries than a row of the Gram matrix, and
working sets of many thousands, as in ridge regression. The curvature is a diagonal D.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.interrupt import checkpoint
from fwstats._runtime.jit import kernel
from fwstats._solver.kernels.certificate import violation
from fwstats._solver.kernels.gram_descent import MAX_SWEEPS, coordinate_minimum
from fwstats._solver.kernels.vectors import dot
from fwstats._solver.matrix.sparse import SparseMatrix
from fwstats._solver.panel import Panel
from fwstats._solver.penalty import Penalty

# Sweeps between extrapolations: the depth that Bertrand and Massias (2021) recommend.
ANDERSON_DEPTH = 5


class _Columns(NamedTuple):
    """Coordinate j has the column x = values[starts[j]:stops[j]] − centers[j]."""

    values: Floats
    #: The row of each value. Empty where every column is dense.
    rows: NDArray[np.uint32]
    starts: NDArray[np.uintp]
    stops: NDArray[np.uintp]
    centers: Floats
    outputs: Ints


@kernel
def _weigh(columns: _Columns, diagonal: Floats, first: Floats, second: Floats) -> None:
    """Fill in Σ D v and Σ D v² of each column's stored values v."""
    values, rows, starts, stops, _, outputs = columns
    for j in range(first.size):
        total = squares = 0.0
        for entry in range(starts[j], stops[j]):
            row = np.uintp(rows[entry]) if rows.size else entry - starts[j]
            total += diagonal[outputs[j], row] * values[entry]
            squares += diagonal[outputs[j], row] * values[entry] ** 2
        first[j], second[j] = total, squares


@kernel
def _sweep(
    columns: _Columns,
    diagonal: Floats,
    sums: Floats,
    order: Ints,
    b: Floats,
    state: Floats,
    anchor: Floats,
    lam: float,
    penalty: Penalty,
    move: bool,
) -> float:
    """Return the largest violation met along `order`; with `move`, minimise along each too.

    For the move δ from the anchor, each output's row of `state` holds u = D V δ for the stored
    values V, then Σ u, then centersᵀδ. So a step never touches a sparse column's zeros.
    """
    values, rows, starts, stops, centers, outputs = columns
    l1, l2, lower, upper = penalty
    n = diagonal.shape[1]
    worst = 0.0
    for j in order:
        c, curvature, center = outputs[j], sums[1, j], centers[j]
        product = 0.0
        if rows.size:
            for entry in range(starts[j], stops[j]):
                product += values[entry] * state[c, rows[entry]]
        else:
            product = dot(state[c], values[starts[j] : stops[j]])
        g = anchor[j] + product - center * state[c, n] - sums[2, j] * state[c, n + 1]
        l1_j, l2_j = lam * l1[j], lam * l2[j]
        found = violation(b[j], g + l2_j * b[j], l1_j, lower[j], upper[j])
        worst = max(worst, found)
        if not (move and found):
            continue
        new = coordinate_minimum(b[j], g, curvature, l1_j, l2_j, lower[j], upper[j])
        step, b[j] = new - b[j], new
        state[c, n] += step * sums[0, j]
        state[c, n + 1] += step * center
        if rows.size:
            for entry in range(starts[j], stops[j]):
                state[c, rows[entry]] += step * values[entry] * diagonal[c, rows[entry]]
        else:
            column = values[starts[j] : stops[j]]
            for i in range(column.size):
                state[c, i] += step * column[i] * diagonal[c, i]
    return worst


def _gather(panel: Panel) -> _Columns:
    design = panel.design
    if isinstance(design.matrix, SparseMatrix):
        X = design.matrix.array
        values = X.data * np.repeat(design.inverse_scale, np.diff(X.indptr))
        rows, edges = X.indices.astype(np.uint32), X.indptr
        centers = design.center * design.inverse_scale
    else:
        n, p = design.matrix.shape
        values = design.columns(np.arange(p)).ravel()
        rows, edges, centers = np.zeros(0, np.uint32), n * np.arange(p + 1), np.zeros(p)
    # The intercept is a column with no stored values and a centre of −1.
    edges = np.append(edges, edges[-1]).astype(np.uintp)
    at = panel.positions
    return _Columns(
        values, rows, edges[at], edges[at + 1], np.append(centers, -1)[at], panel.outputs
    )


class ColumnModel:
    """A quadratic model of the loss over a panel's coordinates, with Hessian Xᵀ D X."""

    def __init__(self, panel: Panel, diagonal: Floats, floor: float) -> None:
        self._columns = columns = _gather(panel)
        self._diagonal = np.ascontiguousarray(diagonal)
        self._inverse = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 1e-200)
        first, second = np.zeros((2, columns.centers.size))
        _weigh(columns, self._diagonal, first, second)
        centred = first - columns.centers * diagonal.sum(axis=1)[columns.outputs]
        curvature = np.maximum(second - columns.centers * (first + centred), floor)
        self._sums = np.stack([first, curvature, centred])

    def solve(
        self,
        coefs: Floats,
        gradients: Floats,
        lambdas: Floats,
        penalty: Penalty,
        tol: float,
        chained: bool,
    ) -> None:
        """Move each row of `coefs` to its model's minimum; with `chained`, all share one anchor."""
        outputs, n = self._diagonal.shape
        k = coefs.shape[1]
        # A point is the coefficients and then the kernel's state, so both extrapolate together.
        points = np.zeros((len(coefs), k + outputs * (n + 2)))
        points[:, :k] = coefs
        for m, lam in enumerate(lambdas):
            problem = (gradients[m], float(lam), penalty)
            if chained and m:
                points[m] = points[m - 1]
            if chained and m > 1 and lambdas[m - 2] > lambdas[m - 1]:
                ahead = (lambdas[m - 1] - lam) / (lambdas[m - 2] - lambdas[m - 1])
                self._try(points[m], points[m] + ahead * (points[m] - points[m - 2]), *problem)
            self._minimise(points[m], *problem, tol)
        coefs[:] = points[:, :k]

    def _minimise(
        self, point: Floats, anchor: Floats, lam: float, penalty: Penalty, tol: float
    ) -> None:
        b, state = point[: anchor.size], point[anchor.size :].reshape(len(self._diagonal), -1)
        everything = np.arange(b.size)
        history = np.empty((ANDERSON_DEPTH + 1, point.size))

        def sweep(order: Ints, move: bool = True) -> float:
            arrays = self._columns, self._diagonal, self._sums
            return _sweep(*arrays, order, b, state, anchor, lam, penalty, move)

        for _ in range(MAX_SWEEPS):
            checkpoint()
            sweep(everything)
            active = np.flatnonzero(b)
            history[0] = point
            for record in history[1:]:
                if sweep(active) <= tol:
                    # Later steps of a sweep undo earlier ones, so look again without moving.
                    if sweep(everything, move=False) <= tol:
                        return
                    break
                record[:] = point
            else:
                self._try(point, _anderson(history, b.size), anchor, lam, penalty)

    def _try(
        self, point: Floats, guess: Floats, anchor: Floats, lam: float, penalty: Penalty
    ) -> None:
        """Move `point` to `guess` if that is within the bounds and lowers the objective."""

        def objective(candidate: Floats) -> float:
            b = candidate[: anchor.size]
            state = candidate[anchor.size :].reshape(len(self._diagonal), -1)
            moved = state[:, :-2] - state[:, -1:] * self._diagonal
            quadratic = np.vdot(moved * self._inverse, moved) / 2
            return float(anchor @ b + quadratic + lam * penalty.value(b))

        b = guess[: anchor.size]
        feasible = ((penalty.lower <= b) & (b <= penalty.upper)).all()
        if feasible and objective(guess) < objective(point):
            point[:] = guess


def _anderson(history: Floats, k: int) -> Floats:
    """Return the affine mix of past points whose steps, in the first k entries, cancel best."""
    steps = np.diff(history[:, :k], axis=0)
    overlaps = steps @ steps.T
    overlaps /= overlaps.trace()
    mix = np.linalg.solve(overlaps + 1e-12 * np.eye(len(steps)), np.ones(len(steps)))
    return (mix / mix.sum()) @ history[1:]
