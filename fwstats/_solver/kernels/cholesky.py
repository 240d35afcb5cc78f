"""Kernels that keep a Cholesky factor up to date as coordinates enter and leave the active set.

The factor is the upper triangle U of UᵀU = H + diag(added). It is stored by rows, so BLAS sees the
lower triangle Uᵀ. A change costs O(size²), against O(size³) for a new factor.
"""

from __future__ import annotations

import math

from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.fortran import L, N, R, T, dpotrf, dsyrk, dtrsm, dtrsv
from fwstats._runtime.jit import subroutine
from fwstats._solver.kernels.vectors import add_four_rows, axpy, dot  # noqa: F401

# Added to the diagonal, relative to it. With duplicated columns, or more of them than rows, H is
# singular. The step along its null space is then long but finite, and ends at a sign change.
JITTER = 1e-10
# BLAS repacks the factor to solve for several vectors at once, which pays from this many on.
SEVERAL = 3


@subroutine
def extend(
    U: Floats, members: Ints, old: int, new: int, gram: Floats, added: Floats, failure: Ints
) -> None:
    """Grow the factor of members[:old] to that of members[:new], or set `failure` to non-zero."""
    stride, count = len(U), new - old
    for e in range(old, new):
        j = members[e]
        for i in range(e):
            U[i, e] = gram[j, members[i]]
        U[e, e] = gram[j, j] + added[j]
        if count < SEVERAL:
            dtrsv((L, N, N, old, U, stride, U[:, e], stride))
    border, corner = U[:, old], U[old:, old]
    if count >= SEVERAL:
        dtrsm((R, L, T, N, count, old, 1.0, U, stride, border, stride))
    dsyrk((L, N, count, old, -1.0, border, stride, 1.0, corner, stride))
    dpotrf((L, count, corner, stride, failure))


@subroutine
def remove(U: Floats, members: Ints, size: int, position: int, half: Floats) -> None:
    """Delete one member, and restore the triangle by Givens rotations.

    `half` holds U⁻ᵀ rhs, and is rotated to hold the same for the members that remain.
    """
    for i in range(position):
        row = U[i, position:size]
        for e in range(row.size - 1):
            row[e] = row[e + 1]
    for i in range(position, size - 1):
        members[i] = members[i + 1]
        # Row i still has its old columns: it moves one to the left as it is rotated.
        upper, lower = U[i, i:size], U[i + 1, i + 1 : size]
        radius = math.hypot(upper[1], lower[0])
        cos, sin = upper[1] / radius, lower[0] / radius
        for e in range(lower.size):
            above, below = upper[e + 1], lower[e]
            upper[e] = cos * above + sin * below
            lower[e] = cos * below - sin * above
        half[i], half[i + 1] = cos * half[i] + sin * half[i + 1], cos * half[i + 1] - sin * half[i]
