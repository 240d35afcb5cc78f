"""What θ means: how much one step in a column of Z multiplies a feature's penalty."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from fwstats._core.arrays import Floats, Ints, Storage

#: Kinds of column. A positive kind numbers a partition: indicators of which each feature has one.
NUMERIC, INDICATOR = -1, 0


def column_kinds(Z: Storage) -> Ints:
    """Tell numeric columns from indicators, and find the runs of indicators that partition."""
    stored = sparse.csc_array(Z)
    members = np.split(stored.indices, stored.indptr[1:-1])
    indicators = [(values == 1).all() for values in np.split(stored.data, stored.indptr[1:-1])]
    kinds = np.where(indicators, INDICATOR, NUMERIC)[: Z.shape[1]]
    start = partitions = 0
    while start < kinds.size:
        covered, stop = np.zeros(Z.shape[0], bool), start
        while stop < kinds.size and kinds[stop] == INDICATOR and not covered[members[stop]].any():
            covered[members[stop]] = True
            stop += 1
        if covered.all() and stop - start > 1:
            partitions += 1
            kinds[start:stop], start = partitions, stop
        else:
            start += 1
    return kinds


def step_names(kinds: Ints, scale: Floats) -> list[str]:
    """Name each column's step."""
    cases = [scale == 0, kinds == NUMERIC, kinds == INDICATOR]
    return np.select(cases, ["constant", "per SD", "in set"], "vs others").tolist()


def log_multipliers(
    theta: Floats, mean: Floats, scale: Floats, kinds: Ints, log_link: Callable[[Floats], Floats]
) -> Floats:
    """Return the log of what each column's step multiplies the penalty by, all else at its mean.

    The step is one SD for a numeric column, and from 0 to 1 for an indicator. In a partition no
    feature has all zeros, so the step is to this level from the mean of the features outside it.
    """
    numeric, share = kinds == NUMERIC, theta * mean
    before = np.where(numeric, share, 0.0)
    after = np.where(numeric, share + theta * scale, theta)
    rest = share.sum() - share
    for partition in range(1, kinds.max(initial=0) + 1):
        levels = (kinds == partition) & (scale > 0)
        total = share[levels].sum()
        before[levels] = (total - share[levels]) / (1 - mean[levels])
        rest[levels] = share.sum() - total
    logs = log_link(rest + before) - log_link(rest + after)
    return np.where(scale > 0, logs, 0.0)
