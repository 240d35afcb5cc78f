"""Ridge paths for any family, under a prior covariance Σ = diag(v) + M Mᵀ.

The coefficients are β = Φu with ΦΦᵀ = Σ, so the penalty is ‖u‖² / 2. Φ is turned so that the null
model's Hessian in u is diagonal: through an n × n matrix for wide data, and a p × p one for tall.
Least squares then takes one step. Data that are large both ways form neither matrix.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fwstats._blend.descent import minimise
from fwstats._blend.free import Free
from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.interrupt import checkpoint
from fwstats._runtime.products import inner_products
from fwstats._solver import Path, Problem

# Past this order an eigendecomposition costs more than the steps that it saves.
MAX_ORDER = 2_000
# A direction with less than this share of the largest curvature is rounding.
NEGLIGIBLE = 1e-12
# The objective is solved to this share of tol times the null model's loss.
GAP = 1e-3
# Entries of the design that are formed at a time, and how many are kept between paths.
TILE, MAX_KEPT = 2**20, 2**23


class _Axes(NamedTuple):
    """Φ: the curvature along each axis, the maps u → β and u → Xβ, and the last one's transpose."""

    curvatures: Floats
    slopes: Callable[[Floats], Floats]
    predict: Callable[[Floats], Floats]
    gradient: Callable[[Floats], Floats]


class Ridge:
    """The ridge fits of one training set, which has `n` independent rows and this `null` model."""

    def __init__(self, problem: Problem, null: Path, n: float, tol: float) -> None:
        self._problem, self._null, self._tol = problem, null, tol
        self._features = np.flatnonzero(problem.penalised)
        likelihood = problem.likelihood
        self._start = null.predict(problem.data.X, None)[0] - likelihood.baseline[:, None]
        self._h = likelihood.information(self._start).diagonal.mean(axis=0)
        self._rows = np.flatnonzero(likelihood.weights)
        self._free = Free(problem, self._h)
        # With this λ, Σ is the prior covariance in the units of the working model.
        self._unit = self._h.sum() / n

    def path(self, v: Floats, M: Floats, multiples: Floats) -> tuple[Path, Floats]:
        """Return the fits at these multiples of the prior's λ, and their degrees of freedom."""
        likelihood, free = self._problem.likelihood, self._free
        axes, lambdas = self._axes(v, M), multiples * self._unit
        outputs, r = likelihood.n_outputs, axes.curvatures.size

        def objective(x: Floats, which: Ints) -> tuple[Floats, Floats]:
            u, w = np.split(x.reshape(len(x) * outputs, -1), [r], axis=1)
            eta = free.remove(axes.predict(u)) + w @ free.columns
            loss, pull = likelihood.evaluate(eta.reshape(len(x), outputs, -1) + self._start)
            pull, shrunk = pull.reshape(eta.shape), u * np.repeat(lambdas[which], outputs)[:, None]
            parts = [axes.gradient(free.remove_from_gradient(pull)) + shrunk, pull @ free.columns.T]
            penalty = (u * shrunk).reshape(len(x), -1).sum(axis=1) / 2
            return loss + penalty, np.hstack(parts).reshape(x.shape)

        ones = np.ones((lambdas.size, len(free.columns)))
        diagonal = np.tile(np.hstack([axes.curvatures + lambdas[:, None], ones]), outputs)
        unit = GAP * max(self._null.loss[0], 1e-12 * self._null.null_loss)
        x, gaps = minimise(objective, diagonal, self._tol * unit)
        u, w = np.split(x.reshape(len(x) * outputs, -1), [r], axis=1)
        moves = axes.predict(u)
        coefs = free.coefficients(w - free.coordinates(moves))
        coefs[:, self._features] = axes.slopes(u)
        path = free.added(self._null, coefs.reshape(lambdas.size, outputs, -1))
        eta = (free.remove(moves) + w @ free.columns).reshape(len(x), outputs, -1) + self._start
        path = replace(
            path,
            lambdas=lambdas,
            loss=likelihood.evaluate(eta)[0],
            certificate=gaps / unit,
            converged=gaps / unit <= self._tol,
        )
        return path, self._freedom(axes.curvatures, lambdas, eta)

    def _freedom(self, curvatures: Floats, lambdas: Floats, etas: Floats) -> Floats:
        """Return the trace of the hat matrix, with the null Hessian scaled to each fit's."""
        if min(self._rows.size, self._features.size) > MAX_ORDER:
            return np.full(lambdas.size, np.nan)
        likelihood = self._problem.likelihood
        totals = [likelihood.information(eta).diagonal.mean(axis=0).sum() for eta in etas]
        scaled = np.outer(totals / self._h.sum(), curvatures)
        return (scaled / (scaled + lambdas[:, None])).sum(axis=1) * max(likelihood.n_outputs - 1, 1)

    def _axes(self, v: Floats, M: Floats) -> _Axes:
        n, p = self._rows.size, self._features.size
        if n <= min(p, MAX_ORDER):
            return self._by_rows(v, M)
        root = np.sqrt(v)
        if p <= MAX_ORDER:
            factor = np.hstack([np.diag(root), M])
            half = np.vstack([self._gram * root[:, None], M.T @ self._gram])
            curvatures, turn = _spectrum(np.hstack([half * root, half @ M]))
            factor = factor @ turn
            return self._through_design(curvatures, lambda u: u @ factor.T, lambda g: g @ factor)
        scores = self._free.remove(self._predict(M.T)) if M.size else np.zeros((0, self._h.size))
        return self._through_design(
            np.append(v * self._h.sum(), scores**2 @ self._h),
            lambda u: u[:, :p] * root + u[:, p:] @ M.T,
            lambda g: np.hstack([g * root, g @ M]),
        )

    def _through_design(
        self,
        curvatures: Floats,
        slopes: Callable[[Floats], Floats],
        transposed: Callable[[Floats], Floats],
    ) -> _Axes:
        return _Axes(
            curvatures,
            slopes,
            lambda u: self._predict(slopes(u)),
            lambda pull: transposed(self._correlate(pull)),
        )

    def _by_rows(self, v: Floats, M: Floats) -> _Axes:
        rows, free = self._rows, self._free.on(self._rows)
        kernel, scores = np.zeros((rows.size, rows.size)), np.zeros((M.shape[1], rows.size))
        for number, part in enumerate(self._parts):
            checkpoint()
            tile = self._kept[number] if self._kept else self._tile(part)
            kernel += inner_products((tile * np.sqrt(v[part, None])).T)
            scores += M[part].T @ tile
        kernel += scores.T @ scores
        root = np.sqrt(self._h[rows])
        curvatures, turn = _spectrum(kernel * root * root[:, None])
        duals = (turn / np.sqrt(curvatures)).T * root
        moves, pulls = np.zeros((2, curvatures.size, self._h.size))
        moves[:, rows], pulls[:, rows] = duals @ kernel, free.remove_from_gradient(duals)

        def slopes(u: Floats) -> Floats:
            products = self._correlate(u @ pulls)
            return products * v + products @ M @ M.T

        return _Axes(curvatures, slopes, lambda u: u @ moves, lambda pull: pull @ moves.T)

    @cached_property
    def _parts(self) -> list[slice]:
        width = max(TILE // self._h.size, 64)
        return [slice(start, start + width) for start in range(0, self._features.size, width)]

    @cached_property
    def _kept(self) -> list[Floats]:
        fits = self._rows.size * self._features.size <= MAX_KEPT
        return [self._tile(part) for part in self._parts] if fits else []

    def _tile(self, part: slice) -> Floats:
        columns = self._problem.design.columns(self._features[part]).take(self._rows, axis=1)
        return self._free.on(self._rows).remove(columns)

    @cached_property
    def _gram(self) -> Floats:
        """The null model's Hessian in the penalised coefficients, with the others free."""
        problem, free = self._problem, self._free
        whole = problem.gram if problem.likelihood.quadratic else problem.design.gram(self._h)
        cross = self._correlate(free.columns * self._h)
        return whole[np.ix_(self._features, self._features)] - cross.T @ cross

    def _predict(self, slopes: Floats) -> Floats:
        coefs = np.zeros((len(slopes), 1, self._problem.scale.size + 1))
        coefs[:, 0, self._features] = slopes
        return self._problem.design.predict(coefs)[:, 0]

    def _correlate(self, pulls: Floats) -> Floats:
        if not len(pulls):
            return np.zeros((0, self._features.size))
        return self._problem.design.gradient(pulls[:, None])[:, 0, self._features]


def _spectrum(matrix: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(matrix)
    kept = values > NEGLIGIBLE * max(values[-1], 1e-12)
    return values[kept], vectors[:, kept]
