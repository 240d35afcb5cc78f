"""What the solver, the metrics and the results need from a likelihood.

Linear predictors have shape (m, C, n): m models at once, C outputs (one, or one a class) and n
rows. Rows come last so that every model's values are contiguous.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._data import Data
from fwstats._runtime.products import inner_products

# exp(300) can still be squared and summed in float64, so a wild trial step gives a huge loss
# that the line search rejects, and a held-out row gives 0 × huge, never 0 × inf.
MAX_EXPONENT = 300.0


@dataclass(frozen=True, eq=False)
class Curvature:
    """The Hessian of the loss in the linear predictor, at one point.

    `diagonal`, of shape (C, n), is the Hessian where rows are independent. A family that couples
    rows or outputs overrides `apply`, and gives a `diagonal` that bounds its Hessian from above.
    """

    diagonal: Floats

    @property
    def couples(self) -> bool:
        """Whether the Hessian is more than its diagonal."""
        return type(self) is not Curvature

    def apply(self, directions: Floats) -> Floats:
        """Multiply each of m directions, of shape (m, C, n), by the Hessian."""
        return directions * self.diagonal

    def gram(self, columns: Floats, outputs: Ints) -> Floats:
        """Return the Hessian in the coefficients of (k, n) columns, which may be overwritten.

        Each column acts on one of the `outputs`. A family that has several overrides this.
        """
        if self.couples:
            return columns @ self.apply(columns[:, None])[:, 0].T
        columns *= np.sqrt(self.diagonal)
        return inner_products(columns)


class Likelihood(ABC):
    """The loss L of one training set: half the weighted mean deviance.

    A fold is the same rows with some weights zero. Such rows must have no effect at all.

    Attributes
    ----------
    weights
        The row weights, scaled to sum to 1.
    total_weight
        Their sum before scaling, so that the deviance is ``2 * total_weight * loss``.
    offset
        (C, n): the user's offset.
    baseline
        (C,): a good first intercept. The `eta` given to `evaluate` and `curvature` leaves out
        both it and the offset, so that the solver starts from zero and keeps every digit.
    """

    #: The loss is quadratic, so its curvature never changes.
    quadratic: ClassVar[bool] = False
    #: A constant added to every row changes nothing, so there is no intercept.
    shift_invariant: ClassVar[bool] = False
    #: The cross-validation metrics that make sense for this family.
    metrics: ClassVar[tuple[str, ...]] = ("deviance", "mse", "mae")
    #: What exp(coefficient) is called, where it has a name.
    ratio_name: ClassVar[str | None] = None

    def __init__(self, data: Data, weights: Floats) -> None:
        self.total_weight = float(weights.sum())
        self.weights = weights / self.total_weight
        self.y = np.ascontiguousarray(np.atleast_2d(data.y.T))
        self.n_outputs = self.count_outputs(data)
        self.offset = np.zeros((self.n_outputs, weights.size))
        if data.offset is not None:
            self.offset += data.offset.T
        self.baseline = self.first_intercept() if data.intercept else np.zeros(self.n_outputs)
        self.shift = self.offset + self.baseline[:, None]

    @staticmethod
    def count_outputs(data: Data) -> int:
        """Return C, the number of coefficients that a feature has."""
        return 1

    def first_intercept(self) -> Floats:
        """Return a value, of shape (C,), near the intercept of the model with no features."""
        return np.zeros(self.n_outputs)

    @abstractmethod
    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        """Return the loss, of shape (m,), and its gradient in `eta`, of shape (m, C, n)."""

    @abstractmethod
    def curvature(self, eta: Floats) -> Curvature:
        """Return the Hessian of the loss at one linear predictor, of shape (C, n)."""

    @abstractmethod
    def log_likelihood(self, deviance: float) -> float:
        """Return the log-likelihood, with the user's weights, of a fit with this deviance."""

    @staticmethod
    @abstractmethod
    def mean(linear: Floats) -> Floats:
        """Map whole linear predictors, offset and intercept included, to the response's scale."""

    def residuals(self, linear: Floats) -> Floats:
        """Return the response residuals, (C, n), of one whole linear predictor."""
        return self.y - self.mean(linear)


class RowLikelihood(Likelihood):
    """A likelihood that is a sum over rows, so that a held-out row has a loss of its own."""

    @staticmethod
    @abstractmethod
    def row_deviances(y: Floats, linear: Floats) -> Floats:
        """Return each row's deviance as cross-validation scores it: (C, n), (m, C, n) → (m, n)."""
