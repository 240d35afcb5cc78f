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
from fwstats._inference.side.blocks import MAX_CLUSTERED, partitions, relatives
from fwstats._inference.side.shuffles import Null, null_distribution
from fwstats._solver import Grid, Problem
from fwstats._theta import Task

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
    features = np.flatnonzero(problem.penalised)
    if features.size < 2 or not n_columns:
        return result
    task = Task(problem, PathOptions(), l1_ratio)
    side, q = task.scaled, _importance(task)
    if not (side.columns.size and np.ptp(q)):
        return result
    # An order that the data set, so that the draws do not depend on the order of X's columns.
    pull = np.abs(problem.null.gradient.reshape(-1, problem.scale.size + 1)).max(axis=0)
    order = np.lexsort((-pull[features], -q))
    Z, q, features = side.Z[order], q[order], features[order]
    if q.size > MAX_CLUSTERED:
        q[MAX_CLUSTERED // 2 :] = 0  # Every feature that counts must be among those clustered.
    q /= q.sum()
    if blocks is None:
        members = relatives(problem, features, int(np.count_nonzero(q)))
        candidates = partitions(problem, features[members], Z[members])
    else:
        members, labels = np.arange(q.size), blocks[features]
        count = np.unique(labels).size
        if count == 1:
            raise InputError("blocks puts every feature in one block, so nothing can be shuffled.")
        candidates = [labels] if count < q.size else []
    null = null_distribution(Z, q, members, candidates, n_resamples, np.random.default_rng(seed))
    for whole, part in zip(result, _judge(q @ Z, null), strict=True):
        whole[side.columns] = part
    return result


def _importance(task: Task) -> Floats:
    """Return Σ_λ λ pen_j(λ) along the elastic net's path, for each penalised feature."""
    path = task.fit(np.zeros(task.Z.shape[1]), "none", 0, GRID).path
    rows, pen = task.penalties(path)
    spent = np.zeros(len(task.Z))
    spent[rows] = path.lambdas @ pen
    return spent


def _judge(observed: Floats, null: Null) -> SideTest:
    """Return two-sided p-values, and Westfall and Young's step-down adjustment of them."""
    sd = np.sqrt(null.variance)
    standard = np.vstack([observed, null.draws]) / sd
    sizes = _surprise(standard, null.cumulant / sd**3)
    limit = sizes[0] - TIE
    rising = np.argsort(limit, kind="stable")
    exceeded = (np.maximum.accumulate(sizes[:, rising], axis=1) >= limit[rising]).mean(axis=0)
    adjusted = np.empty_like(limit)
    adjusted[rising] = np.maximum.accumulate(exceeded[::-1])[::-1]
    return SideTest(standard[0], (sizes >= limit).mean(axis=0), adjusted)


def _surprise(standard: Floats, skewness: Floats) -> Floats:
    """Return |t|, with a long tail drawn in as for a Poisson variable of the same skewness.

    Otherwise the indicators of small sets, which are often many SDs out, would decide the largest
    statistic of every draw, and no other column could pass the adjustment.
    """
    u = np.maximum(standard * skewness, 1e-4)
    return np.abs(standard) * np.sqrt(2 * ((1 + u) * np.log1p(u) - u)) / u
