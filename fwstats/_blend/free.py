"""The intercept and the unpenalised columns, which every fit here projects out and puts back."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._solver import Grid, Path, Problem, solve_path

# A direction with less than this share of the largest squared length is rounding.
NEGLIGIBLE = 1e-11


class Free:
    """The unpenalised part of a design, under row weights h.

    Attributes
    ----------
    columns
        (k, n): a basis of it that is orthonormal under h.
    """

    def __init__(self, problem: Problem, h: Floats) -> None:
        self._problem, self._h = problem, h
        varying = problem.design.inverse_scale > 0
        free = np.append((problem.data.penalty_factor == 0) & varying, problem.centred)
        self._features = np.flatnonzero(free)
        columns = problem.design.columns(self._features)
        values, vectors = np.linalg.eigh((columns * h) @ columns.T)
        kept = values > NEGLIGIBLE * values.max(initial=0)
        self._mix = (vectors[:, kept] / np.sqrt(values[kept])).T
        self.columns = self._mix @ columns

    def on(self, rows: Ints) -> Free:
        """Return the same basis on these rows, which hold all the weight."""
        part = copy(self)
        part.columns, part._h = self.columns[:, rows], self._h[rows]
        return part

    def coordinates(self, vectors: Floats) -> Floats:
        """Regress each row of `vectors` on the basis."""
        return vectors @ (self.columns * self._h).T

    def remove(self, vectors: Floats) -> Floats:
        """Return the residuals of that regression."""
        return vectors - self.coordinates(vectors) @ self.columns

    def remove_from_gradient(self, gradients: Floats) -> Floats:
        """Apply the transpose of `remove`."""
        return gradients - (gradients @ self.columns.T) @ (self.columns * self._h)

    def coefficients(self, coordinates: Floats) -> Floats:
        """Return standardised coefficients of all p + 1 columns, from coordinates in the basis."""
        coefs = np.zeros((len(coordinates), self._problem.scale.size + 1))
        coefs[:, self._features] = coordinates @ self._mix
        return coefs

    def added(self, point: Path, coefs: Floats) -> Path:
        """Add each of (L, C, p + 1) standardised coefficients to one solution, keeping its loss."""
        problem = self._problem
        slopes = coefs[:, :, :-1] / problem.scale
        intercepts = (coefs[:, :, -1] - slopes @ problem.mean) * problem.data.intercept
        slopes[:, :, point.support] += point.coefs
        support = np.flatnonzero(slopes.any(axis=(0, 1)))
        return replace(
            point,
            support=support,
            coefs=slopes[:, :, support],
            intercepts=intercepts + point.intercepts,
        )


def null_model(problem: Problem, tol: float) -> Path:
    """Return the model of the intercept and the unpenalised columns alone."""
    factors = np.where(problem.data.penalty_factor == 0, 0, np.inf)
    return solve_path(problem, factors, 1.0, Grid(np.ones(1)), tol)
