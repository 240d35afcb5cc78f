"""Least squares with a normal prior of its own on each coefficient, or none.

The model is z = Xᵀβ + Fᵀγ + noise of variance 1, where β_j ~ N(m_j, v_j) and γ is free. Let P be
the precision of z with all of them integrated out. Then G = X P Xᵀ holds every answer: the estimate
of β_j that ignores its own prior is m_j + x_j P (z − Xᵀm) / G_jj, with variance 1 / G_jj − v_j.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from fwstats._core.arrays import Bools, Floats, Ints

# The prior precision of a free coefficient, as a share of a column's squared length. It only keeps
# the inverse finite where columns are collinear, and so shows which of them are.
FLAT = 1e-11
# The sum of v_j ‖x_j‖² bounds the condition number. Below this, single precision keeps 3 digits.
MAX_ROUGH = 2e4


class Ridge:
    """One solution, by an inverse over the rows or over the columns, whichever are fewer.

    A `rough` one may use single precision, at twice the speed.

    Attributes
    ----------
    information
        The diagonal of G.
    free_values, determined
        γ, and which of its entries the data determine.
    residuals, leverage
        z less its posterior mean, and 1 less the diagonal of P.
    estimates, variances
        Each β_j's estimate and variance without its own prior: its cavity.
    values
        β's posterior mean.
    """

    def __init__(
        self, X: Floats, F: Floats, z: Floats, means: Floats, spreads: Floats, rough: bool = False
    ) -> None:
        self.X, self.F, self.response, self.means, self.spreads = X, F, z, means, spreads
        flat = FLAT * (max(_squares(part).max(initial=0) for part in (X[:50], F)) or 1.0)
        root = _inverse_root(F @ F.T, flat)
        self.determined: Bools = _squares(root.T) * flat < 0.01
        self._solver = root.T @ (root @ F)
        self._loadings = X @ self._solver.T
        # S holds what F leaves of each column, times its prior SD. Then X P = S (I + SᵀS)⁻¹ / √v.
        self._sd = np.sqrt(spreads)
        S = np.dot(self._loadings, F)
        np.subtract(X, S, out=S)
        S *= self._sd[:, None]
        self.target = z - means @ X
        left = self.target - (self._solver @ self.target) @ F
        self._by_rows = z.size < 1.2 * len(X)
        if self._by_rows:
            work = S.astype(np.float32) if rough and np.vdot(S, S) < MAX_ROUGH else S.copy()
            self._root = root = _inverse_root(work.T @ work, 1.0)
            trmm = get_blas_funcs("trmm", [work])
            self._half = trmm(1.0, root, work.T, lower=True, overwrite_b=True).T
            spent, leverage = _squares(self._half), 1 - _squares(root.T)
            pull = S @ ((root @ left) @ root)
        else:
            self._root = root = _inverse_root(S @ S.T, 1.0)
            self._half = root.T @ (root @ S)
            spent, leverage = (np.einsum(f"jn,jn->{axis}", self._half, S) for axis in "jn")
            pull = self._half @ left
        self.leverage = leverage + np.einsum("kn,kn->n", self._solver, F)
        self.values = means + self._sd * pull
        self.residuals = left - pull @ S
        self.free_values = self._solver @ z - self.values @ self._loadings
        self.information = np.maximum(spent / spreads, flat)
        self.estimates = means + pull / self._sd / self.information
        self.variances = np.maximum(1 / self.information - spreads, 1e-12 * spreads)

    @cached_property
    def directions(self) -> Floats:
        """X P."""
        return (self._half @ self._root if self._by_rows else self._half) / self._sd[:, None]

    @cached_property
    def free_rows(self) -> Floats:
        """The rows that map z − Xᵀm to γ."""
        return self._solver - (self._loadings.T * self.spreads) @ self.directions

    def precise(self) -> Ridge:
        """Return the same solution in double precision."""
        if self._root.dtype == np.float64:
            return self
        return Ridge(self.X, self.F, self.response, self.means, self.spreads)

    def precision(self, rows: Ints) -> Floats:
        """Return the block of P for these rows."""
        hat = (self.X[:, rows].T * self.spreads) @ self.directions[:, rows]
        return np.eye(rows.size) - hat - self.F[:, rows].T @ self.free_rows[:, rows]


def _squares(rows: NDArray[Any]) -> Floats:
    return np.einsum("jn,jn->j", rows, rows).astype(np.float64)


def _inverse_root(matrix: NDArray[Any], diagonal: float) -> NDArray[Any]:
    """Return the lower triangular R for which RᵀR inverts this Gram matrix plus a diagonal."""
    if not matrix.size:
        return matrix
    potrf, trtri = get_lapack_funcs(("potrf", "trtri"), [matrix])
    for _ in range(30):
        matrix[np.diag_indices_from(matrix)] += diagonal
        root, failed = potrf(matrix.T, lower=True)
        if not failed:
            break
        diagonal *= 10  # Rounding has outweighed it.
    return trtri(root, lower=True, overwrite_c=True)[0]
