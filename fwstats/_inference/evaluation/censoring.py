"""Kaplan and Meier's estimate, and the weights that make up for censored rows.

Where an event and a censoring share a time, the event comes first, as in R's survival.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats, Ints
from fwstats._families.risk_sets import Runs, find_runs


def at_risk(runs: Runs, values: Floats) -> Floats:
    """Return the sum of `values` over the rows at risk at each event time."""
    size = runs.times.size + 1
    changes = np.bincount(runs.last, values, size) - np.bincount(runs.first, values, size)
    # From the last time back, so that the small, late risk sets keep their digits.
    return np.cumsum(changes[::-1])[::-1][1:]


def failures(runs: Runs, y: Floats, values: Floats) -> Floats:
    """Return the sum of `values` over the rows that fail at each event time."""
    fails = y[:, 2] > 0
    return np.bincount(runs.last[fails] - 1, values[fails], runs.times.size).astype(float)


def over_run(runs: Runs, steps: Floats) -> Floats:
    """Return each row's sum of `steps` over the event times at which it is at risk."""
    running = np.r_[0, np.cumsum(steps)]
    return running[runs.last] - running[runs.first]


def hazards(runs: Runs, y: Floats, weights: Floats) -> Floats:
    """Return the share of the weight at risk that fails at each event time."""
    return np.minimum(failures(runs, y, weights) / at_risk(runs, weights), 1.0)


def uncensored_until(runs: Runs, y: Floats, weights: Floats, strata: Ints | None) -> Floats:
    """Return G(t−), the chance of no censoring before each event time. Weights are positive.

    The share of a stratum that is at risk at t is S(t−) G(t−).
    """
    by_stratum = pd.Series(1 - hazards(runs, y, weights)).groupby(runs.strata)
    alive = by_stratum.cumprod().groupby(runs.strata).shift(fill_value=1.0).to_numpy()
    sizes = weights.sum() if strata is None else np.bincount(strata, weights)[runs.strata]
    return at_risk(runs, weights) / sizes / alive


def status_at(time: float, y: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return which rows had failed by `time`, and weights under which those known stand for all.

    A row that was censored earlier has the weight 0. So has every row, if none was followed to
    `time` and some may have lived to it.
    """
    failed = (y[:, 2] > 0) & (y[:, 1] <= time) & (weights > 0)
    followed = ~failed & (y[:, 1] >= time) & (weights > 0)
    known, used = weights * followed, weights > 0
    if failed.any():
        runs = find_runs(y[used], None)
        uncensored = uncensored_until(runs, y[used], weights[used], None)
        known[failed] = weights[failed] / uncensored[np.searchsorted(runs.times, y[failed, 1])]
    survivors = weights.sum() - known[failed].sum()
    if followed.any():
        known[followed] *= survivors / known[followed].sum()
    elif survivors > 1e-9 * weights.sum():
        known[:] = 0
    return failed.astype(np.float64), known


def from_the_start(y: Floats) -> bool:
    """Whether every row is followed from time 0, as censoring weights need."""
    return bool((y[:, 0] <= 0).all())
