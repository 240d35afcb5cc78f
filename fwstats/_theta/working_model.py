"""Any likelihood as a linear model with equal noise: its quadratic expansion at the null model.

With g and h the gradient and curvature in η there, the response is r = −g / √h and the design is
√h X. The intercept and the unpenalised columns are projected out of both. For a Gaussian
response this is exact.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwstats._data import Floats, Ints
from fwstats._interrupt import checkpoint
from fwstats._solver import Problem

# Entries of the design formed at a time: 1 MB, so that a tile and its product stay in cache.
TILE = 2**17
# Tiles are kept between passes while they fit in these bytes. Past that X is read again.
KEEP_LIMIT = 2**26
# From this many multiplications in a product of the design with itself, it is held in float32,
# which BLAS multiplies twice as fast. θ is an estimate, and moves by far less than its error.
SINGLE_FROM = 5e7
# A covariance matrix I + X diag(v) Xᵀ has a norm of about Σv · n / √rows. Up to this norm,
# float32 sums leave the log-likelihood good to about 0.01.
SINGLE_NORM = 3e4
# A direction with less than this share of the largest squared length is rounding.
NEGLIGIBLE = 1e-11


class WorkingModel:
    """The penalised features and the response, in the smaller of the n × n and p × p forms.

    Only inner products matter, so a design with more rows than columns is replaced by a square
    root of its Gram matrix. A column has a squared length of about the number of rows.

    Attributes
    ----------
    response
        (outputs, rows), with orthonormal rows. It has no outputs if nothing is left to explain.
    dof
        The number of independent rows, less the columns that were projected out.
    single_up_to
        The largest signal-to-noise ratio, Σv, at which the design's own precision is enough.
    """

    def __init__(self, problem: Problem) -> None:
        self._design, self._features = problem.design, np.flatnonzero(problem.penalised)
        likelihood, data = problem.likelihood, problem.data
        coefs = problem.null_coefs.reshape(1, likelihood.n_outputs, -1)
        eta = self._design.predict(coefs)[0] if coefs.any() else np.zeros_like(likelihood.shift)
        # Classes share one curvature, and so one covariance matrix.
        curvature = likelihood.curvature(eta).diagonal.mean(axis=0)
        self._rows = np.flatnonzero(curvature > 0)
        n = _count_distinct(problem, self._rows)
        shares = curvature / (curvature.sum() or 1)
        self._root = np.sqrt(n * shares[self._rows])
        centred = data.intercept or likelihood.shift_invariant
        free = np.flatnonzero(np.append(data.penalty_factor == 0, centred))
        self._basis = _orthonormal(self._weighted(free))
        self.dof = n - len(self._basis)
        residuals = self._projected(problem.null_residuals[:, self._rows] / self._root)
        self.response = _orthonormal(residuals)
        self._kept: list[tuple[slice, NDArray[Any]]] | None = None
        tall = self._rows.size > 1.25 * data.X.shape[1] + len(self.response)
        rows = self._features.size if tall else self._rows.size
        single = rows**2 * self._features.size >= SINGLE_FROM
        self._dtype = np.dtype(np.float32 if single else np.float64)
        self.single_up_to = SINGLE_NORM * np.sqrt(rows) / n if single else np.inf
        if tall:
            self._compress(problem, shares, n, centred)
        elif rows * self._features.size * self._dtype.itemsize <= KEEP_LIMIT:
            self._kept = list(self._read())

    def tiles(self, snr: float) -> Iterator[tuple[slice, NDArray[Any]]]:
        """Yield the design a few features at a time, each feature as a row. Do not write to it.

        Its type is precise enough for products at this signal-to-noise ratio.
        """
        for part, tile in self._read() if self._kept is None else self._kept:
            checkpoint()
            yield part, tile if snr <= self.single_up_to else tile.astype(np.float64)

    def _read(self) -> Iterator[tuple[slice, NDArray[Any]]]:
        width = max(TILE // max(self._rows.size, 1), 1024)
        for start in range(0, self._features.size, width):
            checkpoint()
            part = slice(start, start + width)
            tile = self._projected(self._weighted(self._features[part]))
            yield part, tile.astype(self._dtype, copy=False)

    def _weighted(self, features: Ints) -> Floats:
        columns = self._design.columns(features).take(self._rows, axis=1)
        columns *= self._root
        return columns

    def _projected(self, columns: Floats) -> Floats:
        columns -= (columns @ self._basis.T) @ self._basis
        return columns

    def _compress(self, problem: Problem, shares: Floats, n: int, centred: bool) -> None:
        """Swap the rows for those of the Cholesky factor of [design, response]'s Gram matrix."""
        design, features, outputs = self._design, self._features, len(self.response)
        center = design.matrix.correlate(shares[None])[0] if centred else design.center
        recentred = replace(design, center=center)
        whole = problem.gram if problem.likelihood.quadratic else recentred.gram(shares)
        others = np.zeros((outputs + len(self._basis), shares.size))
        others[:, self._rows] = np.vstack([self.response, self._basis]) * self._root
        cross, removed = np.split(recentred.gradient(others[None])[0][:, features], [outputs])
        inner = n * whole[np.ix_(features, features)] - removed.T @ removed
        gram = np.block([[inner, cross.T], [cross, np.eye(outputs)]])
        # Duplicated columns, or a perfect fit, make it singular.
        gram += np.diag(np.r_[np.full(features.size, n), np.ones(outputs)] * 1e3 * NEGLIGIBLE)
        root = np.linalg.cholesky(gram)
        self._kept = [(slice(None), root[: features.size].astype(self._dtype, copy=False))]
        self.response = root[features.size :]


def _orthonormal(vectors: Floats) -> Floats:
    """Return orthonormal rows that span these rows."""
    if not vectors.size:
        return vectors[:0]
    _, lengths, basis = np.linalg.svd(vectors, full_matrices=False)
    return basis[lengths**2 > NEGLIGIBLE * lengths[0] ** 2]


def _count_distinct(problem: Problem, rows: Ints) -> int:
    """Count the different rows, by a generic combination of their features and residuals.

    A repeated row, or a weight of 2, would otherwise pass for a replicate that shows no noise.
    """
    likelihood = problem.likelihood
    p, outputs = problem.scale.size, likelihood.n_outputs
    generic = np.sin(np.arange(1, p + 2 + outputs) ** 2.0)
    keys = problem.design.predict(generic[None, None, : p + 1])[0, 0, rows] / np.sqrt(p)
    residuals = problem.null_residuals[:, rows] / (likelihood.weights[rows] * problem.unit)
    keys += generic[p + 1 :] @ residuals
    return 1 + int((np.diff(np.sort(keys)) > 1e-12).sum())
