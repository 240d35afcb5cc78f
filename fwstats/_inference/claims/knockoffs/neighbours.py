"""Which features resemble which, without ever holding all their correlations."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.interrupt import checkpoint

# Correlations that are held at a time: 16 MB.
BATCH = 2**22


def unit_rows(rows: Floats) -> Floats:
    """Scale each row to length 1, unless it is 0."""
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)


def span(rows: Floats) -> Floats:
    """Return orthonormal rows that span these."""
    _, lengths, basis = np.linalg.svd(unit_rows(rows), full_matrices=False)
    return basis[lengths > 1e-7]


def nearest(units: Floats, count: int, earlier: bool = False) -> tuple[Ints, Floats]:
    """Return each row's closest rows, and its absolute correlations with them.

    With `earlier`, only rows above it count. A place that none fills has a correlation of −1.
    """
    p = len(units)
    found, sizes = np.empty((p, count), np.intp), np.empty((p, count))
    for places, block in _correlations(units):
        block[places[:, None] <= np.arange(p) if earlier else (places - places[0], places)] = -1
        found[places] = np.argpartition(block, -count, axis=1)[:, -count:]
        sizes[places] = np.take_along_axis(block, found[places], axis=1)
    return found, sizes


def duplicates(units: Floats, level: float) -> Ints:
    """Give one code to each set of rows whose correlation with a central one reaches `level`.

    The rows with the most such neighbours choose first. Codes follow the order of the rows.
    """
    near = sparse.csr_array(
        sparse.vstack(
            [sparse.csr_array(block >= level - 1e-6) for _, block in _correlations(units)]
        )
    )
    centres, counts = np.arange(len(units)), np.diff(near.indptr)
    taken = counts < 2
    for centre in np.argsort(-counts, kind="stable")[: np.count_nonzero(~taken)]:
        if not taken[centre]:
            members = near.indices[near.indptr[centre] : near.indptr[centre + 1]]
            members = members[~taken[members]]
            centres[members], taken[members] = centre, True
    return np.unique(centres, return_inverse=True)[1]


def _correlations(units: Floats) -> Iterator[tuple[Ints, NDArray[np.float32]]]:
    single, size = units.astype(np.float32), max(BATCH // len(units), 1)
    for start in range(0, len(units), size):
        checkpoint()
        block = single[start : start + size] @ single.T
        yield np.arange(start, start + len(block)), np.abs(block, out=block)
