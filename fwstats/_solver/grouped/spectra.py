"""The eigenvectors of each block's own Hessian, in which its exact minimum is a search in 1-D."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.interrupt import checkpoint
from fwstats._solver.grouped.hessian import DENSE, Hessian
from fwstats._solver.grouped.penalty import BlockPenalty

# Added to a block's eigenvalues, relative to the largest. A factor's levels are collinear, and
# rounding would otherwise set the step along their null space. The minimum stays where it is.
DAMPING = 1e-12


class Spectra(NamedTuple):
    """Block i has ranks[i] eigenvalues from entries[firsts[i]] on, and then their vectors.

    They are those of the Hessian in u. A block with more columns than there are rows has vectors
    for the span of the rows alone, where its minimum lies.
    """

    entries: Floats
    firsts: Ints
    ranks: Ints

    def take(self, blocks: Ints) -> Spectra:
        """Return the spectra of these blocks."""
        return Spectra(self.entries, self.firsts[blocks], self.ranks[blocks])


NO_SPECTRA = Spectra(np.zeros(0), np.zeros(0, np.intp), np.zeros(0, np.intp))


def complete(known: Spectra, hessian: Hessian, penalty: BlockPenalty, floor: float) -> Spectra:
    """Return the spectra of all the blocks, given those of the first few."""
    done = known.ranks.size
    sizes = penalty.sizes[done:]
    ranks = np.minimum(sizes, hessian.length) if hessian.form == DENSE else sizes
    ends = known.entries.size + np.cumsum(ranks * (sizes + 1))
    firsts = ends - ranks * (sizes + 1)
    entries = np.empty(ends.max(initial=known.entries.size))
    entries[: known.entries.size] = known.entries
    for size in np.unique(sizes):
        checkpoint()
        alike = np.flatnonzero(sizes == size)
        slots = penalty.starts[done + alike, None] + np.arange(size)
        unit = penalty.unit[slots]
        if ranks[alike[0]] < size:
            columns = hessian.rows[slots] / unit[:, :, None]
            vectors, roots, _ = np.linalg.svd(columns, full_matrices=False)
            values = roots**2
        else:
            parts = hessian.parts(slots) / unit[:, :, None] / unit[:, None, :]
            values, vectors = np.linalg.eigh(parts)
        least = DAMPING * values.max(axis=1) + floor / unit.max(axis=1) ** 2
        values = np.maximum(values, 0) + np.abs(least)[:, None]
        packed = np.hstack([values, vectors.transpose(0, 2, 1).reshape(alike.size, -1)])
        entries[firsts[alike, None] + np.arange(packed.shape[1])] = packed
    return Spectra(entries, np.append(known.firsts, firsts), np.append(known.ranks, ranks))
