"""The coordinates that are being solved for, with the loss and its quadratic model over them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._families import Curvature, Likelihood
from fwstats._solver.kernels.column_descent import ColumnModel
from fwstats._solver.kernels.dual_model import DualModel
from fwstats._solver.kernels.gram_model import MAX_GRAM, GramModel
from fwstats._solver.matrix.design import Design
from fwstats._solver.matrix.sparse import SparseMatrix
from fwstats._solver.panel import Panel
from fwstats._solver.penalty import Penalty

# Up to this size the Gram matrix is always worth having, for its exact steps. Past it, the columns
# take over once they have a quarter as many entries as a row of that matrix.
CHEAP_GRAM = 500
# The columns see only a diagonal bound on a Hessian that couples rows or classes, and converge
# slowly, so such families keep the Gram matrix for longer.
COUPLED_GRAM = 2_000
# The most rows, times classes, for which ridge regression solves a system over the rows.
MAX_DUAL = 2_000
# Where sweeps are cheap, they go this far below tol, which makes the path all but independent of
# the order of the columns. Where they are costly, only this far below what Newton's steps reached.
TIGHTER, INEXACT = 0.01, 0.1
# Added to each coordinate's curvature, relative to the null model's. As classes separate, the true
# curvature falls below the rounding of its terms, and the Hessian would be indefinite without it.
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
        at_zero = likelihood.curvature(np.zeros_like(likelihood.shift))
        self._first_curvature = max(float(at_zero.diagonal.sum()), MIN_CURVATURE)
        self.model: GramModel | ColumnModel | DualModel = GramModel(np.empty((0, 0)))

    def admit(self, wanted: Bools, guess: Floats, evict: bool) -> None:
        """Hold every wanted coordinate; with `evict`, unwanted ones give up their slots.

        `guess` is where to take the curvature, if that is due.
        """
        new = np.flatnonzero(wanted & ~self.holds)
        if not new.size:
            return
        k = self.coordinates.size
        idle = np.flatnonzero(~wanted[self.coordinates]) if evict else new[:0]
        # After many changes a whole Hessian, which is symmetric, costs no more than their rows.
        # Where the curvature varies it is due sooner, being up to date as well.
        changes = new.size if self.likelihood.quadratic else 4 * max(new.size, idle.size)
        if self._curvature is None or changes > k:
            self._hold(np.flatnonzero(wanted if evict else wanted | self.holds))
            self.refresh(guess[self.coordinates])
            return
        idle = idle[: new.size]
        coordinates = np.append(self.coordinates, new[idle.size :])
        coordinates[idle] = new[: idle.size]
        self._hold(coordinates)
        self._build(np.append(idle, np.arange(k, coordinates.size)), self._curvature)

    def _hold(self, coordinates: Ints) -> None:
        self.holds[self.coordinates] = False
        self.holds[coordinates] = True
        self.coordinates, self.penalty = coordinates, self._whole_penalty.take(coordinates)
        self._panel = Panel(self._design, coordinates, self.likelihood.n_outputs)

    def refresh(self, coefs: Floats) -> None:
        """Rebuild the quadratic model with the curvature at these coefficients."""
        self._curvature = self.likelihood.curvature(self._panel.predict(coefs[None])[0])
        self._build(np.arange(self.coordinates.size), self._curvature)

    def _build(self, slots: Ints, curvature: Curvature) -> None:
        floor = MIN_CURVATURE * max(float(curvature.diagonal.sum()), self._first_curvature)
        if isinstance(self.model, DualModel) or self._suits_dual():
            if not isinstance(self.model, DualModel):
                self.model = DualModel(self._panel, self.penalty.l2, self.likelihood.n_outputs)
            self.model.update(curvature, floor)
        elif isinstance(self.model, GramModel) and self._suits_gram(curvature):
            self.model.update(self._panel, slots, curvature, floor)
        else:
            self.model = ColumnModel(self._panel, curvature.diagonal, floor)

    def _suits_dual(self) -> bool:
        """Say whether this is a wide ridge, which holds all its coordinates from the start."""
        _, l2, lower, upper = self.penalty
        size, n_ridge = self.likelihood.shift.size, int(np.count_nonzero(l2))
        if not l2.size - n_ridge < size <= min(n_ridge, MAX_DUAL):
            return False
        return bool(not self._whole_penalty.l1.any() and np.isinf([lower, upper]).all())

    def _suits_gram(self, curvature: Curvature) -> bool:
        matrix = self._panel.design.matrix
        n, p = matrix.shape
        entries = matrix.array.nnz / max(p, 1) if isinstance(matrix, SparseMatrix) else n
        limit = max(4 * entries, COUPLED_GRAM if curvature.couples else CHEAP_GRAM)
        return self.coordinates.size <= min(limit, MAX_GRAM)

    @property
    def tracks_gradient(self) -> bool:
        """Whether the model's `solve` moves the gradients along with the coefficients."""
        return isinstance(self.model, GramModel)

    def accuracy(self, tol: float, violation: float) -> float:
        """Return how closely to minimise the model, in a step from `violation` towards `tol`."""
        quadratic = self.likelihood.quadratic
        if isinstance(self.model, GramModel) and (quadratic or self.coordinates.size <= CHEAP_GRAM):
            return TIGHTER * tol
        return 0.9 * tol if quadratic else max(tol / 2, INEXACT * violation)

    def gradient(self, residuals: Floats) -> Floats:
        """Carry gradients in η to the coordinates: (m, C, n) → (m, k)."""
        return self._panel.gradient(residuals)

    def evaluate(self, coefs: Floats, modelled: Floats | None = None) -> Evaluation:
        """Evaluate the loss at each row of `coefs`, where the model's gradient is `modelled`."""
        loss, residuals = self.likelihood.evaluate(self._panel.predict(coefs))
        if modelled is not None and self.likelihood.quadratic and self.tracks_gradient:
            return Evaluation(loss, modelled, residuals)
        return Evaluation(loss, self.gradient(residuals), residuals)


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

    def evaluate(self, coefs: Floats, modelled: Floats | None = None) -> Evaluation:
        gradient = coefs @ self._gram + self._at_zero.gradient
        change = np.einsum("mk,mk->m", coefs, gradient + self._at_zero.gradient) / 2
        loss = np.maximum(self._at_zero.loss + change, 0)
        return Evaluation(loss, gradient, np.empty((len(coefs), 0, 0)))
