"""Finding blocks of correlated features."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Floats, Ints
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
# Passes of reassignment. Nearly every move is made in the first two.
N_PASSES = 3
# Standard errors of a mean correlation: independent features pass once in 700 sets.
MIN_EVIDENCE = 3.0
# Entries of X that are copied at a time: 32 MB.
BATCH = 2**22


class Correlations(NamedTuple):
    """A correlation matrix with a zero diagonal, and the effective number of rows behind it."""

    matrix: Floats
    n_rows: float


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


def partitions(among: Correlations, Z: Floats) -> list[Ints]:
    """Return several ways to label these features' blocks. Z holds their rows."""
    from scipy.cluster.hierarchy import linkage

    correlations, n_rows = among
    distances = 1 - np.abs(correlations[np.triu_indices(len(Z), 1)])
    found = list(_cuts(linkage(np.maximum(distances, 0), "average")))
    # A tree cannot undo an early mistake, and with weak correlations it makes many.
    found += [_reassigned(correlations, labels) for labels in found if labels.max() < len(Z) / 3]
    found.append(_correlated_ties(correlations, n_rows, Z))
    return [labels for labels in found if 1 < np.unique(labels).size < len(Z)]


def indicators(labels: Ints) -> sparse.csc_array:
    """Return the blocks × features matrix that sums over each block."""
    parts = np.ones(labels.size), labels, np.arange(labels.size + 1)
    return sparse.csc_array(parts, (labels.max() + 1, labels.size))


def _cuts(tree: Floats) -> Iterator[Ints]:
    """Yield the labels at each of LEVELS, in one pass. SciPy's cuts check the tree every time."""
    size = len(tree) + 1
    ends = np.searchsorted(tree[:, 2], 1 - LEVELS, side="right")
    labels = np.arange(size)
    for count, (left, right) in enumerate(tree[: ends[-1], :2].astype(np.intp)):
        labels[(labels == left) | (labels == right)] = size + count
        if count + 1 in ends:
            yield np.unique(labels, return_inverse=True)[1]


def correlations(problem: Problem, features: Ints) -> Correlations:
    """Return these features' weighted correlations."""
    weights = problem.likelihood.weights
    rows = np.flatnonzero(weights)
    rows = rows[:: -(-rows.size // MAX_ROWS)]
    size = max(BATCH // weights.size, 1)
    batches = np.split(features, np.arange(size, features.size, size))
    columns = np.vstack([problem.design.columns(batch)[:, rows] for batch in batches])
    weights = weights[rows]
    columns = _unit_columns(columns, weights)
    matrix = columns @ columns.T
    np.fill_diagonal(matrix, 0)
    return Correlations(matrix, float(weights.sum() ** 2 / (weights @ weights)))


def _reassigned(correlations: Floats, labels: Ints) -> Ints:
    """Move each feature to the block with whose other members it is most surely correlated."""
    places = np.arange(labels.size)
    for _ in range(N_PASSES):
        holds = indicators(labels)
        others = np.bincount(labels)[:, None] - holds.toarray()
        best = (holds @ correlations / np.sqrt(np.maximum(others, 1))).argmax(axis=0)
        labels = np.where(others[labels, places] > 0, best, labels)
    return labels


def _correlated_ties(correlations: Floats, n_rows: float, Z: Floats) -> Ints:
    """Make a block of each set of features with equal values of Z, if they are correlated.

    Pooling a known set's pairs shows correlations far too weak for clustering to find. The median
    must agree with the mean, or else the set is a union of several blocks.
    """
    repeats = (np.diff(np.sort(Z, axis=0), axis=0) == 0).mean(axis=0) >= 0.5
    labels = np.arange(len(Z))
    if not repeats.any():
        return labels
    ties = pd.factorize(np.array([row.tobytes() for row in Z[:, repeats]], dtype=object))[0]
    for tie in np.flatnonzero(np.bincount(ties) > 1):
        inside = ties == tie
        if inside.all():
            break
        rows = correlations[inside]
        pairs = rows[:, inside][np.triu_indices(len(rows), 1)] - rows[:, ~inside].mean()
        mean = pairs.mean()
        if mean * np.sqrt(n_rows * pairs.size) > MIN_EVIDENCE and np.median(pairs) > mean / 2:
            labels[inside] = inside.argmax()
    return labels


def _unit_columns(columns: Floats, weights: Floats) -> Floats:
    """Centre and scale each row of `columns`, so that their products are weighted correlations."""
    centred = (columns - (columns @ weights / weights.sum())[:, None]) * np.sqrt(weights)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    return centred / np.where(lengths > 0, lengths, 1)
