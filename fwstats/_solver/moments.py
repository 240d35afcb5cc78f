"""Kernels for the weighted means and variances of columns, in one pass over X."""

from __future__ import annotations

from fwstats._data import Floats, Ints
from fwstats._jit import kernel


@kernel
def add_rows(rows: Floats, weights: Floats, origin: Floats, first: Floats, second: Floats) -> None:
    """Add Σ w (x − origin) to `first` and Σ w (x − origin)² to `second`, from an n × p block."""
    for i in range(rows.shape[0]):
        weight = weights[i]
        if weight > 0:
            for j in range(rows.shape[1]):
                deviation = rows[i, j] - origin[j]
                first[j] += weight * deviation
                second[j] += weight * deviation * deviation


@kernel
def add_columns(
    columns: Floats, weights: Floats, origin: Floats, first: Floats, second: Floats
) -> None:
    """Do as `add_rows`, from a p × n block."""
    for j in range(columns.shape[0]):
        total = squares = 0.0
        for i in range(columns.shape[1]):
            deviation = columns[j, i] - origin[j]
            total += weights[i] * deviation
            squares += weights[i] * deviation * deviation
        first[j] += total
        second[j] += squares


@kernel
def of_sparse(
    values: Floats, rows: Ints, starts: Ints, weights: Floats, mean: Floats, variance: Floats
) -> None:
    """Fill in `mean` and `variance` from the three arrays of a CSC matrix."""
    n_used = 0
    for weight in weights:
        n_used += weight > 0
    for j in range(mean.size):
        total = stored = squares = 0.0
        n_stored = 0
        for entry in range(starts[j], starts[j + 1]):
            weight = weights[rows[entry]]
            total += weight * values[entry]
            stored += weight
            n_stored += weight > 0
        if n_stored:
            total /= stored  # The mean of the stored entries, exact for a column of ones.
        for entry in range(starts[j], starts[j + 1]):
            squares += weights[rows[entry]] * (values[entry] - total) ** 2
        zeros = 0.0 if n_stored == n_used else max(1 - stored, 0.0)
        mean[j] = total * (1 - zeros)
        variance[j] = squares + stored * zeros * total**2
