"""Kernels that measure how far coefficients are from the optimality (KKT) conditions."""

from __future__ import annotations

from fwstats._core.arrays import Floats
from fwstats._runtime.jit import kernel, subkernel

#: The l1, l2, lower and upper of a `Penalty`.
Terms = tuple[Floats, Floats, Floats, Floats]


@subkernel
def violation(b: float, slope: float, l1: float, lower: float, upper: float) -> float:
    """Return the steepest descent open to one coordinate, given the smooth part's slope."""
    rise = -slope - (l1 if b >= 0 else -l1) if b < upper else 0.0
    fall = slope - (l1 if b <= 0 else -l1) if b > lower else 0.0
    return max(rise, fall, 0.0)


@subkernel
def worst_violation(b: Floats, gradient: Floats, lam: float, penalty: Terms) -> float:
    """Return the largest violation of any coordinate."""
    l1, l2, lower, upper = penalty
    worst = 0.0
    for j in range(b.size):
        slope = gradient[j] + lam * l2[j] * b[j]
        worst = max(worst, violation(b[j], slope, lam * l1[j], lower[j], upper[j]))
    return worst


@kernel
def check_inside(
    coefs: Floats, gradients: Floats, lambdas: Floats, penalty: Terms, by_lambda: Floats
) -> None:
    """Fill in the worst violation at each λ."""
    for m in range(lambdas.size):
        by_lambda[m] = worst_violation(coefs[m], gradients[m], lambdas[m], penalty)
