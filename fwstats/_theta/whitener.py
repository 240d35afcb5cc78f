"""Solving with the Cholesky factor of a covariance matrix, by matrix products alone.

NumPy has no triangular solver, and SciPy's holds the GIL, which would make the folds take turns.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Rows of the factor in one product: enough for BLAS to run at speed, few enough to skip its zeros.
BAND = 64


class Whitener:
    """The map x → L⁻¹ x, for the lower triangle L of V = L Lᵀ.

    Attributes
    ----------
    log_det
        log det V.
    """

    def __init__(self, covariance: NDArray[np.float64]) -> None:
        root = np.linalg.cholesky(covariance)
        self.log_det = 2 * float(np.log(root.diagonal()).sum())
        edges = np.linspace(0, len(root), 2 + len(root) // BAND).astype(int)
        # A band maps the entries already solved for, and its own raw ones, to its solution.
        self._bands = []
        for top, bottom in pairwise(edges):
            inverse = np.linalg.inv(root[top:bottom, top:bottom])
            self._bands.append(np.hstack([-inverse @ root[top:bottom, :top], inverse]).T)

    def __call__(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return L⁻¹ x for each row x, in the rows' own precision."""
        white = rows.copy()
        for band in self._bands:
            bottom, height = band.shape
            solved = white[:, :bottom] @ band.astype(white.dtype, copy=False)
            white[:, bottom - height : bottom] = solved
        return white
