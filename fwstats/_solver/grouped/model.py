"""Minimising a quadratic plus the block penalty: sweeps, and Newton steps where they crawl."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.interrupt import checkpoint
from fwstats._solver.grouped.descent import DEPTH, Iterate, descend
from fwstats._solver.grouped.hessian import GRAM, Hessian
from fwstats._solver.grouped.penalty import BlockPenalty
from fwstats._solver.grouped.spectra import Spectra
from fwstats._solver.kernels.cholesky import JITTER

# Sweeps for one λ in one step, which only a descent that rounding has stalled uses up.
MAX_SWEEPS = 5_000
# Entries that one call of the kernel may sweep before Python, and so Ctrl-C, gets a turn.
ENTRIES_PER_CALL = 2 * 10**8
# The most coordinates in a Newton step, whose matrix then takes 128 MB.
MAX_NEWTON = 4_000
# The cost of a Newton step and of one slot's update, in entries swept: LAPACK does this many
# operations in the time of one, and the work around each of them takes this many.
LAPACK_SPEED, NEWTON_OVERHEAD, SLOT_OVERHEAD = 4, 2e6, 150
# A Newton step is tried at these shares of its length.
SHARES = 0.5 ** np.arange(24)


class BlockModel:
    """One Hessian over the slots of a working set."""

    def __init__(self, hessian: Hessian, spectra: Spectra, n_slots: int) -> None:
        self.hessian, self.spectra = hessian, spectra
        self._at = Iterate.empty(n_slots, hessian.length)
        #: The λ that a chain of solutions starts from, and the coefficients' slope in λ there.
        self.trend = 0.0, np.zeros(n_slots)

    def solve(
        self,
        coefs: Floats,
        gradients: Floats,
        lambdas: Floats,
        penalty: BlockPenalty,
        tol: float,
        chained: bool,
    ) -> None:
        """Move each row of `coefs` to its model's minimum, and in the GRAM form `gradients` too.

        With `chained`, the rows have one model, and each starts from the trend of those before.
        """
        at, tol = self._at, max(tol, 1e-14 * np.abs(gradients).max())
        reached, slope = self.trend
        for m, lam in enumerate(lambdas):
            if not (chained and m):
                at.anchor[:], at.b[:], at.base[:], at.state[:] = coefs[m], coefs[m], gradients[m], 0
            if guessed := bool(chained and lam < reached):
                at.trial[:] = at.b + (lam - reached) * slope
            self._minimise(penalty, float(lam), float(tol), guessed)
            if guessed:
                slope = (at.b - coefs[max(m - 1, 0)]) / (lam - reached)
            reached = lam
            coefs[m] = at.b
            if self.hessian.form == GRAM:
                gradients[m] = at.base + at.state

    def _minimise(self, penalty: BlockPenalty, lam: float, tol: float, guessed: bool) -> None:
        """Take a Newton step whenever the sweeps since the last have cost as much as one."""
        at, hessian = self._at, self.hessian
        sweeps = since = 0
        while sweeps < MAX_SWEEPS:
            checkpoint()
            active = max(int(np.count_nonzero(at.b)), 1)
            entries = active * (hessian.width + SLOT_OVERHEAD)
            forming = 0 if hessian.form == GRAM else hessian.width / 2
            newton = active**2 * (active / 3 + forming + 100) / LAPACK_SPEED + NEWTON_OVERHEAD
            due = min(newton / entries, 20 * DEPTH + active)
            budget = max(int(min(due - since, ENTRIES_PER_CALL / entries)) + 1, DEPTH + 2)
            if descend(hessian, self.spectra, penalty, at, lam, tol, guessed, budget):
                return
            sweeps, since, guessed = sweeps + budget, since + budget, False
            if since >= due and active <= MAX_NEWTON:
                since, guessed = 0, self._guess_by_newton(penalty, lam)

    def _guess_by_newton(self, penalty: BlockPenalty, lam: float) -> bool:
        """Set `trial` by a Newton step in the non-zero blocks, where the objective is smooth."""
        from scipy.linalg import LinAlgError, cho_factor, cho_solve

        at = self._at
        firsts = at.b[penalty.starts[:-1]]
        moving = (penalty.norms(at.b) > 0) & (penalty.lower < firsts) & (firsts < penalty.upper)
        if not moving.any():
            return False
        slots, inner = penalty.slots(np.flatnonzero(moving)), penalty.take(np.flatnonzero(moving))
        b, g, hessian = at.b[slots], at.g[slots], self.hessian.part(slots)
        slope, matrix = _penalty_derivatives(inner, b, lam)
        matrix += hessian
        matrix[np.diag_indices(slots.size)] *= 1 + JITTER
        try:
            factor = cho_factor(matrix.T, overwrite_a=True, check_finite=False)
        except LinAlgError:
            return False
        step = -cho_solve(factor, g + slope, check_finite=False)
        trials = _trials(inner, b, step)
        moves = trials - b
        changes = np.einsum("mk,mk->m", moves, g + moves @ hessian / 2)
        changes += lam * (inner.value(trials) - inner.value(b))
        at.trial[:] = at.b
        # Where rounding hides every change, the whole step is right, and the kernel will see it.
        hidden = np.abs(changes[0]) <= 1e-14 * lam * inner.value(b)
        at.trial[slots] = trials[0 if hidden else changes.argmin()]
        return True


def _penalty_derivatives(penalty: BlockPenalty, b: Floats, lam: float) -> tuple[Floats, Floats]:
    """Return the gradient and the Hessian of the penalty, where no block is zero."""
    owners: Ints = np.repeat(np.arange(penalty.l1.size), penalty.sizes)
    norms = penalty.norms(b * penalty.unit)
    ridge = lam * (penalty.l1 / norms + penalty.l2)[owners] * penalty.unit**2
    # A norm has no curvature along its own direction.
    radial = np.sqrt(lam * penalty.l1 / norms)[owners] * b * penalty.unit**2 / norms[owners]
    matrix = np.outer(-radial, radial)
    matrix *= owners[:, None] == owners
    matrix[np.diag_indices(b.size)] += ridge
    return ridge * b, matrix


def _trials(penalty: BlockPenalty, b: Floats, step: Floats) -> Floats:
    """Return points along a step, the last where a block first reaches zero. Blocks stop there."""
    sizes, weighted = penalty.sizes, b * penalty.unit**2
    falls = -np.add.reduceat(weighted * step, penalty.starts[:-1]) * (penalty.l1 > 0)
    falls /= np.add.reduceat(weighted * b, penalty.starts[:-1])
    shares = np.append(SHARES, (1 + 1e-12) / max(falls.max(), 1))[:, None]
    trials = (b + shares * step) * np.repeat(shares * falls < 1, sizes, axis=1)
    return np.clip(trials, np.repeat(penalty.lower, sizes), np.repeat(penalty.upper, sizes))
