"""Least squares."""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._data import Data
from fwstats._families.base import Curvature, RowLikelihood


class Gaussian(RowLikelihood):
    """L = Σ w (y − η)² / 2."""

    quadratic = True

    def __init__(self, data: Data, weights: Floats) -> None:
        super().__init__(data, weights)
        self._target = self.y - self.shift

    def first_intercept(self) -> Floats:
        return (self.y - self.offset) @ self.weights

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        errors = eta - self._target
        gradient = errors * self.weights
        return 0.5 * np.einsum("mcn,mcn->m", errors, gradient), gradient

    def curvature(self, eta: Floats) -> Curvature:
        return Curvature(self.weights[None])

    def log_likelihood(self, deviance: float) -> float:
        # The variance is at its maximum-likelihood value, and a weight counts as repeated rows.
        n = self.total_weight
        return float(-n / 2 * (np.log(2 * np.pi * deviance / n) + 1)) if deviance > 0 else np.inf

    @staticmethod
    def mean(linear: Floats) -> Floats:
        return linear

    @staticmethod
    def row_deviances(y: Floats, linear: Floats) -> Floats:
        return (linear[:, 0] - y[0]) ** 2
