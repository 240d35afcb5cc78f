"""Harrell's concordance, with weights, strata and (start, stop] rows as in R's survival."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._families.risk_sets import find_runs
from fwstats._runtime.jit import kernel, subkernel


def concordance(y: Floats, risk: Floats, weights: Floats, strata: Ints | None = None) -> Floats:
    """Return each model's weighted share of comparable pairs that it puts in the right order.

    `y` is (n, 3) and `risk` is (m, n). A row that fails is compared with each row of its stratum
    that is at risk then and does not fail then. A pair's weight is the product of its rows', and
    tied risks count a half. The result is NaN when no pair is comparable.
    """
    kept = np.flatnonzero(weights > 0)
    runs = find_runs(y[kept], None if strata is None else strata[kept])
    fails = (y[kept, 2] > 0).astype(np.intp)
    outlives = runs.last - fails
    out = np.full(len(risk), np.nan)
    if np.any(runs.first < outlives):
        shares = weights[kept] / weights.sum()
        for model in range(len(risk)):
            values = risk[model, kept].astype(np.float64, copy=False)
            if not np.isnan(values).any():
                order = np.argsort(values)
                out[model] = _share_in_order(values, order, shares, runs.first, outlives, fails)
    return out


@kernel
def _share_in_order(
    risk: Floats, order: Ints, weights: Floats, first: Ints, outlives: Ints, fails: Ints
) -> float:
    """Add rows from the lowest risk up to a Fenwick tree of the weight that outlives each time.

    Row i outlives the times from `first[i]` up to `outlives[i]`, at which it may fail.
    """
    tree = np.zeros(outlives.max() + 2)
    concordant, begin = 0.0, 0
    for end in range(1, order.size + 1):
        if end == order.size or risk[order[end]] != risk[order[begin]]:
            tied = order[begin:end]
            lower = _weight_outliving(tree, tied, weights, outlives, fails)
            for i in tied:
                if first[i] < outlives[i]:
                    _add_from(tree, first[i], weights[i])
                    _add_from(tree, outlives[i], -weights[i])
            concordant += (lower + _weight_outliving(tree, tied, weights, outlives, fails)) / 2
            begin = end
    return concordant / _weight_outliving(tree, order, weights, outlives, fails)


@subkernel
def _add_from(tree: Floats, time: int, weight: float) -> None:
    position = time + 1
    while position < tree.size:
        tree[position] += weight
        position += position & -position


@subkernel
def _weight_outliving(tree: Floats, rows: Ints, weights: Floats, times: Ints, fails: Ints) -> float:
    """Return the weight of the pairs between those of `rows` that fail and the tree's rows."""
    total = 0.0
    for i in rows:
        position = fails[i] * (times[i] + 1)
        while position > 0:
            total += weights[i] * tree[position]
            position -= position & -position
    return total
