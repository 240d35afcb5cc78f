"""From knockoff statistics to a list with a given false discovery rate."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Bools, Floats
from fwstats._inference.claims.multiplicity import benjamini_hochberg

# Each draw's e-values come from its list at this share of the rate. At the whole rate, only the
# features that every draw lists could pass.
DRAW_SHARE = 0.75


def rates(statistics: Floats, fdr: float) -> Floats:
    """Return the rate at which each feature is listed, from (draws, p) statistics.

    Several draws' e-values are averaged, and go through Wang and Ramdas's e-BH procedure.
    """
    if len(statistics) == 1:
        return qvalues(statistics[0])
    mean = np.mean([evalues(one, fdr) for one in statistics], axis=0)
    return benjamini_hochberg(1 / np.maximum(mean, 1e-9))


def qvalues(statistics: Floats) -> Floats:
    """Return the smallest rate at which the knockoff+ filter lists each feature, or 1."""
    _, wins, losses = _counts(statistics)
    # A threshold lists every positive statistic above it, so look at all the lower thresholds.
    order = np.argsort(np.abs(statistics), kind="stable")
    lowest = np.empty(statistics.size)
    lowest[order] = np.minimum.accumulate(((1 + losses) / np.maximum(wins, 1))[order])
    return np.where(statistics > 0, np.minimum(lowest, 1), 1.0)


def evalues(statistics: Floats, fdr: float) -> Floats:
    """Return Ren and Barber's e-values for one draw. Those of the nulls sum to p on average.

    The threshold rises until the estimated rate is low enough, or too few features are left for
    that ever to happen, or no knockoff is left. Each is a stopping time, which is all it takes.
    """
    sizes, wins, losses = _counts(statistics)
    rate = DRAW_SHARE * fdr
    stops = (sizes > 0) & ((1 + losses <= rate * wins) | (wins * fdr <= 1) | (losses == 0))
    if not stops.any():
        return np.zeros(statistics.size)
    last = np.flatnonzero(stops)[sizes[stops].argmin()]
    return statistics.size * (statistics >= sizes[last]) / (1 + losses[last])


def listed(rates: Floats, fdr: float) -> Bools:
    """Mark the features that are listed at this rate. 1 in 10 is 0.1, however it was rounded."""
    return rates <= fdr * (1 + 1e-12)


def _counts(statistics: Floats) -> tuple[Floats, Floats, Floats]:
    """With each feature's size as the threshold, count the statistics beyond it on each side."""
    sizes = np.abs(statistics)
    wins, losses = (np.sort(sizes[side]) for side in (statistics > 0, statistics < 0))
    beyond = [
        part.size - np.searchsorted(part, sizes).astype(np.float64) for part in (wins, losses)
    ]
    return sizes, beyond[0], beyond[1]
