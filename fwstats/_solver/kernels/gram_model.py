"""A quadratic model of the loss, held as the Gram matrix of the working set."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._families import Curvature
from fwstats._runtime.interrupt import checkpoint
from fwstats._solver.kernels.gram_descent import Factor, descend
from fwstats._solver.panel import Panel
from fwstats._solver.penalty import Penalty

# The most coordinates given a Gram matrix: 128 MB, and up to as much again for its factor.
MAX_GRAM = 4_000
# Gram entries that one call of the kernel may sweep before Python, and so Ctrl-C, gets a turn.
ENTRIES_PER_CALL = 3 * 10**7


class GramModel:
    """The Hessian over the working set's slots, and the Cholesky factor of its active part."""

    def __init__(self, gram: Floats) -> None:
        self.gram = gram
        self.factor = Factor.empty(len(gram))

    def update(self, panel: Panel, slots: Ints, curvature: Curvature, floor: float) -> None:
        """Compute the Hessian's rows for slots that are new, or that hold a new coordinate."""
        k = panel.positions.size
        if k > len(self.gram):
            self._grow(max(k, min(k + k // 2, MAX_GRAM)))
        panel.fill_gram(self.gram, slots, curvature)
        self.gram[slots, slots] += floor
        if slots.size == k or self.factor.is_member[slots].any():
            self.factor.is_member[:] = False
            self.factor.counts[0] = 0

    def _grow(self, capacity: int) -> None:
        gram, old = self.gram, self.factor
        k, size = len(gram), old.counts[0]
        self.gram = np.empty((capacity, capacity))
        self.gram[:k, :k] = gram
        self.factor = Factor.empty(capacity)._replace(counts=old.counts, ridge=old.ridge)
        self.factor.U[:size, :size] = old.U[:size, :size]
        self.factor.members[:k], self.factor.is_member[:k] = old.members, old.is_member
        self.factor.added[:k] = old.added

    def solve(
        self,
        coefs: Floats,
        gradients: Floats,
        lambdas: Floats,
        penalty: Penalty,
        tol: float,
        chained: bool,
    ) -> None:
        """Move each row of `coefs` to its model's minimum, and `gradients` with it."""
        budget = 1 + ENTRIES_PER_CALL // coefs.shape[1] ** 2
        arguments = (self.gram, self.factor, coefs, gradients, lambdas, penalty)
        tol = max(tol, 1e-14 * np.abs(gradients).max())
        done = 0
        while done < lambdas.size:
            checkpoint()
            done = descend(*arguments, tol, chained, done, budget)
