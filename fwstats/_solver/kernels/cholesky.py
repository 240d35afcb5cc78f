"""Kernels that keep a Cholesky factor up to date as coordinates enter and leave the active set.

The factor is the upper triangle R of RᵀR = H + ridge. It is stored by rows, so that every inner
loop runs over contiguous memory. A change costs O(size²), against O(size³) for a new factor.
"""

from __future__ import annotations

import math

from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.jit import subkernel

# Added to the diagonal, relative to it. With duplicated columns, or more of them than rows, H is
# singular. The step along its null space is then long but finite, and ends at a sign change.
JITTER = 1e-10


@subkernel
def axpy(scale: float, x: Floats, y: Floats) -> None:
    """Add scale · x to y, over the length of y."""
    for i in range(y.size):
        y[i] += scale * x[i]


@subkernel
def add_four_rows(
    matrix: Floats, rows: tuple[int, ...], scales: tuple[float, ...], first: int, y: Floats
) -> None:
    """Do `axpy` for four rows at once, from column `first`. One store for four is twice as fast."""
    a, b = matrix[rows[0], first:], matrix[rows[1], first:]
    c, d = matrix[rows[2], first:], matrix[rows[3], first:]
    for i in range(y.size):
        y[i] += scales[0] * a[i] + scales[1] * b[i] + scales[2] * c[i] + scales[3] * d[i]


@subkernel
def _solve_corner(R: Floats, top: int, stop: int, x: Floats) -> None:
    for i in range(top, stop):
        x[i] /= R[i, i]
        for e in range(i + 1, stop):
            x[e] -= x[i] * R[i, e]


@subkernel
def _substitute(R: Floats, top: int, size: int, x: Floats) -> None:
    """Do the part of the forward substitution R⁻ᵀ x that needs the four rows from `top`."""
    stop = min(top + 4, size)
    _solve_corner(R, top, stop, x)
    if stop < size:
        scales = (-x[top], -x[top + 1], -x[top + 2], -x[top + 3])
        add_four_rows(R, (top, top + 1, top + 2, top + 3), scales, stop, x[stop:size])


@subkernel
def _substitute_two(R: Floats, top: int, size: int, x: Floats, y: Floats) -> None:
    """Do `_substitute` for two vectors, which reads the rows once for both."""
    stop = min(top + 4, size)
    _solve_corner(R, top, stop, x)
    _solve_corner(R, top, stop, y)
    if stop < size:
        a, b, c, d = R[top, stop:], R[top + 1, stop:], R[top + 2, stop:], R[top + 3, stop:]
        xa, xb, xc, xd = x[top], x[top + 1], x[top + 2], x[top + 3]
        ya, yb, yc, yd = y[top], y[top + 1], y[top + 2], y[top + 3]
        u, v = x[stop:size], y[stop:size]
        for i in range(u.size):
            ai, bi, ci, di = a[i], b[i], c[i], d[i]
            u[i] -= xa * ai + xb * bi + xc * ci + xd * di
            v[i] -= ya * ai + yb * bi + yc * ci + yd * di


@subkernel
def dot(x: Floats, y: Floats) -> float:
    """Return xᵀy."""
    total = 0.0
    for i in range(y.size):
        total += x[i] * y[i]
    return total


@subkernel
def extend(
    R: Floats, members: Ints, old: int, new: int, gram: Floats, l2: Floats, ridge: float
) -> None:
    """Grow the factor of members[:old] to that of members[:new].

    The new columns are built as rows of the unused lower triangle, and share one pass over R.
    """
    for e in range(old, new):
        source = gram[members[e]]
        for i in range(e):
            R[e, i] = source[members[i]]
    for top in range(0, old, 4):
        for e in range(old, new - 1, 2):
            _substitute_two(R, top, old, R[e], R[e + 1])
        if (new - old) % 2:
            _substitute(R, top, old, R[new - 1])
    for e in range(old, new):
        for i in range(old, e):
            R[e, i] = (R[e, i] - dot(R[i, :i], R[e, :i])) / R[i, i]
        j = members[e]
        floor = JITTER * gram[j, j] + ridge * l2[j]
        R[e, e] = math.sqrt(floor + max(gram[j, j] - dot(R[e, :e], R[e, :e]), 0.0))
    for i in range(new):
        for e in range(max(old, i + 1), new):
            R[i, e] = R[e, i]


@subkernel
def remove(R: Floats, members: Ints, size: int, position: int, half: Floats) -> None:
    """Delete one member, and restore the triangle by Givens rotations.

    `half` holds R⁻ᵀ rhs, and is rotated to hold the same for the members that remain.
    """
    for i in range(position):
        row = R[i, position:size]
        for e in range(row.size - 1):
            row[e] = row[e + 1]
    for i in range(position, size - 1):
        members[i] = members[i + 1]
        # Row i still has its old columns: it moves one to the left as it is rotated.
        upper, lower = R[i, i:size], R[i + 1, i + 1 : size]
        radius = math.hypot(upper[1], lower[0])
        cos, sin = upper[1] / radius, lower[0] / radius
        for e in range(lower.size):
            above, below = upper[e + 1], lower[e]
            upper[e] = cos * above + sin * below
            lower[e] = cos * below - sin * above
        half[i], half[i + 1] = cos * half[i] + sin * half[i + 1], cos * half[i + 1] - sin * half[i]


@subkernel
def solve_lower(R: Floats, size: int, x: Floats) -> None:
    """Replace x by R⁻ᵀ x."""
    for top in range(0, size, 4):
        _substitute(R, top, size, x)


@subkernel
def solve_upper(R: Floats, size: int, rhs: Floats, x: Floats) -> None:
    """Set x to R⁻¹ rhs."""
    for stop in range(size, 0, -4):
        top = max(stop - 4, 0)
        # Four rows at once, or the last of them again: their sums do not wait for each other.
        second, third, fourth = min(top + 1, stop - 1), min(top + 2, stop - 1), stop - 1
        a, b, c, d = R[top, stop:], R[second, stop:], R[third, stop:], R[fourth, stop:]
        solved = x[stop:size]
        sum_a = sum_b = sum_c = sum_d = 0.0
        for e in range(solved.size):
            sum_a += a[e] * solved[e]
            sum_b += b[e] * solved[e]
            sum_c += c[e] * solved[e]
            sum_d += d[e] * solved[e]
        sums = (sum_a, sum_b, sum_c, sum_d)
        for i in range(stop - 1, top - 1, -1):
            total = rhs[i] - sums[i - top]
            for e in range(i + 1, stop):
                total -= R[i, e] * x[e]
            x[i] = total / R[i, i]
