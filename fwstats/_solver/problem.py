"""One training set, with all that its paths share: the standardised design and the null model."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._data import Data
from fwstats._solver.kernels.gram_model import MAX_GRAM
from fwstats._solver.matrix.design import standardise
from fwstats._solver.matrix.downdate import WholeGram
from fwstats._solver.newton import minimise
from fwstats._solver.penalty import Penalty
from fwstats._solver.sieve import Sieve
from fwstats._solver.working_set import Evaluation, WholeQuadratic, WorkingSet

# Least squares forms its whole Gram matrix, once for all paths, up to this many features, or
# when there are twice as many rows as features and most will enter anyway.
SMALL_GRAM = 400
# From this many multiplications in that matrix, folds derive theirs from it.
DOWNDATE_FROM = 2e7
# The null model sets λmax and so the whole grid: it is solved nearly to rounding, whatever tol is.
NULL_TOL = 1e-11
# Unpenalised columns may shrink the unit of the certificate by this much at most, so that those
# that fit or separate y do not ask for a gradient below rounding.
MIN_UNIT = 1e-2
# Under separation, NULL_TOL stops η at about −log(NULL_TOL). Real effects stay well below that.
SEPARATING_ETA = 15.0


class Point(NamedTuple):
    """Coefficients by coordinate, with the loss, (1,), and its gradients in them and in η."""

    coefs: Floats
    loss: Floats
    gradient: Floats
    residuals: Floats


class Problem:
    """The rows of `data` under `weights`, which are zero for rows that are held out.

    A fold may be given the `whole_gram` of the problem that it is a part of.

    Attributes
    ----------
    design, likelihood
        The standardised columns and the loss.
    mean, scale
        The columns' weighted means (0 without an intercept) and SDs (1 for a constant column).
    centred
        Whether the model absorbs a constant, so that columns are centred.
    penalised
        The features that are penalised and not constant: those that θ is about.
    null
        The model of the intercept and the unpenalised columns alone, where paths start.
    null_loss
        The loss with the intercept alone.
    response_scale
        The SD of a Gaussian response, less its offset, about that model. Otherwise 1.
    ridge_scale
        What the ridge term is multiplied by: 1 / `response_scale` to standardise the response.
    unit
        The root mean square of the null model's residuals. No gradient of a standardised column
        exceeds it there, so a violation divided by it is free of units.
    """

    def __init__(
        self,
        data: Data,
        weights: Floats,
        standardize: bool = True,
        whole_gram: WholeGram | None = None,
        standardize_response: bool = False,
    ) -> None:
        self.data, self.standardize = data, standardize
        self._weights, self._given_gram = weights, whole_gram
        self.likelihood = likelihood = data.likelihood(weights)
        free = data.penalty_factor == 0
        self.centred = data.intercept or likelihood.shift_invariant
        columns = standardise(data.X, likelihood.weights, self.centred, free)
        self.design, self.mean, self.scale = columns.design, columns.mean, columns.scale
        self._columns, self._usable = columns, columns.usable
        self.penalised = columns.usable & ~free & np.isfinite(data.penalty_factor)
        self.n_rows = likelihood.n
        self.ridge_scale = 1.0
        self._fit_null(free & columns.usable)
        self.response_scale = (2 * self.null_loss) ** 0.5 or 1.0 if likelihood.quadratic else 1.0
        if standardize_response:
            self.ridge_scale /= self.response_scale

    def penalty(self, factors: Floats, l1_ratio: float) -> Penalty:
        """Turn penalty factors by feature into the penalty and bounds of each coordinate."""
        table = np.zeros((4, self.likelihood.n_outputs, factors.size + 1))
        unit = 1.0 if self.standardize else 1 / self.scale
        with np.errstate(over="ignore"):
            linear, square = factors * unit, factors * unit * unit
        # A factor that could overflow a product with λ is as good as infinite.
        kept = self._usable & (linear < 1e200) & (square < 1e200)
        bounds = self.data.lower * self.scale, self.data.upper * self.scale
        for row, values in zip(table, (linear, square, *bounds), strict=True):
            np.copyto(row[:, :-1], values, where=kept)
        table[0] *= l1_ratio
        table[1] *= (1 - l1_ratio) * self.ridge_scale
        if self.data.intercept:
            table[2, :, -1], table[3, :, -1] = -np.inf, np.inf
        return Penalty(*table.reshape(4, -1))

    def separating(self) -> Ints:
        """Return the unpenalised features whose coefficients run off to infinity, if any."""
        coefs = self.null.coefs.reshape(self.likelihood.n_outputs, -1)[:, :-1]
        free = np.flatnonzero(coefs.any(axis=0))
        if self.likelihood.quadratic or not free.size:
            return free[:0]
        used = self.likelihood.weights > 0
        eta = self.design.predict(self.null.coefs.reshape(1, len(coefs), -1))[0][:, used]
        if np.abs(eta).max() < SEPARATING_ETA:
            return free[:0]
        # At a finite maximum one more Newton step goes nowhere. Along a direction that separates,
        # it is as long as the last, however small the gradient.
        penalty = self.penalty(np.where(coefs.any(axis=0), 0, np.inf), 1.0)
        working = WorkingSet(self.design, self.likelihood, penalty)
        working.admit(penalty.lower < penalty.upper, self.null.coefs, evict=False)
        start = self.null.coefs[None, working.coordinates]
        moved, gradient = start.copy(), working.evaluate(start).gradient
        working.model.solve(moved, gradient, np.zeros(1), working.penalty, 0.0, False)
        features = working.coordinates[np.abs(moved - start)[0] > 1e-3] % (coefs.shape[1] + 1)
        return np.intersect1d(features, free)

    def point(self, coefs: Floats) -> Point:
        """Evaluate the loss at these coefficients."""
        eta = self.design.predict(coefs.reshape(1, self.likelihood.n_outputs, -1))
        loss, residuals = self.likelihood.evaluate(eta)
        return Point(coefs, loss, self.design.gradient(residuals).ravel(), residuals)

    def working_set(self, penalty: Penalty) -> WorkingSet:
        """Return a new working set for one path."""
        if self.needs_gram():
            return WholeQuadratic(self.gram, self._at_zero, self.likelihood, penalty)
        return WorkingSet(self.design, self.likelihood, penalty)

    def needs_gram(self) -> bool:
        """Say whether this is least squares that is best solved from its whole `gram`."""
        n, p = self.design.matrix.shape
        return self.likelihood.quadratic and (p <= SMALL_GRAM or 2 * p <= min(n, MAX_GRAM))

    def whole_gram(self) -> WholeGram | None:
        """Return what saves this problem's folds time, if anything does."""
        n, p = self.design.matrix.shape
        if self.needs_gram() and n * p * p >= DOWNDATE_FROM and isinstance(self.data.X, np.ndarray):
            return WholeGram(self.gram, self.design.inverse_scale, self._weights)
        return None

    @cached_property
    def sieve(self) -> Sieve:
        """What checks the coordinates outside a working set."""
        return Sieve(self.data.X, self._columns, self.likelihood.weights)

    @cached_property
    def gram(self) -> Floats:
        """The weighted Gram matrix of the whole design."""
        whole = self._given_gram
        gram = whole.without(self._weights, self.design, self.centred) if whole else None
        if gram is None:
            gram = self.design.gram(self.likelihood.weights, at_mean=self.centred)
        unused = np.flatnonzero(~self._usable)
        gram[unused, unused] = 1  # Their bounds hold them at zero; this only spares a 0 / 0.
        return gram

    def _fit_null(self, free: Bools) -> None:
        likelihood = self.likelihood
        loss, residuals = likelihood.evaluate(np.zeros((1, *likelihood.shift.shape)))
        coefs = np.zeros(likelihood.n_outputs * (free.size + 1))
        fitted = loss, residuals
        self.unit = self._first_unit(*fitted)
        # Without an offset, the likelihood's first intercept is already the best.
        if self.data.intercept and self.data.offset is not None and not likelihood.quadratic:
            fitted = self._free_up(np.zeros_like(free), coefs)
            self.unit = self._first_unit(*fitted)
        self.null_loss = float(fitted[0][0])
        if free.any():
            fitted = self._free_up(free, coefs)
            self.unit = max(self._size(fitted[1]), MIN_UNIT * self.unit)
        gradient = self.design.gradient(fitted[1]).ravel()
        self.null = Point(coefs, fitted[0], gradient, fitted[1])
        if likelihood.quadratic:
            gradient = self.design.gradient(residuals).ravel() if coefs.any() else gradient
            self._at_zero = Evaluation(loss, gradient, residuals)

    def _free_up(self, free: Bools, coefs: Floats) -> tuple[Floats, Floats]:
        """Refit `coefs` in place with these features, and return the loss and its gradient in η."""
        penalty = self.penalty(np.where(free, 0, np.inf), 1.0)
        working = WorkingSet(self.design, self.likelihood, penalty)
        working.admit(penalty.lower < penalty.upper, coefs, evict=False)
        if not working.coordinates.size:
            return self.likelihood.evaluate(np.zeros((1, *self.likelihood.shift.shape)))
        start = coefs[working.coordinates]
        block = minimise(
            working, np.zeros(1), start, working.evaluate(start[None]), NULL_TOL * self.unit
        )
        coefs[working.coordinates] = block.coefs[0]
        return block.loss, block.residuals

    def _first_unit(self, loss: Floats, residuals: Floats) -> float:
        # Only a Gaussian loss has units. Any other that is zero to rounding has nothing to fit.
        informative = loss[0] > (0 if self.likelihood.quadratic else 1e-14)
        return (self._size(residuals) if informative else 0.0) or 1.0

    def _size(self, residuals: Floats) -> float:
        weights = self.likelihood.weights
        used = weights > 0
        return float(np.sqrt((residuals[0][:, used] ** 2 / weights[used]).sum()))
