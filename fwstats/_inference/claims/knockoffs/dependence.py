"""A model of how the features depend on each other: a few factors, and a sparse precision matrix.

Shrinking the whole covariance matrix would weaken the strong correlations, and those are the ones
that make a null feature look like a true one. Here they are kept whole, and only noise is dropped.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fwstats._core.arrays import Floats, Ints
from fwstats._inference.claims.knockoffs.neighbours import nearest, unit_rows

# A principal component is a factor if it has this many times the variance that noise could give.
FACTOR_MARGIN = 2.0
# Factors take at most this share of the rows, or of the features.
MAX_FACTOR_SHARE = 1 / 6
# Each feature is regressed on at most MAX_PARENTS of its N_CANDIDATES closest predecessors.
N_CANDIDATES, MAX_PARENTS = 32, 10
# A candidate with less than this share of its variance left adds only rounding.
MIN_LEFT = 1e-3
# Features whose candidates are gathered at a time.
BATCH = 64


def factors(X: Floats, dof: int) -> Floats:
    """Return the principal components that stand clear of noise, as orthonormal rows."""
    p, n = X.shape
    units = unit_rows(X)
    values, vectors = np.linalg.eigh(units.T @ units if n <= p else units @ units.T)
    values, vectors = values[::-1], vectors[:, ::-1]
    k = np.arange(int(min(dof, p) * MAX_FACTOR_SHARE))
    # Marchenko and Pastur's edge, for the variance that the earlier components leave.
    edge = (values.sum() - np.cumsum(values)[k] + values[k]) / (p - k)
    edge *= (1 + np.sqrt((p - k) / (dof - k))) ** 2
    leading = vectors[:, : int(np.cumprod(values[k] > FACTOR_MARGIN * edge).sum())].T
    return leading if n <= p else unit_rows(leading @ units)


def precision(units: Floats, dof: int) -> sparse.csr_array:
    """Estimate the inverse of these rows' correlation matrix, by Vecchia's approximation.

    In an order that follows the strongest correlations, each feature is regressed on those
    predecessors that pass the risk inflation criterion. That is exact for a chain or a tree.
    """
    p = len(units)
    order = _order(units)
    units = units[order]
    candidates, sizes = nearest(units, min(N_CANDIDATES, p), earlier=True)
    slopes, left = np.empty(candidates.shape), np.empty(p)
    for start in range(0, p, BATCH):
        part = slice(start, start + BATCH)
        others = units[candidates[part]] * (sizes[part] >= 0)[:, :, None]
        gram, cross = others @ others.transpose(0, 2, 1), (others @ units[part, :, None])[:, :, 0]
        slopes[part], left[part] = _forward(gram, cross, 2 * np.log(p) / dof)
    values = np.column_stack([np.ones(p), -slopes]) / np.sqrt(left)[:, None]
    rows, places = values.nonzero()
    columns = order[np.column_stack([np.arange(p), candidates])[rows, places]]
    root = sparse.csr_array((values[rows, places], (rows, columns)), (p, p))
    return sparse.csr_array(root.T @ root)


def _order(units: Floats) -> Ints:
    """Walk the tree of strongest correlations outwards, so that a feature follows its parent."""
    p = len(units)
    found, sizes = nearest(units, min(8, p))
    starts = np.arange(p + 1, dtype=np.int32) * found.shape[1]
    graph = sparse.csr_array((2 - sizes.ravel(), found.ravel().astype(np.int32), starts), (p, p))
    tree = csgraph.minimum_spanning_tree(graph)
    parts = csgraph.connected_components(tree, directed=False)[1]
    central = np.argsort(-sizes.sum(axis=1), kind="stable")
    roots = central[np.unique(parts[central], return_index=True)[1]]
    depth = csgraph.dijkstra(tree, False, roots, unweighted=True, min_only=True)
    return central[np.argsort(depth[central], kind="stable")]


def _forward(gram: Floats, cross: Floats, least: float) -> tuple[Floats, Floats]:
    """Run many forward selections at once, and return their slopes and residual variances."""
    each, left, chosen = np.arange(len(gram)), np.ones(len(gram)), np.zeros(cross.shape, np.bool_)
    own, partial = np.einsum("jkk->jk", gram).copy(), cross.copy()
    basis = np.zeros((len(gram), MAX_PARENTS, cross.shape[1]))
    for step in range(MAX_PARENTS):
        gains = (own > MIN_LEFT) * partial**2 / np.maximum(own, MIN_LEFT)
        best = gains.argmax(axis=1)
        enters = gains[each, best] > least * left
        if not enters.any():
            break
        scale = enters / np.sqrt(np.maximum(own[each, best], MIN_LEFT))
        column = gram[each, best] - np.einsum("js,jsk->jk", basis[each, :, best], basis)
        basis[:, step] = column * scale[:, None]
        partial -= basis[:, step] * (partial[each, best] * scale)[:, None]
        own -= basis[:, step] ** 2
        left = np.maximum(left - enters * gains[each, best], 1e-6)
        chosen[each[enters], best[enters]] = True
    system = gram * chosen[:, :, None] * chosen[:, None] + np.eye(cross.shape[1]) * ~chosen[:, None]
    return np.linalg.solve(system, (cross * chosen)[:, :, None])[:, :, 0].astype(float), left
