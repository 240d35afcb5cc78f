"""The logistic loss in one pass, with an exp and a log that the compiler can vectorise.

The C library's take one number at a time, which on tall data costs as much as the matrix products.
"""

from __future__ import annotations

import math

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._runtime.jit import kernel, subkernel

LOG_2 = math.log(2)
# Taylor coefficients, highest first: of exp(r) for |r| ≤ log(2) / 2, and of 2 artanh(s) / s in s²
# for |s| ≤ 3 − √8. The terms left out are below 1e-16.
EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
LOG_SERIES = tuple(2 / (2 * k + 1) for k in range(9, -1, -1))


@subkernel
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Apply Horner's rule to the odd and the even powers apart, which halves the wait."""
    odd = even = 0.0
    for k in range(0, len(coefficients), 2):
        odd = odd * (x * x) + coefficients[k]
        even = even * (x * x) + coefficients[k + 1]
    return odd * x + even


@subkernel
def _exp_of_minus(x: float) -> float:
    """Return exp(−x) for x ≥ 0, but no less than about 1e-130, so that no product is subnormal."""
    x = min(x, 300.0)
    halvings = np.int32(x * (1 / LOG_2) + 0.5)
    series = _polynomial(EXP_SERIES, halvings * LOG_2 - x)
    bits = np.int64(1023 - halvings) << 52  # Those of 2⁻ʰ.
    return series * np.int64(bits).view(np.float64)


@subkernel
def _log1p(x: float) -> float:
    """Return log(1 + x) for x in [0, 1]."""
    halved = 1.0 if x > math.sqrt(2) - 1 else 0.0
    s = (x - halved) / (x + 2 + halved)
    return _polynomial(LOG_SERIES, s * s) * s + halved * LOG_2


@kernel
def evaluate(
    eta: Floats, shift: Floats, y: Floats, weights: Floats, loss: Floats, gradient: Floats
) -> None:
    """Fill in Σ w (log(1 + exp η) − y η) and its gradient, for each row of `eta` plus `shift`."""
    for m in range(loss.size):
        row, out, total = eta[m], gradient[m], 0.0
        # Two short loops keep the processor busier than one long one.
        for i in range(row.size):
            out[i] = _exp_of_minus(abs(row[i] + shift[i]))
        for i in range(row.size):
            linear, odds = row[i] + shift[i], out[i]
            # Measured from the likelier outcome, so that a confident fit cancels nothing.
            miss = (1.0 if linear > 0 else 0.0) - y[i]
            total += weights[i] * (_log1p(odds) + miss * linear)
            out[i] = weights[i] * (miss + (-odds if linear > 0 else odds) / (1 + odds))
        loss[m] = total
