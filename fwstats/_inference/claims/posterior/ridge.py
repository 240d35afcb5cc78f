"""Least squares with a normal prior of its own on each coefficient, or none.

The model is z = Xᵀβ + Fᵀγ + noise of variance 1, where β_j ~ N(m_j, v_j) and γ is free. Let P be
the precision of z with all of them integrated out. Then G = X P Xᵀ holds every answer: the estimate
of β_j that ignores its own prior is m_j + x_j P (z − Xᵀm) / G_jj, with variance 1 / G_jj − v_j.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from fwstats._core.arrays import Bools, Floats, Ints

# The prior precision of a free coefficient, as a share of a column's squared length. It only keeps
# the inverse finite where columns are collinear, and so shows which of them are.
FLAT = 1e-11


class Ridge:
    """One solution, by an inverse over the rows or over the columns, whichever are fewer.

    Attributes
    ----------
    directions, information
        X P, and the diagonal of G.
    free_rows, free_values, determined
        The rows that map z − Xᵀm to γ; γ itself; and which of its entries the data determine.
    residuals, leverage
        z less its posterior mean, and 1 less the diagonal of P.
    pull
        X times the residuals.
    estimates, variances
        Each β_j's estimate and variance without its own prior: its cavity.
    values
        β's posterior mean.
    """

    def __init__(self, X: Floats, F: Floats, z: Floats, means: Floats, spreads: Floats) -> None:
        self.X, self.F, self.means, self.spreads = X, F, means, spreads
        length = max(
            float(np.einsum("kn,kn->k", part, part).max(initial=0)) for part in (X[:50], F)
        )
        flat = FLAT * (length or 1.0)
        solve = self._over_rows if z.size < 1.2 * (len(X) + len(F)) else self._over_columns
        self.directions, self.free_rows, self.leverage, free_variances = solve(flat)
        self.determined: Bools = free_variances * flat < 0.01
        self.target = z - means @ X
        self.pull = self.directions @ self.target
        self.free_values = self.free_rows @ self.target
        self.values = means + spreads * self.pull
        self.residuals = z - self.values @ X - self.free_values @ F
        self.information = np.maximum(np.einsum("jn,jn->j", self.directions, X), flat)
        self.estimates = means + self.pull / self.information
        self.variances = np.maximum(1 / self.information - spreads, 1e-12 * spreads)

    def precision(self, rows: Ints) -> Floats:
        """Return the block of P for these rows."""
        hat = (self.X[:, rows].T * self.spreads) @ self.directions[:, rows]
        return np.eye(rows.size) - hat - self.F[:, rows].T @ self.free_rows[:, rows]

    def _over_rows(self, flat: float) -> tuple[Floats, Floats, Floats, Floats]:
        scaled = self.X * np.sqrt(self.spreads)[:, None]
        P = _inverse(scaled.T @ scaled, 1.0)
        PF = self.F @ P
        covariance = _inverse(PF @ self.F.T, flat)
        free_rows = covariance @ PF
        P -= PF.T @ free_rows
        return np.matmul(self.X, P, out=scaled), free_rows, 1 - P.diagonal(), covariance.diagonal()

    def _over_columns(self, flat: float) -> tuple[Floats, Floats, Floats, Floats]:
        p, both = len(self.X), np.vstack([self.X, self.F])
        covariance = _inverse(
            both @ both.T, np.append(1 / self.spreads, np.full(len(self.F), flat))
        )
        rows = covariance @ both
        leverage = np.einsum("kn,kn->n", rows, both)
        rows[:p] /= self.spreads[:, None]
        return rows[:p], rows[p:], leverage, covariance.diagonal()[p:]


def _inverse(matrix: Floats, diagonal: Floats | float) -> Floats:
    """Invert a symmetric matrix plus a diagonal. It is overwritten."""
    if not matrix.size:
        return matrix
    matrix[np.diag_indices_from(matrix)] += diagonal
    root, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed:  # Rounding has outweighed the diagonal.
        values, vectors = np.linalg.eigh(matrix)
        return (vectors / np.maximum(values, np.min(diagonal))) @ vectors.T
    lower = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
    return lower + np.tril(lower, -1).T
