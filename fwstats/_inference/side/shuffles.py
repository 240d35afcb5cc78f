"""The null distribution of Σ_j q_j z_j, where z may be shared within blocks of features.

Each column of Z is taken to be u + e, with one u for each block and one e for each feature. A draw
shuffles the blocks for the first part and the features for the second. That is an exact
permutation test at both ends: where z ignores the blocks, and where it is constant within them.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import betainc

from fwstats._core.arrays import Floats, Ints
from fwstats._inference.side.blocks import indicators

# Blocks that add less than this share to the variance move a 5% level by under 0.25 points.
MIN_INFLATION = 0.02
# A column counts as shared within blocks if its one-way ANOVA passes this level. Without that, the
# worst of many partitions that are mere chance would cost power.
SHARING_LEVEL = 0.02


class Null(NamedTuple):
    """Draws, (resamples, K), and the variance and third cumulant of each column's."""

    draws: Floats
    variance: Floats
    cumulant: Floats


class _Blocks:
    """A partition of the features at positions `members`. Each other feature is its own block.

    Attributes
    ----------
    shares
        By block: its share of q, less its share of the features.
    within, between
        By column of Z: the variances of e and of u.
    variance
        By column of Z: that of the statistic, or 0 if the column shows no sign of the blocks.
    """

    def __init__(self, Z: Floats, q: Floats, members: Ints, labels: Ints) -> None:
        p, labels = q.size, pd.factorize(labels)[0]
        self._Z, self._alone = Z, np.delete(np.arange(p), members)
        sizes = np.bincount(labels)
        grouped = Z[members]
        sums = indicators(labels) @ grouped
        self._means = sums / sizes[:, None]
        sizes = np.append(sizes, np.ones(self._alone.size))
        totals = np.append(np.bincount(labels, q[members]), q[self._alone])
        self.shares = np.asarray(totals - sizes / p, np.float64)
        # The columns of Z have mean 0 and variance 1, which gives the sums over the lone features.
        count, squares = sizes.size, (grouped**2).sum(axis=0)
        self._centre = (self._means.sum(axis=0) - sums.sum(axis=0)) / count
        self._spread = ((self._means**2).sum(axis=0) + p - squares) / count - self._centre**2
        residual = np.maximum(squares - (sums * self._means).sum(axis=0), 0)
        self.within = np.minimum(residual / max(p - count, 1) * (p - 1) / p, 1)
        noise = self.within * (1 / sizes).mean() * (count - 1) / count
        self.between = np.maximum(self._spread - noise, 0)
        shared = betainc((p - count) / 2, (count - 1) / 2, np.minimum(residual / p, 1))
        variance = self.between * _variance(self.shares) + self.within * _variance(q)
        self.variance = np.where(shared < SHARING_LEVEL, variance, 0)

    def effects(self, columns: Ints) -> Floats:
        """Return u for these columns: the blocks' means, shrunk to the variance `between`."""
        means = np.vstack([self._means[:, columns], self._Z.take(columns, axis=1)[self._alone]])
        shrink = np.sqrt(self.between[columns] / np.maximum(self._spread[columns], 1e-300))
        return (means - self._centre[columns]) * shrink


def null_distribution(
    Z: Floats,
    q: Floats,
    members: Ints,
    partitions: Sequence[Ints],
    n_resamples: int,
    rng: np.random.Generator,
) -> Null:
    """Draw each centred and scaled column's statistic, under its least favourable partition."""
    null = _shuffle(Z, q, n_resamples, rng)
    candidates = [_Blocks(Z, q, members, labels) for labels in partitions]
    variances = [null.variance * (1 + MIN_INFLATION), *(blocks.variance for blocks in candidates)]
    worst = np.argmax(variances, axis=0) - 1
    for number in np.unique(worst[worst >= 0]):
        blocks, columns = candidates[number], np.flatnonzero(worst == number)
        shared = _shuffle(blocks.effects(columns), blocks.shares, n_resamples, rng)
        own = np.sqrt(blocks.within[columns])
        for power, (whole, part) in enumerate(zip(null, shared, strict=True), 1):
            whole[..., columns] = whole[..., columns] * own**power + part
    return null


def _variance(weights: Floats) -> float:
    """Return the variance of Σ weights_j z_j over the orders of a centred and scaled z."""
    return float(weights.var() * weights.size**2 / max(weights.size - 1, 1))


def _shuffle(values: Floats, weights: Floats, n_resamples: int, rng: np.random.Generator) -> Null:
    """Draw Σ_j weights_j values_π(j) for random orders π of the rows of centred `values`."""
    count = weights.size
    # A constant added to the weights changes nothing, so only those off the commonest one count.
    levels, repeats = np.unique(weights, return_counts=True)
    used = weights - levels[repeats.argmax()]
    used = used[used != 0]
    draws = np.zeros((n_resamples, values.shape[1]))
    if used.size:
        per_order = count // used.size  # One order of all the rows is cut into this many draws.
        orders = np.tile(np.arange(count, dtype=np.int32), (-(-n_resamples // per_order), 1))
        rng.permuted(orders, axis=1, out=orders)
        picks = orders[:, : per_order * used.size].ravel()[: n_resamples * used.size]
        starts = np.arange(n_resamples + 1) * used.size
        shape = n_resamples, count
        draws = sparse.csr_array((np.tile(used, n_resamples), picks, starts), shape) @ values
    second = np.einsum("jk,jk->k", values, values) / count
    third = np.einsum("jk,jk,jk->k", values, values, values) / count
    skew = ((weights - weights.mean()) ** 3).sum() * count**2 / max((count - 1) * (count - 2), 1)
    return Null(draws, second * _variance(weights), third * skew)
