"""Softmax regression, with one coefficient for each feature and class."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._families.base import Curvature, Family, Likelihood, Observed
from fwstats._families.binomial import MIN_PROBABILITY
from fwstats._runtime.products import inner_products


@dataclass(frozen=True, eq=False)
class _ClassCurvature(Curvature):
    """w (diag(p) − p pᵀ) in each row."""

    probabilities: Floats
    weighted: Floats

    def apply(self, directions: Floats) -> Floats:
        product = directions - np.einsum("mcn,cn->mn", directions, self.probabilities)[:, None]
        product *= self.weighted
        return product

    def gram(self, columns: Floats, outputs: Ints) -> Floats:
        columns *= np.sqrt(self.weighted)[outputs]
        shared = columns * np.sqrt(self.probabilities)[outputs]
        gram = inner_products(shared)
        np.negative(gram, out=gram)
        for output in range(len(self.weighted)):
            own = np.flatnonzero(outputs == output)
            block = columns[own]
            gram[np.ix_(own, own)] += block @ block.T
        return gram


class MultinomialLikelihood(Likelihood):
    """L = Σ w (log Σ_c exp η_c − Σ_c y_c η_c)."""

    def first_intercept(self) -> Floats:
        logs = np.log(np.maximum(self.y @ self.weights, 1e-10)) - self.offset @ self.weights
        return logs - logs.mean()

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        linear = eta + self.shift
        linear -= linear.max(axis=1, keepdims=True)
        gradient = np.exp(linear)
        total = gradient.sum(axis=1, keepdims=True)
        losses = np.log(total[:, 0]) - np.einsum("mcn,cn->mn", linear, self.y)
        gradient /= total
        gradient -= self.y
        gradient *= self.weights
        return losses @ self.weights, gradient

    def curvature(self, eta: Floats) -> Curvature:
        p = self.family.mean(eta + self.shift)
        weighted = p * self.weights
        # Each row of diag(p) − p pᵀ sums to zero, so twice its diagonal bounds it.
        return _ClassCurvature(2 * weighted * (1 - p), p, weighted)

    def log_likelihood(self, deviance: float, scale: float = 1.0) -> float:
        return -deviance / 2


class Multinomial(Family):
    """One of several unordered classes."""

    name = "multinomial"
    form = "class"
    metrics = ("deviance", "mse", "mae", "error")

    def likelihood(self, data: Observed, weights: Floats) -> MultinomialLikelihood:
        return MultinomialLikelihood(data, weights)

    def mean(self, linear: Floats) -> Floats:
        odds = np.exp(linear - linear.max(axis=-2, keepdims=True))
        return odds / odds.sum(axis=-2, keepdims=True)

    def row_deviances(self, y: Floats, linear: Floats) -> Floats:
        own = np.einsum("mcn,cn->mn", self.mean(linear), y)
        return -2 * np.log(np.clip(own, MIN_PROBABILITY, 1 - MIN_PROBABILITY))

    def balance(self, y: Floats) -> Ints:
        return y.argmax(axis=1)

    def lacking(self, part: Floats, whole: Floats) -> str | None:
        complete = (part.any(axis=0) == whole.any(axis=0)).all()
        return None if complete else "row of one class of the response"
