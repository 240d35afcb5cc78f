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

from fwstats._core.arrays import Floats, Ints, Storage
from fwstats._inference.side.blocks import indicators
from fwstats._theta.side import as_array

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

    def times(self, factors: Floats) -> Null:
        """Return the distribution of each column's statistic times its factor."""
        return Null(self.draws * factors, self.variance * factors**2, self.cumulant * factors**3)


class _Blocks:
    """A partition of the features at positions `members`. Each other feature is its own block.

    `grouped` holds the members' rows of Z. The columns of Z have this `mean`, and a variance of 1.

    Attributes
    ----------
    shares
        By block: its share of q, less its share of the features.
    within, between
        By column of Z: the variances of e and of u.
    variance
        By column of Z: that of the statistic, or 0 if the column shows no sign of the blocks.
    """

    def __init__(
        self, grouped: Storage, mean: Floats, q: Floats, members: Ints, labels: Ints
    ) -> None:
        p, labels = q.size, pd.factorize(labels)[0]
        self._alone, sizes = np.delete(np.arange(p), members), np.bincount(labels)
        self._means = sparse.csr_array(indicators(labels).multiply(1 / sizes[:, None])) @ grouped
        # Sums over the lone features follow from those over the members.
        both = np.array([np.ones(sizes.size), sizes])
        (first, total), (second, explained) = both @ self._means, both @ self._means**2
        squares = np.ones(members.size) @ grouped**2
        sizes = np.append(sizes, np.ones(self._alone.size))
        totals = np.append(np.bincount(labels, q[members]), q[self._alone])
        self.shares, count = np.asarray(totals - sizes / p, np.float64), sizes.size
        self._centre = (first + p * mean - total) / count
        self._spread = (second + p * (1 + mean**2) - squares) / count - self._centre**2
        residual = np.maximum(squares - explained, 0)
        self.within = np.minimum(residual / max(p - count, 1) * (p - 1) / p, 1)
        noise = self.within * (1 / sizes).mean() * (count - 1) / count
        self.between = np.maximum(self._spread - noise, 0)
        shared = betainc((p - count) / 2, (count - 1) / 2, np.minimum(residual / p, 1))
        variance = self.between * _variance(self.shares) + self.within * _variance(q)
        self.variance = np.where(shared < SHARING_LEVEL, variance, 0)

    def shuffle(self, Z: Storage, n_resamples: int, rng: np.random.Generator) -> Null:
        """Draw the part of u: the blocks' means, shrunk to the variance `between`."""
        if isinstance(Z, np.ndarray):
            means = np.vstack([self._means, Z[self._alone]])
        else:
            means = sparse.csr_array(sparse.vstack([self._means, Z[self._alone]]))
        null = _shuffle(means, self._centre, self.shares, n_resamples, rng)
        return null.times(np.sqrt(self.between / np.maximum(self._spread, 1e-300)))


def null_distribution(
    Z: Storage,
    mean: Floats,
    q: Floats,
    members: Ints,
    partitions: Sequence[Ints],
    n_resamples: int,
    rng: np.random.Generator,
) -> Null:
    """Draw each scaled column's centred statistic, under its least favourable partition.

    Z is an array or a CSR array, whose columns have this `mean`.
    """
    null, grouped = _shuffle(Z, mean, q, n_resamples, rng), Z[members]
    variances = [_Blocks(grouped, mean, q, members, labels).variance for labels in partitions]
    worst = np.argmax([null.variance * (1 + MIN_INFLATION), *variances], axis=0) - 1
    for number in np.unique(worst[worst >= 0]):
        columns = np.flatnonzero(worst == number)
        blocks = _Blocks(grouped[:, columns], mean[columns], q, members, partitions[number])
        own = Null(*(whole[..., columns] for whole in null)).times(np.sqrt(blocks.within))
        shared = blocks.shuffle(Z[:, columns], n_resamples, rng)
        for whole, first, second in zip(null, own, shared, strict=True):
            whole[..., columns] = first + second
    return null


def _variance(weights: Floats) -> float:
    """Return the variance of Σ weights_j z_j over the orders of a centred and scaled z."""
    return float(weights.var() * weights.size**2 / max(weights.size - 1, 1))


def _shuffle(
    values: Storage, mean: Floats, weights: Floats, n_resamples: int, rng: np.random.Generator
) -> Null:
    """Draw Σ_j weights_j (values_π(j) − mean) for random orders π of the rows of `values`."""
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
        picking = sparse.csr_array((np.tile(used, n_resamples), picks, starts), shape)
        draws = as_array(picking @ values) - used.sum() * mean
    squares, even = values * values, np.full(count, 1 / count)
    second = even @ squares - mean**2
    third = even @ (squares * values) - 3 * mean * second - mean**3
    skew = ((weights - weights.mean()) ** 3).sum() * count**2 / max((count - 1) * (count - 2), 1)
    return Null(draws, second * _variance(weights), third * skew)
