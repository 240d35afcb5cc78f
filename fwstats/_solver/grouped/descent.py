"""Block coordinate descent on a quadratic model, with Anderson's extrapolation.

The model is baseᵀδ + δᵀHδ / 2 plus the penalty, for the move δ = b − anchor. Each block moves to
its exact minimum. Sweeps cover the non-zero blocks until they settle, and then all the blocks.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._runtime.jit import kernel, subkernel
from fwstats._solver.grouped.hessian import DENSE, Hessian, pull, push
from fwstats._solver.grouped.penalty import BlockPenalty, block_violation, worst_violation
from fwstats._solver.grouped.spectra import Spectra
from fwstats._solver.kernels.cholesky import axpy, dot
from fwstats._solver.kernels.gram_descent import coordinate_minimum

# Sweeps between extrapolations: the depth that Bertrand and Massias (2021) recommend.
DEPTH = 5
# Newton's steps for a block's norm converge quadratically, and mostly take two or three.
MAX_ROOT_STEPS = 60


class Iterate(NamedTuple):
    """Where a descent stands. `g` is each block's gradient when it was last read."""

    anchor: Floats
    base: Floats
    b: Floats
    g: Floats
    state: Floats
    #: A point to move to if it is better, and its state.
    trial: Floats
    trial_state: Floats
    #: The last DEPTH + 1 values of b, and scratch space.
    history: Floats
    work: Floats
    system: Floats

    @classmethod
    def empty(cls, k: int, length: int) -> Iterate:
        """Return the arrays for k slots, and a state of this length."""
        anchor, base, b, g, trial = np.zeros((5, k))
        state, trial_state = np.zeros((2, length))
        scratch = np.zeros((DEPTH + 1, k)), np.zeros((3, k)), np.zeros((DEPTH, DEPTH + 1))
        return cls(anchor, base, b, g, state, trial, trial_state, *scratch)


@subkernel
def _is_zero(b: Floats, start: int, stop: int) -> bool:
    total = 0.0
    for j in range(start, stop):
        total += abs(b[j])
    return total == 0


@subkernel
def _shrink(targets: Floats, values: Floats, l1: float, l2: float, size: float) -> None:
    """Replace c by the u that minimises Σ (d + l2) u² / 2 − cᵀu + l1 ‖u‖. `size` guesses ‖u‖.

    It is c t / ((d + l2) t + l1), where t = ‖u‖ solves ‖c / ((d + l2) t + l1)‖⁻¹ = 1. The left side
    is concave, so Newton's steps are left of the root after the first, and climb to it.
    """
    largest = 0.0
    for value in values:
        largest = max(largest, value)
    least = (math.sqrt(dot(targets, targets)) - l1) / (largest + l2)
    if least <= 0:
        for r in range(targets.size):
            targets[r] = 0
        return
    size = max(size, least)
    for _ in range(MAX_ROOT_STEPS):
        total = slope = 0.0
        for r in range(targets.size):
            inverse = 1 / ((values[r] + l2) * size + l1)
            square = (targets[r] * inverse) ** 2
            total += square
            slope += square * inverse * (values[r] + l2)
        step = total * (math.sqrt(total) - 1) / slope
        size = max(size + step, least)
        if abs(step) <= 1e-6 * size:  # What is left is about its square.
            break
    for r in range(targets.size):
        targets[r] *= size / ((values[r] + l2) * size + l1)


@subkernel
def _block_minimum(
    spectra: Spectra, penalty: BlockPenalty, block: int, at: Iterate, lam: float
) -> None:
    """Write the block's best coefficients, with the others held, in the first row of `work`."""
    start, stop = penalty.starts[block], penalty.starts[block + 1]
    first, rank, count = spectra.firsts[block], spectra.ranks[block], stop - start
    l1, l2 = lam * penalty.l1[block], lam * penalty.l2[block]
    values, unit = spectra.entries[first : first + rank], penalty.unit[start:stop]
    b, g, u = at.b[start:stop], at.g[start:stop], at.work[0, start:stop]
    if count == 1:
        square, bounds = unit[0] ** 2, (penalty.lower[block], penalty.upper[block])
        u[0] = coordinate_minimum(
            b[0], g[0], values[0] * square, l1 * unit[0], l2 * square, bounds[0], bounds[1]
        )
        return
    slopes, targets, vectors = (
        at.work[1, :count],
        at.work[2, :rank],
        spectra.entries[first + rank :],
    )
    for j in range(count):
        u[j], slopes[j] = b[j] * unit[j], g[j] / unit[j]
    for r in range(rank):
        vector, along, slope = vectors[r * count :], 0.0, 0.0
        for j in range(count):
            along += vector[j] * u[j]
            slope += vector[j] * slopes[j]
        targets[r] = values[r] * along - slope
    _shrink(targets, values, l1, l2, math.sqrt(dot(u, u)))
    for j in range(count):
        u[j] = 0
    for r in range(rank):
        axpy(targets[r], vectors[r * count :], u)
    for j in range(count):
        u[j] /= unit[j]


@subkernel
def _sweep(
    hessian: Hessian,
    spectra: Spectra,
    penalty: BlockPenalty,
    at: Iterate,
    lam: float,
    tol: float,
    whole: bool,
) -> float:
    """Minimise over each block in turn, and return the largest violation met."""
    b, steps, worst = at.b, at.work[0], 0.0
    for block in range(penalty.l1.size):
        start, stop = penalty.starts[block], penalty.starts[block + 1]
        idle = _is_zero(b, start, stop)
        if idle and not whole:
            continue
        pull(hessian, start, stop, at.state, at.base, at.g)
        found = block_violation(penalty, block, b, at.g, lam)
        worst = max(worst, found)
        if idle and found <= tol:
            continue
        _block_minimum(spectra, penalty, block, at, lam)
        for j in range(start, stop):
            steps[j], b[j] = steps[j] - b[j], steps[j]
        push(hessian, start, stop, steps, at.state)
    return worst


@subkernel
def _try(hessian: Hessian, penalty: BlockPenalty, at: Iterate, lam: float) -> None:
    """Move to `trial` if it lowers the objective. A block that it takes through zero stops there.

    The change is summed from differences, so that it keeps its digits near the minimum.
    """
    b, trial, unit, steps, middle = at.b, at.trial, penalty.unit, at.work[0], at.trial_state
    for i in range(middle.size):
        middle[i] = 0
    change = 0.0
    for block in range(penalty.l1.size):
        start, stop = penalty.starts[block], penalty.starts[block + 1]
        before = after = along = growth = 0.0
        for j in range(start, stop):
            along += b[j] * trial[j] * unit[j] ** 2
        kept = along > 0 or penalty.l1[block] == 0
        for j in range(start, stop):
            trial[j] = min(max(trial[j], penalty.lower[block]), penalty.upper[block]) if kept else 0
            steps[j] = trial[j] - b[j]
            before += (b[j] * unit[j]) ** 2
            after += (trial[j] * unit[j]) ** 2
            growth += steps[j] * (trial[j] + b[j]) * unit[j] ** 2
        if before + after > 0:
            slope = penalty.l1[block] / (math.sqrt(before) + math.sqrt(after))
            change += lam * growth * (slope + penalty.l2[block] / 2)
            push(hessian, start, stop, steps, middle)
    if hessian.form == DENSE:
        change += dot(steps, at.base) + dot(middle, at.state) + dot(middle, middle) / 2
    # A quadratic changes by the step times its gradient half way along.
    for i in range(middle.size):
        middle[i] = at.state[i] + middle[i] / 2
    if hessian.form != DENSE:
        pull(hessian, 0, b.size, middle, at.base, at.work[1])
        change += dot(steps, at.work[1])
    if change < 0:
        for j in range(b.size):
            b[j] = trial[j]
        for i in range(middle.size):
            at.state[i] += 2 * (middle[i] - at.state[i])


@subkernel
def _extrapolate(at: Iterate) -> bool:
    """Set `trial` to the mix of the last iterates whose mix of moves is shortest, if it exists."""
    moves, system, trial = at.history, at.system, at.trial
    for r in range(DEPTH):
        for j in range(trial.size):
            moves[r, j] = moves[r + 1, j] - moves[r, j]
        for c in range(r + 1):
            system[r, c] = system[c, r] = dot(moves[r], moves[c])
        system[r, r] *= 1 + 1e-10
        system[r, DEPTH] = 1
    for r in range(DEPTH):
        if not system[r, r] > 0:
            return False
        for other in range(DEPTH):
            if other != r:
                ratio = system[other, r] / system[r, r]
                for c in range(r, DEPTH + 1):
                    system[other, c] -= ratio * system[r, c]
    total = earlier = 0.0
    for r in range(DEPTH):
        total += system[r, DEPTH] / system[r, r]
    for j in range(trial.size):
        trial[j] = at.b[j]
    for r in range(1, DEPTH):
        earlier += system[r - 1, DEPTH] / system[r - 1, r - 1] / total
        axpy(-earlier, moves[r], trial)
    return math.isfinite(earlier)


@kernel
def descend(
    hessian: Hessian,
    spectra: Spectra,
    penalty: BlockPenalty,
    at: Iterate,
    lam: float,
    tol: float,
    guessed: bool,
    budget: int,
) -> bool:
    """Sweep until no violation is above `tol`, and say whether `budget` sweeps were enough.

    With `guessed`, `at.trial` is tried first. Either way, all of `at.g` is current at the end.
    """
    whole, kept = True, 0
    for count in range(1, budget + 1):
        if guessed:
            _try(hessian, penalty, at, lam)
        settled = _sweep(hessian, spectra, penalty, at, lam, tol, whole) <= tol
        if settled or count == budget:
            # A sweep met each block before the later ones moved.
            pull(hessian, 0, at.b.size, at.state, at.base, at.g)
            if worst_violation(penalty, at.b, at.g, lam) <= tol:
                return True
        for j in range(at.b.size):
            at.history[kept, j] = at.b[j]
        kept = (kept + 1) % (DEPTH + 1)
        guessed = kept == 0 and not settled and _extrapolate(at)
        whole = settled or kept == 0
    return False
