"""Ruling out the coordinates that stay at zero, with one product with X, if possible in float32.

That takes half the time of float64, and its rounding error has a strict bound. A gradient that is
below its threshold by more than the bound is certainly below it. The few others are in doubt.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fwstats._core.arrays import Bools, Floats, Storage, is_mapped
from fwstats._runtime.interrupt import checkpoint
from fwstats._runtime.jit import kernel
from fwstats._runtime.products import thin_product
from fwstats._runtime.team import each, split
from fwstats._solver.matrix.dense import SLAB
from fwstats._solver.matrix.design import SHIFT_ABOVE, Design, Standardised
from fwstats._solver.penalty import Penalty
from fwstats._solver.shared import once

# A smaller X stays in cache, where float32 saves less than its copy costs.
MIN_ENTRIES = 2**19
# A float32 X is used as it is. A float64 X in memory gets a copy, of at most 256 MB.
MAX_COPIED = 2**26
# Columns with a root mean square in this range lose nothing that matters to float32's exponent.
SMALLEST, LARGEST = 1e-20, 1e20
# Features that the kernel takes through all λ at a time, so that their constants stay in cache.
STRIP = 512


class RoughGradients(NamedTuple):
    """The gradients of m models with C outputs, as raw products, (m, C, p), and their units."""

    products: NDArray[Any]
    #: (m, C): what a product is a multiple of, and the sum of the residuals behind it.
    sizes: Floats
    totals: Floats
    design: Design
    #: (p,): the most that each feature's gradient can be wrong by, at a size of 1.
    error: Floats

    def at(self, position: int) -> Floats:
        """Return one model's gradient, by coordinate."""
        totals = self.totals[position, :, None]
        slopes = self.products[position] * self.sizes[position, :, None]
        slopes -= totals * self.design.center
        slopes *= self.design.inverse_scale
        return np.hstack([slopes, totals]).ravel()

    def doubtful(self, lambdas: Floats, penalty: Penalty) -> Bools:
        """Mark the coordinates that, if at zero, may have reason to move at one of these λ."""
        marks = np.zeros(penalty.l1.size, np.bool_)
        columns = self.design.center, self.design.inverse_scale, self.error
        _mark(self.products, self.sizes, self.totals, *columns, lambdas, penalty, marks)
        marks[self.error.size :: self.error.size + 1] = True  # The intercepts.
        return marks


class Sieve:
    """The source of one training set's rough gradients."""

    def __init__(self, X: Storage, columns: Standardised, weights: Floats) -> None:
        self._design = columns.design
        self._single = once(_in_float32, X) if _suits_float32(X, columns) else None
        self._roots = np.sqrt(np.where(weights > 0, weights, np.inf))
        # In any order, a sum of n products errs by at most about n ε/2 Σ|x r|, and by Cauchy and
        # Schwarz Σ|x r| ≤ √(Σ w x²) √(Σ r²/w). Rounding x and r adds ε, and the rest is to spare.
        epsilon = 0 if self._single is None else (weights.size + 2) * np.finfo(np.float32).eps
        self._error = epsilon * columns.magnitude * self._design.inverse_scale

    def __call__(self, residuals: Floats) -> RoughGradients:
        """Carry (m, C, n) gradients in η to the features."""
        flat, sizes = residuals.reshape(-1, residuals.shape[-1]), np.ones(residuals.shape[:2])
        if self._single is None:
            products: NDArray[Any] = np.ascontiguousarray(self._design.matrix.correlate(flat))
        else:
            sizes = self._sizes(residuals)
            unit = flat / np.where(sizes > 0, sizes, 1).reshape(-1, 1)
            products = _correlate(unit.astype(np.float32), self._single)
        products = products.reshape(*sizes.shape, -1)
        return RoughGradients(products, sizes, residuals.sum(axis=2), self._design, self._error)

    def _sizes(self, residuals: Floats) -> Floats:
        """Return √(Σ r²/w), with no square that could underflow."""
        scaled = np.abs(residuals) / self._roots
        peaks = scaled.max(axis=2)
        scaled /= np.where(peaks > 0, peaks, 1)[:, :, None]
        return peaks * np.linalg.norm(scaled, axis=2)


def _suits_float32(X: Storage, columns: Standardised) -> bool:
    """Say whether X is dense, large and not tall, with columns that float32 can hold."""
    if not isinstance(X, np.ndarray) or X.size < MIN_ENTRIES or len(X) > 2 * X.shape[1]:
        return False
    ready = X.dtype == np.float32 and X.flags.forc and X.flags.aligned
    if not ready and (X.itemsize < 8 or X.size > MAX_COPIED or is_mapped(X)):
        return False
    size = columns.magnitude
    distinct = (size > SMALLEST) & (size < SHIFT_ABOVE * columns.scale)
    return bool(size.max() < LARGEST and (distinct | ~columns.usable).all())


def _in_float32(X: NDArray[Any]) -> NDArray[np.float32] | None:
    """Return X in float32, or None if it overflows, as a held-out row may."""
    if X.dtype == np.float32:
        return np.asarray(X)
    single = np.empty_like(X, np.float32, subok=False)
    source, target = (X, single) if single.flags.c_contiguous else (X.T, single.T)

    def convert(part: slice) -> None:
        with np.errstate(over="raise", under="ignore"):
            target[part] = source[part]

    try:
        each(convert, split(len(source), 4 * X.size))
    except FloatingPointError:
        return None
    return single


def _correlate(residuals: NDArray[np.float32], X: NDArray[np.float32]) -> NDArray[np.float32]:
    parts, width = [], max(SLAB // len(X), 1)
    for left in range(0, X.shape[1], width):
        checkpoint()
        parts.append(thin_product(residuals, X[:, left : left + width]))
    return parts[0] if len(parts) == 1 else np.hstack(parts)


@kernel
def _mark(
    products: NDArray[Any],
    sizes: Floats,
    totals: Floats,
    center: Floats,
    inverse_scale: Floats,
    error: Floats,
    lambdas: Floats,
    penalty: Penalty,
    marks: Bools,
) -> None:
    p = center.size
    for c in range(sizes.shape[1]):
        for left in range(0, p, STRIP):
            features = slice(left, min(left + STRIP, p))
            mean, unit, doubt = center[features], inverse_scale[features], error[features]
            first = c * (p + 1) + left
            l1, lower, upper = penalty.l1[first:], penalty.lower[first:], penalty.upper[first:]
            marked = marks[first:]
            for m in range(lambdas.size):
                raw, size, total, lam = (
                    products[m, c, features],
                    sizes[m, c],
                    totals[m, c],
                    lambdas[m],
                )
                for j in range(raw.size):
                    g = (raw[j] * size - total * mean[j]) * unit[j]
                    limit = lam * l1[j] - size * doubt[j]
                    marked[j] |= ((g > limit) & (lower[j] < 0)) | ((-g > limit) & (upper[j] > 0))
