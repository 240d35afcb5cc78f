"""The blocks outside a working set: which may soon enter, and whether any should have."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._runtime.jit import kernel
from fwstats._solver.grouped.penalty import BlockPenalty
from fwstats._solver.panel import Panel
from fwstats._solver.problem import Problem

# Pulls are extrapolated along their slope in λ, but only this far: as blocks enter, they take over
# some of each other's gradient.
DAMPING = 0.3
# Candidates for each block that the undamped slope expects to enter, and so many more.
PER_ENTRANT, SPARE = 2, 25


class Screen:
    """The trend of each block's pull along a path. A wrong guess costs time, never accuracy."""

    def __init__(self, problem: Problem, whole: BlockPenalty, lam: float, gradient: Floats) -> None:
        self._problem, self._whole, self._sizes = problem, whole, whole.sizes
        self._lam, self._pulls = lam, whole.pulls(gradient)
        self._slope = np.zeros_like(self._pulls)
        self._missed = np.zeros(whole.l1.size, np.bool_)
        self._error: Floats | None = None

    def wanted(self, active: Ints, lam: float) -> Bools:
        """Mark the blocks to solve for, to get down to `lam` from where these are non-zero."""
        l1, sizes, n = self._whole.l1, self._sizes, self._problem.likelihood.weights.size
        wanted = l1 == 0
        wanted[active] = True
        change = (lam - self._lam) * self._slope
        expected = self._pulls + DAMPING * change
        near = np.flatnonzero(~wanted & ((expected > lam * l1) | self._missed))
        # A block that is held at a bound pulls hard for nothing, so those that were missed lead.
        near = near[np.lexsort((-expected[near] / l1[near], ~self._missed[near]))]
        entering = (self._pulls[near] + change[near] > lam * l1[near]) | self._missed[near]
        # No more blocks than rows are non-zero at a group lasso's minimum.
        room = min(PER_ENTRANT * int(entering.sum()), max(n // 2, active.size)) + SPARE
        wanted[near[:room]] = True
        wanted[0] |= not wanted.any()
        # With most of a tall design in the set, the rest costs less to hold than to check.
        total = self._whole.unit.size
        return wanted | (n >= 2 * total and 2 * (sizes @ wanted) > total)

    def check(self, batch: Floats, residuals: Floats, outside: Bools, tol: float) -> Floats:
        """Return the worst violation `outside` at each λ before the first that fails."""
        pulls, errors = self._rough_pulls(residuals)
        doubtful = (pulls + errors > batch[:, None] * self._whole.l1).any(axis=0) & outside
        worst, self._missed = np.zeros(batch.size), np.zeros_like(outside)
        if doubtful.any():
            theirs = self._whole.take(np.flatnonzero(doubtful))
            panel = Panel(self._problem.design, theirs.coordinates, residuals.shape[1])
            gradients = panel.gradient(residuals)
            worst = theirs.violations(np.zeros_like(gradients), gradients, batch)
            lower, upper = np.repeat([theirs.lower, theirs.upper], theirs.sizes, axis=1)
            gradients *= np.where(gradients > 0, lower < 0, upper > 0) / theirs.unit
            limits = batch[:, None] * theirs.l1
            self._missed[doubtful] = (theirs.norms(gradients) > limits).any(axis=0)
        passed = int(np.append(worst > tol, True).argmax())
        last = min(passed, batch.size - 1)
        if last:
            self._lam, self._pulls = batch[last - 1], pulls[last - 1]
        if batch[last] != self._lam:
            self._slope = (pulls[last] - self._pulls) / (batch[last] - self._lam)
        self._lam, self._pulls = batch[last], pulls[last]
        return worst[:passed]

    def _rough_pulls(self, residuals: Floats) -> tuple[Floats, Floats]:
        """Return each penalised block's pull at each λ, and the most that it can be wrong by."""
        rough, whole = self._problem.sieve(residuals), self._whole
        if self._error is None:
            self._error = whole.pulls(np.tile(np.append(rough.error, 0), residuals.shape[1]))
            p = rough.error.size
            self._outputs, features = np.divmod(whole.coordinates, p + 1)
            self._features = np.minimum(features, p - 1)  # An intercept's block is never outside.
            self._centers = rough.design.center[self._features]
            self._scales = rough.design.inverse_scale[self._features] / whole.unit
        pulls = np.empty((whole.l1.size, len(residuals)))
        slots = self._outputs, self._features, self._centers, self._scales
        _fill(rough.products, rough.sizes, rough.totals, *slots, whole.starts, pulls)
        return pulls.T, rough.sizes.max(axis=1)[:, None] * self._error


@kernel
def _fill(
    products: NDArray[Any],
    sizes: Floats,
    totals: Floats,
    outputs: Ints,
    features: Ints,
    centers: Floats,
    scales: Floats,
    starts: Ints,
    pulls: Floats,
) -> None:
    """Fill in the (blocks, m) norms of the gradients that `RoughGradients.at` would give."""
    for m in range(len(products)):
        for block in range(len(pulls)):
            total = 0.0
            for j in range(np.uintp(starts[block]), np.uintp(starts[block + 1])):
                c = np.uintp(outputs[j])
                raw = products[m, c, np.uintp(features[j])] * sizes[m, c]
                total += ((raw - totals[m, c] * centers[j]) * scales[j]) ** 2
            pulls[block, m] = math.sqrt(total)
