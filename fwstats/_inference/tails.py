"""Sizes of skewed statistics, on a scale where they can be compared."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats


def surprise(standard: Floats, skewness: Floats) -> Floats:
    """Return |t|, with a long tail drawn in as for a Poisson variable of the same skewness.

    Otherwise the indicators of small sets, which are often many SDs out, would be the largest of
    any group of statistics.
    """
    u = np.maximum(standard * skewness, 1e-4)
    return np.abs(standard) * np.sqrt(2 * ((1 + u) * np.log1p(u) - u)) / u
