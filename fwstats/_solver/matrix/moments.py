"""Kernels for the weighted means and variances of columns, in one pass over X."""

from __future__ import annotations

from fwstats._core.arrays import Floats
from fwstats._runtime.jit import kernel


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
