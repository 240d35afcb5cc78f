"""The test of Z: does a column say anything about which features matter?

The elastic net never sees Z. So q_j, the share of its penalty that it spends on feature j, can be
set against shuffled rows of Z with no refit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._data import PathOptions
from fwstats._inference.side.blocks import MAX_CLUSTERED, correlations, partitions, relatives
from fwstats._inference.side.faint import faint_variance
from fwstats._inference.side.shuffles import Null, null_distribution
from fwstats._inference.tails import surprise
from fwstats._solver import Grid, Problem
from fwstats._theta import Task
from fwstats._theta.side import as_array

# q is a sum over λ of a smooth function, so a quarter of the usual grid gives it as well.
GRID = Grid(np.geomspace(1, 0.01, 25), relative=True)
# Draws that differ from the statistic by rounding alone, in null SDs, count as ties.
TIE = 1e-6


class SideTest(NamedTuple):
    """By column of Z."""

    statistic: Floats
    pvalue: Floats
    pvalue_adjusted: Floats


def side_test(
    problem: Problem, l1_ratio: float, blocks: Ints | None, n_resamples: int, seed: int
) -> SideTest:
    """Test each column of Z. `blocks` labels every feature; without it, they are found from X."""
    n_columns = problem.data.Z.shape[1]
    result = SideTest(np.zeros(n_columns), np.ones(n_columns), np.ones(n_columns))
    task = Task(problem, PathOptions(), l1_ratio)
    if not n_columns or task.side.n_units < 2:
        return result
    side = task.scaled
    if not side.columns.size:
        return result
    q = task.spending(task.fit(np.zeros(n_columns), "none", 0, GRID).path)
    if not np.ptp(q):
        return result
    order, features = _ranked(task, q)
    Z, q = (side.Z if isinstance(side.Z, np.ndarray) else side.Z.tocsr())[order], q[order]
    if q.size > MAX_CLUSTERED:
        q[MAX_CLUSTERED // 2 :] = 0  # Every feature that counts must be among those clustered.
    q /= q.sum()
    least = np.zeros(side.columns.size)
    if blocks is None:
        members = relatives(problem, features, int(np.count_nonzero(q)))
        among, rows = correlations(problem, features[members]), as_array(Z[members])
        candidates, least = partitions(among, rows), faint_variance(among, rows, q, members)
    else:
        members, labels = np.arange(q.size), blocks[features]
        count = np.unique(labels).size
        if count == 1:
            raise InputError("blocks puts every feature in one block, so nothing can be shuffled.")
        candidates = [labels] if count < q.size else []
    rng = np.random.default_rng(seed)
    null = null_distribution(Z, side.mean, q, members, candidates, n_resamples, rng)
    null = null.times(np.sqrt(np.maximum(least / null.variance, 1)))
    for whole, part in zip(result, _judge(q @ Z - side.mean, null), strict=True):
        whole[side.columns] = part
    return result


def _ranked(task: Task, q: Floats) -> tuple[Ints, Ints]:
    """Return the units from the most important down, and the feature that speaks for each.

    The data set this order, so that the draws do not depend on the order of X's columns.
    """
    problem, side = task.problem, task.side
    pull = np.abs(problem.null.gradient.reshape(-1, problem.scale.size + 1)).max(axis=0)
    ranked = np.lexsort((-pull[side.features], -q[side.units]))
    firsts = ranked[np.sort(np.unique(side.units[ranked], return_index=True)[1])]
    return side.units[firsts], side.features[firsts]


def _judge(observed: Floats, null: Null) -> SideTest:
    """Return two-sided p-values, and Westfall and Young's step-down adjustment of them."""
    sd = np.sqrt(null.variance)
    standard = np.vstack([observed, null.draws]) / sd
    sizes = surprise(standard, null.cumulant / sd**3)
    limit = sizes[0] - TIE
    rising = np.argsort(limit, kind="stable")
    exceeded = (np.maximum.accumulate(sizes[:, rising], axis=1) >= limit[rising]).mean(axis=0)
    adjusted = np.empty_like(limit)
    adjusted[rising] = np.maximum.accumulate(exceeded[::-1])[::-1]
    return SideTest(standard[0], (sizes >= limit).mean(axis=0), adjusted)
