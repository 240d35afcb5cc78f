"""The blocks that are being solved for, with the loss and its quadratic model over them."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._families import Curvature
from fwstats._solver.grouped.hessian import GRAM, Hessian, of_columns, of_gram, of_root
from fwstats._solver.grouped.model import BlockModel
from fwstats._solver.grouped.penalty import BlockPenalty
from fwstats._solver.grouped.spectra import NO_SPECTRA, complete
from fwstats._solver.kernels.gram_model import MAX_GRAM
from fwstats._solver.matrix.sparse import SparseMatrix
from fwstats._solver.panel import Panel
from fwstats._solver.problem import Problem
from fwstats._solver.working_set import INEXACT, MIN_CURVATURE, TIGHTER, Evaluation

# Up to this many coordinates a sweep is so cheap that the Gram matrix always serves, and the
# descent goes far below tol, which makes the path all but independent of the columns' order.
SMALL = 150


class BlockSet:
    """Whole blocks in adjacent slots, as `newton.minimise` needs them."""

    model: BlockModel
    penalty: BlockPenalty

    def __init__(self, problem: Problem, whole: BlockPenalty) -> None:
        self.likelihood = likelihood = problem.likelihood
        self.blocks: Ints = np.zeros(0, np.intp)
        self.holds: Bools = np.zeros(whole.l1.size, np.bool_)
        self._problem, self._whole = problem, whole
        self._first = likelihood.curvature(np.zeros_like(likelihood.shift))
        self._floor = MIN_CURVATURE * max(float(self._first.diagonal.sum()), MIN_CURVATURE)

    def admit(self, wanted: Bools, guess: Floats) -> None:
        """Hold just the wanted blocks. `guess`, by coordinate, is where to take the curvature."""
        if (wanted == self.holds).all():
            return
        kept = np.flatnonzero(wanted[self.blocks])
        old_slots = self.penalty.slots(kept) if kept.size else kept
        self.blocks = np.append(self.blocks[kept], np.flatnonzero(wanted & ~self.holds))
        self.holds, self.penalty = wanted, self._whole.take(self.blocks)
        self._hold(kept, old_slots, guess[self.penalty.coordinates])

    def _hold(self, kept: Ints, old_slots: Ints, guess: Floats) -> None:
        coordinates = self.penalty.coordinates
        self._panel = Panel(self._problem.design, coordinates, self.likelihood.n_outputs)
        if not (self.likelihood.quadratic and kept.size):
            self.refresh(guess)
            return
        # The curvature never changes, so what is known of the blocks that stay still holds.
        known = self.model.hessian.part(old_slots) if self.tracks_gradient else None
        hessian = self._hessian(self._first, known)
        spectra = complete(self.model.spectra.take(kept), hessian, self.penalty, self._floor)
        self.model = BlockModel(hessian, spectra, coordinates.size)

    def refresh(self, coefs: Floats) -> None:
        """Rebuild the quadratic model with the curvature at these coefficients."""
        hessian = self._hessian(self.likelihood.curvature(self._panel.predict(coefs[None])[0]))
        spectra = complete(NO_SPECTRA, hessian, self.penalty, self._floor)
        self.model = BlockModel(hessian, spectra, coefs.size)

    def _hessian(self, curvature: Curvature, known: Floats | None = None) -> Hessian:
        """Take the form with the cheaper sweeps. `known` is the Hessian of the first slots."""
        matrix, k = self._panel.design.matrix, self.penalty.coordinates.size
        n, p = matrix.shape
        entries = matrix.array.nnz / max(p, 1) if isinstance(matrix, SparseMatrix) else n
        size = curvature.diagonal.size
        if curvature.couples and k > max(SMALL, size) and k * size <= MAX_GRAM**2:
            return of_root(self._panel, curvature)
        # The columns alone see only a diagonal bound on a Hessian that couples rows or classes.
        if k > MAX_GRAM or (k > max(SMALL, entries) and not curvature.couples):
            return of_columns(self._panel, curvature.diagonal)
        gram, done = np.empty((k, k)), 0 if known is None else len(known)
        gram[:done, :done] = 0 if known is None else known
        self._panel.fill_gram(gram, np.arange(done, k), curvature)
        return of_gram(gram)

    @property
    def tracks_gradient(self) -> bool:
        """Whether the model updates the gradients that it is given."""
        return self.model.hessian.form == GRAM

    def accuracy(self, tol: float, violation: float) -> float:
        """Return how closely to minimise the model, in a step from `violation` towards `tol`."""
        if self.penalty.coordinates.size <= SMALL:
            return TIGHTER * tol
        return 0.9 * tol if self.likelihood.quadratic else max(tol / 2, INEXACT * violation)

    def gradient(self, residuals: Floats) -> Floats:
        """Carry gradients in η to the slots: (m, C, n) → (m, k)."""
        return self._panel.gradient(residuals)

    def evaluate(self, coefs: Floats, modelled: Floats | None = None) -> Evaluation:
        """Evaluate the loss at each row of `coefs`, where the model's gradient is `modelled`."""
        loss, residuals = self.likelihood.evaluate(self._panel.predict(coefs))
        if modelled is not None and self.likelihood.quadratic and self.tracks_gradient:
            return Evaluation(loss, modelled, residuals)
        return Evaluation(loss, self.gradient(residuals), residuals)


class WholeBlockSet(BlockSet):
    """Every block of a least-squares problem, whose Gram matrix makes X unnecessary."""

    def __init__(self, problem: Problem, whole: BlockPenalty) -> None:
        super().__init__(problem, whole)
        self.blocks, self.penalty = np.arange(whole.l1.size), whole
        self.holds[:] = True
        hessian = of_gram(problem.gram[np.ix_(whole.coordinates, whole.coordinates)])
        spectra = complete(NO_SPECTRA, hessian, whole, self._floor)
        self.model = BlockModel(hessian, spectra, whole.coordinates.size)

    def evaluate(self, coefs: Floats, modelled: Floats | None = None) -> Evaluation:
        null, coordinates = self._problem.null, self.penalty.coordinates
        moves, first = coefs - null.coefs[coordinates], null.gradient[coordinates]
        gradient = moves @ self.model.hessian.rows + first
        loss = np.maximum(null.loss + np.einsum("mk,mk->m", moves, gradient + first) / 2, 0)
        return Evaluation(loss, gradient, np.empty((len(coefs), 0, 0)))
