"""Knockoffs: copies of the features that keep their correlations and know nothing of y.

With Ω the features' precision matrix and S diagonal, X̃ = X − SΩX + noise of covariance 2S − SΩS.
The unpenalised columns and the common factors are held fixed: only what they leave is copied.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from fwstats._core.arrays import Floats
from fwstats._inference.claims.knockoffs import dependence
from fwstats._inference.claims.knockoffs.neighbours import span, unit_rows

# The eigenvalues of A = √S Ω √S must stay below 2. Near that, features and knockoffs together are
# collinear; far below it, each knockoff is too like its feature. Maximum entropy gives about this.
REACH = 1.4
# The root of 2 − A, by a Chebyshev series on [0, REACH] that is good to 1e-8.
ROOT_SERIES = chebyshev.Chebyshev.interpolate(lambda t: (2 - REACH * (t + 1) / 2) ** 0.5, 12).coef
# A Gram matrix whose eigenvalues span more than this is singular for the exact construction.
MAX_CONDITION = 1e6
# The features whose knockoffs are checked against their closest neighbours.
N_CHECKED = 2_000


class Knockoffs:
    """Draws knockoffs of the rows of X, given the rows of `fixed`.

    Attributes
    ----------
    exact
        There are rows enough for Barber and Candès's construction, which keeps the sample's own
        correlations exactly and needs no model of the features.
    n_factors
        The common factors that are held fixed.
    """

    def __init__(self, X: Floats, fixed: Floats) -> None:
        p, n = X.shape
        self._X, self._basis = X, span(fixed)
        units = unit_rows(self._outside(X))
        self.exact, self.n_factors = False, 0
        if 2 * p <= n - len(self._basis):
            values, vectors = np.linalg.eigh(units @ units.T)
            self.exact = bool(values[0] * MAX_CONDITION > values[-1])
        if self.exact:
            precision: Any = (vectors / values) @ vectors.T
        else:
            common = dependence.factors(units, n - len(self._basis))
            self._basis, self.n_factors = np.vstack([self._basis, common]), len(common)
            units = unit_rows(self._outside(X))
            precision = dependence.precision(units, n - len(self._basis))
        self._units, self._lengths = units, np.linalg.norm(self._outside(X), axis=1)[:, None]
        self._root = np.sqrt(_separations(precision))[:, None]
        self._A = precision * self._root * self._root.T
        self._A = self._A if self.exact else sparse.csr_array(self._A)
        self._shift = self._root**2 * (precision @ units)

    def draw(self, rng: np.random.Generator) -> Floats:
        """Return one knockoff for each row of X."""
        noise = self._outside(rng.standard_normal(self._X.shape))
        if self.exact:
            noise = np.linalg.qr(np.vstack([self._units, noise]).T)[0].T[len(noise) :]
            noise *= rng.choice([-1, 1], (len(noise), 1))  # QR fixes the signs by a rule.
        else:
            noise /= np.sqrt(noise.shape[1] - len(self._basis))
        # Clenshaw's recurrence.
        later, last = np.zeros_like(noise), ROOT_SERIES[-1] * noise
        for degree in range(len(ROOT_SERIES) - 2, -1, -1):
            mapped = (self._A @ last) * (2 / REACH) - last
            later, last = last, ROOT_SERIES[degree] * noise + (2 if degree else 1) * mapped - later
        return self._X + (self._root * last - self._shift) * self._lengths

    def mismatch(self, knockoffs: Floats) -> float:
        """Return the share of features that are plainly closer to another than their knockoff is.

        Chance would make as many knockoffs closer, so that share is taken off.
        """
        if self.exact or len(knockoffs) < 2:
            return 0.0
        chosen = np.arange(0, len(knockoffs), -(-len(knockoffs) // N_CHECKED))
        real, copies = self._units, unit_rows(self._outside(knockoffs[chosen]))
        gaps = np.empty(chosen.size)
        for part in np.array_split(np.arange(chosen.size), 1 + chosen.size // 256):
            tops = []
            for rows in real[chosen[part]], copies[part]:
                sizes = np.abs(rows @ real.T)
                sizes[np.arange(part.size), chosen[part]] = 0
                tops.append(np.arctanh(np.minimum(sizes.max(axis=1), 0.999)))
            gaps[part] = (tops[0] - tops[1]) * np.sqrt(real.shape[1] - len(self._basis))
        return float((gaps > 2).mean() - (gaps < -2).mean())

    def _outside(self, rows: Floats) -> Floats:
        return rows - (rows @ self._basis.T) @ self._basis


def _separations(precision: Any) -> Floats:
    """Return S's diagonal: each feature's conditional variance, less where it has close neighbours.

    By Gershgorin's theorem, no eigenvalue of A then exceeds REACH. That bound is loose for a dense
    matrix, so there the largest eigenvalue is found, and S grows until it is reached.
    """
    scale = np.sqrt(precision.diagonal())
    sums = abs(precision) @ (1 / scale) / scale
    root = np.sqrt(np.minimum(REACH / sums, 1)) / scale
    if sparse.issparse(precision):
        return root**2
    return root**2 * REACH / np.linalg.eigvalsh(precision * root * root[:, None])[-1]
