"""A quadratic model for ridge regression with more features than rows, solved over the rows.

Let A be the Hessian in η, Λ the ridge of the penalised columns P, and F the unpenalised columns.
With r the gradient of the objective and K = X_P Λ⁻¹ X_Pᵀ, the Newton step δ and u = A X δ solve

    (I + A K) u − A X_F δ_F = −A X_P Λ⁻¹ r_P,    X_Fᵀ u = −r_F,    δ_P = −Λ⁻¹ (r_P + X_Pᵀ u),

whose size does not grow with the number of penalised columns.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from fwstats._core.arrays import Floats, Ints
from fwstats._families import Curvature
from fwstats._runtime.interrupt import checkpoint
from fwstats._solver.kernels.cholesky import JITTER
from fwstats._solver.matrix.dense import TILE
from fwstats._solver.panel import Panel
from fwstats._solver.penalty import Penalty

# From this many rows on, at least so many λ within this factor of each other share one LU factor.
SHARED_FROM, MIN_BAND, BAND = 300, 4, 2.1
# What is left of the error when they are done.
EPSILON = 1e-14


class DualModel:
    """The matrices of that system. Every output must hold the same features, with no bounds."""

    def __init__(self, panel: Panel, l2: Floats, n_outputs: int) -> None:
        n = panel.design.matrix.shape[0]
        self._panel, self._free = panel, np.flatnonzero(l2 == 0)
        self._inverse = np.divide(1, l2, out=np.zeros_like(l2), where=l2 > 0)
        kernel = np.zeros((n, n))
        first = np.flatnonzero((l2 > 0) & (panel.outputs == 0))
        for chunk in np.array_split(first, 1 + first.size * n // TILE):
            checkpoint()
            scaled = panel.design.columns(panel.positions[chunk])
            scaled *= np.sqrt(self._inverse[chunk, None])
            kernel += scaled.T @ scaled
        by_output = np.asarray(np.kron(np.eye(n_outputs), kernel), np.float64)
        self._kernel = by_output.reshape(-1, n_outputs, n)
        self._free_columns = panel.directions(self._free)

    def update(self, curvature: Curvature, floor: float) -> None:
        """Take a new curvature."""
        size, self._curvature = len(self._kernel), curvature
        self._curved_kernel = curvature.apply(self._kernel).reshape(size, size).T
        self._border = np.zeros((size + self._free.size,) * 2)
        if self._free.size:
            self._border[:size, size:] = -curvature.apply(self._free_columns).reshape(-1, size).T
            self._border[size:, :size] = self._free_columns.reshape(-1, size)
        # As in the Cholesky factor, a little ridge settles the directions that change nothing.
        jitter = floor + JITTER * curvature.diagonal.sum()
        self._border[np.diag_indices_from(self._border)] = [1] * size + [jitter] * self._free.size
        self._least_lambda = JITTER * self._curved_kernel.trace() / size + floor

    def solve(
        self,
        coefs: Floats,
        gradients: Floats,
        lambdas: Floats,
        penalty: Penalty,
        tol: float,
        chained: bool,
    ) -> None:
        """Move each row of `coefs` to its model's minimum."""
        size, panel = len(self._kernel), self._panel
        slopes = gradients + lambdas[:, None] * penalty.l2 * coefs
        lambdas = np.maximum(lambdas, self._least_lambda)
        inverse = self._inverse / lambdas[:, None]
        pushed = self._curvature.apply(panel.predict(slopes * inverse))
        solutions = -np.hstack([pushed.reshape(-1, size), slopes[:, self._free]])
        for band in _bands(lambdas, size):
            checkpoint()
            solutions[band] = self._solve_band(lambdas[band], solutions[band].T).T
        coefs -= inverse * (slopes + panel.gradient(solutions[:, :size].reshape(pushed.shape)))
        coefs[:, self._free] += solutions[:, size:]

    def _solve_band(self, lambdas: Floats, sides: Floats) -> Floats:
        """Solve the system at each λ for its column of `sides`, from one factor in their middle.

        With S the system there and B its part without K, that at λ is S + s (S − B), where
        s = middle / λ − 1. So x = S⁻¹ (b + s B x) / (1 + s), which shrinks an error by s / (1 + s).
        """
        size, middle = len(self._kernel), (lambdas.min() + lambdas.max()) / 2
        system = self._border.copy()
        system[:size, :size] += self._curved_kernel / middle
        if lambdas.size == 1:
            return np.asarray(np.linalg.solve(system, sides), np.float64)
        factor = lu_factor(system, overwrite_a=True, check_finite=False)
        shift = middle / lambdas - 1
        rate = max(np.abs(shift / (1 + shift)).max(), EPSILON)
        solutions = np.zeros_like(sides)
        for _ in range(int(np.log(EPSILON) / np.log(rate)) + 1):
            bordered = self._border[:, size:] @ solutions[size:]
            bordered[:size] += solutions[:size]
            bordered[size:] += self._border[size:, :size] @ solutions[:size]
            solutions = lu_solve(factor, sides + shift * bordered, check_finite=False) / (1 + shift)
        return solutions


def _bands(lambdas: Floats, size: int) -> Iterator[Ints]:
    """Yield the positions of the λ that share each factor of a system over `size` rows."""
    left = np.arange(lambdas.size)
    while left.size:
        near = lambdas[left] * BAND >= lambdas[left].max()
        if size >= SHARED_FROM and near.sum() >= MIN_BAND:
            yield left[near]
            left = left[~near]
        else:
            yield left[:1]
            left = left[1:]
