"""Blocks that are too faint to find, and yet too strong to ignore.

No pair of their features is plainly correlated. But if z is shared within them, the correlations
C_jk are larger on average where z_j and z_k agree, which a sum over all the pairs can show. Then
z_j and z_k are taken to have the covariance κ C_jk, and no partition is needed. The same
is done with C_jk², for blocks whose features differ in sign.
"""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._inference.side.blocks import Correlations

# Moran's statistic must be this many of its SDs above 0. Independent features pass 1 time in 30.
MIN_MORAN = 1.9
# With fewer features than this, there are too few pairs to tell.
MIN_FEATURES = 10
# Past this multiple of what chance gives, summed squared correlations show blocks plainly.
PLAIN = 2.0


def faint_variance(among: Correlations, Z: Floats, q: Floats, members: Ints) -> Floats:
    """Return each column's variance of Σ q_j z_j under that model, or 0 if it shows no sign of it.

    `among` and `Z` are those of the features at the positions `members`.
    """
    count = members.size
    if count < MIN_FEATURES:
        return np.zeros(Z.shape[1])
    dof = max(among.n_rows - 1, 2)
    # What chance adds to each kernel's sum of squares, and the standard error of that.
    pairs = count * (count - 3)
    linear = _centred(among.matrix)
    if (linear**2).sum() > PLAIN * pairs / dof:
        return np.zeros(Z.shape[1])
    Z, squared = Z - Z.mean(axis=0), among.matrix**2
    of_squares = (4 * squared.mean() * count / (count - 1) - 2 / dof) * (dof - 1) / (dof + 2) / dof
    shared = np.maximum(
        _shared(linear, pairs / dof, 2 * count / dof, Z, q[members]),
        _shared(_centred(squared), pairs * of_squares, 10 * count / dof**2, Z, q[members]),
    )
    return np.where(shared > 0, q.var() * q.size + shared, 0)


def _centred(kernel: Floats) -> Floats:
    """Take out what all pairs share, as from a common factor, which tells no z from another."""
    count = len(kernel)
    means = kernel.sum(axis=0) / (count - 2)
    kernel = kernel - means - means[:, None] + means.sum() / (count - 1)
    np.fill_diagonal(kernel, 0)
    return kernel


def _shared(kernel: Floats, noise: float, error: float, Z: Floats, q: Floats) -> Floats:
    """Return what the covariance κ · kernel adds to the variance, where Moran's test shows it."""
    count = q.size
    moran, squares, total = np.einsum("jk,jk->k", Z, kernel @ Z), Z**2, float((kernel**2).sum())
    products = squares.sum(axis=0) ** 2 - np.einsum("jk,jk->k", squares, squares)
    sd = np.sqrt(2 * total * np.maximum(products, 0) / (count * (count - 1)))
    return (moran > MIN_MORAN * sd) * moran / max(abs(total - noise), error) * (q @ kernel @ q)
