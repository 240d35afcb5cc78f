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
from fwstats._runtime.fortran import L, N, T, daxpy, dcopy, ddot, dtrsv
from fwstats._runtime.jit import kernel, subkernel, subroutine
from fwstats._solver.kernels.certificate import worst_violation
from fwstats._solver.kernels.cholesky import JITTER, extend, remove
from fwstats._solver.penalty import Penalty

# A factor made for another ridge still gives descent steps, shrinking the error by at least 4.
RIDGE_DRIFT = 1.25
# From this many members a new factor costs many steps, and is made for a λ that is yet to come.
LOOK_AHEAD_FROM = 100
# Factoring this many coordinates costs no more than the Python around one call.
CHEAP_FACTOR = 1_000
# Beyond that, the factor must pay its way: each sweep so far earns it this many new members.
MEMBERS_PER_SWEEP = 128
# Removing this many members one by one costs as much as a new factor.
MAX_LEAVING = 40
# Far more sweeps than any solvable problem has needed; it ends those that rounding has stalled.
MAX_SWEEPS = 2_000


class Factor(NamedTuple):
    """The Cholesky factor of the active set, which lasts from one λ and one call to the next."""

    U: Floats
    members: Ints
    is_member: Bools
    #: By coordinate: what a member has on the diagonal beyond the Gram matrix.
    added: Floats
    #: How many members there are, how many sweeps the current λ has had, and LAPACK's status.
    counts: Ints
    #: One value: the λ that the ridge in `added` belongs to.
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
            np.zeros(capacity),
            np.zeros(3, np.intp),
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


@subroutine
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
            daxpy((b.size, new - b[j], gram[j], 1, g, 1))
            b[j] = new


@subroutine
def _choose_members(factor: Factor, b: Floats, lam: float, penalty: Penalty) -> int:
    """Unmark the members that cannot move, list after them the others that can, and count all."""
    l1, l2, lower, upper = penalty
    _, members, is_member, _, counts, ridge, _ = factor
    stale = not ridge[0] / RIDGE_DRIFT <= lam <= ridge[0] * RIDGE_DRIFT
    anew, leaving = False, 0
    for position in range(counts[0]):
        j = members[position]
        is_member[j] = (b[j] != 0 or l1[j] == 0) and lower[j] < b[j] < upper[j]
        leaving += not is_member[j]
        anew |= stale and l2[j] > 0
    if stale:
        ridge[0] = lam if counts[0] < LOOK_AHEAD_FROM else lam / RIDGE_DRIFT**0.9
    if anew or leaving > MAX_LEAVING:
        counts[0] = 0
    new = counts[0]
    for j in range(b.size):
        is_member[j] &= counts[0] > 0
        if not is_member[j] and (b[j] != 0 or l1[j] == 0) and lower[j] < b[j] < upper[j]:
            members[new] = j
            new += 1
    return new


@subroutine
def _advance(
    members: Ints, size: int, step: Floats, half: Floats, b: Floats, lam: float, penalty: Penalty
) -> int:
    """Move along `step` until a member reaches zero or a bound. Return its position, or `size`."""
    l1, _, lower, upper = penalty
    length, blocker, barrier = 1.0, size, 0.0
    for i in range(size):
        j = members[i]
        limit = upper[j] if step[i] > 0 else lower[j]
        if lam * l1[j] > 0 and b[j] * step[i] <= 0:
            limit = 0.0
        if abs(limit - b[j]) < length * abs(step[i]):
            length, blocker, barrier = abs((limit - b[j]) / step[i]), i, limit
    for i in range(size):
        j = members[i]
        b[j] = barrier if i == blocker else min(max(b[j] + length * step[i], lower[j]), upper[j])
        half[i] *= 1 - length
    return blocker


@subroutine
def _follow_moves(
    gram: Floats, factor: Factor, before: Floats, b: Floats, g: Floats, lam: float, penalty: Penalty
) -> None:
    """Add gram (b − before) to g, by the rows that moved or else by those of the non-members.

    The equations of the joint step already give the members' gradient.
    """
    l1, l2, _, _ = penalty
    moves, few = factor.work[0], 2 * factor.counts[0] <= b.size
    dcopy((b.size, b, 1, moves, 1))
    daxpy((b.size, -1.0, before, 1, moves, 1))
    for j in range(b.size):
        if few:
            if moves[j]:
                daxpy((b.size, moves[j], gram[j], 1, g, 1))
        elif factor.is_member[j]:
            pull = lam * (l2[j] * before[j] + math.copysign(l1[j], before[j]))
            g[j] = -pull - factor.added[j] * moves[j]
        else:
            g[j] += ddot((b.size, gram[j], 1, moves, 1))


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
    l1, l2, _, _ = penalty
    U, members, is_member, added, counts, ridge, work = factor
    half, step, before = work[0], work[1], work[2]
    for m in range(first, lambdas.size):
        b, g, lam = coefs[m], gradients[m], lambdas[m]
        while counts[1] < MAX_SWEEPS and worst_violation(b, g, lam, penalty) > tol:
            if budget == 0:
                return m
            if counts[1]:  # A new λ opens with the joint step, which is exact until signs change.
                _sweep(gram, b, g, lam, penalty, tol, is_member)

            # Make the factor's members the coordinates that are free to move, if that is worth it.
            new = _choose_members(factor, b, lam, penalty)
            size = counts[0]
            entering = new - size
            for position in range(size - 1, -1, -1):
                if not is_member[members[position]]:
                    remove(U, members, size, position, half)
                    size, new = size - 1, new - 1
                    members[size] = members[new]
            jitter = JITTER
            while 0 < entering <= CHEAP_FACTOR + MEMBERS_PER_SWEEP * counts[1] and jitter < 2:
                for j in members[size:new]:
                    added[j] = jitter * gram[j, j] + ridge[0] * l2[j]
                extend(U, members, size, new, gram, added, counts[2:])
                if not counts[2]:
                    size, entering = new, 0
                jitter *= 100  # Rounding has left the Gram matrix indefinite.

            # The joint step: minimise over them. One that reaches zero or a bound stays there.
            dcopy((b.size, b, 1, before, 1))
            for i in range(size):
                j = members[i]
                half[i] = -g[j] - lam * (l2[j] * b[j] + math.copysign(l1[j], b[j]))
                is_member[j] = True
            dtrsv((L, N, N, size, U, len(U), half, 1))
            while size:
                dcopy((size, half, 1, step, 1))
                dtrsv((L, T, N, size, U, len(U), step, 1))
                blocker = _advance(members, size, step, half, b, lam, penalty)
                if blocker == size:
                    break
                is_member[members[blocker]] = False
                remove(U, members, size, blocker, half)
                size -= 1
            counts[0] = size
            _follow_moves(gram, factor, before, b, g, lam, penalty)
            counts[1] += 1
            budget -= 1
        counts[1] = 0
        if chained and m + 1 < lambdas.size:
            dcopy((b.size, b, 1, coefs[m + 1], 1))
            dcopy((b.size, g, 1, gradients[m + 1], 1))
    return lambdas.size
