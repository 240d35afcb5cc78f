"""The columns behind a set of coordinates.

A coordinate is one coefficient: output c of feature j is number c (p + 1) + j, and feature p is
the intercept.
"""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._families import Curvature
from fwstats._runtime.interrupt import checkpoint
from fwstats._solver.matrix.dense import COPY_LIMIT, TILE
from fwstats._solver.matrix.design import Design


class Panel:
    """Products with the columns of k coordinates, in the order given."""

    def __init__(self, whole: Design, coordinates: Ints, n_outputs: int) -> None:
        p = whole.center.size
        self.outputs, features = np.divmod(coordinates, p + 1)
        used = np.flatnonzero(np.bincount(features, minlength=p + 1)[:p])
        self.design = whole.take(used)
        #: The column of `design` that each coordinate multiplies.
        self.positions = np.searchsorted(used, features)
        self._shape = (n_outputs, used.size + 1)
        self._places = self.outputs * (used.size + 1) + self.positions

    def predict(self, coefs: Floats) -> Floats:
        """Return linear predictors: (m, k) → (m, C, n)."""
        spread = np.zeros((len(coefs), self._shape[0] * self._shape[1]))
        spread[:, self._places] = coefs
        return self.design.predict(spread.reshape(-1, *self._shape))

    def gradient(self, residuals: Floats) -> Floats:
        """Carry gradients in η to the coordinates: (m, C, n) → (m, k)."""
        return self.design.gradient(residuals).reshape(len(residuals), -1).take(self._places, 1)

    def directions(self, slots: Ints) -> Floats:
        """Return the change in η for a unit change in each of a few coordinates: (m, C, n)."""
        columns, n_outputs = self.design.columns(self.positions[slots])[:, None], self._shape[0]
        return (
            columns * np.eye(n_outputs)[self.outputs[slots], :, None] if n_outputs > 1 else columns
        )

    def fill_gram(self, gram: Floats, slots: Ints, curvature: Curvature) -> None:
        """Write these rows and columns of the Hessian in the coordinates."""
        n_outputs, n = curvature.diagonal.shape
        k = self.positions.size
        if slots.size == k and k * n <= (COPY_LIMIT if curvature.couples else 2 * TILE):
            gram[:k, :k] = curvature.gram(self.design.columns(self.positions), self.outputs)
            return
        if slots.size == k and not curvature.couples:
            whole = self.design.gram(curvature.diagonal[0])
            gram[:k, :k] = whole.take(self.positions, 0).take(self.positions, 1)
            return
        height = max(2 * TILE // (n_outputs * n), 16)
        for top in range(0, slots.size, height):
            checkpoint()
            chunk = slots[top : top + height]
            rows = self.gradient(curvature.apply(self.directions(chunk)))
            gram[chunk, :k] = rows
            if slots.size < k:
                gram[:k, chunk] = rows.T
