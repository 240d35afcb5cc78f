"""Active-set coordinate descent on a Gram matrix.

Sweeps decide which coefficients are non-zero, and their signs. Between sweeps the non-zero ones
move together to their minimum for those signs, which on correlated columns would take hundreds of
sweeps. The kernels update the coefficients `b` and the quadratic's gradient `g` in place.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._runtime.jit import kernel, subkernel
from fwstats._solver.kernels.certificate import worst_violation
from fwstats._solver.kernels.cholesky import (
    JITTER,
    add_four_rows,
    axpy,
    dot,
    extend,
    remove,
    solve_lower,
    solve_upper,
)
from fwstats._solver.penalty import Penalty

# A factor made for another ridge still gives descent steps, shrinking the error by at least 4.
RIDGE_DRIFT = 1.25
# Factoring this many coordinates costs no more than the Python around one call.
CHEAP_FACTOR = 256
# Beyond that, the factor must pay its way: each sweep so far earns it this many new members.
MEMBERS_PER_SWEEP = 16
# New members are factored this many at a time: few enough for their columns to stay in cache.
BATCH = 16
# Far more sweeps than any solvable problem has needed; it ends those that rounding has stalled.
MAX_SWEEPS = 2_000


class Factor(NamedTuple):
    """The Cholesky factor of the active set, which lasts from one λ and one call to the next."""

    R: Floats
    members: Ints
    is_member: Bools
    #: How many members there are, and how many sweeps the current λ has had.
    counts: Ints
    #: One value: the λ that the ridge in R belongs to, or 0 where there is no ridge.
    ridge: Floats
    #: Three rows of scratch space.
    work: Floats

    @classmethod
    def empty(cls, capacity: int) -> Factor:
        """Return a factor with no members. Its memory is touched only as it fills."""
        return cls(
            np.empty((capacity, capacity)),
            np.zeros(capacity, np.intp),
            np.zeros(capacity, np.bool_),
            np.zeros(2, np.intp),
            np.zeros(1),
            np.zeros((3, capacity)),
        )


@subkernel
def coordinate_minimum(
    b: float, g: float, curvature: float, l1: float, l2: float, lower: float, upper: float
) -> float:
    """Return the minimiser along one coordinate: soft-threshold, shrink, clip."""
    target = curvature * b - g
    shrunk = math.copysign(max(abs(target) - l1, 0.0), target) / (curvature + l2)
    return min(max(shrunk, lower), upper)


@subkernel
def _sweep(
    gram: Floats, b: Floats, g: Floats, lam: float, penalty: Penalty, tol: float, skip: Bools
) -> None:
    l1, l2, lower, upper = penalty
    for j in range(b.size):
        if skip[j] or (b[j] == 0 and abs(g[j]) <= lam * l1[j] + tol):
            continue
        new = coordinate_minimum(
            b[j], g[j], gram[j, j], lam * l1[j], lam * l2[j], lower[j], upper[j]
        )
        if new != b[j]:
            axpy(new - b[j], gram[j], g)
            b[j] = new


@subkernel
def _drop(factor: Factor, position: int) -> None:
    factor.is_member[factor.members[position]] = False
    remove(factor.R, factor.members, factor.counts[0], position, factor.work[0])
    factor.counts[0] -= 1


@subkernel
def _update_factor(gram: Floats, factor: Factor, b: Floats, lam: float, penalty: Penalty) -> None:
    """Make the factor's members the coordinates that are free to move, if that is worth it."""
    l1, l2, lower, upper = penalty
    _, members, is_member, counts, ridge, _ = factor
    stale = not ridge[0] / RIDGE_DRIFT <= lam <= ridge[0] * RIDGE_DRIFT
    for position in range(counts[0] - 1, -1, -1):
        j = members[position]
        if stale and l2[j] > 0:
            counts[0] = 0
            for i in range(is_member.size):
                is_member[i] = False
            break
        if (b[j] == 0 and l1[j] > 0) or not lower[j] < b[j] < upper[j]:
            _drop(factor, position)
    if stale:
        ridge[0] = lam
    old = new = counts[0]
    for j in range(b.size):
        if not is_member[j] and (b[j] != 0 or l1[j] == 0) and lower[j] < b[j] < upper[j]:
            members[new] = j
            new += 1
    if new - old > CHEAP_FACTOR + MEMBERS_PER_SWEEP * counts[1]:
        return
    new = min(new, old + CHEAP_FACTOR)  # Any subset gives a descent step, and Ctrl-C need not wait.
    for size in range(old, new, BATCH):
        extend(factor.R, members, size, min(size + BATCH, new), gram, l2, ridge[0])
    for position in range(old, new):
        is_member[members[position]] = True
    counts[0] = new


@subkernel
def _add_moves(gram: Floats, before: Floats, b: Floats, g: Floats) -> None:
    """Add gram (b − before) to g."""
    rows, steps, count = (0, 0, 0, 0), (0.0, 0.0, 0.0, 0.0), 0
    for j in range(b.size):
        if b[j] != before[j]:
            rows = (j, rows[0], rows[1], rows[2])
            steps = (b[j] - before[j], steps[0], steps[1], steps[2])
            count += 1
            if count % 4 == 0:
                add_four_rows(gram, rows, steps, 0, g)
    for i in range(count % 4):
        axpy(steps[i], gram[rows[i]], g)


@subkernel
def _settle_gradient(
    gram: Floats, factor: Factor, before: Floats, b: Floats, g: Floats, lam: float, penalty: Penalty
) -> None:
    """Do as `_add_moves` after a joint step, whose equations already give the members' gradient."""
    l1, l2, _, _ = penalty
    moves = factor.work[0, : b.size]
    for j in range(b.size):
        moves[j] = b[j] - before[j]
    for j in range(b.size):
        if factor.is_member[j]:
            added = JITTER * gram[j, j] + factor.ridge[0] * l2[j]
            g[j] = -lam * (l2[j] * before[j] + math.copysign(l1[j], before[j])) - added * moves[j]
        else:
            g[j] += dot(gram[j], moves)


@subkernel
def _joint_step(
    gram: Floats, factor: Factor, b: Floats, g: Floats, lam: float, penalty: Penalty
) -> None:
    """Minimise over the factor's members. One that reaches zero or a bound stays there."""
    l1, l2, lower, upper = penalty
    R, members, _, counts, _, work = factor
    half, step, before = work[0], work[1], work[2]
    for j in range(b.size):
        before[j] = b[j]
    for i in range(counts[0]):
        j = members[i]
        half[i] = -g[j] - lam * (l2[j] * b[j] + math.copysign(l1[j], b[j]))
    solve_lower(R, counts[0], half)
    while counts[0]:
        solve_upper(R, counts[0], half, step)
        length, blocker, barrier = 1.0, counts[0], 0.0
        for i in range(counts[0]):
            j = members[i]
            limit = upper[j] if step[i] > 0 else lower[j]
            if lam * l1[j] > 0 and b[j] * step[i] <= 0:
                limit = 0.0
            if abs(limit - b[j]) < length * abs(step[i]):
                length, blocker, barrier = abs((limit - b[j]) / step[i]), i, limit
        for i in range(counts[0]):
            j = members[i]
            b[j] = min(max(b[j] + length * step[i], lower[j]), upper[j])
            half[i] *= 1 - length
        if blocker == counts[0]:
            break
        b[members[blocker]] = barrier
        _drop(factor, blocker)
    if 2 * counts[0] > b.size:
        _settle_gradient(gram, factor, before, b, g, lam, penalty)
    else:
        _add_moves(gram, before, b, g)


@kernel
def descend(
    gram: Floats,
    factor: Factor,
    coefs: Floats,
    gradients: Floats,
    lambdas: Floats,
    penalty: Penalty,
    tol: float,
    chained: bool,
    first: int,
    budget: int,
) -> int:
    """Solve rows `first` onward, and return the row reached when `budget` sweeps are spent.

    With `chained`, each row starts from the solution of the row before.
    """
    counts = factor.counts
    for m in range(first, lambdas.size):
        b, g, lam = coefs[m], gradients[m], lambdas[m]
        while counts[1] < MAX_SWEEPS and worst_violation(b, g, lam, penalty) > tol:
            if budget == 0:
                return m
            if counts[1]:  # A new λ opens with the joint step, which is exact until signs change.
                _sweep(gram, b, g, lam, penalty, tol, factor.is_member)
            _update_factor(gram, factor, b, lam, penalty)
            _joint_step(gram, factor, b, g, lam, penalty)
            counts[1] += 1
            budget -= 1
        counts[1] = 0
        if chained and m + 1 < lambdas.size:
            for j in range(b.size):
                coefs[m + 1, j], gradients[m + 1, j] = b[j], g[j]
    return lambdas.size
