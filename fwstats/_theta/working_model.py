"""Any likelihood as a linear model with equal noise: its quadratic expansion at the null model.

With g and h the gradient and curvature in η there, the response is r = −g / √h and the design is
√h X. The intercept and the unpenalised columns are projected out of both. For a Gaussian
response this is exact.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.interrupt import checkpoint
from fwstats._runtime.team import each, split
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

    A survival model's curvature grows with a row's own time, so an early event has a huge residual,
    which overstates the noise. With `level_times`, every row at risk has the same curvature.

    Attributes
    ----------
    response
        (outputs, rows), with orthonormal rows. It has no outputs if nothing is left to explain.
    dof
        The number of independent rows, less the columns that were projected out.
    single_up_to
        The largest signal-to-noise ratio, Σv, at which the design's own precision is enough.
    """

    def __init__(self, problem: Problem, level_times: bool = False) -> None:
        self._design, self._features = problem.design, np.flatnonzero(problem.penalised)
        likelihood, data = problem.likelihood, problem.data
        coefs = problem.null.coefs.reshape(1, likelihood.n_outputs, -1)
        eta = self._design.predict(coefs)[0] if coefs.any() else np.zeros_like(likelihood.shift)
        # Classes share one curvature, and so one covariance matrix.
        curvature = likelihood.information(eta).diagonal.mean(axis=0)
        if level_times and data.family.survival:
            curvature = likelihood.weights * (curvature > 0)
        self._rows = np.flatnonzero(curvature > 0)
        n = _count_distinct(problem, self._rows)
        shares = curvature / (curvature.sum() or 1)
        self._root = np.sqrt(n * shares[self._rows])
        free = np.flatnonzero(np.append(data.penalty_factor == 0, problem.centred))
        self._basis = _orthonormal(self._weighted(free))
        self.dof = n - len(self._basis)
        residuals = self._projected(problem.null.residuals[0][:, self._rows] / self._root)
        self.response = _orthonormal(residuals)
        self._kept: NDArray[Any] | None = None
        tall = self._rows.size > 1.25 * data.X.shape[1] + len(self.response)
        rows = self._features.size if tall else self._rows.size
        single = rows**2 * self._features.size >= SINGLE_FROM
        self._dtype = np.dtype(np.float32 if single else np.float64)
        self.single_up_to = SINGLE_NORM * np.sqrt(rows) / n if single else np.inf
        if tall:
            self._compress(problem, shares, n)
        elif rows * self._features.size * self._dtype.itemsize <= KEEP_LIMIT:
            kept = np.empty((self._features.size, rows), self._dtype)
            self.visit(kept.__setitem__, 0)
            self._kept = kept

    def visit(self, function: Callable[[slice, NDArray[Any]], Any], snr: float) -> Floats:
        """Call `function` on the design a few features at a time, and add up what it returns.

        It gets their positions and a tile, with each feature as a row, which it must not write to.
        The tile's type is precise enough for products at this signal-to-noise ratio.
        """
        count, rows = self._features.size, self.response.shape[1]
        dtype = self._dtype if snr <= self.single_up_to else np.dtype(np.float64)
        width = max(TILE // max(rows, 1), 1024)

        def total(share: slice) -> Any:
            result = np.zeros(())
            for start in range(share.start, share.stop, width):
                checkpoint()
                part = slice(start, min(start + width, share.stop))
                term = function(part, self._tile(part).astype(dtype, copy=False))
                if term is not None:
                    result = np.add(result, term, out=result if result.ndim else None, dtype=float)
            return result

        shares = split(count, count * rows**2 / 16, min_length=rows // 2)
        return reduce(np.add, each(total, shares))

    def _tile(self, part: slice) -> NDArray[Any]:
        if self._kept is not None:
            return self._kept[part]
        return self._projected(self._weighted(self._features[part]))

    def _weighted(self, features: Ints) -> Floats:
        columns = self._design.columns(features).take(self._rows, axis=1)
        columns *= self._root
        return columns

    def _projected(self, columns: Floats) -> Floats:
        columns -= (columns @ self._basis.T) @ self._basis
        return columns

    def _compress(self, problem: Problem, shares: Floats, n: int) -> None:
        """Swap the rows for those of the Cholesky factor of [design, response]'s Gram matrix."""
        design, features, outputs = self._design, self._features, len(self.response)
        center = design.matrix.correlate(shares[None])[0] if problem.centred else design.center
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
        self._kept = root[: features.size].astype(self._dtype, copy=False)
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
    residuals = problem.null.residuals[0][:, rows] / (likelihood.weights[rows] * problem.unit)
    keys += generic[p + 1 :] @ residuals
    return 1 + int((np.diff(np.sort(keys)) > 1e-12).sum())
