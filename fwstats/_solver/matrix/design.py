"""X standardised for one training set, with no copy, and with a last column of ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints, Storage
from fwstats._runtime.jit import kernel
from fwstats._solver.matrix.base import Matrix, StoredMatrix
from fwstats._solver.matrix.dense import DenseMatrix
from fwstats._solver.matrix.sparse import SparseMatrix

# A column whose SD is below this share of its mean varies by rounding alone: about 100 ulp.
CONSTANT_BELOW = 2e-14
# The same for a column of float32 values: 5 ulp, since real variation starts not far above.
SINGLE_CONSTANT_BELOW = 6e-7
# Centring after a product loses log10(mean / SD) digits. Past three, centre before it.
SHIFT_ABOVE = 1e3


@dataclass(frozen=True, eq=False)
class Design:
    """The n × (p + 1) matrix [(matrix − center) · inverse_scale, 1].

    A column that takes no part has an `inverse_scale` of 0.
    """

    matrix: Matrix
    center: Floats
    inverse_scale: Floats

    def predict(self, coefs: Floats) -> Floats:
        """Return linear predictors: (m, C, p + 1) → (m, C, n)."""
        flat = coefs.reshape(-1, coefs.shape[-1])
        slopes = flat[:, :-1] * self.inverse_scale
        eta = self.matrix.combine(slopes)
        eta += (flat[:, -1] - slopes @ self.center)[:, None]
        return eta.reshape(*coefs.shape[:-1], -1)

    def gradient(self, residuals: Floats) -> Floats:
        """Carry gradients in η to gradients in the coefficients: (m, C, n) → (m, C, p + 1)."""
        flat = residuals.reshape(-1, residuals.shape[-1])
        gradient = np.empty((len(flat), self.center.size + 1))
        products = np.ascontiguousarray(self.matrix.correlate(flat))
        _standardise(products, flat.sum(axis=1), self.center, self.inverse_scale, gradient)
        return gradient.reshape(*residuals.shape[:-1], -1)

    def columns(self, features: Ints) -> Floats:
        """Return these columns, each as a row: (k, n). Feature p is the column of ones."""
        p = self.center.size
        if not p:
            return np.ones((features.size, self.matrix.shape[0]))
        stored = np.minimum(features, p - 1)
        columns = np.ascontiguousarray(self.matrix.columns(stored))
        columns -= self.center[stored, None]
        columns *= self.inverse_scale[stored, None]
        columns[features == p] = 1
        return columns

    def take(self, features: Ints) -> Design:
        """Return the design of these sorted features and the column of ones."""
        if features.size == self.center.size:
            return self
        return Design(
            self.matrix.take(features), self.center[features], self.inverse_scale[features]
        )

    def gram(self, weights: Floats, at_mean: bool = False) -> Floats:
        """Return the Gram matrix of the whole design under any row weights: see `Matrix.gram`."""
        gram = self.matrix.gram(weights, self.center, at_mean)
        scale = np.append(self.inverse_scale, 1)
        gram *= scale
        gram *= scale[:, None]
        return gram


@kernel
def _standardise(
    products: Floats, totals: Floats, center: Floats, inverse_scale: Floats, out: Floats
) -> None:
    for m in range(totals.size):
        for j in range(center.size):
            out[m, j] = (products[m, j] - totals[m] * center[j]) * inverse_scale[j]
        out[m, center.size] = totals[m]


@dataclass(frozen=True, eq=False)
class Standardised:
    """A design, and the means and SDs that lead back from it to the user's columns.

    `magnitude` is the root mean square of each of those columns.
    """

    design: Design
    mean: Floats
    scale: Floats
    usable: Bools
    magnitude: Floats


def as_matrix(X: Storage) -> StoredMatrix:
    """Wrap an array or a CSC matrix."""
    return DenseMatrix(X) if isinstance(X, np.ndarray) else SparseMatrix(X)


def _were_single(values: Floats) -> bool:
    """Say whether a column was float32 before it joined a table. Whole numbers are exact."""
    with np.errstate(over="ignore"):
        return bool((values.astype(np.float32) == values).all() and (values % 1).any())


def standardise(X: Storage, weights: Floats, centred: bool, unpenalised: Bools) -> Standardised:
    """Scale X to weighted variance 1, and centre it if the model absorbs a constant."""
    matrix = as_matrix(X)
    mean, variance = matrix.moments(weights)
    scale = np.sqrt(variance)
    usable = scale > CONSTANT_BELOW * np.abs(mean)
    for feature in np.flatnonzero(usable & (scale <= SINGLE_CONSTANT_BELOW * np.abs(mean))):
        values = matrix.columns(np.array([feature]))[0, weights > 0]
        usable[feature] = X.dtype != np.float32 and not _were_single(values)
    magnitude = np.sqrt(variance + mean**2)
    if not centred:
        # With no intercept, an unpenalised constant column is the user's own intercept.
        own = ~usable & unpenalised & (mean != 0)
        scale, usable = np.where(own, np.abs(mean), scale), usable | own
        mean = np.zeros_like(mean)
    scale[~usable] = 1
    center = mean
    far = usable & (np.abs(mean) > SHIFT_ABOVE * scale)
    if far.any():
        matrix, shift = matrix.shifted(np.where(far, mean, 0))
        center = matrix.moments(weights)[0]  # What is left of the mean, to full precision.
        mean = shift + center
    return Standardised(Design(matrix, center, usable / scale), mean, scale, usable, magnitude)
