"""Metrics that compare pairs of rows, with each row's influence on them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._families.risk_sets import find_runs
from fwstats._inference.evaluation.censoring import at_risk, uncensored_until
from fwstats._inference.evaluation.intervals import Estimate, unknown, unshrunk


def auc(y: Floats, risk: Floats, weights: Floats) -> Estimate:
    """Return the chance that a case outranks a control. Its variance is DeLong's."""
    cases, controls = weights * y, weights * (1 - y)
    ranks = np.unique(risk, return_inverse=True)[1]
    below, above = _below(ranks, controls), cases.sum() - _below(ranks, cases)
    return _share(cases * below + controls * above, cases * controls.sum() + controls * cases.sum())


def concordance(
    y: Floats, risk: Floats, weights: Floats, strata: Ints | None, *, uno_until: float | None = None
) -> Estimate:
    """Return Harrell's concordance, or Uno's over the events up to a time, as R's survival does.

    A row that fails is compared with each row of its stratum that outlives it. Uno divides the
    weight of such a pair by the chance that neither row was censored before.
    """
    failing = weights * y[:, 2]
    if not failing.any():
        return unknown(weights.size, "rank")
    runs, fails = find_runs(y, strata), y[:, 2] > 0
    when, outlives = np.where(fails, runs.last - 1, 0), runs.last - fails
    if uno_until is not None:
        uncensored = uncensored_until(runs, y, weights, strata)[when]
        failing = failing * (y[:, 1] <= uno_until) / uncensored**2
    ranks = np.unique(risk, return_inverse=True)[1]
    ends, both = np.r_[runs.first, outlives], np.r_[ranks, ranks]
    lower = _earlier_and_below(ends, both, np.r_[weights, -weights], when + 1, ranks)
    higher = _earlier_and_below(when, ranks.max() - ranks, failing, ends, ranks.max() - both)
    outliving = at_risk(runs._replace(last=outlives), weights)[when]
    failed = np.r_[0, np.cumsum(np.bincount(when, failing, runs.times.size))]
    return _share(
        failing * lower + weights * np.diff(higher.reshape(2, -1), axis=0)[0],
        failing * outliving + weights * (failed[outlives] - failed[runs.first]),
    )


def within(blocks: Sequence[Ints], weights: Floats, score: Callable[[Ints], Estimate]) -> Estimate:
    """Average the score of each block of rows, by its weight. A block with no pair is left out."""
    found = [(rows[weights[rows] > 0]) for rows in blocks]
    scored = [(rows, score(rows)) for rows in found if rows.size]
    scored = [(rows, one) for rows, one in scored if not np.isnan(one.value)]
    if not scored:
        return unknown(weights.size, "rank")
    total = sum(weights[rows].sum() for rows, _ in scored)
    value, influence, leverage = 0.0, np.zeros(weights.size), np.zeros(weights.size)
    for rows, one in scored:
        share = weights[rows].sum() / total
        value += share * one.value
        own = unshrunk(one.influence, one.leverage) if len(scored) > 1 else one.influence
        influence[rows], leverage[rows] = share * own, share * one.leverage
    return Estimate(float(value), influence, leverage, "rank")


def _share(in_order: Floats, compared: Floats) -> Estimate:
    """Return the share of pairs in order, from each row's pairs. Every pair occurs twice."""
    pairs = compared.sum() / 2
    if not pairs > 0:
        return unknown(compared.size, "rank")
    value = float(np.clip(in_order.sum() / 2 / pairs, 0, 1))
    return Estimate(value, (in_order - value * compared) / pairs, compared / pairs, "rank")


def _below(ranks: Ints, weights: Floats) -> Floats:
    """Return the weight of lower rank than each row, and half of the weight of equal rank."""
    totals = np.bincount(ranks, weights)
    return (np.cumsum(totals) - totals / 2)[ranks]


def _earlier_and_below(
    times: Ints, ranks: Ints, weights: Floats, before: Ints, below: Ints
) -> Floats:
    """Return, for each (`before`, `below`), the weight of the points less in both. Ties are halves.

    The times before t are one aligned run for each set bit of t, as in a Fenwick tree.
    """
    stride, sums = np.int64(max(ranks.max(), below.max()) + 1), np.zeros(before.size)
    for bit in range(int(before.max()).bit_length()):
        keys = (times >> bit) * stride + ranks
        order = np.argsort(keys)
        keys, running = keys[order], np.r_[0, np.cumsum(weights[order])]
        asking = np.flatnonzero((before >> bit) & 1)
        start = ((before[asking] >> bit) - 1) * stride
        first, low, high = (
            running[np.searchsorted(keys, start + shift)]
            for shift in (0, below[asking], below[asking] + 1)
        )
        sums[asking] += (low + high) / 2 - first
    return sums
