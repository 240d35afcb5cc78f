"""Adjusting p-values for their number. The libraries that do it take a second to import."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._core.checks import number
from fwstats._core.errors import InputError


def error_rate(name: str, value: object) -> float:
    """Return `value` if it is strictly between 0 and 1."""
    if (rate := number(name, value, 0, 1)) in (0, 1):
        raise InputError(f"{name} must be between 0 and 1, as 0.05 for 5%, not {value!r}.")
    return rate


def benjamini_hochberg(pvalues: Floats) -> Floats:
    """Control the false discovery rate, under independence or positive dependence."""
    order, adjusted = np.argsort(-pvalues, kind="stable"), np.empty(pvalues.size)
    adjusted[order] = np.minimum.accumulate(pvalues[order] / np.arange(pvalues.size, 0, -1))
    return np.minimum(adjusted * pvalues.size, 1)


def benjamini_yekutieli(pvalues: Floats) -> Floats:
    """Control the false discovery rate, under any dependence."""
    return benjamini_hochberg(pvalues * (1 / np.arange(1, pvalues.size + 1)).sum())


def holm(pvalues: Floats) -> Floats:
    """Control the chance of any false rejection, by stepping down."""
    order, adjusted = np.argsort(pvalues, kind="stable"), np.empty(pvalues.size)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(pvalues.size, 0, -1))
    return np.minimum(adjusted, 1)


#: By their names in statsmodels.
ADJUSTMENTS: dict[str, Callable[[Floats], Floats]] = {
    "fdr_bh": benjamini_hochberg,
    "fdr_by": benjamini_yekutieli,
    "holm": holm,
    "bonferroni": lambda pvalues: np.minimum(pvalues * pvalues.size, 1),
}
