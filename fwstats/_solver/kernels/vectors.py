"""Short loops over vectors, which a kernel inlines where a call to BLAS would cost too much."""

from __future__ import annotations

from fwstats._core.arrays import Floats
from fwstats._runtime.jit import subkernel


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
def dot(x: Floats, y: Floats) -> float:
    """Return xᵀy."""
    total = 0.0
    for i in range(y.size):
        total += x[i] * y[i]
    return total
