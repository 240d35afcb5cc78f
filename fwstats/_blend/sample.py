"""The rows from which the prior is learnt, as a linear model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwstats._core.arrays import Floats, Ints
from fwstats._data import PathOptions
from fwstats._solver import Problem, training_set
from fwstats._theta.whitener import Whitener
from fwstats._theta.working_model import WorkingModel

# A step of learning costs min(n, p)² p. Past this, it takes a sample of the rows, but no fewer
# than MIN_ROWS. The members are always fitted to every row.
MAX_WORK, MIN_ROWS = 1e10, 300


class Sample:
    """The working model of a training set, or of some of its rows, by the whole set's features.

    Attributes
    ----------
    response, dof
        As in `WorkingModel`. There are no outputs if nothing is left to explain.
    n
        The number of independent rows that the whole training set has.
    """

    def __init__(self, problem: Problem) -> None:
        rows, p = np.flatnonzero(problem.likelihood.weights), int(problem.penalised.sum())
        part, most = problem, max(int(np.sqrt(MAX_WORK / p)), MIN_ROWS)
        if min(rows.size, p) > most:
            part = _of_rows(problem, _spread(problem, rows, most))
        self._model = WorkingModel(part, level_times=True)
        self.response, self.dof = self._model.response, self._model.dof
        self.n = (self.dof + 1) * rows.size / np.count_nonzero(part.likelihood.weights)
        self._p, self._present = p, np.flatnonzero(part.penalised[problem.penalised])
        self._stretch = (part.scale / problem.scale)[part.penalised]

    def kernel(self, variances: Floats) -> Floats:
        """Return X diag(variances) Xᵀ."""
        sds = np.sqrt(variances[self._present]) * self._stretch

        def term(part: slice, tile: NDArray[Any]) -> NDArray[Any]:
            scaled = tile * sds[part, None].astype(tile.dtype)
            return scaled.T @ scaled

        return self._model.visit(term, variances.sum())

    def scores(self, terms: Any, weights: Floats, snr: float) -> Floats:
        """Return X diag(w) terms for each row w of `weights`: (terms, len(weights), rows)."""
        weights = weights[:, self._present] * self._stretch
        terms = terms if self._present.size == self._p else terms[self._present]

        def term(part: slice, tile: NDArray[Any]) -> NDArray[Any]:
            some = terms[part].astype(tile.dtype, copy=False).T
            return np.stack([some @ (tile * w[part, None].astype(tile.dtype)) for w in weights], 1)

        return self._model.visit(term, snr)

    def moments(self, whiten: Whitener, white: Floats, snr: float) -> tuple[Floats, Floats]:
        """Return Q_j = x_jᵀV⁻¹r by output and S_j = x_jᵀV⁻¹x_j, given r whitened."""
        Q, S = np.zeros((len(white), self._p)), np.zeros(self._p)

        def fill(part: slice, tile: NDArray[Any]) -> None:
            columns, at, stretch = whiten(tile), self._present[part], self._stretch[part]
            Q[:, at] = white.astype(columns.dtype) @ columns.T * stretch
            S[at] = np.einsum("ji,ji->j", columns, columns) * stretch**2

        self._model.visit(fill, snr)
        return Q, S


def _spread(problem: Problem, rows: Ints, count: int) -> Ints:
    """Draw rows from every class alike, so that a rare class or event keeps all that it has."""
    rows = np.random.default_rng(0).permutation(rows)
    classes = problem.data.family.balance(problem.data.y)[rows]
    order = np.argsort(classes, kind="stable")
    turns = np.arange(rows.size) - np.searchsorted(classes[order], classes[order])
    return np.sort(rows[order[np.argsort(turns, kind="stable")[:count]]])


def _of_rows(problem: Problem, rows: Ints) -> Problem:
    data = problem.data
    kept = problem.penalised | (data.penalty_factor == 0)
    part = replace(
        data,
        X=data.X[rows],
        y=data.y[rows],
        weights=problem.likelihood.weights[rows] / problem.likelihood.weights[rows].mean(),
        offset=None if data.offset is None else data.offset[rows],
        strata=None if data.strata is None else data.strata[rows],
        penalty_factor=np.where(kept, data.penalty_factor, np.inf),
        gaps=None,
    )
    return training_set(part, PathOptions())
