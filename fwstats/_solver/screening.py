"""Guessing which coordinates a block of λ will need. A wrong guess costs time, never accuracy."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._solver.penalty import Penalty

# Gradients are extrapolated along their slope in λ, but only this far: as features enter, they
# take over some of each other's gradient.
DAMPING = 0.6
# Candidates for each coordinate that is expected to enter. With fewer, correlated designs fail
# their checks. A lasso selects no more features than there are rows, which caps the total.
PER_ENTRANT = 2
# So few candidates cost next to nothing.
MIN_ROOM = 100


class Screen:
    """The trend of the gradient along a path, and the coordinates that the last check caught."""

    def __init__(self, penalty: Penalty, n_rows: int, lam: float, gradient: Floats) -> None:
        self._penalty, self._n_rows = penalty, n_rows
        self._lam, self._gradient = lam, gradient
        self._slope = np.zeros_like(gradient)
        self._missed = np.zeros_like(gradient)

    def observe(self, lambdas: Floats, gradients: list[Floats], missed: Floats) -> None:
        """Take in the gradients up to the λ that the path has reached, and the violations found."""
        lam, gradient = lambdas[-1], gradients[-1]
        if lambdas.size > 1:
            self._lam, self._gradient = lambdas[-2], gradients[-2]
        if lam != self._lam:
            self._slope = (gradient - self._gradient) / (lam - self._lam)
        self._lam, self._gradient, self._missed = lam, gradient, missed

    def wanted(self, coefs: Floats, lam: float) -> Bools:
        """Mark the coordinates to solve for, to get from `coefs` down to `lam`."""
        l1, _, lower, upper = self._penalty
        movable = lower < upper
        if l1.size <= 2 * MIN_ROOM:
            return movable
        wanted = movable & ((coefs != 0) | (l1 == 0))
        change = (lam - self._lam) * self._slope
        expected = self._gradient + DAMPING * change
        # The further ahead the guess, the wider the margin: 25% when λ falls by 43%.
        threshold = lam * np.sqrt(lam / self._lam) if lam < self._lam else lam
        near = np.flatnonzero(np.abs(expected) > threshold * l1)
        near = near[~wanted[near] & np.where(expected[near] > 0, lower[near] < 0, upper[near] > 0)]
        entering = np.count_nonzero(np.abs(self._gradient[near] + change[near]) > lam * l1[near])
        cap = max(self._n_rows, int(wanted.sum()) // 2)
        room = max(MIN_ROOM, min(PER_ENTRANT * int(entering), cap))
        wanted[_largest(near, np.abs(expected[near]) / l1[near], room)] = True
        missed = np.flatnonzero(self._missed)
        wanted[_largest(missed, self._missed[missed], room)] = True
        # With most of a tall design in the set, the rest costs less to hold than to check.
        tall = self._n_rows >= 2 * l1.size
        return movable if tall and 2 * np.count_nonzero(wanted) > l1.size else wanted


def _largest(items: Ints, scores: Floats, count: int) -> Ints:
    return items if items.size <= count else items[np.argpartition(scores, -count)[-count:]]
