"""The coordinates that are being solved for, with the loss and its quadratic model over them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fwstats._data import Bools, Floats, Ints
from fwstats._families import Curvature, Likelihood
from fwstats._solver.column_descent import ColumnModel
from fwstats._solver.design import Design
from fwstats._solver.gram_model import GramModel
from fwstats._solver.matrix import SparseMatrix
from fwstats._solver.panel import Panel
from fwstats._solver.penalty import Penalty

# The most coordinates given a Gram matrix: 128 MB, and up to as much again for its factor.
MAX_GRAM = 4_000
# A sparse design keeps the Gram matrix up to this size, for its exact steps. Past it, the columns
# take over once they have a quarter as many entries as a row of that matrix.
SPARSE_GRAM = 400
# The least curvature of a coordinate, relative to the intercept's, so that no step is infinite.
MIN_CURVATURE = 1e-13


class Evaluation(NamedTuple):
    """The loss at m points, its gradient on the working set, and its gradient in η."""

    loss: Floats
    gradient: Floats
    residuals: Floats


class WorkingSet:
    """Coordinates in numbered slots.

    A coordinate keeps its slot for as long as it stays, and a newcomer takes over an idle one.
    So the Gram matrix and its factor are never rearranged, and grow no larger than they must.
    """

    def __init__(self, design: Design, likelihood: Likelihood, penalty: Penalty) -> None:
        self.coordinates: Ints = np.zeros(0, np.intp)
        self.holds: Bools = np.zeros(penalty.l1.size, np.bool_)
        self.likelihood = likelihood
        self._design, self._whole_penalty = design, penalty
        self._curvature: Curvature | None = None
        self.model: GramModel | ColumnModel = GramModel(np.empty((0, 0)))

    def admit(self, wanted: Bools, current: Floats, evict: bool) -> None:
        """Hold every wanted coordinate; with `evict`, unwanted ones give up their slots."""
        new = np.flatnonzero(wanted & ~self.holds)
        if not new.size:
            return
        k = self.coordinates.size
        idle = np.flatnonzero(~wanted[self.coordinates])[: new.size if evict else 0]
        self.holds[self.coordinates[idle]] = False
        self.holds[new] = True
        self.coordinates = np.append(self.coordinates, new[idle.size :])
        self.coordinates[idle] = new[: idle.size]
        self.penalty = self._whole_penalty.take(self.coordinates)
        self._panel = Panel(self._design, self.coordinates, self.likelihood.n_outputs)
        if self._curvature is None:
            self.refresh(current[self.coordinates])
        else:
            self._build(np.append(idle, np.arange(k, self.coordinates.size)), self._curvature)

    def refresh(self, coefs: Floats) -> None:
        """Rebuild the quadratic model with the curvature at these coefficients."""
        self._curvature = self.likelihood.curvature(self._panel.predict(coefs[None])[0])
        self._build(np.arange(self.coordinates.size), self._curvature)

    def _build(self, slots: Ints, curvature: Curvature) -> None:
        floor = MIN_CURVATURE * max(float(curvature.diagonal.sum()), MIN_CURVATURE)
        if isinstance(self.model, GramModel) and self._suits_gram():
            self.model.update(self._panel, slots, curvature, floor)
        else:
            self.model = ColumnModel(self._panel, curvature.diagonal, floor)

    def _suits_gram(self) -> bool:
        k, matrix = self.coordinates.size, self._panel.design.matrix
        if isinstance(matrix, SparseMatrix) and k > SPARSE_GRAM:
            return k <= min(4 * matrix.array.nnz / matrix.shape[1], MAX_GRAM)
        return k <= MAX_GRAM

    def evaluate(self, coefs: Floats) -> Evaluation:
        """Evaluate the loss at each row of `coefs`."""
        loss, residuals = self.likelihood.evaluate(self._panel.predict(coefs))
        return Evaluation(loss, self._panel.gradient(residuals), residuals)


class WholeQuadratic(WorkingSet):
    """Every coordinate of a least-squares problem, whose Gram matrix makes X unnecessary."""

    def __init__(
        self, gram: Floats, at_zero: Evaluation, likelihood: Likelihood, penalty: Penalty
    ) -> None:
        self.coordinates = np.arange(len(gram))
        self.holds = np.ones(len(gram), np.bool_)
        self.likelihood, self.penalty = likelihood, penalty
        self.model = GramModel(gram)
        self._gram, self._at_zero = gram, at_zero

    def evaluate(self, coefs: Floats) -> Evaluation:
        gradient = coefs @ self._gram + self._at_zero.gradient
        change = np.einsum("mk,mk->m", coefs, gradient + self._at_zero.gradient) / 2
        loss = np.maximum(self._at_zero.loss + change, 0)
        return Evaluation(loss, gradient, np.empty((len(coefs), 0, 0)))
