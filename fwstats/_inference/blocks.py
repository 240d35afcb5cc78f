"""Blocks of correlated features, found from X without a look at Z."""

from __future__ import annotations

import numpy as np

from fwstats._data import Floats, Ints
from fwstats._solver import Problem

# At most this many features are clustered, which takes about 10 ms. The rest stand alone.
MAX_CLUSTERED = 500
# Among more, room is kept for the closest relatives of this many of the leading features.
N_ANCHORS = 48
# Enough rows to know a correlation to ±0.02, while the products stay quick on tall data.
MAX_ROWS = 2_500
# The tree is cut at these mean absolute correlations. Neighbours are close enough that one of
# them falls between the correlations within blocks and those across them.
LEVELS = 0.95 * 0.88 ** np.arange(30)


def relatives(problem: Problem, ranked: Ints, n_leading: int) -> Ints:
    """Return the positions in `ranked` to cluster: the leading ones, and the most like them."""
    if ranked.size <= MAX_CLUSTERED:
        return np.arange(ranked.size)
    weights = problem.likelihood.weights
    anchors = _unit_columns(problem.design.columns(ranked[: min(n_leading, N_ANCHORS)]), weights)
    products = problem.design.gradient((anchors * np.sqrt(weights))[:, None])[:, 0]
    closeness = np.abs(products, out=products).max(axis=0)[ranked]
    closeness[:n_leading] = np.inf
    return np.sort(np.argsort(-closeness, kind="stable")[:MAX_CLUSTERED])


def partitions(problem: Problem, features: Ints) -> list[Ints]:
    """Return block labels for these features at each level of an average-linkage tree."""
    from scipy.cluster.hierarchy import fcluster, linkage

    weights = problem.likelihood.weights
    rows = np.flatnonzero(weights)
    rows = rows[:: -(-rows.size // MAX_ROWS)]
    batches = np.array_split(features, -(-features.size * weights.size // 2**22))
    columns = np.vstack([problem.design.columns(batch)[:, rows] for batch in batches if batch.size])
    columns = _unit_columns(columns, weights[rows])
    likeness = np.abs(columns @ columns.T)[np.triu_indices(features.size, 1)]
    tree = linkage(np.maximum(1 - likeness, 0), "average")
    cuts = (fcluster(tree, 1 - level, "distance") for level in LEVELS)
    by_count = {labels.max(): labels for labels in cuts}
    return [labels for count, labels in by_count.items() if 1 < count < features.size]


def _unit_columns(columns: Floats, weights: Floats) -> Floats:
    """Centre and scale each row of `columns`, so that their products are weighted correlations."""
    centred = (columns - (columns @ weights / weights.sum())[:, None]) * np.sqrt(weights)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    return centred / np.where(lengths > 0, lengths, 1)
